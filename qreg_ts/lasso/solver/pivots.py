"""The descent of :mod:`qreg_ts.solvers.simplex`, on a basis that holds only the non-zero coefficients.

A penalty is one more row, with a response of zero and a loss on both sides. While a coefficient is zero its
row is in the basis, and neither needs storing. So a vertex is k ``active`` columns and the k ``basis`` rows
that they interpolate, and a pivot costs about k (n + p) operations however wide the design is.

``columns`` is the design as p by n, and ``rows`` the same as n by p. Row m of ``edges`` is the change in the
active coefficients that raises the fit at basis row m by one. The arrays that the ratio test reads have n
entries for the rows of the data, and then one for each active column's penalty.
"""

import numpy as np

from qreg_ts.solvers.simplex import OPTIMAL, UNBOUNDED, UNFINISHED, list_breakpoints, select
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def _add_rows(matrix: Array, picked: Array, multiples: Array, count: int, out: Array) -> None:
    """Add to ``out`` multiples of the first ``count`` picked rows of a matrix, four to a pass."""
    for m in range(0, count - 3, 4):
        a, b, c, d = multiples[m], multiples[m + 1], multiples[m + 2], multiples[m + 3]
        s, t, u, v = matrix[picked[m]], matrix[picked[m + 1]], matrix[picked[m + 2]], matrix[picked[m + 3]]
        for i in range(matrix.shape[1]):
            out[i] += a * s[i] + b * t[i] + c * u[i] + d * v[i]
    for m in range(count - count % 4, count):
        a, s = multiples[m], matrix[picked[m]]
        for i in range(matrix.shape[1]):
            out[i] += a * s[i]


@compiled
def _dot(left: Array, right: Array, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


@compiled
def _exchange(edges: Array, slot: int, new_row: Array, k: int) -> None:
    """Update the inverse for ``new_row`` taking the place of the basis row in ``slot``."""
    ray = edges[slot]
    head = _dot(ray, new_row, k)
    for a in range(k):
        ray[a] /= head
    for m in range(k):
        if m != slot:
            edge = edges[m]
            along = _dot(edge, new_row, k)
            for a in range(k):
                edge[a] -= along * ray[a]


@compiled
def _entering_edge(column: Array, basis: Array, edges: Array, k: int) -> None:
    """Border ``edges`` with the edge that raises a new coefficient by one, and keeps the basis on the fit."""
    new = edges[k]
    for a in range(k):
        new[a] = 0.0
    for m in range(k):
        value, edge = column[basis[m]], edges[m]
        for a in range(k):
            new[a] -= value * edge[a]
        edge[k] = 0.0
    new[k] = 1.0


@compiled
def descend(
    columns: Array,
    rows: Array,
    weights: Array,
    tau: float,
    penalties: Array,
    active: Array,
    basis: Array,
    edges: Array,
    resid: Array,
    k: int,
    noise: float,
    budget: int,
) -> tuple[int, int, int]:
    """Pivot to an optimum, updating the vertex. Return the status, the new k and the number of pivots.

    ``resid`` holds the residuals, which must be free of ties, and then the active coefficients. An
    unpenalised column must be active from the start, and stays so. ``noise`` bounds the score's rounding.
    """
    (p, n), size = columns.shape, resid.size
    side, width, change, dual = np.empty(size), np.empty(size), np.empty(size), np.empty(n)
    steps, slopes, crossed = np.empty(size), np.empty(size), np.empty(size, np.int64)
    score, gradient, work, basis_dual = np.empty(p), np.empty(p), np.empty(size - n), np.empty(size - n)
    for i in range(n + k):
        side[i] = 1.0 if resid[i] > 0.0 else -1.0
        width[i] = weights[i] if i < n else 2.0 * penalties[active[i - n]]
    for m in range(k):
        side[basis[m]] = 0.0
    for i in range(n):
        dual[i] = weights[i] * (side[i] * side[i] * tau + min(side[i], 0.0))
    for j in range(p):
        score[j] = _dot(columns[j], dual, n)

    for pivots in range(budget):
        # The steepest edge that frees a basis row.
        for a in range(k):
            work[a] = score[active[a]] - side[n + a] * penalties[active[a]]
        slot, sign, rate, length = -1, 1.0, 0.0, 1.0
        for m in range(k):
            basis_dual[m] = -_dot(edges[m], work, k)
            above = basis_dual[m] - tau * weights[basis[m]]
            gain = max(above, -above - weights[basis[m]])
            if gain > 0.0:
                norm = np.sqrt(_dot(edges[m], edges[m], k))
                if gain > noise * norm and gain * length > rate * norm:
                    slot, sign, rate, length = m, -1.0 if above > 0.0 else 1.0, gain, norm
        # Its rival is the column whose gradient most exceeds its penalty.
        for j in range(p):
            gradient[j] = score[j]
        _add_rows(rows, basis, basis_dual, k, gradient)
        for a in range(k):
            gradient[active[a]] = 0.0
        column, gain = -1, noise
        for j in range(p):
            if abs(gradient[j]) - penalties[j] > gain:
                column, gain = j, abs(gradient[j]) - penalties[j]
        if column >= 0:
            _entering_edge(columns[column], basis, edges, k)
            norm = np.sqrt(_dot(edges[k], edges[k], k + 1))
            if gain > noise * norm and gain * length > rate * norm:
                slot, sign, rate, length = k, 1.0 if gradient[column] > 0.0 else -1.0, gain, norm
                active[k], basis[k] = column, -1
                resid[n + k], side[n + k], width[n + k] = 0.0, sign, 2.0 * penalties[column]
                k += 1
        if slot < 0:
            return OPTIMAL, k, pivots

        for i in range(n):
            change[i] = 0.0
        for a in range(k):
            work[a] = sign * edges[slot, a]
            change[n + a] = -work[a]
        _add_rows(columns, active, work, k, change)
        # Stopping just short keeps rounding from carrying the step across a flat stretch.
        slope, least_speed = rate - 0.5 * noise * length, 1e-12 * length
        count = list_breakpoints(
            resid[: n + k], change, side, width, slope, np.inf, least_speed, steps, slopes, crossed
        )
        if count == 0:
            return UNBOUNDED, k - 1 if basis[slot] < 0 else k, pivots
        position = select(steps, slopes, crossed, count, slope)
        step, entering = steps[position], crossed[position]
        for i in range(n + k):
            resid[i] -= step * change[i]
        for c in range(position + 2):
            # The rows that were crossed, the one that enters and the one that leaves.
            i = crossed[c] if c <= position else basis[slot]
            if i >= 0:
                side[i] = -side[i] if c < position else (0.0 if c == position else -sign)
            if 0 <= i < n:
                shift = weights[i] * (side[i] * side[i] * tau + min(side[i], 0.0)) - dual[i]
                dual[i] += shift
                for j in range(p):
                    score[j] += shift * rows[i, j]

        for a in range(k):
            work[a] = rows[entering, active[a]] if entering < n else (1.0 if entering == n + a else 0.0)
        _exchange(edges, slot, work, k)
        basis[slot], resid[entering] = entering, 0.0
        if entering >= n:  # A coefficient has reached zero. The last row and column fill the gaps.
            k -= 1
            basis[slot], active[entering - n] = basis[k], active[k]
            resid[entering], side[entering], width[entering] = resid[n + k], side[n + k], width[n + k]
            for a in range(k + 1):
                edges[slot, a] = edges[k, a]
            for m in range(k):
                edges[m, entering - n] = edges[m, k]
    return UNFINISHED, k, budget
