"""Approach the optimum by the Frisch-Newton method (Portnoy and Koenker 1997; Koenker 2004).

Each row's dual lies ``above`` its lower bound and ``below`` its upper one, and its residual is ``positive``
less ``negative``. At the optimum ``above * negative`` and ``below * positive`` are zero. Mehrotra's (1992)
predictor and corrector drive them there, each by one weighted least-squares fit. A ``point`` holds those
four in that order, and a ``step`` the changes in the dual and in the residual's two parts.
"""

import numpy as np

from qreg_ts.absorbed.solver.layout import Layout, Projection
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_MOST_STEPS = 100
# A step goes this share of the way to the nearest bound.
_STEP_SHARE = 0.9995


def approach(layout: Layout, columns: Array, resid: Array, weights: Array, tau: float, gap: float) -> Array:
    """Return the residuals of a fit whose mean loss is within ``gap`` of the least, starting from ``resid``.

    It stops sooner if rounding stalls it, for it only has to give the vertex descent a start.
    """
    n, margin = len(resid), 0.5 * float(np.abs(resid).mean())
    positive, negative = resid.clip(min=0) + margin, margin - resid.clip(max=0)
    point = np.array([(1 - tau) * weights, tau * weights, positive, negative])
    step, scaling, target = np.zeros((3, n)), np.empty(n), np.empty(n)
    for _ in range(_MOST_STEPS):
        mean_gap = _set_scaling(point, scaling) / n
        if not mean_gap > gap:
            break
        try:
            projection = Projection(layout, columns, scaling)
        except np.linalg.LinAlgError:
            break
        step[:], centre = 0.0, 0.0
        for is_predictor in (True, False):
            _set_target(point, step, scaling, tau, centre, target)
            dual, primal = _set_step(point, step, scaling, tau, centre, target, projection.fit(target).fitted)
            if is_predictor:
                centre = 0.5 * mean_gap * (_gap_after(point, step, dual, primal) / n / mean_gap) ** 3
        if not np.isfinite(_gap_after(point, step, dual, primal)):
            break
        _advance(point, step, dual, primal)
    return point[2] - point[3]


@compiled
def _set_scaling(point: Array, scaling: Array) -> float:
    """Set each row's weight in the Newton step, and return the duality gap."""
    above, below, positive, negative = point[0], point[1], point[2], point[3]
    gap = 0.0
    for i in range(scaling.size):
        scaling[i] = above[i] * below[i] / (positive[i] * above[i] + negative[i] * below[i])
        gap += above[i] * negative[i] + below[i] * positive[i]
    return gap


@compiled
def _set_target(point: Array, step: Array, scaling: Array, tau: float, centre: float, target: Array) -> None:
    """Set the weighted response of the step. The dual is added, so that the step also mends its drift."""
    above, below, positive, negative = point[0], point[1], point[2], point[3]
    for i in range(target.size):
        upward = (centre + step[0, i] * step[1, i]) / below[i]
        downward = (centre - step[0, i] * step[2, i]) / above[i]
        dual = tau * above[i] - (1 - tau) * below[i]
        target[i] = scaling[i] * (positive[i] - negative[i] - upward + downward) + dual


@compiled
def _set_step(
    point: Array, step: Array, scaling: Array, tau: float, centre: float, target: Array, fitted: Array
) -> tuple[float, float]:
    """Set the changes in the dual and in the residual's two parts, and return how far each side may go."""
    above, below, positive, negative = point[0], point[1], point[2], point[3]
    dual_rate = primal_rate = _STEP_SHARE
    for i in range(target.size):
        change = target[i] - (tau * above[i] - (1 - tau) * below[i]) - scaling[i] * fitted[i]
        up = (centre + step[0, i] * step[1, i] + positive[i] * change) / below[i] - positive[i]
        down = (centre - step[0, i] * step[2, i] - negative[i] * change) / above[i] - negative[i]
        step[0, i], step[1, i], step[2, i] = change, up, down
    for i in range(target.size):
        if (step[0, i] > dual_rate * below[i]) | (-step[0, i] > dual_rate * above[i]):
            dual_rate = max(step[0, i] / below[i], -step[0, i] / above[i])
        if (-step[1, i] > primal_rate * positive[i]) | (-step[2, i] > primal_rate * negative[i]):
            primal_rate = max(-step[1, i] / positive[i], -step[2, i] / negative[i])
    return _STEP_SHARE / dual_rate, _STEP_SHARE / primal_rate


@compiled
def _gap_after(point: Array, step: Array, dual: float, primal: float) -> float:
    gap = 0.0
    for i in range(point.shape[1]):
        gap += (point[0, i] + dual * step[0, i]) * (point[3, i] + primal * step[2, i])
        gap += (point[1, i] - dual * step[0, i]) * (point[2, i] + primal * step[1, i])
    return gap


@compiled
def _advance(point: Array, step: Array, dual: float, primal: float) -> None:
    for i in range(point.shape[1]):
        point[0, i] += dual * step[0, i]
        point[1, i] -= dual * step[0, i]
        point[2, i] += primal * step[1, i]
        point[3, i] += primal * step[2, i]
