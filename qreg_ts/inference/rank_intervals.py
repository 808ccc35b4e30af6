"""Confidence intervals that invert the regression rank-score test (Koenker 1994), for iid errors.

With coefficient j held at b, the test statistic is the slope of the profile loss, rescaled. So a bound is
where that slope passes a cut-off, and one fit with a tilted loss finds it.
"""

import numpy as np
from scipy.special import stdtrit

from qreg_ts.losses import check_loss
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.types import Array


def rank_intervals(problem: QuantileProblem, solution: Solution, tau: float, alpha: float) -> Array:
    """Return lower and upper bounds as two columns; infinite where the test never rejects."""
    n, p = problem.n, problem.p
    cutoffs = (
        -stdtrit(n - p, alpha / 2) * np.sqrt(tau * (1 - tau)) / np.linalg.norm(problem.transform, axis=1)
    )
    return np.array(
        [[_bound(problem, solution, tau, j, sign, cutoffs[j]) for sign in (-1, 1)] for j in range(p)]
    )


def _steepest_slope(problem: QuantileProblem, tau: float, j: int, sign: int) -> float:
    """Return the profile's slope far out, where the response no longer matters."""
    target = -sign * problem.X[:, j]
    if problem.p == 1:
        return float(check_loss(target, tau).sum())
    return QuantileProblem(np.delete(problem.X, j, axis=1), target).solve(tau).objective


def _bound(problem: QuantileProblem, start: Solution, tau: float, j: int, sign: int, cutoff: float) -> float:
    steepest, nudge = _steepest_slope(problem, tau, j, sign), 1e-7 * cutoff
    if steepest <= cutoff + nudge:
        return sign * np.inf
    unit = sign * np.eye(problem.p)[j]
    rounding = 1e-13 * np.linalg.norm(problem.transform[j]) * np.linalg.norm(problem.y)

    def leave(solution: Solution, slope: float, way: int) -> tuple[float, Solution | None]:
        """Return the slope at which the tilted fit leaves this kink of the profile, and the next kink."""
        step = nudge
        while True:
            room = _room(solution, way * unit)
            # Ties can give one kink many bases with no room. Growing steps get past them.
            slope, step = slope + way * room, nudge if room else 2 * step
            if not 0 < slope + way * step < steepest:
                return slope, None
            slope += way * step
            following = problem.solve(tau, start=solution, tilt=slope * unit)
            if abs(following.params[j] - solution.params[j]) > rounding:
                return slope - way * step, following
            solution = following

    kink = problem.solve(tau, start=start, tilt=cutoff * unit)
    (inner, before), (outer, _) = leave(kink, cutoff, -1), leave(kink, cutoff, 1)
    if before is None:
        return float(kink.params[j])
    # The statistic is a step function. Like quantreg, interpolate it between neighbouring kinks.
    share = (cutoff - inner) / (outer - inner)
    return float(before.params[j] + share * (kink.params[j] - before.params[j]))


def _room(solution: Solution, tilt: Array) -> float:
    """Return how much more of ``tilt`` the basis can take before one of its duals reaches a bound."""
    corner = solution._corner
    speed = -np.linalg.solve(corner.matrix.T, tilt)
    moving = np.abs(speed) > 1e-10 * np.abs(speed).max()
    limits = np.where(speed > 0, corner.upper, corner.lower)
    return max(0.0, float(((limits - corner.dual)[moving] / speed[moving]).min()))
