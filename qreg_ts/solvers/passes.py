"""Compiled passes over the rows that prepare the vertex descent.

The arrays are those of :mod:`qreg_ts.solvers.simplex`.
"""

import numpy as np

from qreg_ts.solvers.simplex import combine, list_breakpoints, select, total_score
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# Quasi-Newton steps only find a start, and have stopped paying long before this many.
_MAX_STEPS = 25
# A pass over this many rows takes as long as fetching one scattered row.
_ROWS_PER_SCATTERED = 16
# A band's edge is read from a sample of rows, of which about this many fall inside: its size is right to 15%.
_SAMPLED_IN_BAND = 48
# The size of a typical residual is only needed to an order of magnitude.
_SAMPLED_FOR_SCALE = 31


@compiled
def approach(
    columns: Array,
    transform: Array,
    y: Array,
    upper: Array,
    width: Array,
    linear: Array,
    coef: Array,
    enough: int,
) -> int:
    """Move ``coef`` towards the optimum by quasi-Newton steps with exact line searches.

    ``Z`` is ``transform' columns``. From afar the loss looks quadratic, and one such step does the work of
    many pivots. It stops once a step crosses no more than ``enough`` rows, and returns how many the last did.
    """
    p, n = columns.shape
    inverse, score, before, ray, mapped = np.empty((p, p)), np.empty(p), np.empty(p), np.empty(p), np.empty(p)
    resid, change, side, steps, weights = np.empty(n), np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rows, dual, sums, nothing = np.empty(n, np.int64), np.empty(n), np.empty(p), np.zeros(p)
    _multiply(transform, coef, mapped)
    combine(columns, mapped, change)
    for i in range(n):
        resid[i] = y[i] - change[i]
        side[i] = 1.0 if resid[i] > 0.0 else -1.0
    total_score(columns, upper, width, side, nothing, dual, sums)
    combine(transform, sums, score)
    for j in range(p):
        score[j] += linear[j]
        for k in range(p):
            inverse[j, k] = 1.0 if j == k else 0.0
    crossed, max_step = n, np.inf
    for iteration in range(_MAX_STEPS):
        _multiply(inverse, score, ray)
        slope = 0.0
        for j in range(p):
            before[j] = score[j]
            slope += ray[j] * score[j]
        _multiply(transform, ray, mapped)
        combine(columns, mapped, change)
        count = list_breakpoints(resid, change, side, width, slope, max_step, 0.0, steps, weights, rows)
        if count == 0 or not slope > 0.0:
            break
        crossed = select(steps, weights, rows, count, slope)
        step = steps[crossed]
        for j in range(p):
            coef[j] += step * ray[j]
        if (crossed <= enough and iteration > 0) or step == 0.0:
            break
        for i in range(n):
            resid[i] -= step * change[i]
        for k in range(crossed + 1):
            side[rows[k]] = -side[rows[k]]
        if _ROWS_PER_SCATTERED * crossed > n:
            total_score(columns, upper, width, side, nothing, dual, sums)
        else:
            for j in range(p):
                for k in range(crossed + 1):
                    sums[j] += side[rows[k]] * width[rows[k]] * columns[j, rows[k]]
        combine(transform, sums, score)

        # The BFGS update, with the step in units that keep the next one near the same length.
        max_step, curvature, quadratic = 2.0 * step, 0.0, 0.0
        for j in range(p):
            score[j] += linear[j]
            before[j] -= score[j]
            curvature += before[j] * ray[j]
        _multiply(inverse, before, mapped)
        for j in range(p):
            quadratic += mapped[j] * before[j]
        for j in range(p):
            for k in range(p):
                stretch = (1.0 + quadratic / curvature) * ray[j] * ray[k]
                inverse[j, k] += (stretch - mapped[j] * ray[k] - ray[j] * mapped[k]) / curvature
    return crossed


@compiled
def _multiply(matrix: Array, vector: Array, out: Array) -> None:
    for j in range(out.size):
        total = 0.0
        for k in range(vector.size):
            total += matrix[j, k] * vector[k]
        out[j] = total


@compiled
def reciprocal_lengths(Z: Array) -> Array:
    """Return one over the length of each row, which is a column of ``Z``."""
    p, n = Z.shape
    squares = np.zeros(n)
    for j in range(p):
        for i in range(n):
            squares[i] += Z[j, i] * Z[j, i]
    for i in range(n):
        squares[i] = 1.0 / np.sqrt(squares[i] + 1e-200)
    return squares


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
    stride = max(1, size // _SAMPLED_IN_BAND) | 1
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
    count = min(n_data, _SAMPLED_FOR_SCALE)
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
        draw = _draw(i)
        resid[i] += size * (draw if i < n_data else -abs(draw))


@compiled
def _draw(position: int) -> float:
    """Return a multiply and xor-shift hash of a row's position, scaled to [-1, 1)."""
    mixed = (position + 1) * 0x2545F4914F6CDD1D
    mixed = (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
    return (mixed >> 11) * 2.0**-52


@compiled
def scatter(positions: Array) -> Array:
    """Return a fixed pseudo-random number in [-1, 1) for each position."""
    draws = np.empty(positions.size)
    for i in range(positions.size):
        draws[i] = _draw(positions[i])
    return draws


@compiled
def spread_rows(n: int, count: int) -> Array:
    """Pick a row from each of ``count`` equal stretches, with no period that could alias a season."""
    rows = np.empty(min(count, n), np.int64)
    for k in range(rows.size):
        first, last = k * n // rows.size, (k + 1) * n // rows.size
        rows[k] = first + int(abs(_draw(k)) * 0.999999 * (last - first))
    return rows
