"""The search of :mod:`qreg_ts.solvers.preprocessing`, compiled whole for a band of a few hundred rows.

There Python's overhead between the steps would cost more than the steps.
"""

import numpy as np

from qreg_ts.solvers.passes import choose_band
from qreg_ts.solvers.simplex import OPTIMAL, UNBOUNDED, combine, descend
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_MOST_ROUNDS = 5


@compiled
def descend_narrow(
    Z: Array,
    y: Array,
    closeness: Array,
    upper: Array,
    width: Array,
    linear: Array,
    noise: float,
    size: int,
    basis: Array,
    coef: Array,
    side: Array,
    dual: Array,
) -> bool:
    """Descend on about ``size`` rows, taking in the few that cross, and tell whether that found the optimum.

    ``coef`` starts at zero. It and ``basis`` follow every move that is kept, even if the search fails.
    """
    p, n = Z.shape
    resid, moved, inside, rows = np.empty(n), np.empty(n), np.zeros(n, np.bool_), np.empty(n + 1, np.int64)
    outside, move, local = np.empty(p), np.empty(p), np.empty(p, np.int64)
    for i in range(n):
        resid[i] = y[i]
    widened = False
    for _ in range(_MOST_ROUNDS):
        for k in range(p):
            if basis[k] >= 0:
                inside[basis[k]] = True
        choose_band(resid, closeness, upper, width, size, inside, side, dual)
        m = 0
        for i in range(n):
            rows[m] = i
            m += inside[i]
        band, near, tops, spans = np.empty((p, m)), np.empty(m), np.empty(m), np.empty(m)
        for j in range(p):
            total = 0.0
            for i in range(n):
                total += Z[j, i] * dual[i]
            outside[j], move[j], local[j] = total + linear[j], 0.0, -1
            for k in range(m):
                band[j, k] = Z[j, rows[k]]
                local[j] = k if rows[k] == basis[j] else local[j]
        for k in range(m):
            near[k], tops[k], spans[k] = resid[rows[k]], upper[rows[k]], width[rows[k]]
        sides, duals, wrong = np.empty(m), np.empty(m), m
        status = descend(band, near, tops, spans, outside, local, move, sides, duals, noise, 50 * p + 200)
        if status == OPTIMAL:
            combine(Z, move, moved)
            wrong = 0
            for i in range(n):
                moved[i] = resid[i] - moved[i]
                wrong += (side[i] * moved[i] < 0.0) & (width[i] > 0.0) & ~inside[i]
        if 4 * wrong >= m:  # Too narrow to hold the fit, so where it went is no guide.
            if widened or (status != OPTIMAL and status != UNBOUNDED):
                return False
            size, widened = 5 * size // 2, True
            continue
        for j in range(p):
            coef[j] += move[j]
            basis[j] = rows[local[j]] if local[j] >= 0 else -1
        if wrong == 0:
            for k in range(m):
                side[rows[k]], dual[rows[k]] = sides[k], duals[k]
            return True
        for i in range(n):
            resid[i] = moved[i]
            inside[i] |= (side[i] * moved[i] < 0.0) & (width[i] > 0.0)
        size = size // 2 + 1
    return False
