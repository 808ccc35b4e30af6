"""The score test of a linear model against a threshold, on arrays.

Under the null, the scores summed over the rows with ``u <= c`` have mean zero at every c. Their standardised
square is the statistic at c. The threshold is not identified under the null, so the law of its mean and of
its maximum over c is simulated (Hansen 1996).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import LeastSquares
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array
from qreg_ts.threshold.cautions import tie_cautions
from qreg_ts.threshold.score_sweep import sweep_scores

FUNCTIONALS = ("ave", "sup")
# Densities come from the gap between two fitted quantiles this far either side of the level, or of the
# nearest level that keeps both away from the extremes. Only their ratios between rows matter, so it can be
# wide.
_HALF_WINDOW, _OUTERMOST = 0.2, 0.1
_LEAST_GAP = 0.1


@dataclass(frozen=True, eq=False)
class ScoreProcess:
    """The null model's scores, levels by rows in the order of u, and what standardises their running sums."""

    W: Array
    scores: Array
    stops: Array
    maps: list[Array]
    #: The position in time of each row.
    order: Array
    cautions: list[str]

    @classmethod
    def fit(
        cls,
        X: Array,
        y: Array,
        u: Array,
        candidates: Array,
        taus: Sequence[float] | None,
        control: Array | None,
    ) -> "ScoreProcess":
        """Fit the null model. ``control`` is a further regressor whose coefficient has no threshold."""
        p, order = X.shape[1], np.argsort(u, kind="stable")
        require_memory(
            len(y) * p * (2 * p + 1) * (len(taus or [0]) + 4),
            f"A threshold test of {p} terms on {len(y):,} rows",
        )
        null = Sample((X if control is None else np.column_stack([X, control]))[order], y[order])
        # The whitener is triangular, so the first p columns still span X.
        W, stops = null.X @ null.transform, np.searchsorted(u[order], candidates, side="right")
        fits = [null.fit(LeastSquares())] if taus is None else null.fit_quantiles(taus)
        if not any(fit.resid.any() for fit in fits):
            raise InputError("The linear model fits perfectly, so there is no threshold effect to test.")
        if taus is None:
            maps = [_standardiser(W, p, stops, np.ones(len(y)), fits[0].psi ** 2)]
        else:
            maps = [
                _standardiser(W, p, stops, _relative_density(null, tau), np.full(len(y), tau * (1 - tau)))
                for tau in taus
            ]
        return cls(W, np.array([fit.psi for fit in fits]), stops, maps, order, tie_cautions([fits]))

    def observed(self) -> Array:
        """Return the statistics, levels by functionals."""
        return np.array(
            [self._statistics(k, scores[:, None].copy())[0] for k, scores in enumerate(self.scores)]
        )

    def permuted(self, rng: np.random.Generator, size: int) -> Array:
        """Return statistics under the null, draws by levels by functionals, by shuffling the rows of scores.

        A quantile's score has the same law in every row, whatever the errors' spread. Shuffling keeps that
        law, which is skewed in the tails, and the correlation across levels.
        """
        rows = np.stack([rng.permutation(len(self.W)) for _ in range(size)], axis=1)
        return np.stack([self._statistics(k, scores[rows]) for k, scores in enumerate(self.scores)], axis=1)

    def multiplied(self, block_size: int, rng: np.random.Generator, size: int) -> Array:
        """Return the same by leaving each score in its row, with a random sign for each block of time."""
        blocks = self.order // block_size
        signs = rng.choice([-1.0, 1.0], (blocks.max() + 1, size))[blocks]
        return np.stack([self._statistics(k, each[:, None] * signs) for k, each in enumerate(self.scores)], 1)

    def _statistics(self, level: int, scores: Array) -> Array:
        maps, out = self.maps[level], np.empty((2, scores.shape[1]))
        Z = np.ascontiguousarray(self.W[:, : maps.shape[1]])
        sweep_scores(Z, scores, self.W.T @ scores, self.stops, maps, out)
        return out.T


def _relative_density(null: Sample, tau: float) -> Array:
    """Return each row's error density at its quantile, up to a factor (Hendricks and Koenker 1992)."""
    centre = np.clip(tau, _OUTERMOST + _HALF_WINDOW, 1 - _OUTERMOST - _HALF_WINDOW)
    low, high = null.fit_quantiles([centre - _HALF_WINDOW, centre + _HALF_WINDOW])
    gap = low.resid - high.resid
    typical = np.median(gap)
    return typical / np.maximum(gap, _LEAST_GAP * typical) if typical > 0 else np.ones(len(gap))


def _standardiser(W: Array, p: int, stops: Array, density: Array, variance: Array) -> Array:
    """Return for each candidate the map from the running and total sums of scores to a standard normal.

    Estimating the null model takes ``loading @ total`` from the running sum. Directions in which nothing is
    left to vary, as when a dummy is constant within a regime, are mapped to zero.
    """
    products = W[:, :p, None] * W[:, None, :]
    slopes, moments = (np.cumsum(products * w[:, None, None], axis=0)[stops - 1] for w in (density, variance))
    loading = slopes @ np.linalg.inv((W.T * density) @ W)
    total = (W.T * variance) @ W
    cross = moments @ loading.mT
    values, axes = np.linalg.eigh(moments[:, :, :p] - cross - cross.mT + loading @ total @ loading.mT)
    varies = values > 1e-11 * np.trace(total)
    root = axes.mT * (varies / np.sqrt(np.where(varies, values, 1.0)))[:, :, None]
    return np.ascontiguousarray(np.concatenate([root, -root @ loading], axis=2))
