"""Tests and intervals that make use of inequality constraints, and hold however slack those are.

The score test measures the evidence against a null without the constraints. Turned into a normal deviate, it
is the tested part of the estimate in the conditional likelihood ratio. So the size is that of the score test,
and the covariance only has to give the shape of the feasible set.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri, ndtr, ndtri

from qreg_ts.inference.conditional import ConditionalRatio
from qreg_ts.inference.score.base import Scores
from qreg_ts.inference.wald import standardiser
from qreg_ts.solvers.projection import InfeasibleError, shortest_step
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array

_SMALLEST_PVALUE = 1e-300
_CONTRADICTION_LEVEL = 0.01
# A bound is found on a broken line through known deviates, and then the score test is asked again there.
_MOST_REFINEMENTS, _DEVIATE_TOLERANCE = 4, 5e-3
# The search for a bound gives up this many standard errors out.
_FARTHEST = 1e6


@dataclass(eq=False)
class InequalityTests:
    """``free`` is the fit without the ``inequalities``, and ``root`` that of its covariance."""

    params: Array
    free: Array
    root: Array
    inequalities: Restrictions
    scores: Scores

    @cached_property
    def _feasible_set(self) -> tuple[Array, Array]:
        """Unit rules and their limits, for moves of ``root @ u`` from the free fit."""
        kept = self.inequalities[np.array([self.scores.moves(row) for row in self.inequalities.matrix], bool)]
        rules = kept.matrix @ self.root
        lengths = np.linalg.norm(rules, axis=1)
        return rules / lengths[:, None], -kept.slack(self.free) / lengths

    @cached_property
    def _nearest(self) -> Array:
        """The shortest move from the free fit into the feasible set."""
        rules, limits = self._feasible_set
        step = shortest_step(rules, limits) if len(rules) else None
        return np.zeros(rules.shape[1]) if step is None else step

    def cautions(self) -> list[str]:
        """Say so if the free fit lies further from the feasible set than true constraints would allow."""
        rules, distance = self._feasible_set[0], float(np.linalg.norm(self._nearest))
        if not len(rules) or distance**2 <= chdtri(min(rules.shape), _CONTRADICTION_LEVEL):
            return []
        return [
            f"The data contradict the constraints: the fit without them lies {distance:.1f} standard errors "
            "outside. P-values and intervals presume that they are true, and are not valid otherwise."
        ]

    def _ratio(self, tested: Array, deviates: Array) -> ConditionalRatio:
        """Move the origin to the null, from which the free fit lies ``deviates`` along ``tested``."""
        rules, limits = self._feasible_set
        return ConditionalRatio(rules, limits + rules @ (tested @ deviates), tested)

    def test(
        self, matrix: Array, values: Array, n_boot: int, seed: int, *, by_scores: bool = True
    ) -> tuple[float, float]:
        """Test ``matrix @ params = values``, with the score test's evidence or else with Wald's.

        Only several restrictions need draws. A null that the constraints rule out raises InfeasibleError.
        """
        scale = standardiser(matrix @ self.root)
        deviates = scale @ (matrix @ self.free - values)
        ratio = self._ratio((scale @ matrix @ self.root).T, deviates)
        if by_scores and deviates.any():
            pvalue = max(self.scores.test(matrix, values).pvalue, _SMALLEST_PVALUE)
            deviates = deviates * np.sqrt(chdtri(len(matrix), pvalue)) / np.linalg.norm(deviates)
        if len(matrix) == 1:
            found = ratio.exact_test(float(deviates[0]))
        else:
            found = ratio.simulated_test(deviates, generator(seed).standard_normal((n_boot, len(matrix))))
        holds_at_fit = np.abs(scale @ (matrix @ self.params - values)).max() <= 1e-9
        return (0.0, 1.0) if holds_at_fit else found

    def pvalue(self, row: Array) -> float:
        """Return the p-value for ``row @ params`` being zero; NaN if the constraints settle that."""
        try:
            return self.test(row[None], np.zeros(1), 0, 0)[1] if self.scores.moves(row) else np.nan
        except InfeasibleError:
            return np.nan

    def bounds(self, row: Array, alpha: float) -> Array:
        """Return the least and the greatest ``row @ params`` that the test accepts."""
        if not self.scores.moves(row):
            return np.full(2, row @ self.params)
        return np.array([-self._upper_bound(-row, alpha), self._upper_bound(row, alpha)])

    def _upper_bound(self, row: Array, alpha: float) -> float:
        """Work with a null's ``distance`` above the free fit, in standard errors."""
        centre, error = float(row @ self.free), float(np.linalg.norm(row @ self.root))
        axis = row @ self.root / error
        start = float(self._nearest @ axis)

        def score_distance(evidence: float) -> float:
            bound = self.scores.bounds(row, 2 * ndtr(-abs(evidence)))[int(evidence > 0)]
            return (bound - centre) / error

        def excess(distance: float) -> float:
            try:
                return (
                    self._ratio(axis[:, None], np.array([-distance])).exact_test(-line(distance))[1] - alpha
                )
            except InfeasibleError:
                return -alpha

        usual = -float(ndtri(alpha / 2))
        line = _BrokenLine({0.0: 0.0, usual: score_distance(usual), -usual: score_distance(-usual)})
        for _ in range(_MOST_REFINEMENTS):
            distance = _last_accepted(excess, start, line.distances[usual])
            evidence = line(distance)
            if line.knows(evidence) or abs(evidence) > 3 * usual:
                break
            line.distances[evidence] = score_distance(evidence)
        return max(centre + error * distance, float(row @ self.params))


@dataclass
class _BrokenLine:
    """The score test's evidence against a null at any distance, from the ``distances`` at some evidences."""

    distances: dict[float, float]

    def knows(self, evidence: float) -> bool:
        return min(abs(evidence - known) for known in self.distances) < _DEVIATE_TOLERANCE

    def __call__(self, distance: float) -> float:
        knots = sorted((each, evidence) for evidence, each in self.distances.items() if np.isfinite(each))
        (first, least), (last, most) = knots[0], knots[-1]
        if first <= distance <= last:
            return float(np.interp(distance, [each for each, _ in knots], [each for _, each in knots]))
        end, evidence = (last, most) if distance > last else (first, least)
        # Past the knots it grows by one for each standard error, unless the data leave that side unbounded.
        is_unbounded = np.sign(distance - end) * np.inf in self.distances.values()
        return evidence if is_unbounded else evidence + distance - end


def _last_accepted(excess: Callable[[float], float], start: float, guess: float) -> float:
    """Return where ``excess`` turns negative above ``start``. It is often at ``guess``."""
    from scipy.optimize import brentq

    inside, outside = start, guess if start < guess < np.inf else start + 1.0
    if abs(found := excess(outside)) < 1e-7:
        return outside
    step = 0.3
    while found > 0:
        if step > _FARTHEST:
            return np.inf
        inside, outside, step = outside, outside + step, 3 * step
        found = excess(outside)
    return float(brentq(excess, inside, outside, xtol=1e-4)) if excess(inside) > 0 else inside
