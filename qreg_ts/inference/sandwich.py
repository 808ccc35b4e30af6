"""A fit's scores and Hessian, from which every covariance and multiplier bootstrap is made."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qreg_ts.errors import QregError
from qreg_ts.inference.bandwidths import residual_bandwidth
from qreg_ts.inference.panels import group_sums
from qreg_ts.losses import Huber, Loss, Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array


class NoInferenceError(QregError):
    """The data cannot support standard errors or p-values. The message says why."""


@dataclass(eq=False)
class Sandwich:
    """A fit in whitened coordinates: a move ``u`` there changes the coefficients by ``directions @ u``.

    For a quantile, the weights are already in ``rows`` and ``resid``, as the check loss allows. For other
    losses they are in ``weights``.
    """

    loss: Loss
    directions: Array
    rows: Array
    resid: Array
    psi: Array
    weights: Array | float = 1.0

    @classmethod
    def of(cls, estimate: Estimate) -> "Sandwich":
        sample, loss = estimate.sample, estimate.loss
        restrictions = sample.restrictions or Restrictions.none(sample.X.shape[1])
        is_quantile, weights = isinstance(loss, Quantile), sample.weights
        transform = (sample.quantile_problem if is_quantile else sample.smooth_problem).transform
        directions = restrictions.free_directions(transform)
        rows = sample.X @ directions
        if is_quantile and weights is not None:
            return cls(loss, directions, rows * weights[:, None], estimate.resid * weights, estimate.psi)
        return cls(loss, directions, rows, estimate.resid, estimate.psi, 1.0 if weights is None else weights)

    @cached_property
    def scores(self) -> Array:
        """Each row's contribution to the estimating equations."""
        return (self.weights * self.psi)[:, None] * self.rows

    def bandwidth(self, given: str | float | None = None) -> float:
        """Resolve the kernel's bandwidth. It is NaN for a loss that needs none."""
        if not self.loss.needs_bandwidth:
            return np.nan
        if isinstance(self.loss, Quantile):
            h = residual_bandwidth(self.resid, self.loss.tau, given)
        else:
            h = residual_bandwidth(self.resid, 0.5, given or "silverman")
        if not h > 0:
            raise NoInferenceError("most residuals are equal, so the errors have no density to estimate")
        return h

    def curvature(self, bandwidth: float) -> Array:
        """Return each row's weight in the Hessian."""
        if isinstance(self.loss, Huber):
            # A cut-off far below the errors' spread holds little but the rows that the fit was drawn to,
            # which would overstate the curvature. Its share is then scaled down from a wider window.
            reach = max(self.loss.c, 2 * residual_bandwidth(self.resid, 0.5, "silverman"))
            return self.weights * Huber(reach).curvature(self.resid, bandwidth) * (self.loss.c / reach)
        return self.weights * self.loss.curvature(self.resid, bandwidth)

    def hessian(self, curvature: Array) -> Array:
        return (self.rows.T * curvature) @ self.rows

    def bread(self, curvature: Array) -> Array:
        """Return the inverse of the Hessian."""
        root = inverse_root(self.hessian(curvature))
        return root @ root.T


def inverse_root(hessian: Array) -> Array:
    """Return the symmetric R with ``R @ R`` the inverse of a whitened Hessian."""
    values, axes = np.linalg.eigh(hessian)
    if values.size and not values[0] > 1e-12 * values[-1]:
        raise NoInferenceError("too few rows lie near the fit to estimate the curvature of the loss")
    return (axes / np.sqrt(values)) @ axes.T


def square_root(covariance: Array) -> Array:
    """Return the symmetric root of a covariance matrix, which may be singular."""
    values, axes = np.linalg.eigh(covariance)
    return (axes * np.sqrt(np.where(values > 1e-14 * values.max(initial=0), values, 0.0))) @ axes.T


def cluster_sums(scores: Array, groups: Array) -> Array:
    """Return the centred scores' sum within each group."""
    return group_sums(scores - scores.mean(axis=0), groups)
