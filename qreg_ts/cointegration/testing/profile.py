"""Tests and intervals for a direction, from the rise in the loss when it is held elsewhere.

An integrable link sees few rows, so the loss is far from quadratic in its direction and may have several
valleys. The standard errors describe only the floor of the deepest. The rise in the profile loss, scaled as a
likelihood ratio (Koenker and Bassett 1982), needs no such approximation.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import fdtrc, fdtri

from qreg_ts.cointegration.solver.directions import directions_needed, spread_directions
from qreg_ts.cointegration.solver.search import screen
from qreg_ts.cointegration.solver.slices import best_on_slice
from qreg_ts.cointegration.variance.linearisation import Linearisation
from qreg_ts.support.types import Array

_GUESSES = 16
_TOLERANCE = 1e-4  # Of the distance from the last value accepted to the first rejected.


@dataclass(eq=False)
class DirectionProfile:
    """The profile loss of the nonlinear index at ``position``.

    ``root`` and ``iid_root`` are the roots of its direction's covariance: the fit's own, and the paper's.
    """

    local: Linearisation
    position: int
    root: Array
    iid_root: Array
    df: float

    @property
    def _theta(self) -> Array:
        return self.local.point.thetas[self.position]

    @cached_property
    def _survey(self) -> tuple[Array, Array]:
        """Directions all over the half sphere and their losses: the estimate, and then the best first."""
        model, point = self.local.model, self.local.point
        index = model.indices[self.position]
        (directions,) = spread_directions([index], directions_needed([index]))
        losses = screen(model, point.thetas, {self.position: directions})
        order = losses.argsort()
        return np.vstack([self._theta, directions[order]]), np.append(point.objective, losses[order])

    def _inflation(self, matrix: Array) -> float:
        """Return by how much errors that are not iid multiply the ratio's mean (Rao and Scott 1981)."""
        own, iid = matrix @ self.root, matrix @ self.iid_root
        if np.linalg.matrix_rank(iid) < len(matrix):  # At a pole, the hypothesis has no error to first order.
            return float(np.sum(self.root**2) / np.sum(self.iid_root**2))
        return float(np.sum(np.linalg.lstsq(iid, own)[0] ** 2) / len(matrix))

    def _ratio(self, matrix: Array, bound: Array) -> float:
        directions = self._survey[0][:_GUESSES]
        loss = best_on_slice(self.local.model, self.local.point, self.position, matrix, bound, directions)
        return max(self.local.likelihood_ratio(loss), 0.0)

    def test(self, matrix: Array, bound: Array) -> tuple[float, float]:
        """Return the F statistic and the p-value for ``matrix @ theta = bound``."""
        statistic = self._ratio(matrix, bound) / self._inflation(matrix) / len(bound)
        return statistic, float(fdtrc(len(bound), self.df, statistic))

    def interval(self, row: Array, alpha: float) -> Array:
        """Return the least and the greatest ``row @ theta`` that the test accepts."""
        critical = fdtri(1, self.df, 1 - alpha) * self._inflation(row[None])
        return np.array([-self._greatest(-row, critical), self._greatest(row, critical)])

    def _greatest(self, row: Array, critical: float) -> float:
        from scipy.optimize import brentq

        directions, losses = self._survey
        # The set may have several pieces, so the search starts from the furthest that the survey found.
        furthest = float(np.max(directions[self.local.likelihood_ratio(losses) <= critical] @ row))
        edge = float(np.linalg.norm(row if row[0] > 0 else row[1:]))

        @cache
        def excess(value: float) -> float:
            if value == furthest:
                return -1.0
            return min(np.sqrt(self._ratio(row[None], np.array([value])) / critical), 1e3) - 1

        if furthest >= edge or excess(edge) <= 0:
            return edge
        inside, step = furthest, max(np.sqrt(critical) * np.linalg.norm(row @ self.iid_root), 1e-9 * edge)
        while excess(outside := min(inside + step, edge)) <= 0:
            inside, step = outside, 2 * step
        return float(brentq(excess, inside, outside, xtol=_TOLERANCE * (outside - inside)))
