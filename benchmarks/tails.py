"""Size, power, coverage and standard errors of inference at 5%, in the tails and at the median."""

import argparse
import sys
import timeit
import tracemalloc
import warnings
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from benchmarks.tail_designs import GRANGER, GRID, LAWS, Cell, ar1, further_cells

SHIFT = 2.8  # True standard errors: a test that knew them would have a power of 80%.
COVARIANCES = ["iid", "nid", "ker", "boot", "cluster", "block", "hac"]
LEVELS = [0.05, 0.25, 0.5, 0.75, 0.95]


def rate(hits):
    return f"{100 * np.mean(hits):.1f}"


def estimate(cell: Cell, rng: np.random.Generator) -> float:
    warnings.simplefilter("ignore", qr.QregWarning)
    return qr.rq(cell.formula, cell.sample(rng), cell.tau).params[cell.tested[0]]


def score_trial(cell: Cell, error: float, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit, term = qr.rq(cell.formula, cell.sample(rng), cell.tau, cov_type="hac"), cell.tested[0]
    low, high = fit.conf_int().loc[term]
    shifted = [not low <= cell.truth + side * SHIFT * error <= high for side in (-1, 1)]
    sizes = [fit.test(null).pvalue <= 0.05 for null in (cell.null()[0], cell.null())]
    ratio_covers = abs(fit.params[term] - cell.truth) <= 1.96 * fit.bse[term]
    return [*sizes, low <= cell.truth <= high, np.mean(shifted), high - low, fit.bse[term], ratio_covers]


def score_table(args: argparse.Namespace) -> None:
    rows, grid_sizes = [], []
    for cell in [*GRID, *further_cells()]:
        name = f"{cell.name} {cell.n} {cell.tau}"
        error = run_cell(partial(estimate, cell), name, args).std()
        one, joint, covers, power, length, bse, ratio = run_cell(
            partial(score_trial, cell, error), name, args
        ).T
        if cell in GRID:
            grid_sizes += [100 * one.mean(), 100 * joint.mean()]
        row = {
            "Design": cell.name,
            "n": cell.n,
            "tau": cell.tau,
            "Size, one": rate(one),
            "Size, all": rate(joint),
        }
        row |= {
            "Power": rate(power),
            "Coverage": rate(covers),
            "Length": f"{np.median(length) / (3.92 * error):.2f}",
        }
        rows.append(row | {"`bse`": f"{np.median(bse) / error:.2f}", "Coverage from `bse`": rate(ratio)})
        print(*rows[-1].values(), file=sys.stderr)
    print_table(rows)
    distance = np.mean(np.abs(np.array(grid_sizes) - 5))
    print(f"On the grid: {min(grid_sizes):.1f} to {max(grid_sizes):.1f}, mean distance {distance:.2f}\n")


def wald_trial(cell: Cell, rng: np.random.Generator) -> list[list[float]]:
    data, found = cell.sample(rng), []
    length = len(data["y"])
    settings = {
        "cluster": {"groups": np.arange(length) * 25 // length},
        "hac": {"inference": "wald"},
        **{name: {"n_boot": 199} for name in ("boot", "block")},
    }
    for cov_type in COVARIANCES:
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            fit = qr.rq(
                cell.formula, data, cell.tau, cov_type=cov_type, cov_kwds=settings.get(cov_type), seed=rng
            )
            rejects = fit.test(cell.null()).pvalue <= 0.05
        found.append([rejects, any("beyond the quantile" in str(each.message) for each in raised)])
    return found


def wald_table(args: argparse.Namespace) -> None:
    """Only designs without serial dependence in the scores, so that any excess is for want of tail rows."""
    independent = LAWS["independent"]
    cells = [
        Cell("independent", n, tau, independent)
        for n, tau in [(200, 0.1), (200, 0.05), (800, 0.05), (1000, 0.01)]
    ]
    rows = []
    for cell in [*cells, *GRANGER]:
        found = run_cell(partial(wald_trial, cell), f"wald {cell.name} {cell.n} {cell.tau}", args).mean(
            axis=0
        )
        rates = {
            f"`{name}`": f"{100 * size:.1f}{'*' if warned >= 0.9 else ''}"
            for name, (size, warned) in zip(COVARIANCES, found, strict=True)
        }
        rows.append({"Design": cell.name, "n": cell.n, "tau": cell.tau, **rates})
    print_table(rows)


def process_trial(cell: Cell, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    data = cell.sample(rng)
    process = qr.rq(cell.formula, data, LEVELS, cov_type="hac")
    classical = qr.rq(cell.formula, data, LEVELS).test_equal_slopes()
    sizes = [process.test(cell.null()), process.test_equal_slopes(), classical]
    # The alternative: the errors' spread grows with the first tested regressor, so the median is unmoved.
    if "x1" in data:
        errors = data["y"] - data["x1"] - data["x2"]
        data["y"] += (errors - np.median(errors)) * 0.5 * np.tanh(data["x1"])
    else:
        data["y"][1:] += (data["y"][1:] - 0.5 * data["y"][:-1]) * 0.5 * np.tanh(data["x"][:-1])
    process = qr.rq(cell.formula, data, LEVELS, cov_type="hac")
    return [each.pvalue <= 0.05 for each in [*sizes, process.test(cell.null()), process.test_equal_slopes()]]


def process_table(args: argparse.Namespace) -> None:
    cells = [Cell(name, 200, 0.5, LAWS[name]) for name in ("independent", "AR 0.8", "exponential")]
    rows = []
    for cell in [*cells, GRANGER[0]]:
        joint, equal, nid, joint_power, equal_power = run_cell(
            partial(process_trial, cell), f"process {cell.name}", args
        ).T
        row = {"Design": cell.name, "All levels: size": rate(joint), "power": rate(joint_power)}
        rows.append(
            row
            | {
                "Equal slopes: size": rate(equal),
                "its power": rate(equal_power),
                "size under `nid`": rate(nid),
            }
        )
    print_table(rows)


def smooth_trial(cell: Cell, loss: qr.Loss, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    data = cell.sample(rng)
    fit = qr.mreg(cell.formula, data, loss)
    old = qr.mreg(cell.formula, data, loss, cov_kwds={"inference": "wald"})
    tests = [
        fit.test(cell.null()[0]),
        fit.test(cell.null()),
        fit.test(cell.null(), method="score"),
        old.test(cell.null()),
    ]
    return [*(each.pvalue <= 0.05 for each in tests), fit.params["x1"], np.ptp(fit.conf_int().loc["x1"])]


def smooth_table(args: argparse.Namespace) -> None:
    rows = []
    cases = [("AR 0.5", loss) for loss in (qr.LeastSquares(), qr.Huber(1.345), qr.Expectile(0.9), qr.Lq(1.5))]
    for name, loss in [*cases, ("independent", qr.Huber(1.345)), ("AR 0.8", qr.Huber(1.345))]:
        trial = partial(smooth_trial, Cell(name, 200, 0.5, LAWS[name]), loss)
        one, joint, score, old, slope, length = run_cell(trial, f"smooth {name} {loss!r}", args).T
        row = {"Design": name, "Loss": repr(loss), "Size, one": rate(one), "Size, both": rate(joint)}
        row |= {"Length": f"{np.median(length) / (3.92 * slope.std()):.2f}"}
        rows.append(row | {"Both, by score": rate(score), "Both, Newey-West": rate(old)})
    print_table(rows)


def panel_trial(
    units: int, periods: int, common: float, lasting: float, tau: float, rng: np.random.Generator
) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)

    def variable():
        own = ar1(rng, units * (periods + 20), 0.5).reshape(units, -1)[:, 20:]
        return (own + common * ar1(rng, periods, 0.5) + lasting * rng.standard_normal((units, 1))).ravel()

    index = pd.MultiIndex.from_product([range(units), range(1950, 1950 + periods)], names=["firm", "year"])
    data = pd.DataFrame({"y": variable(), "x": variable()}, index)
    fit = qr.rq("y ~ x", data, tau, cov_type="hac")
    low, high = fit.conf_int().loc["x"]
    return [low <= 0 <= high, high - low, fit.params["x"]]


def panel_table(args: argparse.Namespace) -> None:
    rows = []
    for units, periods in [(40, 25), (6, 150)]:
        for name, common, lasting in [
            ("none", 0, 0),
            ("dates", 0.7, 0),
            ("units", 0, 0.7),
            ("both", 0.7, 0.7),
        ]:
            row = {"Units": units, "Dates": periods, "Shared effects": name}
            for tau in (0.5, 0.1):
                trial = partial(panel_trial, units, periods, common, lasting, tau)
                covers, length, slope = run_cell(trial, f"panel {units} {name} {tau}", args).T
                row[f"tau = {tau}"] = f"{rate(covers)} ({np.median(length) / (3.92 * slope.std()):.2f})"
            rows.append(row)
    print_table(rows)


def speed_table(args: argparse.Namespace) -> None:
    rows = []
    for n in (2_000, 20_000, 200_000, 1_000_000):
        data = pd.DataFrame(np.random.default_rng(0).standard_normal((n, 7)), columns=list("yabcdef"))

        def summarise(data=data):
            return str(qr.rq("y ~ a + b + c + d + e + f", data, 0.05, cov_type="hac").summary())

        seconds = min(timeit.repeat(summarise, number=1, repeat=10 if n < 10**5 else 1))
        tracemalloc.start()
        summarise()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append({"Rows": f"{n:,}", "Seconds": f"{seconds:.3f}", "Peak MiB": f"{peak / 2**20:.0f}"})
    print_table(rows)


TABLES = {
    "score": score_table,
    "wald": wald_table,
    "process": process_table,
    "smooth": smooth_table,
    "panel": panel_table,
    "speed": speed_table,
}


def main() -> None:
    parser = options(__doc__, samples=1000)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    args = parser.parse_args()
    for name in args.tables:
        TABLES[name](args)


if __name__ == "__main__":
    main()
