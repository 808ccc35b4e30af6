"""Newton's method for the integrated check loss under inequalities.

Each step minimises the loss's quadratic model over the feasible set itself, so the fitted quantile
functions increase at every iterate and each row has one rank. The smoothing of the loss falls in stages,
and the tolerance on the inequalities falls with it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.shape.solver.basis import legendre
from qreg_ts.shape.solver.cutting import CuttingPlanes
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.shape.solver.loss import Local, SmoothedLoss
from qreg_ts.shape.solver.problem import ProcessProblem, ProcessSolution
from qreg_ts.shape.solver.tiers import AnchoredLoss, lighter_tiers
from qreg_ts.support.types import Array

# All of these are shares of a typical residual.
EXACT, ROUGH = 1e-8, 1e-6
# A box is searched between its grid points once the smoothing is within this factor of its final value.
_REFINE_WITHIN = 1e4
# The tolerance on the inequalities, as a share of the smoothing. Below 8, each rank stays unique.
_LEEWAY = 0.02
_FAR = 1e6
_MOST_STEPS = 1000

#: Given a solution and a tolerance, returns inequalities on more points if it fails between the old ones.
Refiner = Callable[[Array, float], Sequence[Inequality] | None]


def solve_newton(
    problem: ProcessProblem,
    inequalities: Sequence[Inequality],
    degree: int,
    *,
    counts: Array | None = None,
    start: Array | None = None,
    accuracy: float = EXACT,
    refine: Refiner | None = None,
) -> ProcessSolution:
    """Minimise the loss. One of the ``inequalities`` must keep every row's quantiles from crossing.

    ``counts`` is a resample, ``start`` a nearby solution, and ``accuracy`` the final smoothing.
    """
    weights = problem.weights if counts is None else problem.weights * counts
    theta = problem.location_shift(degree) if start is None else start
    planes = CuttingPlanes(inequalities, (len(theta), degree))

    def solve(y: Array) -> ProcessSolution:
        solution = _descend(
            SmoothedLoss(problem.Z, y, weights), planes, theta, start is not None, accuracy, refine
        )
        for rows, settled in lighter_tiers(problem.Z, weights):
            loss = AnchoredLoss(problem.Z[rows], y[rows], weights[rows], settled, solution.theta)
            lighter = _descend(loss, planes, solution.theta, True, accuracy, refine)
            binding = list(map(np.union1d, solution.binding, lighter.binding))
            solution = ProcessSolution(lighter.theta, binding, solution.steps + lighter.steps)
        return solution

    # A row beyond the fit's least or greatest value pulls equally hard from any distance. So fill values
    # can be drawn in, and the optimum stays exact unless the fit then reaches out to them.
    far, drawn_in = np.abs(problem.y) > _FAR, problem.y.clip(-_FAR, _FAR)
    solution = solve(drawn_in)
    if far.any():
        ends = problem.Z[far] @ solution.theta @ legendre(np.array([0.0, 1.0]), degree).T
        if np.abs(ends).max() > 0.5 * _FAR:
            return solve(problem.y)
    return solution


def _descend(
    loss: SmoothedLoss,
    planes: CuttingPlanes,
    theta: Array,
    is_near: bool,
    accuracy: float,
    refine: Refiner | None,
) -> ProcessSolution:
    degree = theta.shape[1]
    # A polynomial of this degree can reach for the rows this far out in a tail.
    extent = max(float(np.quantile(np.abs(loss.y), 1 - 0.25 / degree**2)), 3.0)
    smoothing = extent * (0.003 if is_near else 0.03)
    theta = theta + planes.step(theta, np.zeros(theta.size), np.eye(theta.size), _LEEWAY * smoothing)
    local, effort = loss.at(theta, smoothing), 0
    for steps in range(1, _MOST_STEPS + 1):
        target = accuracy * magnitude(theta)
        tolerance, last = _LEEWAY * smoothing, smoothing <= 2 * target
        # Many steps at one stage mean a long, nearly level valley, which needs less damping.
        move = planes.step(theta, local.gradient, local.hessian, tolerance, 0.1 ** min(effort // 10, 4))
        # The step also mends what the last tolerance allowed, and the multipliers say what that costs.
        debt = planes.debt(theta)
        gain = debt - float(local.gradient @ move.ravel())
        if gain > (0.01 if last else 0.1) * smoothing:
            theta, local = _line_search(loss, theta, move, local, smoothing, debt)
            effort += 1
            continue
        if last and (trial := loss.at(theta + move, smoothing)).value <= local.value + 0.1 * smoothing:
            theta, local = theta + move, trial
        finer = refine(theta, 5 * tolerance) if refine and smoothing <= _REFINE_WITHIN * target else None
        if finer is not None:
            planes.extend(finer)
        elif last:
            return ProcessSolution(theta, planes.binding(), steps)
        lower = smoothing if finer else smoothing * (0.01 if effort <= 3 else 0.1)
        lower = target if lower < 5 * target else lower
        # Follow the tangent of the path of solutions. The whole step is taken, to meet the new tolerance.
        gradient = local.gradient + (lower - smoothing) * local.drift
        theta = theta + planes.step(theta, gradient, local.hessian, _LEEWAY * lower)
        smoothing, effort = lower, 0
        local = loss.at(theta, smoothing)
    raise ConvergenceError(
        f"Newton's method did not converge in {_MOST_STEPS} steps: the loss may still fall by about "
        f"{max(gain, smoothing):.1g} of a typical residual per row. Lower degree, drop terms that few rows "
        "identify, or take the logarithm of a response that spans many orders of magnitude."
    )


def magnitude(theta: Array) -> float:
    """Return the factor by which tolerances widen when a heavy tail stretches the fit beyond the bulk."""
    return max(1.0, 0.02 * float(np.abs(theta).max()))


def _line_search(
    loss: SmoothedLoss, theta: Array, move: Array, local: Local, smoothing: float, debt: float
) -> tuple[Array, Local]:
    """Return a point on the step at which the loss, with the unpaid ``debt``, has fallen and levelled off."""

    def merit(length: float, at: Local) -> tuple[float, float]:
        return at.value - length * debt, float(at.gradient @ move.ravel()) - debt

    start, descent = merit(0.0, local)
    low, high, length = (0.0, local), (1.0, local), 1.0
    for _ in range(60):
        trial = loss.at(theta + length * move, smoothing)
        value, slope = merit(length, trial)
        fallen = slope <= 0 or value <= start + 1e-4 * length * descent
        if fallen and (slope > 0.5 * descent or length == 1.0):
            return theta + length * move, trial
        low, high = (low, (length, trial)) if slope > 0 else ((length, trial), high)
        # The tangents at the two ends meet halfway along a parabola, and exactly at a kink.
        (left, falling), (right, rising), width = merit(*low), merit(*high), high[0] - low[0]
        meeting = (left - right + rising * width) / (rising - falling)
        length = low[0] + float(np.clip(meeting, 0.02 * width, 0.9 * width))
    return theta + low[0] * move, low[1]
