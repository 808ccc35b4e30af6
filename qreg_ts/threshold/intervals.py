"""Confidence intervals for the threshold, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.inference.resampling import Resampler
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.losses import normal_kernel
from qreg_ts.solvers.growing.outliers import is_remote
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed
from qreg_ts.threshold.cautions import tie_cautions
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import Profile, search


def critical_value(alpha: float) -> float:
    """Return the upper ``alpha`` point of the law ``(1 - exp(-x / 2))**2`` (Hansen 2000): 7.35 at 5%."""
    return float(-2 * np.log(alpha / (1 + np.sqrt(1 - alpha))))


@dataclass(frozen=True, eq=False)
class LikelihoodRatio:
    """The normalised likelihood ratio at each candidate: all NaN, with the reason, if there is none."""

    candidates: Array
    u: Array
    ratios: Array
    cautions: list[str]

    @classmethod
    def of(cls, split: Split, profile: Profile) -> "LikelihoodRatio":
        try:
            ratios, cautions = (
                _ratios(split, profile),
                tie_cautions([each.estimates for each in split.regimes]),
            )
        except NoInferenceError as reason:
            ratios = np.full(len(profile.candidates), np.nan)
            cautions = [f"There is no likelihood-ratio interval for the threshold: {reason}."]
        return cls(profile.candidates, split.u, ratios, cautions)

    @property
    def edges(self) -> Array:
        """The candidates and the next value of u. The ratio is constant from each to the next."""
        return np.append(self.candidates, self.u[self.u > self.candidates[-1]].min())

    def stretches(self, alpha: float) -> Array:
        """Return the confidence set, as the two ends of each stretch of candidates that are not rejected."""
        kept = np.concatenate([[False], self.ratios <= critical_value(alpha), [False]])
        return self.edges[np.flatnonzero(np.diff(kept))].reshape(-1, 2)

    def interval(self, alpha: float) -> tuple[tuple[float, float], list[str]]:
        """Return the hull of the candidates that are not rejected, and the reasons not to trust it."""
        stretches = self.stretches(alpha)
        if not stretches.size:
            return (np.nan, np.nan), self.cautions
        bounds = float(stretches[0, 0]), float(stretches[-1, 1])
        return bounds, self.cautions + _edge_cautions(bounds, self.candidates, self.u)


def _ratios(split: Split, profile: Profile) -> Array:
    """Return the normalised excess loss at each candidate. ``split`` is the fit at the best one.

    Near the threshold the loss drifts up at the rate mu / 2 and wanders with variance lambda. Both are kernel
    averages, over the rows whose u is near the threshold, of the jump between the two regimes' fits.
    """
    X, u, (lower, upper), resid = split.X, split.u, split.regimes, split.by_row("resid")
    nearness = normal_kernel(u - split.threshold, 1.06 * u[~is_remote(u)].std(ddof=1) * len(u) ** -0.2)
    nearness *= ~(lower.cannot_predict(X) | upper.cannot_predict(X))
    jumps, curvature = X @ (lower.coefs - upper.coefs), np.empty_like(resid)
    for regime in split.regimes:
        sandwiches = [Sandwich.of(estimate) for estimate in regime.estimates]
        curvature[regime.rows] = np.column_stack([each.curvature(each.bandwidth()) for each in sandwiches])
    if split.taus is None:
        variances = (jumps * resid)[:, 0] ** 2
    else:
        bridge = np.minimum.outer(split.taus, split.taus) - np.outer(split.taus, split.taus)
        variances = ((jumps @ bridge) * jumps).sum(axis=1)
    drift, variance = nearness @ (curvature * jumps**2).sum(axis=1), nearness @ variances
    if not (drift > 0 and variance > 0):
        raise NoInferenceError("the fit is perfect, or the regimes do not differ near the threshold")
    return 2 * drift / variance * (profile.composite - profile.composite.min())


def _widen(low: float, high: float, u: Array) -> tuple[float, float]:
    """Extend an interval to the next value of u, for every threshold short of that splits the rows alike."""
    return float(low), float(u[u > high].min())


def _edge_cautions(bounds: tuple[float, float], candidates: Array, u: Array) -> list[str]:
    if not (u.min() < bounds[0] <= candidates[0] or candidates[-1] < bounds[1] < u.max()):
        return []
    return [
        "The interval for the threshold reaches the end of the range that was searched, so the data does not "
        "bound it on that side. There may be no threshold, or one that only a smaller trim would find."
    ]


def bootstrap_interval(
    split: Split, candidates: Array, method: str, alpha: float, n_boot: int, seed: Seed, execution: Execution
) -> tuple[float, float]:
    """Return percentiles of the estimate over resamples of the rows."""
    draw = partial(_resample, split.X, split.y, split.u, candidates, split.taus, method)
    batch = searches_per_batch(split)
    draws = execution.replicate(draw, n_boot, seed, "Threshold bootstrap", batch=batch, threads=True)
    low, high = (
        np.nanquantile(draws, alpha / 2, method="lower"),
        np.nanquantile(draws, 1 - alpha / 2, method="higher"),
    )
    bounds = _widen(float(low), float(high), split.u)
    for caution in _edge_cautions(bounds, candidates, split.u):
        warn(caution, InferenceWarning)
    return bounds


def searches_per_batch(split: Split) -> int:
    """Return a number of searches that is small enough to show progress and to stop promptly."""
    return int(np.clip(100_000 // (len(split.y) * len(split.taus or [0])), 1, 25))


def _resample(
    X: Array,
    y: Array,
    u: Array,
    candidates: Array,
    taus: Sequence[float] | None,
    method: str,
    rng: np.random.Generator,
    size: int,
) -> Array:
    draws = np.full(size, np.nan)
    for draw in range(size):
        counts = Resampler(len(y)).counts(rng, 1)[0]
        drawn = u[counts > 0]
        present = np.intersect1d(candidates, drawn[drawn < drawn.max()])
        if present.size:
            draws[draw] = search(X, y, u, present, taus, counts=counts).estimate(method)
    return draws
