"""Compiled passes over the rows that prepare the vertex descent.

The arrays are those of :mod:`qreg_ts.solvers.simplex`.
"""

import numpy as np

from qreg_ts.solvers.simplex import combine, gather_kinks, select, total_score
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def approach(Z: Array, y: Array, upper: Array, width: Array, pull: Array, coef: Array, enough: int) -> int:
    """Move ``coef`` towards the optimum by quasi-Newton steps with exact line searches.

    From afar the loss looks quadratic, and one such step does the work of many pivots. It stops once a
    step crosses no more than ``enough`` rows, and returns the number that the last one crossed.
    """
    p, n = Z.shape
    inverse, score, before, ray, bent = np.empty((p, p)), np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    resid, change, side, steps, weights = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rows = np.empty(n, np.int64)
    combine(Z, coef, change)
    for i in range(n):
        resid[i] = y[i] - change[i]
        side[i] = 1.0 if resid[i] > 0.0 else -1.0
    total_score(Z, upper, width, side, pull, weights, score)
    for j in range(p):
        for k in range(p):
            inverse[j, k] = 1.0 if j == k else 0.0
    crossed, reach = n, np.inf
    for iteration in range(25):
        need = 0.0
        for j in range(p):
            ray[j], before[j] = 0.0, score[j]
            for k in range(p):
                ray[j] += inverse[j, k] * score[k]
            need += ray[j] * score[j]
        combine(Z, ray, change)
        count = gather_kinks(resid, change, side, width, need, reach, 0.0, steps, weights, rows)
        if count == 0 or not need > 0.0:
            break
        crossed = select(steps, weights, rows, count, need)
        step = steps[crossed]
        for j in range(p):
            coef[j] += step * ray[j]
        if (crossed <= enough and iteration > 0) or step == 0.0:
            break
        for i in range(n):
            resid[i] -= step * change[i]
        for k in range(crossed + 1):
            side[rows[k]] = -side[rows[k]]
        total_score(Z, upper, width, side, pull, weights, score)

        # The BFGS update, with the step in units that keep the next one near the same length.
        reach, curvature, bend = 2.0 * step, 0.0, 0.0
        for j in range(p):
            before[j] -= score[j]
            curvature += before[j] * ray[j]
        for j in range(p):
            bent[j] = 0.0
            for k in range(p):
                bent[j] += inverse[j, k] * before[k]
            bend += bent[j] * before[j]
        for j in range(p):
            for k in range(p):
                stretch = (1.0 + bend / curvature) * ray[j] * ray[k]
                inverse[j, k] += (stretch - bent[j] * ray[k] - ray[j] * bent[k]) / curvature
    return crossed


@compiled
def choose_band(
    resid: Array,
    closeness: Array,
    upper: Array,
    width: Array,
    size: int,
    inside: Array,
    side: Array,
    dual: Array,
) -> None:
    """Mark as ``inside`` about ``size`` more rows: those likeliest to change side.

    Sets every row's side, and the duals of the rows left outside; the others get a dual of zero.
    """
    n = resid.size
    stride = max(1, size // 48) | 1
    count = (n - 1) // stride + 1
    keys, weights, rows = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for k in range(count):
        keys[k], weights[k] = abs(resid[k * stride]) * closeness[k * stride], 1.0
    cutoff = keys[select(keys, weights, rows, count, size / stride)]
    for i in range(n):
        side[i] = 1.0 if resid[i] > 0.0 else -1.0
        inside[i] |= (abs(resid[i]) * closeness[i] <= cutoff) & (width[i] > 0.0)
        dual[i] = (upper[i] + min(side[i], 0.0) * width[i]) * (1.0 - inside[i])


@compiled
def jitter(resid: Array, n_data: int, strength: float) -> None:
    """Break ties by moving each residual by ``strength`` of a typical one, in a fixed pseudo-random pattern.

    Rows from ``n_data`` on are constraints. They are only ever loosened, which keeps them feasible.
    """
    count = min(n_data, 31)
    keys, weights, rows = np.empty(count), np.empty(count), np.empty(count, np.int64)
    for k in range(count):
        keys[k], weights[k] = abs(resid[k * n_data // count]), 1.0
    typical = keys[select(keys, weights, rows, count, 0.75 * count)]
    total = 0.0
    for i in range(resid.size):
        total += abs(resid[i]) if i < n_data else max(resid[i], 0.0)
    # Where most rows lie on the starting fit their residuals are rounding, and the others set the scale.
    typical = max(typical, 0.01 * total / resid.size)
    size = strength * (typical if typical > 0.0 else 1.0)
    for i in range(resid.size):
        mixed = (i + 1) * 0x2545F4914F6CDD1D
        mixed = (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
        draw = (mixed >> 11) * 2.0**-52
        resid[i] += size * (draw if i < n_data else -abs(draw))
