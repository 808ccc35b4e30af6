"""A small fit in one compiled call, for Python's overhead between its steps would be most of its time.

It has the general solver's certificate, and leaves to it all that is not plain: ties, a flat optimum, and
columns that are nearly dependent or not finite.
"""

import numpy as np

from qreg_ts.solvers.certificate import clear_margin
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.products import inner
from qreg_ts.solvers.simplex import OPTIMAL, combine, descend, factor
from qreg_ts.solvers.solution import Corner, Solution
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# Each basis row's dual must lie this far inside its bounds, which proves that the optimum is the only one.
_INSIDE = 1e-7
# The others must leave each column this share of its sum of squares.
_INDEPENDENT = 1e-6


def fit_small(X: Array, y: Array, tau: float) -> Solution | None:
    """Return the exact fit, or None if it is for the general solver."""
    n, p = X.shape
    # One kind of array, so that there is one function to compile.
    X, y = X if X.flags.carray else np.array(X, order="C"), y if y.flags.carray else y.copy()
    basis, matrix, by_term, by_row = (
        np.empty(p, np.int64),
        np.empty((p, p)),
        np.empty((4, p)),
        np.empty((2, n)),
    )
    return plain_solution(
        _fit(X, y, tau, basis, matrix, by_term, by_row), tau, basis, matrix, by_term, by_row
    )


def plain_solution(
    objective: float, tau: float, basis: Array, matrix: Array, by_term: Array, by_row: Array
) -> Solution | None:
    """Wrap a compiled fit that has no ties, unless its loss is negative, which marks a failure."""
    if not objective >= 0:
        return None
    corner = Corner(basis, matrix, by_term[1], by_term[2], by_term[3], _INSIDE, matrix[:0], by_term[0, :0])
    return Solution(by_term[0], objective, by_row[1], by_row[0], tau, corner)


@compiled
def _whiten(X: Array, Z: Array) -> bool:
    """Set the rows of ``Z`` to X's columns, made orthonormal by Gram and Schmidt's method."""
    n, p = X.shape
    for k in range(p):
        column, whole = Z[k], 0.0
        for i in range(n):
            column[i] = X[i, k]
            whole += X[i, k] * X[i, k]
        for j in range(k):
            along = inner(column, Z[j])
            for i in range(n):
                column[i] -= along * Z[j, i]
        left = inner(column, column)
        if not (left > _INDEPENDENT * whole + 1e-280 and whole < np.inf):
            return False
        scale = 1.0 / np.sqrt(left)
        for i in range(n):
            column[i] *= scale
    return True


@compiled
def pass_through(
    X: Array, y: Array, tau: float, basis: Array, dual: Array, matrix: Array, by_term: Array
) -> bool:
    """Fit the basis rows as they were given. False unless that is exact, and their duals are well inside."""
    p, params = basis.size, by_term[0]
    by_column, targets, slots, edges = np.empty((p, p)), np.empty(p), np.empty(p, np.int64), np.empty((p, p))
    for k in range(p):
        row = basis[k]
        if row < 0 or not tau - 1 + _INSIDE < dual[row] < tau - _INSIDE:
            return False
        targets[k], slots[k], params[k] = y[row], k, 0.0
        by_term[1, k], by_term[2, k], by_term[3, k] = dual[row], tau - 1, tau
        for j in range(p):
            matrix[k, j] = by_column[j, k] = X[row, j]
    for _ in range(2):  # The second solve refines the first.
        if not factor(by_column, targets, slots, params, edges):
            return False
    rounding, misses = 1e-4 * clear_margin(matrix, params), 0
    for k in range(p):
        misses += not abs(targets[k] - inner(matrix[k], params)) <= rounding
    return misses == 0


@compiled
def _fit(X: Array, y: Array, tau: float, basis: Array, matrix: Array, by_term: Array, by_row: Array) -> float:
    """Return the loss, or -1 without a certificate.

    ``by_term`` gets the coefficients, then the basis's duals and bounds; ``by_row`` the residuals and duals.
    """
    n, p = X.shape
    Z, params, resid, dual = np.empty((p, n)), by_term[0], by_row[0], by_row[1]
    if not _whiten(X, Z):
        return -1.0
    coef, linear = np.empty(p), np.zeros(p)
    upper, width, side = np.empty(n), np.empty(n), np.empty(n)
    for j in range(p):
        coef[j], basis[j] = inner(Z[j], y), -1
        if not abs(coef[j]) < np.inf:
            return -1.0
    combine(Z, coef, resid)
    for i in range(n):
        resid[i], upper[i], width[i] = y[i] - resid[i], tau, 1.0
    jitter(resid, n, 1e-9)
    for j in range(p):
        coef[j] = 0.0
    if (
        descend(Z, resid, upper, width, linear, basis, coef, side, dual, 1e-14 * np.sqrt(n), 100 * p + 200)
        != OPTIMAL
    ):
        return -1.0
    if not pass_through(X, y, tau, basis, dual, matrix, by_term):
        return -1.0
    near, loss = clear_margin(matrix, params), 0.0
    for i in range(n):
        error = y[i]
        for j in range(p):
            error -= X[i, j] * params[j]
        if side[i] != 0.0 and not side[i] * error > near:
            return -1.0
        resid[i] = error if side[i] != 0.0 else 0.0
        loss += resid[i] * dual[i]
    for j in range(p):
        if not inner(Z[j], dual) ** 2 * p <= 1e-18 * n:
            return -1.0
    return loss
