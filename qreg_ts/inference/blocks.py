"""Overlapping block sums of the scores, and the rule that chooses their length."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qreg_ts.support.types import Array

_NEIGHBOURS = 3
_CHECKPOINTS = 50
_STRETCHES = 6
_CLEAR = 3.0  # Standard errors.


def _running_total(scores: Array) -> Array:
    total = np.zeros((len(scores) + 1, scores.shape[1]))
    np.cumsum(scores - scores.mean(axis=0), axis=0, out=total[1:])
    return total


def block_sums(scores: Array, size: int) -> Array:
    """Return the centred sums of ``size`` consecutive scores, scaled for the multiplier bootstrap.

    Their sum against standard normal draws mimics the sum of the scores.
    """
    total, n = _running_total(scores), len(scores)
    return (total[size:] - total[:-size]) * np.sqrt(n / (size * (n - size + 1)))


def minimum_volatility(scores: Array) -> int:
    """Return the block size around which the running variance of the block sums changes least.

    Sizes run from 1 to 3 n^(1/3) + 3, and each is judged with its three neighbours on either side. Left to
    itself the rule drifts to the top of that range even for independent scores, where long blocks only add
    noise. So the range stops at what the dependence in the scores can call for.
    """
    n, total = len(scores), _running_total(scores)
    largest = min(int(3 * np.cbrt(n)) + 3, n // 2)
    if largest <= 2 * _NEIGHBOURS:
        return max(1, largest // 2)
    largest = min(
        largest, max(_NEIGHBOURS + 1, _longest_useful(np.diff(total, axis=0), largest)) + _NEIGHBOURS
    )
    checkpoints = np.unique(np.linspace(0, n - largest, _CHECKPOINTS + 1).astype(int)) * scores.shape[1]
    variances = np.empty((largest, len(checkpoints)))
    for size in range(1, largest + 1):
        squares = ((total[size:] - total[:-size]) ** 2).ravel()
        variances[size - 1] = np.add.reduceat(squares, checkpoints).cumsum() / (size * (n - size + 1))
    return steadiest(variances) + 1


def _longest_useful(scores: Array, most: int) -> int:
    """Return twice the plug-in block size, or thrice the last lag with clear positive correlation if longer.

    The plug-in is Andrews' (1991), from an AR(1) fit to each stretch of the series, since the dependence may
    change with time and cancel out over the whole.
    """
    n, squares = len(scores), np.einsum("ij,ij->i", scores, scores)
    starts = np.linspace(0, n - 1, _STRETCHES + 1).astype(int)[:-1]
    variance = np.add.reduceat((squares[1:] + squares[:-1]) / 2, starts)
    covariance = np.add.reduceat(np.einsum("ij,ij->i", scores[1:], scores[:-1]), starts)
    if not variance.all():
        return most
    rho = np.clip(covariance / variance, -0.99, 0.99)
    bias, long_run = 2 * variance * rho / (1 - rho) ** 2, variance * (1 + rho) / (1 - rho)
    longest = 2 * np.cbrt(
        1.5 * n * np.sum((bias / long_run.max()) ** 2) / np.sum((long_run / long_run.max()) ** 2)
    )
    for lag in range(most, int(longest // 3), -1):
        products = np.einsum("ij,ij->i", scores[lag:], scores[:-lag])
        if products.sum() > _CLEAR * np.linalg.norm(products):
            return 3 * lag
    return int(longest)


def steadiest(values: Array) -> int:
    """Return the row around which ``values`` vary least, in the column where they vary most.

    Variation is relative to the last column's level. In absolute terms, a variance that is still growing
    with the block size would look steadiest at the shortest blocks, where it is most wrong.
    """
    windows = sliding_window_view(values, 2 * _NEIGHBOURS + 1, axis=0)
    level = windows[:, -1].mean(axis=-1).clip(min=np.finfo(float).tiny)
    return int((windows.std(axis=-1).max(axis=1) / level).argmin()) + _NEIGHBOURS
