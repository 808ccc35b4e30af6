"""How often rq_segments finds the right number of breaks, and how often its date intervals cover."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.support.types import Array

BURN_IN = 100


class Law(NamedTuple):
    """Errors of unit variance, before any change in their spread at the middle of the sample."""

    correlation: float = 0.0
    degrees: float | None = None
    later_spread: float = 1.0
    tau: tuple[float, ...] = (0.5,)


LAWS = {
    "t(3)": Law(degrees=3),
    "AR(0.5)": Law(correlation=0.5),
    "spread doubles": Law(later_spread=2.0),
    "AR(0.5), three levels": Law(correlation=0.5, tau=(0.25, 0.5, 0.75)),
    "normal, tau = 0.05": Law(tau=(0.05,)),
}
# The law, the rows, the number of breaks and their size.
CELLS = [
    *((name, 200, count, 2.0) for name in LAWS for count in (0, 1)),
    *((name, 500, count, 1.0) for name in list(LAWS)[:3] for count in (0, 1)),
    *((name, 200, 2, 2.0) for name in list(LAWS)[:3]),
    ("AR(0.5)", 200, 3, 2.0),
    ("AR(0.5)", 200, 1, 1.0),
]


def autoregression(
    rng: np.random.Generator, n: int, correlation: float, degrees: float | None = None
) -> Array:
    size = n + BURN_IN
    shocks = (
        rng.standard_t(degrees, size) * np.sqrt(1 - 2 / degrees) if degrees else rng.standard_normal(size)
    )
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[BURN_IN:]


def sample(law: Law, n: int, ends: Array, size: float, rng: np.random.Generator) -> pd.DataFrame:
    """In every second regime the intercept is higher by ``size``, and the slope by half of that."""
    x, rows = autoregression(rng, n, 0.5), np.arange(n)
    errors = autoregression(rng, n, law.correlation, law.degrees) * np.where(
        rows < n // 2, 1, law.later_spread
    )
    return pd.DataFrame({"y": 1 + x + size * (ends.searchsorted(rows) % 2) * (1 + x / 2) + errors, "x": x})


def last_rows(n: int, count: int) -> Array:
    shares = {0: [], 1: [0.4], 2: [0.35, 0.7], 3: [0.25, 0.5, 0.75]}[count]
    return np.round(n * np.array(shares)).astype(int) - 1


def trial(law: Law, n: int, count: int, size: float, rng: np.random.Generator) -> list[float]:
    """Return the number chosen; and, with the true number, both coverages and the default's length."""
    ends = last_rows(n, count)
    data = sample(law, n, ends, size, rng)
    with warnings.catch_warnings(action="ignore", category=qr.InferenceWarning):
        fit = qr.rq_segments("y ~ x", data, law.tau, time=False, seed=rng)
        chosen = fit.n_breaks
        if not count:
            return [chosen, np.nan, np.nan, np.nan]
        if chosen != count:
            fit = qr.rq_segments("y ~ x", data, law.tau, n_breaks=count, time=False)
        ours, papers = fit.break_conf_int(), fit.break_conf_int(method="oka-qu")
    covered = [np.mean((each[0] <= ends) & (ends <= each[1])) for each in (ours, papers)]
    return [chosen, *covered, np.mean(ours[1] - ours[0] + 1)]


def main() -> None:
    args = options(__doc__, samples=1000).parse_args()
    rows = []
    for name, n, count, size in CELLS:
        cell = run_cell(partial(trial, LAWS[name], n, count, size), f"{name} {n} {count} {size}", args)
        shares = {"Some found": cell[:, 0] > 0, "Right number": cell[:, 0] == count}
        if count:
            shares |= {"Coverage": cell[:, 1], "Oka and Qu's": cell[:, 2]}
        row = {"Errors": name, "n": n, "Breaks": f"{count} of {size:g}" if count else "none"}
        row |= {column: f"{100 * np.mean(share):.1f}" for column, share in shares.items()}
        rows.append(row | ({"Length": f"{np.median(cell[:, 3]):.0f}"} if count else {}))
    print_table(rows)


if __name__ == "__main__":
    main()
