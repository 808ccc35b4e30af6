"""How often a 5% test of one regime's true slopes rejects, on the tail designs with a threshold added."""

import warnings
from functools import partial

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from benchmarks.tail_designs import GRANGER, LAWS, Cell, ar1, dummy

COVARIANCES = {"nid": None, "boot": {"n_boot": 99}, "block": {"n_boot": 99}, "hac": None}
JUMP, SHIFT = 3.0, 0.5
# Each regime has about half of the rows.
CELLS = [
    Cell("independent", 200, 0.05, LAWS["independent"]),
    Cell("independent", 1000, 0.01, LAWS["independent"]),
    *(Cell(name, 400, 0.1, LAWS[name]) for name in ("AR 0.5", "heavy, heteroscedastic")),
    Cell("dummy", 400, 0.1, dummy),
    GRANGER[0]._replace(n=400),
]


def trial(cell: Cell, rng: np.random.Generator) -> list[list[bool]]:
    data, found = cell.sample(rng), []
    data["u"] = ar1(rng, len(data["y"]), 0.5)
    data["z"] = data["y"] + JUMP * (data["u"] > 0)
    formula, null = "z" + cell.formula.removeprefix("y"), [f"lower: {each}" for each in cell.null()]
    for cov_type, settings in COVARIANCES.items():
        with warnings.catch_warnings(record=True) as raised:
            warnings.simplefilter("always")
            fit = qr.tqar(
                formula, data, threshold="u", tau=cell.tau, cov_type=cov_type, cov_kwds=settings, seed=rng
            )
            rejects = fit.test(null).pvalue <= 0.05
        found.append([rejects, any("beyond the quantile" in str(each.message) for each in raised)])
    with warnings.catch_warnings(action="ignore"):
        finds_shift = fit.test(f"lower: {cell.tested[0]} = {cell.truth + SHIFT}").pvalue <= 0.05
    return [*found, [finds_shift, False]]


def main() -> None:
    args, rows = options(__doc__, 1000).parse_args(), []
    for cell in CELLS:
        found = run_cell(partial(trial, cell), f"threshold {cell.name} {cell.n} {cell.tau}", args).mean(
            axis=0
        )
        names = [*(f"`{name}`" for name in COVARIANCES), "power of `hac`"]
        rates = [f"{100 * size:.1f}{'*' if warned >= 0.9 else ''}" for size, warned in found]
        rows.append(
            {"design": cell.name, "n": cell.n, "tau": cell.tau} | dict(zip(names, rates, strict=True))
        )
    print("A star marks a warning of too few rows in the tail, in nine samples of ten\n")
    print_table(rows)


if __name__ == "__main__":
    main()
