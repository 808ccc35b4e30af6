"""Find the coefficients of least loss, with no starting values.

Given rho, the state is linear in the other coefficients, which one exact quantile regression finds. That
leaves a function of rho alone, the profile, whose slope comes with each fit. It is convex but for a slight
bend, so the tangents at the ends of an interval, less that bend, bound it from below. Intervals are split,
lowest bound first, until none could hold a better fit (Piyavskii 1972, with slopes).

Rho stays within [-1, 1]. Beyond that the only bounded path is the one that reads the future.
"""

import heapq
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qreg_ts.errors import SolverWarning, warn
from qreg_ts.losses import Quantile
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.recursion import Recursion, accumulate

# The search runs over about artanh(rho), in which a step changes the recursion's memory by a fixed factor.
_GRID_STEP = 0.3
# The bend is a sum of scores times the path's second derivative, and may be this many standard deviations.
_BEND = 6.0
_TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-14
_MOST_FITS = 2000
_MOST_REWEIGHTINGS = 30
_HALVINGS = 12


class Rows(NamedTuple):
    """The rows through which the recursion runs. Those at ``fitted`` have the responses ``y``."""

    X: Array
    offset: Array
    fitted: Array | slice
    y: Array


class Point(NamedTuple):
    """The best fit at one ``place`` of the search, with the profile's slope and greatest bend there."""

    place: float
    loss: float
    slope: float
    bend: float
    params: Array
    solution: Solution


@dataclass(eq=False)
class Profile:
    """The least loss as a function of rho."""

    rows: Rows
    recursion: Recursion
    tau: float

    def __post_init__(self) -> None:
        self._shrink = 1 - 1 / (len(self.rows.X) + 1)
        self.end = float(np.arctanh(self._shrink))
        self._inputs = self.recursion.sign * np.vstack([self.rows.X.T, self.rows.offset])
        self._target = self.recursion.state(self.rows.y)

    def at(self, place: float, near: Point | None = None) -> Point:
        recursion, fitted = self.recursion, self.rows.fitted
        rho = float(np.sign(place) if abs(place) >= self.end else np.tanh(place) / self._shrink)
        filtered = accumulate(self._inputs, rho)
        # Once it is negligible the start is left out, or its traces would stand beside responses of zero.
        lasts = len(self.rows.X) if abs(rho) == 1 else int(np.log(_NEGLIGIBLE) / np.log(max(abs(rho), 1e-99)))
        lasts = min(lasts, len(self.rows.X))
        filtered[-1, :lasts] += recursion.start * np.cumprod(np.full(lasts, rho))
        Z, known = filtered[:-1, fitted].T, filtered[-1, fitted]
        start = None if near is None else near.solution
        if recursion.link == "linear":
            problem = QuantileProblem(Z, self._target - known)
            solution = problem.solve(self.tau, start=start)
            params, loss = solution.params, solution.objective
        else:
            problem, solution, params, loss = self._reweighted(Z, known, start)
        weights = 1.0 if problem.weights is None else problem.weights
        states = params @ filtered[:-1] + filtered[-1]
        change = accumulate(np.append(recursion.start, states[:-1]), rho)[fitted] * weights
        change *= (1 - np.tanh(place) ** 2) / self._shrink
        # The other coefficients take up what they can of a change in rho.
        change -= problem.X @ (problem.transform @ (change @ problem.X @ problem.transform))
        bend = _BEND * float(np.sqrt(self.tau * (1 - self.tau) * (change @ change)))
        return Point(place, loss, -float(solution.dual @ change), bend, np.append(params, rho), solution)

    def _reweighted(
        self, Z: Array, known: Array, start: Solution | None
    ) -> tuple[QuantileProblem, Solution, Array, float]:
        """Fit the square link. Weighted by the link's slope, the states' loss has the same gradient."""
        recursion, target = self.recursion, self._target - known

        def evaluate(params: Array) -> tuple[float, Array]:
            quantiles = recursion.quantile(Z @ params + known)
            return float(Quantile(self.tau).rho(self.rows.y - quantiles).sum()), quantiles

        solution = QuantileProblem(Z, target).solve(self.tau, start=start)
        params = solution.params
        loss, quantiles = evaluate(params)
        for _ in range(_MOST_REWEIGHTINGS):
            problem = QuantileProblem(Z, target, recursion.slope(quantiles))
            solution = problem.solve(self.tau, start=solution)
            step = solution.params - params
            if np.abs(step).max() <= 1e-10 * np.abs(params).max():
                break
            for length in 0.5 ** np.arange(_HALVINGS):
                trial, moved = evaluate(params + length * step)
                if trial < loss:
                    break
            if not trial < loss * (1 - 0.1 * _TOLERANCE):
                break
            params, loss, quantiles = params + length * step, trial, moved
        return problem, solution, params, loss


def minimise(profile: Profile) -> Point:
    """Return the lowest point of the profile."""
    points: list[Point] = []
    for place in np.linspace(-profile.end, profile.end, 2 * int(profile.end / _GRID_STEP) + 3):
        points.append(profile.at(float(place), points[-1] if points else None))
    best = min(points, key=lambda point: (point.loss, abs(point.place)))
    intervals = [_interval(left, right) for left, right in pairwise(points)]
    heapq.heapify(intervals)
    for _ in range(_MOST_FITS):
        bound, place, left, right = heapq.heappop(intervals)
        if bound >= best.loss * (1 - _TOLERANCE) or best.loss == 0:
            return best
        middle = profile.at(place, left if left.loss < right.loss else right)
        best = middle if middle.loss < best.loss else best
        heapq.heappush(intervals, _interval(left, middle))
        heapq.heappush(intervals, _interval(middle, right))
    warn(f"The search over rho stopped after {_MOST_FITS:,} fits, so a better one may exist.", SolverWarning)
    return best


def _interval(left: Point, right: Point) -> tuple[float, float, Point, Point]:
    """Return a lower bound on the profile between two points, where to split them, and the points."""
    width, bend = right.place - left.place, max(left.bend, right.bend)
    if width < 1e-11:
        return np.inf, left.place, left, right
    # From each end falls a parabola. They have the same bend, so they meet once at most.
    gap_left = left.loss - (right.loss - right.slope * width - bend * width**2 / 2)
    gap_right = right.loss - (left.loss + left.slope * width - bend * width**2 / 2)
    if min(gap_left, gap_right) <= 0:  # The profile bends more than was allowed, so trust the slopes alone.
        steepest = max(abs(left.slope), abs(right.slope), abs(right.loss - left.loss) / width) + bend * width
        return (left.loss + right.loss - steepest * width) / 2, left.place + width / 2, left, right
    share = gap_left / (gap_left + gap_right)
    meeting = left.loss + left.slope * share * width - bend * (share * width) ** 2 / 2
    place = left.place + width * min(max(share, 0.05), 0.95)
    return min(meeting, left.loss, right.loss), place, left, right
