"""The null law of the quantile unit-root statistics, by a bootstrap of the series' changes."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.unit_root.shocks import Shocks
from qreg_ts.unit_root.statistic import dickey_fuller_design, t_ratios

#: The changes' autoregression is shrunk until no root is larger, or the draws would have two unit roots.
LARGEST_ROOT = 0.99
_BATCH_FLOATS = 10**6


def batch_size(n_floats: int) -> int:
    """Return how many designs of this size to draw at once: few enough to hold, and to stop promptly."""
    return int(np.clip(_BATCH_FLOATS // n_floats, 1, 50))


@dataclass(frozen=True, eq=False)
class RandomWalk:
    """The series under the null: its changes are an autoregression, and start from the observed ones.

    It has no drift, to which the statistics with a trend are blind, and which those without one exclude.
    ``root`` is the autoregression's largest, before any shrinking, and ``drift_ratio`` the t ratio of its
    constant.
    """

    start: Array
    slopes: Array
    shocks: Shocks
    root: float
    drift_ratio: float

    @classmethod
    def fit(cls, series: Array, lags: int, changing_volatility: bool) -> "RandomWalk":
        (X,), (changes,) = dickey_fuller_design(series[None], lags, has_trend=False)
        past = X[:, 1:-1] - X[:, 1:-1].mean(axis=0)
        slopes = np.linalg.lstsq(past, changes - changes.mean())[0]
        resid = changes - changes.mean() - past @ slopes
        root = float(np.abs(np.roots([1.0, *-slopes])).max(initial=0))
        if root > LARGEST_ROOT:
            slopes = slopes * (LARGEST_ROOT / root) ** np.arange(1, lags + 1)
        drift_ratio = changes.mean() * (1 - slopes.sum()) * np.sqrt(len(resid)) / resid.std()
        start = np.diff(series[: lags + 1]) - changes.mean()
        shocks = Shocks.of(resid[:, None], changing=changing_volatility)
        return cls(start, slopes, shocks, root, float(drift_ratio))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Return draws by periods."""
        from scipy.signal import lfilter

        polynomial, start = [1.0, *-self.slopes], np.tile(self.start, (size, 1))
        if self.start.size:  # The shocks that would have given the first changes.
            start = lfilter(polynomial, [1.0], start)
        changes = lfilter([1.0], polynomial, np.hstack([start, self.shocks.draw(rng, size)[:, :, 0]]))
        return np.pad(changes.cumsum(axis=1), ((0, 0), (1, 0)))


def null_statistics(
    walk: RandomWalk, has_trend: bool, taus: Sequence[float], n_boot: int, seed: int, execution: Execution
) -> Array:
    """Return the t ratios under the null, draws by levels."""
    batch = batch_size(len(walk.shocks.standard) * (len(walk.slopes) + 3))
    draw = partial(_statistics, walk, has_trend, taus)
    return execution.replicate(draw, n_boot, seed, "Unit-root bootstrap", batch=batch, threads=True)


def _statistics(
    walk: RandomWalk, has_trend: bool, taus: Sequence[float], rng: np.random.Generator, size: int
) -> Array:
    X, changes = dickey_fuller_design(walk.draw(rng, size), len(walk.slopes), has_trend)
    return t_ratios(X, changes, taus)[0]
