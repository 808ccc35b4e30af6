"""The score and Wald statistics for a threshold at every candidate, on arrays.

Under the null, the scores summed over the rows with ``u <= c`` have mean zero at every c. Their standardised
square is the score statistic at c. To first order the Wald statistic is the same square, so the two share
their draws. The threshold is not identified under the null, so the law of the statistic's mean and of its
maximum over c is simulated (Hansen 1996).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.inference.bandwidths import level_bandwidth
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.losses import LeastSquares
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.support.checks import require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.threshold.effect.sweep import sweep_scores
from qreg_ts.threshold.solver.search import SILENT, fit_candidates

FUNCTIONALS = ("ave", "sup")
# Densities come from the gap between two fitted quantiles this far either side of the level, or of the
# nearest level that keeps both away from the extremes. Only their ratios between rows matter, so it can be
# wide.
_HALF_WINDOW, _OUTERMOST = 0.2, 0.1
_LEAST_GAP = 0.1


@dataclass(frozen=True, eq=False)
class NullModel:
    """The linear model at each level, with its rows in the order of u.

    ``W`` is its whitened design, whose first ``n_terms`` columns span the formula's terms. ``order`` is the
    position in time of each row.
    """

    fits: list[Estimate]
    taus: Sequence[float] | None
    W: Array
    n_terms: int
    u: Array
    candidates: Array
    order: Array

    @classmethod
    def fit(
        cls,
        X: Array,
        y: Array,
        u: Array,
        candidates: Array,
        taus: Sequence[float] | None,
        control: Array | None = None,
    ) -> "NullModel":
        """Fit the null model. ``control`` is a further regressor."""
        p, order = X.shape[1], np.argsort(u, kind="stable")
        require_memory(
            len(y) * p * (2 * p + 1) * (len(taus or [0]) + 4),
            f"A threshold test of {p} terms on {len(y):,} rows",
        )
        sample = Sample((X if control is None else np.column_stack([X, control]))[order], y[order])
        fits = [sample.fit(LeastSquares())] if taus is None else sample.fit_quantiles(taus)
        if not any(fit.resid.any() for fit in fits):
            raise InputError("The linear model fits perfectly, so there is no threshold effect to test.")
        # The whitener is triangular, so the first p columns still span X.
        return cls(fits, taus, sample.X @ sample.transform, p, u[order], candidates, order)

    @property
    def stops(self) -> Array:
        """The number of rows at or below each candidate."""
        return np.searchsorted(self.u, self.candidates, side="right")

    def running_sums(self, weights: Array) -> tuple[Array, Array]:
        """Return the weighted cross-products of W up to each candidate, and over all the rows."""
        sums = np.cumsum((self.W * weights[:, None])[:, :, None] * self.W[:, None, :], axis=0)
        return sums[self.stops - 1], sums[-1]


@dataclass(frozen=True, eq=False)
class EffectProcess:
    """A statistic's ``observed`` values, levels by functionals, and the ``maps`` that give its draws."""

    null: NullModel
    maps: list[Array]
    observed: Array

    @classmethod
    def score(cls, null: NullModel) -> "EffectProcess":
        """Standardise the running sums of the scores. A control's coefficient has no threshold."""
        ones = np.ones(len(null.W))
        if null.taus is None:
            maps = [_standardiser(null, null.n_terms, ones, null.fits[0].psi ** 2)]
        else:
            centres = np.clip(null.taus, _OUTERMOST + _HALF_WINDOW, 1 - _OUTERMOST - _HALF_WINDOW)
            shared = {
                centre: _standardiser(null, null.n_terms, _relative_density(null, centre), ones)
                for centre in set(centres)
            }
            maps = [
                shared[centre] / np.sqrt(tau * (1 - tau))
                for centre, tau in zip(centres, null.taus, strict=True)
            ]
        observed = [
            _functionals(null, each, fit.psi[:, None].copy())[0]
            for each, fit in zip(maps, null.fits, strict=True)
        ]
        return cls(null, maps, np.array(observed))

    @classmethod
    def wald(cls, null: NullModel, execution: Execution = SILENT) -> "EffectProcess":
        """Compare the two regimes' coefficients, a control's among them, under a kernel covariance.

        With Hessians H1 and H2, the score statistic of the sums ``H1 b1`` and ``H2 b2`` is the Wald statistic
        for ``b1 = b2``. That form never inverts a small regime's Hessian.
        """
        if null.taus is None:
            raise InputError("method='wald' tests a quantile fit. For least squares use the score test.")
        (n, p), y = null.W.shape, null.fits[0].sample.y
        lower, upper = fit_candidates(null.W, y, null.u, null.candidates, null.taus, execution)
        maps, observed = [], []
        for k, (fit, tau) in enumerate(zip(null.fits, null.taus, strict=True)):
            density = _kernel_density(fit, tau)
            maps.append(_standardiser(null, p, density, np.full(n, tau * (1 - tau))))
            hessians, _ = null.running_sums(density)
            # Taking b2 from both regimes' coefficients changes nothing, and leaves one sum for both.
            sums = hessians @ (lower[:, k] - upper[:, k])[:, :, None]
            statistics = (((maps[k][:, :, :p] + maps[k][:, :, p:]) @ sums) ** 2).sum(axis=(1, 2))
            observed.append([statistics.mean(), statistics.max()])
        return cls(null, maps, np.array(observed))

    def permuted(self, rng: np.random.Generator, size: int) -> Array:
        """Return statistics under the null, draws by levels by functionals, by shuffling the rows of scores.

        A quantile's score has the same law in every row, whatever the errors' spread. Shuffling keeps that
        law, which is skewed in the tails, and the correlation across levels.
        """
        rows = np.stack([rng.permutation(len(self.null.W)) for _ in range(size)], axis=1)
        pairs = zip(self.maps, self.null.fits, strict=True)
        return np.stack([_functionals(self.null, maps, fit.psi[rows]) for maps, fit in pairs], axis=1)

    def multiplied(self, block_size: int, rng: np.random.Generator, size: int) -> Array:
        """Return the same by leaving each score in its row, with a random sign for each block of time."""
        blocks = self.null.order // block_size
        signs = rng.choice([-1.0, 1.0], (blocks.max() + 1, size))[blocks]
        pairs = zip(self.maps, self.null.fits, strict=True)
        return np.stack(
            [_functionals(self.null, maps, fit.psi[:, None] * signs) for maps, fit in pairs], axis=1
        )


def _functionals(null: NullModel, maps: Array, scores: Array) -> Array:
    """Return the mean and the maximum over the candidates, for each column of ``scores``."""
    Z, out = np.ascontiguousarray(null.W[:, : maps.shape[1]]), np.empty((2, scores.shape[1]))
    sweep_scores(Z, scores, null.W.T @ scores, null.stops, maps, out)
    return out.T


def _relative_density(null: NullModel, centre: float) -> Array:
    """Return each row's error density at a quantile, up to a factor (Hendricks and Koenker 1992)."""
    sample, coefs = null.fits[0].sample, []
    for level in centre - _HALF_WINDOW, centre + _HALF_WINDOW:
        known = [fit for fit, tau in zip(null.fits, null.taus or (), strict=True) if abs(tau - level) < 1e-12]
        coefs.append((known or sample.fit_quantiles([level]))[0].params)
    gap = sample.X @ (coefs[1] - coefs[0])
    typical = np.median(gap)
    if not typical > 1e-13 * np.median(np.abs(sample.y)):  # The two fits are one, but for rounding.
        return np.ones(len(gap))
    return typical / np.maximum(gap, _LEAST_GAP * typical)


def _kernel_density(fit: Estimate, tau: float) -> Array:
    """Return each row's density: Powell's kernel gives the ratios, and the residuals' quantiles the level.

    The kernel alone is so wide that it takes a quarter off the density at the median, and most of the power.
    """
    sandwich, h = Sandwich.of(fit), level_bandwidth(len(fit.resid), tau)
    low, high = np.quantile(fit.resid, [tau - h, tau + h])
    try:
        if not high > low:
            raise NoInferenceError(f"the residuals are tied at tau={tau:g}, so they have no density")
        ratios = sandwich.curvature(sandwich.bandwidth())
    except NoInferenceError as reason:
        raise InputError(f"There is no Wald test: {reason}. Use the score test.") from None
    return ratios / ratios.mean() * 2 * h / (high - low)


def _standardiser(null: NullModel, p: int, density: Array, variance: Array) -> Array:
    """Return for each candidate the map from the running and total sums of scores to a standard normal.

    The first ``p`` columns switch. Estimating the null model takes ``loading @ total`` from their running
    sum. Directions in which nothing is left to vary, as when a dummy is constant within a regime, are mapped
    to zero.
    """
    (slopes, hessian), (moments, total) = null.running_sums(density), null.running_sums(variance)
    loading, moments = slopes[:, :p] @ np.linalg.inv(hessian), moments[:, :p]
    cross = moments @ loading.mT
    values, axes = np.linalg.eigh(moments[:, :, :p] - cross - cross.mT + loading @ total @ loading.mT)
    varies = values > 1e-11 * np.trace(total)
    root = axes.mT * (varies / np.sqrt(np.where(varies, values, 1.0)))[:, :, None]
    return np.ascontiguousarray(np.concatenate([root, -root @ loading], axis=2))
