"""Size at 5% of rq_shape's tests on the tail designs, at degree 8, and its coverage in panels."""

import argparse
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from benchmarks.tail_designs import GRANGER, LAWS, Cell, ar1, dummy, garch
from qreg_ts.shape import PolynomialProcess
from qreg_ts.shape.inference import ShapeInference

#: One fit serves all the levels beside its design.
DESIGNS = [
    (Cell("independent", 200, 0.5, LAWS["independent"]), [0.5, 0.1, 0.05]),
    (Cell("AR 0.8", 200, 0.5, LAWS["AR 0.8"]), [0.5, 0.1]),
    (Cell("heavy, heteroscedastic", 200, 0.1, LAWS["heavy, heteroscedastic"]), [0.1]),
    (Cell("dummy", 200, 0.1, dummy), [0.5, 0.1]),
    (Cell("GARCH on returns", 1000, 0.05, garch, "y ~ L(y, 1:2)", ("L(y, 1)", "L(y, 2)"), 0.0), [0.05, 0.01]),
    (GRANGER[0], [0.5, 0.1, 0.05]),
]
COVARIANCES = {
    "`asymptotic`": {"cov_type": "asymptotic"},
    "`hac`": {},
    "`hac`, Bartlett": {"kernel": "bartlett"},
}
SIGNS = ("beyond the quantile", "unbounded tail", "polynomial coefficients", "misses the data", "is flat")


def tail_trial(cell: Cell, taus: list[float], rng: np.random.Generator) -> list[list[list[float]]]:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit, found = qr.rq_shape(cell.formula, cell.sample(rng), cov_type="hac"), []
    for changes in COVARIANCES.values():  # The same fit, under each covariance.
        inference = ShapeInference(fit._uncertainty.programme, replace(fit._uncertainty.options, **changes))
        process = PolynomialProcess(fit._design, inference)
        tests = [process[tau].test(cell.null()) for tau in taus]
        found.append([[each.pvalue <= 0.05, any(s in " ".join(each.notes) for s in SIGNS)] for each in tests])
    return found


def tail_table(args: argparse.Namespace) -> None:
    for cell, taus in DESIGNS:
        rates = 100 * run_cell(partial(tail_trial, cell, taus), f"shape {cell.name}", args).mean(axis=0)
        print_table(
            [
                {"Design": cell.name, "n": cell.n, "tau": tau}
                | {
                    name: f"{size:.1f}{'*' * bool(warned >= 90)}"
                    for name, (size, warned) in zip(COVARIANCES, rates[:, k], strict=True)
                }
                for k, tau in enumerate(taus)
            ]
        )


def panel_trial(rng: np.random.Generator, units: int = 25, dates: int = 25) -> list[bool]:
    warnings.simplefilter("ignore", qr.QregWarning)

    def variable():
        shared = ar1(rng, dates, 0.5) + rng.standard_normal((units, 1))
        return (rng.standard_normal((units, dates)) + 0.7 * shared).ravel()

    index = pd.MultiIndex.from_product([range(units), range(1950, 1950 + dates)], names=["firm", "year"])
    fit = qr.rq_shape("y ~ x", pd.DataFrame({"y": variable(), "x": variable()}, index), cov_type="hac")
    return [fit[tau].pvalues["x"] > 0.05 for tau in (0.5, 0.1)]


def main() -> None:
    args = options(__doc__, samples=1000).parse_args()
    tail_table(args)
    median, tail = run_cell(panel_trial, "shape panel", args).T
    print_table([{"Panel coverage, tau = 0.5": percent(median), "tau = 0.1": percent(tail)}])


if __name__ == "__main__":
    main()
