"""The compiled simplex descent: Barrodale and Roberts' long steps, along the steepest edge.

It minimises ``sum_i d_i r_i - linear . coef``, where ``r = y - Z' coef`` and the dual ``d_i`` is
``upper_i`` above the fit and ``upper_i - width_i`` below it. An observation has ``upper = tau`` and
``width = 1``. Repeated rows, constraints and stacked quantiles are other choices of the two. The ``linear``
term stands for rows whose side is taken as known: the "globs" of Portnoy and Koenker (1997).

``Z`` is p by n, so that passes over the rows vectorise, and is roughly orthonormal. A vertex is ``basis``,
the p rows that it interpolates. An entry of -1 is an artificial row that pins that coefficient, which lets
the descent start from any point. ``side`` is +1 above the fit, -1 below it and 0 in the basis.

Each pivot has three parts (Koenker 2005, section 6.2):

1. Pricing. An edge frees one basis row, and leads downhill if that row's dual is out of bounds. The one
   with the most negative directional derivative per unit of length is taken (Goldfarb and Reid 1977).
2. The ratio test. Along the edge the loss is piecewise linear, with a breakpoint where a residual changes
   sign. Its minimum is a weighted quantile of the breakpoints (Bloomfield and Steiger 1980), so one step
   passes through many vertices (Barrodale and Roberts 1973).
3. The exchange. The row at that breakpoint enters the basis, whose inverse gets a rank-one update.

The loops are plain because numba compiles array expressions slowly.

References
----------
Barrodale, I. and Roberts, F. (1973). An improved algorithm for discrete l1 linear approximation. SIAM Journal
on Numerical Analysis 10, 839-848.

Bloomfield, P. and Steiger, W. (1980). Least absolute deviations curve-fitting. SIAM Journal on Scientific and
Statistical Computing 1, 290-301.

Goldfarb, D. and Reid, J. (1977). A practicable steepest-edge simplex algorithm. Mathematical Programming 12,
361-371.

Koenker, R. (2005). Quantile Regression. Cambridge University Press.
"""

from typing import NamedTuple

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

OPTIMAL, UNFINISHED, UNBOUNDED, SINGULAR = 0, 1, 2, 3

# Rank-one updates gather rounding error, so the basis is inverted afresh after this many pivots for each
# coefficient, plus the minimum. Most descents end sooner.
_UPDATES_PER_TERM, _MIN_UPDATES = 8, 50
# The ratio test first looks twice as far as the last steps predict, and allows for a few more rows than the
# slope implies, since a short step is mostly chance. These set its speed, never its answer.
_STEP_MARGIN, _SPARE_ROWS = 2.0, 3.0
# If that was not far enough it looks this many times as far, and then at every row.
_WIDENING = 6.0
# An artificial row stays in the basis once its edge has met no row in either direction.
_BOTH_DIRECTIONS = 2
# Compiled code cannot be interrupted, so it returns to Python after about this many operations.
_WORK_PER_CALL = 10**9


class Vertex(NamedTuple):
    """Where a descent ended. ``side`` and ``dual`` cover every row."""

    status: int
    basis: Array
    coef: Array
    side: Array
    dual: Array


def descend_fully(
    Z: Array,
    y: Array,
    upper: Array,
    width: Array,
    linear: Array,
    basis: Array,
    noise: float,
    coef: Array | None = None,
) -> Vertex:
    """Call :func:`descend` until it ends, or has taken so many pivots that it must be cycling."""
    p, n = Z.shape
    basis, coef, side, dual = basis.copy(), np.zeros(p) if coef is None else coef, np.empty(n), np.empty(n)
    patience = 200 * p + 2000
    budget = min(patience, max(_WORK_PER_CALL // max(Z.size, 1), p) + 1)
    status = UNFINISHED
    while status == UNFINISHED and patience > 0:
        status = descend(Z, y, upper, width, linear, basis, coef, side, dual, noise, budget)
        patience -= budget
    return Vertex(status, basis, coef, side, dual)


@compiled
def combine(Z: Array, coef: Array, out: Array) -> None:
    """Set ``out = Z' coef``, four columns to a pass."""
    p, n = Z.shape
    for i in range(n):
        out[i] = 0.0
    for j in range(0, p - 3, 4):
        a, b, c, d = coef[j], coef[j + 1], coef[j + 2], coef[j + 3]
        for i in range(n):
            out[i] += a * Z[j, i] + b * Z[j + 1, i] + c * Z[j + 2, i] + d * Z[j + 3, i]
    for j in range(p - p % 4, p):
        a = coef[j]
        for i in range(n):
            out[i] += a * Z[j, i]


@compiled
def total_score(
    Z: Array, upper: Array, width: Array, side: Array, linear: Array, dual: Array, score: Array
) -> None:
    """Set the duals of the rows off the basis, and ``score = linear + Z dual``."""
    p, n = Z.shape
    for i in range(n):
        dual[i] = side[i] * side[i] * upper[i] + min(side[i], 0.0) * width[i]
    for j in range(p):
        total = 0.0
        for i in range(n):
            total += Z[j, i] * dual[i]
        score[j] = total + linear[j]


@compiled
def select(keys: Array, weights: Array, rows: Array, count: int, target: float) -> int:
    """Partition the first ``count`` entries about the key at which the running weight reaches ``target``.

    Returns its position. This is Hoare's quickselect: smaller keys end up before it, and nothing is sorted.
    """
    low, high = 0, count - 1
    while low < high:
        pivot = keys[(low + high) // 2]
        i, j = low, high
        while i <= j:
            while keys[i] < pivot:
                i += 1
            while keys[j] > pivot:
                j -= 1
            if i <= j:
                keys[i], keys[j] = keys[j], keys[i]
                weights[i], weights[j] = weights[j], weights[i]
                rows[i], rows[j] = rows[j], rows[i]
                i += 1
                j -= 1
        left = 0.0
        for k in range(low, j + 1):
            left += weights[k]
        if left >= target and j >= low:
            high = j
        elif i - j == 2 and left + weights[j + 1] >= target:
            return j + 1
        else:
            target -= left + (weights[j + 1] if i - j == 2 else 0.0)
            low = i
    return min(low, count - 1)


@compiled
def list_breakpoints(
    resid: Array,
    change: Array,
    side: Array,
    width: Array,
    slope: float,
    max_step: float,
    min_pivot: float,
    steps: Array,
    weights: Array,
    rows: Array,
) -> int:
    """List the breakpoints along a ray, as far as a step at which they cancel its downward ``slope``.

    ``max_step`` is a guess at that step. Rows that move slower than ``min_pivot`` count as parallel to the
    ray. Returns the number of breakpoints, or 0 if the loss still falls beyond the last.
    """
    for attempt in range(3):
        count, total = 0, 0.0
        for i in range(resid.size):
            speed = side[i] * change[i]
            # One test that rarely passes, in place of two that the processor cannot predict.
            if (speed > min_pivot) & (side[i] * resid[i] <= max_step * speed) & (width[i] > 0.0):
                steps[count] = max(side[i] * resid[i], 0.0) / speed
                weights[count] = speed * width[i]
                rows[count] = i
                total += speed * width[i]
                count += 1
        if total >= slope:
            return count
        max_step = _WIDENING * max_step if attempt == 0 else np.inf
    return 0


@compiled
def factor(Z: Array, y: Array, basis: Array, coef: Array, edges: Array) -> bool:
    """Invert the basis into ``edges``, and move ``coef`` to its vertex. False if it is singular.

    Row k of ``edges`` raises the fit at basis row k by one, and leaves it alone at the others.
    """
    p = basis.size
    work = np.empty((p, 2 * p))
    for j in range(p):
        for k in range(p):
            work[j, p + k] = 1.0 if j == k else 0.0
            work[j, k] = Z[j, basis[k]] if basis[k] >= 0 else work[j, p + k]
    for k in range(p):
        best = k
        for j in range(k + 1, p):
            if abs(work[j, k]) > abs(work[best, k]):
                best = j
        head = work[best, k]
        if not abs(head) > 0.0:
            return False
        for m in range(2 * p):
            value = work[best, m]
            work[best, m] = work[k, m]
            work[k, m] = value / head
        for j in range(p):
            multiple = work[j, k]
            if j != k and multiple != 0.0:
                for m in range(2 * p):
                    work[j, m] -= multiple * work[k, m]
    for k in range(p):
        miss = 0.0
        if basis[k] >= 0:
            miss = y[basis[k]]
            for j in range(p):
                miss -= Z[j, basis[k]] * coef[j]
        for j in range(p):
            edges[k, j] = work[k, p + j]
            coef[j] += miss * work[k, p + j]
    return True


@compiled
def steepest_edge(
    edges: Array, score: Array, basis: Array, upper: Array, width: Array, dead_ends: Array, noise: float
) -> tuple[int, float, float, float]:
    """Return the slot, sign, rate of descent and length of the best edge. The slot is -1 at an optimum.

    Artificial rows leave last, even along a flat edge, so that the answer is a vertex.
    """
    slot, sign, rate, length, steepest = -1, 1.0, 0.0, 0.0, -1.0
    for k in range(basis.size):
        dual, square = 0.0, 0.0
        for j in range(basis.size):
            dual -= edges[k, j] * score[j]
            square += edges[k, j] * edges[k, j]
        norm, row = np.sqrt(square), basis[k]
        high = upper[row] if row >= 0 else 0.0
        low = high - width[row] if row >= 0 else 0.0
        gain = max(low - dual, dual - high)
        if (
            gain > noise * norm or (high == low and dead_ends[k] < _BOTH_DIRECTIONS)
        ) and gain > steepest * norm:
            slot, rate, length, steepest = k, gain, norm, gain / norm
            sign = 1.0 if low - dual > dual - high else -1.0
            if dead_ends[k] == 1 and gain <= noise * norm:
                sign = -sign
    return slot, sign, rate, length


@compiled
def descend(
    Z: Array,
    y: Array,
    upper: Array,
    width: Array,
    linear: Array,
    basis: Array,
    coef: Array,
    side: Array,
    dual: Array,
    noise: float,
    budget: int,
) -> int:
    """Pivot from ``basis`` and ``coef`` to an optimal vertex, updating them, ``side`` and ``dual``.

    ``y`` must be free of ties. ``noise`` bounds the rounding error in the score. After ``budget`` pivots
    the status is UNFINISHED, and a new call goes on from there. Optimality is only declared on a basis
    that has just been refactored.
    """
    p, n = Z.shape
    edges, score, ray, dead_ends = np.empty((p, p)), np.empty(p), np.empty(p), np.empty(p)
    resid, change, steps, weights = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rows, new_row = np.empty(n, np.int64), np.empty(p)
    # The step per unit of slope on recent edges estimates 1 / density, and predicts the next step.
    sparsity = np.inf
    for k in range(p):
        dead_ends[k] = 0.0
    while True:
        if not factor(Z, y, basis, coef, edges):
            return SINGULAR
        combine(Z, coef, change)
        for i in range(n):
            resid[i] = y[i] - change[i]
            side[i] = 1.0 if resid[i] > 0.0 else -1.0
        for k in range(p):
            if basis[k] >= 0:
                side[basis[k]] = 0.0
        total_score(Z, upper, width, side, linear, dual, score)

        for age in range(_UPDATES_PER_TERM * p + _MIN_UPDATES):
            slot, sign, rate, length = steepest_edge(edges, score, basis, upper, width, dead_ends, noise)
            if slot < 0:
                if age > 0:
                    break
                for k in range(p):
                    if basis[k] >= 0:
                        for j in range(p):
                            dual[basis[k]] -= edges[k, j] * score[j]
                return OPTIMAL
            if budget == 0:
                return UNFINISHED
            budget -= 1
            for j in range(p):
                ray[j] = sign * edges[slot, j]
            combine(Z, ray, change)
            # Stopping just short keeps rounding from carrying the step across a flat stretch.
            slope = max(rate - 0.5 * noise * length, 0.5 * noise * length)
            max_step = _STEP_MARGIN * sparsity * (slope + _SPARE_ROWS) / (length * length)
            min_pivot = noise * length / n
            count = list_breakpoints(
                resid, change, side, width, slope, max_step, min_pivot, steps, weights, rows
            )
            if count == 0:
                if rate > noise * length:
                    return UNBOUNDED
                dead_ends[slot] += 1.0  # No row lies this way. If none lies opposite, the rank is short.
                continue
            position = select(steps, weights, rows, count, slope)
            step, entering, leaving = steps[position], rows[position], basis[slot]
            latest = step * length * length / (slope + 1.0)
            sparsity = latest if sparsity == np.inf else 0.5 * (sparsity + latest)

            for i in range(n):
                resid[i] -= step * change[i]
            for k in range(position + 2):
                # The rows that were crossed, the one that enters and the one that leaves.
                row = rows[k] if k <= position else leaving
                if row >= 0:
                    side[row] = -side[row] if k < position else (0.0 if k == position else -sign)
                    shift = side[row] * side[row] * upper[row] + min(side[row], 0.0) * width[row] - dual[row]
                    dual[row] += shift
                    for j in range(p):
                        score[j] += shift * Z[j, row]
            for j in range(p):
                coef[j] += step * ray[j]
                ray[j] /= change[entering]
                new_row[j] = Z[j, entering]
            for k in range(p):
                along = 0.0
                for j in range(p):
                    along += edges[k, j] * new_row[j]
                for j in range(p):
                    edges[k, j] = ray[j] if k == slot else edges[k, j] - along * ray[j]
            basis[slot], dead_ends[slot] = entering, 0.0
