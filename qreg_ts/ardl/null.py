"""Series without a long-run relation, drawn to resemble the data, and the statistic's law on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from qreg_ts.ardl.layout import Columns, is_linear_trend
from qreg_ts.errors import InputError
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array
from qreg_ts.unit_root.inference import LARGEST_ROOT
from qreg_ts.unit_root.shocks import Shocks
from qreg_ts.unit_root.statistic import t_ratios

_SPARE_ROWS = 10
# A drift enters the draws only beyond this t ratio. One that is noise would make the test reject too often.
_CLEAR_DRIFT = 2.5


@dataclass(frozen=True, eq=False)
class NoRelation:
    """An autoregression in the changes of the response and the regressors, which has no level in it.

    The response's equation is the ARDL's own, less its levels. ``slopes`` is lags by equations by series, in
    the reduced form; ``impact`` maps the equations' shocks to that form; and ``means`` is what the ``fixed``
    terms add in each period.
    """

    p: int
    q: int
    fixed: Array
    start: Array
    slopes: Array
    impact: Array
    means: Array
    shocks: Shocks

    @classmethod
    def fit(cls, columns: Columns, periods: Array) -> "NoRelation":
        """Fit it by least squares. The changes on either side of a gap are taken as neighbours."""
        p, (_, k, q) = columns.own_changes.shape[1] + 1, columns.changes.shape
        follows, lags = np.diff(periods) == 1, max(p - 1, q - 1, 1)
        changes = np.column_stack([columns.change[1:], np.diff(columns.levels, axis=0)])[follows]
        changes = changes / changes.std(axis=0)
        fixed, times = columns.fixed[1:][follows][lags:], periods[1:][follows][lags:]
        if len(fixed) < fixed.shape[1] + (lags + 1) * (k + 1) + _SPARE_ROWS:
            raise InputError(
                f"The series is too short to test for a long-run relation: {len(fixed)} rows remain for an "
                f"autoregression of {k + 1} series with {lags} lag(s)."
            )
        windows, steady = _windows(changes, lags), _without_trends(fixed, times)
        # Each equation's terms, as series by lags from 0.
        used = np.zeros((k + 1, k + 1, lags + 1), bool)
        used[0, 0, 1:p], used[0, 1:, :q], used[1:, :, 1:] = True, True, True
        coefs, means = np.zeros(used.shape), np.empty((len(fixed), k + 1))
        for j, terms in enumerate(used):
            params = np.linalg.lstsq(np.column_stack([steady, windows[:, terms]]), windows[:, j, 0])[0]
            coefs[j][terms], means[:, j] = params[steady.shape[1] :], steady @ params[: steady.shape[1]]
        resid = windows[:, :, 0] - means - np.einsum("tsl,esl->te", windows, coefs)
        drifts = means.mean(axis=0)
        means -= np.where(
            np.abs(drifts) * np.sqrt(len(resid)) > _CLEAR_DRIFT * resid.std(axis=0), 0.0, drifts
        )
        impact = np.linalg.inv(np.eye(k + 1) - coefs[:, :, 0])
        slopes = _stable(impact @ np.moveaxis(coefs[:, :, 1:], 2, 0))
        return cls(p, q, fixed, changes[:lags], slopes, impact, means, Shocks.of(resid))

    def changes(self, rng: np.random.Generator, size: int) -> Array:
        """Return draws by periods by series."""
        drawn = (self.means + self.shocks.draw(rng, size)) @ self.impact.T
        changes = np.concatenate([np.broadcast_to(self.start, (size, *self.start.shape)), drawn], axis=1)
        changes = np.ascontiguousarray(changes)
        add_lags(changes, self.slopes)
        return changes

    def statistics(self, taus: Sequence[float], rng: np.random.Generator, size: int) -> Array:
        """Return the adjustment's t ratios, draws by levels."""
        changes, lags = self.changes(rng, size), len(self.slopes)
        windows, levels = _windows(changes, lags), changes.cumsum(axis=1)
        parts = [
            np.broadcast_to(self.fixed, (size, *self.fixed.shape)),
            windows[:, :, 0, 1 : self.p],
            windows[:, :, 1:, : self.q].reshape(size, len(self.fixed), -1),
            levels[:, lags:, 1:],
            levels[:, lags - 1 : -1, :1],
        ]
        return t_ratios(np.concatenate(parts, axis=2), windows[:, :, 0, 0], taus)[0]


def _windows(changes: Array, lags: int) -> Array:
    """Add a last axis that runs over the lags from 0."""
    return sliding_window_view(changes, lags + 1, axis=-2)[..., ::-1]


def _without_trends(fixed: Array, periods: Array) -> Array:
    """Drop a linear trend, which in the changes would give the levels a quadratic one. Scale the rest."""
    kept = fixed[:, ~is_linear_trend(fixed, periods) & fixed.any(axis=0)]
    return kept / np.abs(kept).max(axis=0)


def _stable(slopes: Array) -> Array:
    """Shrink the autoregression until its roots lie inside the unit circle."""
    lags, width, _ = slopes.shape
    companion = np.eye(lags * width, k=-width)
    companion[:width] = np.hstack(list(slopes))
    root = np.abs(np.linalg.eigvals(companion)).max()
    shrinkage = (LARGEST_ROOT / max(root, LARGEST_ROOT)) ** np.arange(1, lags + 1)
    return np.ascontiguousarray(slopes * shrinkage[:, None, None])


@compiled
def add_lags(changes: Array, slopes: Array) -> None:
    """Turn shocks into an autoregression, in place. The first periods are its starting values."""
    lags, width = slopes.shape[0], slopes.shape[1]
    for draw in range(changes.shape[0]):
        for t in range(lags, changes.shape[1]):
            for lag in range(lags):
                for i in range(width):
                    for j in range(width):
                        changes[draw, t, i] += slopes[lag, i, j] * changes[draw, t - 1 - lag, j]
