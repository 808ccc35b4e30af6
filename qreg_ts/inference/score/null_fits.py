"""The refits behind a score test, in the whitened coordinates of a ``Sandwich``, whose fit is the origin."""

from functools import cached_property

import numpy as np

from qreg_ts.inference.bandwidths import level_bandwidth
from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.inference.score.base import split_null
from qreg_ts.losses import Quantile, normal_kernel
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.types import Array

# Within this distance of the median, the errors' spread says little about the sign of a residual.
_CENTRAL = 0.2


class NullFits:
    """One quantile fit, ready to be refitted under a null. Of its constraints, only equalities hold."""

    def __init__(
        self, sandwich: Sandwich, dependence: Dependence, density: float | str | None = None
    ) -> None:
        assert isinstance(sandwich.loss, Quantile)
        self.tau, self.dependence = sandwich.loss.tau, dependence
        self.rows, self.resid = sandwich.rows, sandwich.resid
        self.problem = QuantileProblem(self.rows, self.resid)
        self.centre = self.problem.solve(self.tau)
        self.bandwidth = self._wide_bandwidth() if density is None else sandwich.bandwidth(density)
        self.bread = self._bread(sandwich)

    def _wide_bandwidth(self) -> float:
        """Only ratios of the rows' densities matter, so a wide kernel costs little, and it is steady."""
        h = level_bandwidth(len(self.resid), self.tau)
        low, high = np.quantile(self.resid, [self.tau - h, self.tau + h])
        spread = np.abs(self.resid[self.resid != 0])
        return float(high - low) or float(np.median(spread))

    def _bread(self, sandwich: Sandwich) -> Array:
        weights = normal_kernel(self.resid, self.bandwidth)
        # The floor keeps a group with no row near the fit from making the Hessian singular.
        return sandwich.bread(weights + 1e-6 * weights.mean())

    @cached_property
    def spread(self) -> Array:
        """The centred size of each residual, capped so that no outlier decides."""
        sizes = np.abs(self.resid - np.median(self.resid))
        sizes = np.minimum(sizes, np.quantile(sizes, 0.97))
        return sizes - sizes.mean()

    def instruments(self, rules: Array) -> Array:
        """Return the map from rows to ``z``, scaled so that independent scores sum to unit covariance."""
        axes = np.linalg.qr(self.bread @ rules.T)[0]
        return axes / np.sqrt(self.tau * (1 - self.tau))

    def null_duals(self, rules: Array, gap: Array) -> Array:
        """Return the duals of the fit under ``rules @ u = gap``."""
        move, free = split_null(rules, gap)
        # At a tie the duals have a range. A hair towards the fit picks those that favour the null.
        move += 1e-9 * (self.centre.params - move)
        return self._duals_without(free, self.resid - self.rows @ move)

    def _duals_without(self, free: Array, response: Array) -> Array:
        if not free.size:
            return self.tau - (response < 0)
        return QuantileProblem(self.rows @ free, response).solve(self.tau).dual

    def farthest_duals(self, row: Array) -> Array:
        """Return the duals of the fit with ``row @ u`` infinitely far below its estimate."""
        _, free = split_null(row[None], np.zeros(1))
        return self._duals_without(free, self.rows @ row)

    def tilted(self, push: Array) -> Solution:
        """Return the fit whose duals sum the rows to ``push``. It is the null fit for some null."""
        return self.problem.solve(self.tau, start=self.centre, tilt=-push)

    def dependence_along(self, z: Array) -> Dependence:
        """Return the dependence of scores with these instruments.

        Tail events cluster when the errors' spread persists, and the spread shows that far more clearly.
        """
        if abs(self.tau - 0.5) < _CENTRAL:
            return self.dependence
        return self.dependence.allowing_for(self.spread[:, None] * z)
