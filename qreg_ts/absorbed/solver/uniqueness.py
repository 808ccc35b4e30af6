"""Tell whether other slopes reach the same loss. Other effects very often do, and that is no concern."""

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack

from qreg_ts.absorbed.solver.vertex import DUAL_ROUNDING, KeyedDescent
from qreg_ts.support.types import Array


def free_sides(dual: Array, tau: float) -> Array:
    """Return the sign that each residual can take at no cost, given the unweighted duals; 0 for neither."""
    return 1.0 * (dual >= tau - DUAL_ROUNDING) - (dual <= tau - 1 + DUAL_ROUNDING)


def has_unique_slopes(descent: KeyedDescent, resid: Array, sides: Array) -> bool:
    """Judge an optimal vertex from its residuals and their :func:`free_sides`."""
    basis, p = descent.basis, len(descent.columns)
    edges = np.linalg.inv(descent.differences(descent.columns, basis).T)[:p]
    units = descent.layout.unit[basis]
    # Freeing a key moves the fit at all the basis rows of its unit.
    free_keys = np.unique(units[sides[descent.keys[units]] != 0])
    moves = np.hstack([edges[:, sides[basis] != 0], edges @ (units[:, None] == free_keys)])
    if np.abs(moves).max(initial=0.0) <= 1e-9 * np.abs(edges).max():
        return True
    is_tied = np.count_nonzero(resid == 0) > len(basis) + len(descent.keys)
    return bool(is_tied) and not _can_move_slopes(descent, resid, sides)


def _can_move_slopes(descent: KeyedDescent, resid: Array, sides: Array) -> bool:
    """Search by linear programming for a move that takes no row on the fit to a side that costs."""
    from scipy.optimize import linprog

    layout, on_fit, p = descent.layout, resid == 0, len(descent.columns)
    rows = np.flatnonzero(on_fit & layout.by_row(layout.unit_sums(1 * on_fit) > 1))
    ones, each = np.ones(len(rows)), np.arange(len(rows))
    dummies = [csr_array((ones, (each, codes[rows]))) for codes in (layout.unit, *layout.levels)]
    slopes = descent.columns[:, rows].T
    design = hstack([csr_array(slopes / np.abs(slopes).max()), *dummies], format="csr")
    loose = sides[rows] != 0
    rules = {
        "A_ub": diags_array(sides[rows][loose]) @ design[loose],
        "b_ub": np.zeros(loose.sum()),
        "A_eq": design[~loose],
        "b_eq": np.zeros((~loose).sum()),
        "bounds": [(-1, 1)] * p + [(None, None)] * (design.shape[1] - p),
    }
    # No rational move is orthogonal to this direction.
    direction = np.append(np.cos(np.arange(1, p + 1)), np.zeros(design.shape[1] - p))
    return any((linprog(sign * direction, **rules).fun or 0.0) < -1e-6 for sign in (1, -1))
