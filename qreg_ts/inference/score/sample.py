"""The score tests of all the fits to one sample, set up on first use."""

from collections.abc import Sequence
from dataclasses import replace

from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.inference.score.base import Scores
from qreg_ts.inference.score.covariance import joint_root, level_correlation, level_root
from qreg_ts.inference.score.level import LevelScores
from qreg_ts.inference.score.smooth import SmoothScores
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.types import Array


class SampleScores:
    """It keeps each level's refits, so that p-values, intervals and errors share them."""

    def __init__(self, estimates: Sequence[Estimate], options: CovarianceOptions) -> None:
        self._estimates, self._dependence = estimates, options.dependence
        # The other covariances' bandwidths are tuned for their own ends, and some are on another scale.
        self._density = options.density if options.inference == "score" else None
        self._levels: dict[int, LevelScores] = {}
        self._roots: dict[int, tuple[Array, float]] = {}

    def __getitem__(self, k: int) -> Scores:
        if isinstance(self._estimates[k].loss, Quantile):
            return self.level(k)
        return SmoothScores(self._estimates[k], self._dependence, self._density)

    def level(self, k: int) -> LevelScores:
        if k not in self._levels:
            sandwich = Sandwich.of(self._estimates[k])
            if self._levels:  # The rows are the same at every level, so one copy serves.
                sandwich = replace(sandwich, rows=next(iter(self._levels.values())).fits.rows)
            self._levels[k] = LevelScores(
                self._estimates[k].params, sandwich, self._dependence, self._density
            )
        return self._levels[k]

    def root(self, positions: Sequence[int]) -> tuple[Array, float]:
        """Return a root of these levels' joint covariance, and the fewest df of a long-run variance."""
        for k in positions:
            if k not in self._roots:
                self._roots[k] = level_root(self.level(k), self._estimates[k].sample.X)
        if len(positions) == 1:
            return self._roots[positions[0]]
        roots, degrees = zip(*(self._roots[k] for k in positions), strict=True)
        return joint_root(roots, level_correlation([self.level(k) for k in positions])), min(degrees)
