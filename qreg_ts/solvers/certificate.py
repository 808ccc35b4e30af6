"""Check a vertex against the data as given, in the user's units and with no ties broken."""

import numpy as np
from scipy.linalg import lapack

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_ROUNDING = 8 * np.finfo(float).eps


def interpolate(matrix: Array, target: Array) -> Array:
    """Solve a square system, with a step of refinement so that each equation holds to rounding."""
    factors, pivots, solution, singular = lapack.dgesv(matrix, target)
    if singular:
        return np.full(len(target), np.nan)
    return solution + lapack.dgetrs(factors, pivots, target - matrix.dot(solution))[0]


@compiled
def clear_margin(corner: Array, params: Array) -> float:
    """Return a size of residual that rounding in a fit through the rows of ``corner`` cannot explain."""
    near = 0.0
    for k in range(params.size):
        size = 0.0
        for j in range(params.size):
            size += abs(corner[k, j] * params[j])
        near = max(near, 1e-10 * size)
    return near


@compiled
def count_doubtful(
    fitted: Array, y: Array, side: Array, width: Array, corner: Array, params: Array
) -> tuple[int, float]:
    """Turn ``fitted`` into residuals, and count those that are not clearly on their side of the fit.

    Also returns the margin that counts as clear. Basis rows get a residual of zero. Rows left out of a
    resample have no side.
    """
    near = clear_margin(corner, params)
    count = 0
    for i in range(y.size):
        fitted[i] = y[i] - fitted[i] if side[i] != 0.0 else 0.0
        count += (side[i] != 0.0) & (width[i] > 0.0) & (side[i] * fitted[i] <= near)
    return count, near


@compiled
def basis_duals(basis: Array, upper: Array, width: Array, dual: Array) -> Array:
    """Return the basis rows' duals and their lower and upper bounds, and clip ``dual`` to those."""
    table = np.empty((3, basis.size))
    for k in range(basis.size):
        row = basis[k]
        table[0, k] = table[1, k] = table[2, k] = 0.0
        if row >= 0:
            table[0, k], table[1, k], table[2, k] = dual[row], upper[row] - width[row], upper[row]
            dual[row] = min(max(dual[row], table[1, k]), table[2, k])
    return table


def settle_ties(X: Array, y: Array, params: Array, corner: Array, resid: Array, rows: Array) -> None:
    """Set to zero those residuals among ``rows`` that rounding alone can explain.

    ``corner`` is the square system that gave ``params``. Its rounding reaches each row through the weights
    that express the row in terms of the corner's.
    """
    magnitude = np.abs(params)
    inverse, carried = np.linalg.inv(corner), np.abs(corner) @ magnitude
    for piece in np.array_split(rows, rows.size // 50_000 + 1):
        picked = X[piece]
        weights = np.abs(picked @ inverse)
        # The last term covers weights that are zero in exact arithmetic but not as computed.
        error = np.abs(y[piece]) + np.abs(picked) @ magnitude + weights @ carried
        error += 1e-12 * weights.sum(axis=1) * carried.max()
        resid[piece[np.abs(resid[piece]) <= _ROUNDING * np.sqrt(params.size) * error]] = 0.0


def is_only_optimum(corner: Array, slack_side: Array, tied: Array, tied_side: Array) -> bool:
    """Tell whether an optimal vertex is the only optimum.

    ``slack_side`` is +1 or -1 for a basis row whose dual is at that bound, so that its residual can take
    that sign at no cost, and otherwise 0. The rows of ``tied`` also have zero residuals, and can only move
    to their ``tied_side``. Another optimum exists if some move keeps all of these rules.
    """
    free = slack_side != 0
    if not free.any():
        return True
    if not len(tied):
        return False
    from scipy.optimize import linprog

    weights = tied @ np.linalg.inv(corner)
    weights /= np.abs(weights).max(axis=1, keepdims=True).clip(min=1e-300)
    rules = np.unique(np.round(tied_side[:, None] * weights[:, free] * slack_side[free], 10), axis=0)
    return bool(linprog(-np.ones(free.sum()), -rules, np.zeros(len(rules)), bounds=(0, 1)).fun > -0.5)
