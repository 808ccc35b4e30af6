"""Size, coverage and power under inequality constraints, beside Sun and Zhou's Table 1."""

import warnings
from functools import partial
from itertools import product

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation import sun_zhou

RULES = ["Intercept >= 0", "x >= 0"]
METHODS = ["lr", "rank", "wald"]
COLUMNS = ["LR size", "Rank size", "Wald size", "Coverage, binding", "Coverage, non-binding"]
# In the order of COLUMNS; each has n = 400 and then 800, at tau = 0.5 and 0.8. The paper has no Wald sizes.
PAPER = {
    "i": [[5.3, 4.9, 5.3, 5.5], [5.4, 6.1, 4.7, 6.3], [], [95.6, 96.0, 95.8, 95.4], [93.6, 92.6, 94.5, 93.0]],
    "ii": [
        [5.3, 4.4, 4.7, 5.2],
        [5.6, 5.8, 5.0, 5.2],
        [],
        [95.2, 95.5, 96.6, 95.7],
        [94.6, 93.7, 94.9, 93.8],
    ],
    "iii": [
        [5.6, 6.2, 5.0, 6.7],
        [6.0, 5.7, 5.5, 5.5],
        [],
        [95.2, 95.5, 95.6, 95.8],
        [94.5, 93.2, 94.6, 93.7],
    ],
}


def rejections(fit: qr.RegressionResults, null: str | list[str]) -> list[bool]:
    return [fit.test(null, method=method).pvalue <= 0.05 for method in METHODS]


def covers(fit: qr.RegressionResults, term: str, truth: float, method: str | None = None) -> bool:
    low, high = fit.conf_int(method=method).loc[term]
    return bool(low <= truth <= high)


def table_trial(setting: str, n: int, tau: float, rng: np.random.Generator) -> list[bool]:
    data = sun_zhou(setting, n, tau=tau, seed=rng)
    binding, loose = (
        qr.rq(f"{y} ~ x", data, tau=tau, constraints=RULES, seed=rng) for y in ("y", "I(y + x)")
    )
    return [*rejections(binding, "x = 0"), covers(binding, "x", 0), covers(loose, "x", 1)]


def near_trial(slope: float, rng: np.random.Generator) -> list[bool]:
    data = sun_zhou("iii", 400, slope=slope, seed=rng)
    bounded, free = (qr.rq("y ~ x", data, constraints=rules, seed=rng) for rules in (RULES, None))
    power = [
        fit.test("x = 0", method=method).pvalue <= 0.05 for method in METHODS[:2] for fit in (bounded, free)
    ]
    return [*power, covers(bounded, "x", slope), covers(bounded, "x", slope, "projected")]


def several_trial(a: float, null: list[str], rng: np.random.Generator) -> list[bool]:
    """Four constraints, of which the one on b binds, and that on a if it is zero. c is correlated with a."""
    data = sun_zhou("iii", 400, seed=rng).rename(columns={"x": "a"})
    data["b"], data["d"] = (sun_zhou("i", 400, seed=rng).x for _ in range(2))
    data["c"] = 0.7 * data.a + 0.7 * rng.standard_normal(400)
    data["y"] += a * data.a + data.d
    rules = ["a >= 0", "b <= 0", "d >= 0", "a + d <= 3"]
    fit = qr.rq("y ~ a + b + c + d", data, constraints=rules, seed=rng)
    return [*rejections(fit, null), covers(fit, "c", 0)]


def main() -> None:
    args = options(__doc__, samples=2000).parse_args()
    warnings.simplefilter("ignore", qr.NonUniqueWarning)  # A slope of zero leaves the quantile of an even n.
    rows = []
    for setting, (k, (n, tau)) in product(PAPER, enumerate(product([400, 800], [0.5, 0.8]))):
        hits = run_cell(partial(table_trial, setting, n, tau), f"{setting} {n} {tau}", args).T
        cells = [
            percent(each) + (f" [{paper[k]}]" if paper else "")
            for each, paper in zip(hits, PAPER[setting], strict=True)
        ]
        rows.append({"Setting": setting, "n": n, "tau": str(tau), **dict(zip(COLUMNS, cells, strict=True))})
    print_table(rows)

    columns = ["LR power", "unconstrained", "Rank power", "unconstrained ", "Coverage", "as published"]
    near = {
        slope: run_cell(partial(near_trial, slope), f"near {slope}", args).T for slope in (0.05, 0.1, 0.2)
    }
    print_table(
        [
            {"Slope": str(slope), **dict(zip(columns, map(percent, hits), strict=True))}
            for slope, hits in near.items()
        ]
    )

    rows = []
    for a, null in [(0.0, ["a = 0"]), (0.0, ["a = 0", "b = 0"]), (0.0, ["c = 0"]), (0.15, ["c = 0"])]:
        hits = run_cell(partial(several_trial, a, null), f"several {a} {null}", args).T
        cells = list(map(percent, hits))
        rows.append(
            {
                "True a": str(a),
                "Null": ", ".join(null),
                **dict(zip([*COLUMNS[:3], "Coverage of c"], cells, strict=True)),
            }
        )
    print_table(rows)


if __name__ == "__main__":
    main()
