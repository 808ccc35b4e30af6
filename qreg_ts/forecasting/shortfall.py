"""Score and test forecasts of the expected shortfall, on arrays.

The shortfall is the mean beyond the quantile: below it for a level up to one half, and above it otherwise.
"""

import numpy as np

from qreg_ts.forecasting.hits import HitLaw
from qreg_ts.support.types import Array, Seed

FEWEST_EXCEEDANCES = 3


def side(tau: float) -> float:
    """Return the sign that turns a level's tail into the lower one."""
    return 1.0 if tau <= 0.5 else -1.0


def joint_loss(actual: Array, quantile: Array, shortfall: Array, tau: float) -> Array:
    """Return the FZ0 loss (Patton, Ziegel and Chen 2019); NaN where the shortfall has the wrong sign."""
    y, q, e = side(tau) * actual, side(tau) * quantile, side(tau) * shortfall
    e = np.where(e < 0, e, np.nan)
    return -np.maximum(q - y, 0) / (min(tau, 1 - tau) * e) + q / e + np.log(-e) - 1


def excess_ratios(actual: Array, quantile: Array, shortfall: Array) -> Array:
    """Return each outcome's excess beyond its quantile over the expected excess, or 0 if it has none."""
    return np.maximum((actual - quantile) / (shortfall - quantile), 0.0)


def t_ratio(ratios: Array, horizon: int) -> Array:
    """Return, for each series, the t ratio for its positive entries having a mean of one.

    Exceedances less than a horizon apart form a cluster. With too few clusters the ratio is NaN.
    """
    series, rows = np.nonzero(ratios > 0)
    values, size = ratios[series, rows], len(ratios)
    starts = (np.diff(series, prepend=-1) > 0) | (np.diff(rows, prepend=0) >= horizon)
    counts = np.maximum(np.bincount(series, minlength=size), 1)
    means = np.bincount(series, values, size) / counts
    sums = np.bincount(starts.cumsum() - 1, values - means[series])
    clusters = np.bincount(series[starts], minlength=size)
    squares = np.bincount(series[starts], sums**2, size) * clusters / np.maximum(clusters - 1, 1)
    usable = (clusters >= FEWEST_EXCEEDANCES) & (squares > 0)
    return (means - 1) * counts / np.sqrt(np.where(usable, squares, np.nan))


def two_sided_pvalue(observed: float, law: HitLaw, n_boot: int, seed: Seed) -> float:
    """Compare a t ratio with those of exponential excesses, whose skewness is that of most tails."""

    def statistic(levels: Array) -> Array:
        return t_ratio(-np.log(np.clip(levels / law.tau, 1e-300, 1.0)), law.horizon)

    draws = law.simulate(statistic, n_boot, seed)
    draws = draws[~np.isnan(draws)]
    nearer_tail = min(np.sum(draws <= observed), np.sum(draws >= observed))
    return min(1.0, 2 * float(1 + nearer_tail) / (1 + len(draws)))
