"""Size and power of single-index tests at 5% in the tails, and how often the fit warns of its errors.

python -m benchmarks.cointegration_tails
"""

import argparse
import warnings
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.cointegration_tables import HOMOGENEOUS
from benchmarks.monte_carlo import options, print_table, run_cell
from benchmarks.tail_designs import LAWS, Cell, dummy, unrelated
from qreg_ts.simulation import dong

SETTINGS = {
    "`iid`": {"cov_type": "iid"},
    "`ker`": {"cov_type": "ker"},
    "`hac`": {"cov_type": "hac"},
    "score": {"cov_type": "hac", "cov_kwds": {"inference": "score"}},
}
WARNINGS = ("beyond the quantile", "spread changes", "serially correlated")


def example_1(rng: np.random.Generator, n: int, tau: float) -> pd.DataFrame:
    return dong.homogeneous(n, tau=tau, seed=rng)


def designs() -> list[tuple[Cell, list[str], str]]:
    """Return each design with a true joint null and a false one."""
    index, nulls = "y ~ index(x1, x2)", ([f"gamma1 = {2**0.5}", "theta1[x1] = theta1[x2]"], "gamma1 = 1")
    levels = [
        ("independent", 200, 0.05),
        ("independent", 1000, 0.01),
        ("AR 0.8", 200, 0.1),
        ("heavy, heteroscedastic", 200, 0.1),
        ("heavy, heteroscedastic", 800, 0.05),
    ]
    return [
        *[(Cell(name, n, tau, LAWS[name], index), *nulls) for name, n, tau in levels],
        (Cell("dummy", 200, 0.1, dummy, "y ~ x1 + index(x2)"), ["x1 = 1", "gamma1 = 1"], "gamma1 = 0.6"),
        (
            Cell("Granger", 200, 0.05, unrelated, "y ~ L(y, 1:4) + index(L(x, 1:4))"),
            ["gamma1 = 0"],
            "L(y, 1) = 0",
        ),
        (
            Cell("example 4.1", 200, 0.05, example_1, HOMOGENEOUS),
            ["gamma2 = 2", "theta2[x1] = theta2[x2]"],
            "gamma2 = 1.8",
        ),
    ]


def trial(cell: Cell, true: list[str], false: str, rng: np.random.Generator) -> list[list[bool]]:
    """Return, for each covariance, whether it rejects either null, and whether it names a doubt."""
    warnings.simplefilter("ignore", qr.QregWarning)
    data, found, search = cell.sample(rng), [], {}
    for settings in SETTINGS.values():
        fit = qr.single_index(cell.formula, data, qr.Quantile(cell.tau), integrated=[], **settings, **search)
        search = {"start": fit, "n_starts": 0}
        test = fit.test(true)
        warned = any(words in note for note in test.notes for words in WARNINGS)
        found.append([test.pvalue <= 0.05, fit.test(false).pvalue <= 0.05, warned])
    return found


def study(args: argparse.Namespace) -> None:
    rows = []
    for cell, true, false in designs():
        rates = 100 * run_cell(partial(trial, cell, true, false), f"{cell.name} {cell.n} {cell.tau}", args)
        cells = [f"{size:.1f} / {power:.0f} / {warned:.0f}" for size, power, warned in rates.mean(axis=0)]
        rows.append(
            {"design": cell.name, "n": cell.n, "tau": cell.tau} | dict(zip(SETTINGS, cells, strict=True))
        )
    print("Percent: size / power / warned\n")
    print_table(rows)


if __name__ == "__main__":
    study(options(__doc__, 1000).parse_args())
