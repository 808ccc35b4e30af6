"""The fluctuation process of one fit: the running sum of its scores."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from qreg_ts.breaks.stretches import centre_within, clear_stretches
from qreg_ts.inference.bandwidths import residual_bandwidth
from qreg_ts.inference.blocks import steadiest
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.losses import LeastSquares, Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.types import Array


@dataclass(eq=False)
class ScoreProcess:
    """A fit's whitened scores, and the matrix ``units`` that puts them in the statistic's coordinates.

    The bootstrap centres the scores within the stretches that ``edges`` bound, if there are several.
    """

    sandwich: Sandwich
    units: Array
    edges: tuple[int, ...] = ()

    @classmethod
    def of(cls, estimate: Estimate, signs: bool, standardize: bool) -> "ScoreProcess":
        sandwich = Sandwich.of(estimate)
        (n, free), restrictions = sandwich.rows.shape, estimate.sample.restrictions
        if standardize:
            units = np.eye(free)
        elif free == len(estimate.params) or restrictions is None:
            units = np.linalg.inv(sandwich.directions) / np.sqrt(n)
        else:  # Only the scores of the coefficients that the equalities leave free sum to zero.
            units = np.linalg.pinv(sandwich.directions) @ null_space(restrictions.matrix[restrictions.equal])
            units /= np.sqrt(n)
        return cls(_with_signs(sandwich) if signs else sandwich, units)

    @cached_property
    def scores(self) -> Array:
        """The steps of the process, already divided by the root of n."""
        return self.sandwich.scores @ self.units

    @cached_property
    def noise(self) -> Array:
        """The whitened scores that the bootstrap resamples."""
        scores = self.sandwich.scores
        return centre_within(scores, np.array(self.edges)) if self.stretches > 1 else scores

    @property
    def stretches(self) -> int:
        return max(1, len(self.edges) - 1)

    def with_clear_stretches(self) -> "ScoreProcess":
        """Return the process with the stretches, if any, between which its scores clearly shift."""
        sandwich = self.sandwich
        edges = clear_stretches(sandwich.scores, sandwich.rows, sandwich.resid * sandwich.weights)
        return replace(self, edges=tuple(edges.tolist()))

    def standardized(self) -> "ScoreProcess":
        """Return the process of the whitened regressors."""
        return replace(self, units=np.eye(len(self.units)))

    def at_unit_variance(self) -> "ScoreProcess":
        """Return the process scaled so that its scores' variance, averaged over the terms, is one."""
        return replace(self, units=self.units / np.sqrt(np.sum(self.scores**2) / self.scores.shape[1]))

    def bandwidth(self, given: str | float | None) -> float | None:
        """Resolve the bandwidth of the running Hessian. Least squares has none."""
        sandwich = self.sandwich
        if isinstance(sandwich.loss, LeastSquares):
            return None
        tau = sandwich.loss.tau if isinstance(sandwich.loss, Quantile) else 0.5
        width = residual_bandwidth(sandwich.resid, tau, "silverman" if given in (None, "mv") else given)
        if not width > 0:
            raise NoInferenceError("most residuals are equal, so the errors have no density to estimate")
        return self._steadiest_bandwidth(width) if given == "mv" else width

    def curvature(self, bandwidth: float | None) -> Array:
        """Return each row's weight in the Hessian: the paper's equation 23 for a quantile, else its 22."""
        sandwich, loss = self.sandwich, self.sandwich.loss
        if bandwidth is None or isinstance(loss, Quantile):
            return sandwich.curvature(bandwidth or np.nan)
        slope = (loss.psi(sandwich.resid + bandwidth) - loss.psi(sandwich.resid - bandwidth)) / (
            2 * bandwidth
        )
        return sandwich.weights * slope

    def _steadiest_bandwidth(self, pilot: float) -> float:
        """The paper's rule. It works on the total score, which only sign scores leave different from zero."""
        sandwich, candidates, peaks = _with_signs(self.sandwich), pilot * np.linspace(0.25, 4, 100), []
        for bandwidth in candidates:
            curvature = self.curvature(bandwidth)
            shift = np.linalg.lstsq(sandwich.hessian(curvature), sandwich.scores.sum(axis=0))[0]
            steps = sandwich.scores - (curvature * (sandwich.rows @ shift))[:, None] * sandwich.rows
            peaks.append(np.linalg.norm(steps.cumsum(axis=0) @ self.units, axis=1).max())
        return float(candidates[steadiest(np.array(peaks)[:, None])])


def _with_signs(sandwich: Sandwich) -> Sandwich:
    """Score the rows on a quantile fit as lying below it."""
    loss = sandwich.loss
    return replace(sandwich, psi=loss.tau - (sandwich.resid <= 0)) if isinstance(loss, Quantile) else sandwich
