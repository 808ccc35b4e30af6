"""The compiled search for the levels at which an inequality fails, by branch and bound.

The smallest Bernstein coefficient bounds a polynomial from below, and halving the interval tightens the
bound fourfold. The same holds for the smallest eigenvalue of a matrix of polynomials, and for a sum of
minima over sets of polynomials, because both are concave functions of the coefficients.
"""

from math import sqrt

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_DEEPEST = 26


@compiled
def smallest_eigenvalue(matrix: Array) -> float:
    """Diagonalise a small symmetric matrix in place, by Jacobi's rotations."""
    q = len(matrix)
    for _ in range(30):
        rotated = False
        for a in range(q):
            for b in range(a):
                if abs(matrix[a, b]) <= 1e-16 * (abs(matrix[a, a]) + abs(matrix[b, b])):
                    continue
                rotated = True
                ratio = (matrix[b, b] - matrix[a, a]) / (2.0 * matrix[a, b])
                tangent = (1.0 if ratio >= 0.0 else -1.0) / (abs(ratio) + sqrt(ratio * ratio + 1.0))
                cosine = 1.0 / sqrt(tangent * tangent + 1.0)
                matrix[a, a] -= tangent * matrix[a, b]
                matrix[b, b] += tangent * matrix[a, b]
                matrix[a, b] = matrix[b, a] = 0.0
                for k in range(q):
                    if k != a and k != b:
                        left, right = matrix[k, a], matrix[k, b]
                        matrix[k, a] = matrix[a, k] = cosine * (left - tangent * right)
                        matrix[k, b] = matrix[b, k] = cosine * (right + tangent * left)
        if not rotated:
            break
    lowest = matrix[0, 0]
    for a in range(q):
        lowest = min(lowest, matrix[a, a])
    return lowest


@compiled
def find_minima(coefs: Array, starts: Array, tolerance: Array, depth: Array, level: Array) -> None:
    """Find, to within a tenth, how far each function falls below zero on each piece of [0, 1].

    ``coefs`` is indexed by function, candidate, matrix entry, piece and Bernstein coefficient. A function
    is the sum over blocks of the smallest eigenvalue among the block's candidates; ``starts`` delimits
    the blocks. ``depth`` and ``level`` receive the minimum and its place. ``depth`` is zero only where the
    function is proven to stay above minus its ``tolerance``.
    """
    functions, candidates, entries, pieces, size = coefs.shape
    q = int(sqrt(entries) + 0.5)
    stack, matrix = np.empty((_DEEPEST + 2, candidates, entries, size)), np.empty((q, q))
    lefts, widths = np.empty(_DEEPEST + 2), np.empty(_DEEPEST + 2)
    for f in range(functions):
        for piece in range(pieces):
            best, depth[f, piece] = -0.9 * tolerance[f], 0.0
            if candidates * entries == 1:
                bound = 0.0
                for j in range(size):
                    bound = min(bound, coefs[f, 0, 0, piece, j])
                if bound >= best:
                    continue
            for k in range(candidates):
                for e in range(entries):
                    for j in range(size):
                        stack[0, k, e, j] = coefs[f, k, e, piece, j]
            top, lefts[0], widths[0] = 0, piece / pieces, 1.0 / pieces
            while top >= 0:
                bound = 0.0
                for j in range(size):
                    total = 0.0
                    for block in range(len(starts) - 1):
                        lowest = np.inf
                        for k in range(starts[block], starts[block + 1]):
                            value = stack[top, k, 0, j]
                            if q > 1:
                                for e in range(entries):
                                    matrix[e // q, e % q] = stack[top, k, e, j]
                                value = smallest_eigenvalue(matrix)
                            lowest = min(lowest, value)
                        total += lowest
                    bound = min(bound, total)
                    if total < best and (j == 0 or j == size - 1):  # The end coefficients are values.
                        best = depth[f, piece] = total
                        level[f, piece] = lefts[top] + (widths[top] if j else 0.0)
                if bound >= 1.1 * best or widths[top] * pieces < 0.5**_DEEPEST:
                    top -= 1
                    continue
                # De Casteljau's halving leaves the right half in place, and puts the left half on top.
                for k in range(candidates):
                    for e in range(entries):
                        for j in range(size):
                            stack[top + 1, k, e, j] = stack[top, k, e, 0]
                            for m in range(size - 1 - j):
                                stack[top, k, e, m] = 0.5 * (stack[top, k, e, m] + stack[top, k, e, m + 1])
                lefts[top + 1], widths[top + 1] = lefts[top], 0.5 * widths[top]
                widths[top] *= 0.5
                lefts[top] += widths[top]
                top += 1
