"""The augmented Dickey-Fuller regression, its lags, and its t ratio at each quantile."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qreg_ts.inference.bandwidths import level_bandwidth
from qreg_ts.solvers.batches import fit_batch, orthonormal, typical_sizes
from qreg_ts.solvers.whitening import triangular_factor
from qreg_ts.support.types import Array

# Two fitted quantiles that differ by less than this share of a typical response are tied.
_TIED = 1e-7


def dickey_fuller_design(series: Array, lags: int, has_trend: bool) -> tuple[Array, Array]:
    """Return the regressors and the change, for each row of ``series``.

    The columns are a constant, any trend, the lagged changes, and last the lagged level.
    """
    changes = sliding_window_view(np.diff(series), lags + 1, axis=1)[:, :, ::-1]
    count, n, _ = changes.shape
    fixed = np.vander(np.arange(1.0, n + 1), 1 + has_trend, increasing=True)
    columns = [np.broadcast_to(fixed, (count, *fixed.shape)), changes[:, :, 1:], series[:, lags:-1, None]]
    return np.concatenate(columns, axis=2), changes[:, :, 0]


def most_lags(n: int) -> int:
    """Return Schwert's (1989) bound on the lags, but leave a short series ten rows for each."""
    return min(int(12 * (n / 100) ** 0.25), n // 10)


def choose_lags(series: Array, most: int, has_trend: bool) -> int:
    """Minimise Akaike's criterion for the least-squares regression, with every order on the same rows."""
    (X,), (y,) = dickey_fuller_design(series[None] - series.mean(), most, has_trend)
    # With the level first, the orders are nested, and one factorisation gives every sum of squares.
    last_column = triangular_factor(np.column_stack([np.roll(X, 1, axis=1), y]))[:, -1]
    squares = np.cumsum(last_column[::-1] ** 2)[most::-1]
    with np.errstate(divide="ignore"):
        return int(np.argmin(len(y) * np.log(squares) + 2 * np.arange(most + 1)))


def t_ratios(X: Array, y: Array, taus: Sequence[float]) -> tuple[Array, Array]:
    """Return the last term's t ratio and the errors' scale, each as regressions by levels.

    ``X`` is regressions by rows by terms, and starts with the constant. The scale is ``sqrt(tau (1 - tau))``
    over the errors' density, which is ``2 h`` over the mean distance between the fits at ``tau - h`` and
    ``tau + h``. Where those are tied there is no density, and the answers are NaN.
    """
    n, levels = y.shape[1], np.array(taus)
    h = np.array([level_bandwidth(n, tau) for tau in taus])
    fits = fit_batch(orthonormal(X), y, np.concatenate([levels - h, levels, levels + h]))
    below, at, above = np.split(fits, 3, axis=1)
    # Every basis column but the first has mean zero.
    gap = (above[:, :, 0] - below[:, :, 0]) / np.sqrt(n)
    gap[gap <= _TIED * typical_sizes(y)] = np.nan
    scale = np.sqrt(levels * (1 - levels)) * gap / (2 * h)
    return at[:, :, -1] / scale, scale
