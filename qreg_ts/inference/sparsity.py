"""The two density estimates that difference quantiles (Koenker 2005, sections 3.4.1 and 3.4.2)."""

from math import ceil

import numpy as np

from qreg_ts.inference.bandwidths import level_bandwidth, level_rule
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.types import Array

# quantreg takes this from each difference of quantiles, whatever the units of the response.
_R_EPSILON = np.finfo(float).eps ** 0.5
_MOST_PIVOTS = 100


def common_density(resid: Array, p: int, tau: float, given: str | float | None) -> tuple[float, float]:
    """Return the density that iid errors share at the fit, and the bandwidth.

    It is the reciprocal of the slope of a median line through the ordered residuals nearest zero.
    """
    n, zeros = len(resid), int((resid == 0).sum())
    h = level_rule(n, tau, given or "hall-sheather") if given is None or isinstance(given, str) else given
    ranks = np.arange(zeros, zeros + max(p + 1, ceil(n * h)) + 1)
    if ranks[-1] >= n:
        raise NoInferenceError("there are too few non-zero residuals to estimate their density")
    nearest = np.sort(resid[np.argsort(np.abs(resid), kind="stable")[ranks]])
    line = np.column_stack([np.ones(len(ranks)), (ranks + 1) / (n - p)])
    median = QuantileProblem(line, nearest).solve(0.5)
    slope = median.params[1] if median.unique else _first_optimum(line, nearest, median)[1]
    if not slope > 1e-10 * np.abs(nearest).max():
        raise NoInferenceError("the residuals near zero are tied, so the errors have no density to estimate")
    return 1 / slope, h


def _first_optimum(X: Array, y: Array, optimum: Solution) -> Array:
    """Among equally good median lines, return the one that quantreg finds, so that the errors agree with it.

    About one sample in sixteen has several. Barrodale and Roberts' (1973) method starts at zero, frees each
    coefficient in turn, and then always takes the edge on which the loss falls fastest per unit of residual.
    """
    corner, basis, params = np.eye(2), np.full(2, -1), np.zeros(2)
    for _ in range(_MOST_PIVOTS):
        resid, edges = y - X @ params, np.linalg.inv(corner)
        if basis.min() >= 0 and np.abs(resid).sum() <= 2 * optimum.objective * (1 + 1e-12):
            return params
        side = np.where(resid < 0, -1.0, 1.0)
        side[basis[basis >= 0]] = 0.0
        pull = side @ X @ edges
        gain = np.abs(pull) - 1 if basis.min() >= 0 else np.where(basis < 0, np.abs(pull), -np.inf)
        slot = gain.argmax()
        edge = np.copysign(1.0, pull[slot]) * edges[:, slot]
        change = X @ edge
        ahead = np.flatnonzero(side * change > 1e-11)
        if not ahead.size:
            break
        ahead = ahead[np.argsort(resid[ahead] / change[ahead], kind="stable")]
        row = ahead[np.searchsorted(2 * np.abs(change[ahead[:-1]]).cumsum(), gain[slot] - 1e-9)]
        params, basis[slot], corner[slot] = params + resid[row] / change[row] * edge, row, X[row]
    return optimum.params  # Tied residuals stalled the walk. This line is as good.


def local_densities(estimate: Estimate, tau: float, given: str | float | None) -> tuple[Array, float]:
    """Return each row's density at the fit, from fits at tau - h and tau + h, and that h.

    The density is zero in the rows where those two fits cross.
    """
    problem = estimate.sample.quantile_problem
    h = level_bandwidth(problem.n, tau, given)
    low, high = (problem.solve(level) for level in (tau - h, tau + h))
    gap = low.resid - high.resid
    if problem.weights is not None:
        gap *= problem.weights
    typical = float(np.abs(gap).mean())
    # Follow quantreg to the last digit where its constant is harmless, but never let the units matter.
    epsilon = _R_EPSILON if 1e-13 * typical <= _R_EPSILON <= 1e-4 * typical else 1e-11 * typical
    positive = gap > epsilon
    return np.where(positive, 2 * h / np.where(positive, gap - epsilon, 1.0), 0.0), h
