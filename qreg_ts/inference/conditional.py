"""Ketz's (2018) conditional likelihood ratio, for a standard normal estimate that is held to a polyhedron.

The origin satisfies the null, and the orthonormal columns ``tested`` are the directions that it fixes. The
statistic is the rise in the squared distance to the feasible set when the null is imposed. The rest of the
estimate is independent of the tested part and says all there is about the constraints' slack. Given that
rest, the statistic's law is known, so the test has the right size at any slack.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from qreg_ts.inference.resampling import bootstrap_pvalue
from qreg_ts.solvers.projection import InfeasibleError, project, shortest_step
from qreg_ts.support.types import Array

_NEGLIGIBLE = 1e-9
# A normal deviate beyond this has no probability that a float can add to another.
_FARTHEST = 8.5
_MOST_STEPS = 50


@dataclass(eq=False)
class ConditionalRatio:
    """The feasible set ``rules @ u >= limits``, where each rule has unit length, seen from a null."""

    rules: Array
    limits: Array
    tested: Array

    def _step(self, rules: Array, shortfall: Array) -> Array:
        if shortfall.max(initial=0.0) <= 0:
            return np.zeros(rules.shape[1])
        step = shortest_step(rules, shortfall)
        if step is None:
            raise InfeasibleError("No coefficients satisfy both the constraints and the null.")
        return step

    @cached_property
    def _under_null(self) -> float:
        """The squared distance from the origin to the feasible points that satisfy the null."""
        rest = self.rules - self.rules @ self.tested @ self.tested.T
        moves = np.linalg.norm(rest, axis=1) > _NEGLIGIBLE
        if (self.limits[~moves] > _NEGLIGIBLE).any():
            raise InfeasibleError("The null itself breaks a constraint.")
        return float(np.sum(self._step(rest[moves], self.limits[moves] - _NEGLIGIBLE) ** 2))

    def _on_line(self, deviate: float) -> tuple[float, float]:
        """Return the statistic for one restriction, and its slope in the deviate."""
        axis = self.tested[:, 0]
        step = self._step(self.rules, self.limits - deviate * (self.rules @ axis))
        return deviate**2 + self._under_null - float(step @ step), 2 * (deviate + float(step @ axis))

    def exact_test(self, deviate: float) -> tuple[float, float]:
        """Return the statistic and the p-value for one restriction.

        The statistic is convex in the deviate, so those that are as extreme form two tails. One starts at the
        observed deviate, and Newton's method finds where the other does.
        """
        statistic, slope = self._on_line(deviate)
        if abs(slope) <= 1e-7 * (1 + abs(deviate)):
            return 0.0, 1.0
        side, other = np.sign(slope), -deviate
        value, slope = self._on_line(other)
        if side * slope > -0.1:  # Not yet clearly on the far side of the minimum.
            other = -side * max(_FARTHEST, abs(deviate))
            value, slope = self._on_line(other)
        for _ in range(_MOST_STEPS):
            if side * slope >= 0 or (value <= statistic and -side * other >= _FARTHEST):
                return statistic, float(ndtr(-side * deviate))
            move = (statistic - value) / slope
            other += move
            if abs(move) < 1e-5:
                break
            value, slope = self._on_line(other)
        return statistic, min(float(ndtr(-side * deviate) + ndtr(side * other)), 1.0)

    def simulated_test(self, deviates: Array, draws: Array) -> tuple[float, float]:
        """Return the statistic and the p-value for several restrictions, from standard normal ``draws``."""
        points = np.vstack([deviates, draws]) @ self.tested.T
        steps = project(points, self.rules, self.limits) - points
        ratios = np.sum(points**2 - steps**2, axis=1) + self._under_null
        statistic = max(float(ratios[0]), 0.0)
        return statistic, bootstrap_pvalue(statistic, ratios[1:], 1e-6)
