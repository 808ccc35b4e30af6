"""Solve the quantile regressions of many overlapping windows, each from the optimum of the one before.

A window that gains and loses a row has its optimum a pivot or two away. The arrays are those of
:mod:`qreg_ts.solvers.simplex`.
"""

import numpy as np

from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.simplex import OPTIMAL, combine, descend, factor
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_WORST_CONDITION = 1e7
# A dual this far inside its bounds shows that no other coefficients reach the same loss.
_DUAL_MARGIN = 1e-6
_ROUNDING = 1e-13


def solve_windows(X: Array, y: Array, starts: Array, stops: Array, tau: float) -> Array:
    """Return the coefficients on the rows from each start to its stop, neither of which may fall.

    They are NaN unless proven to be the only optimum. Those windows are for the general solver.
    """
    Z = np.ascontiguousarray(whitener(X, None).T @ X.T)
    spread = np.median(np.abs(y - np.median(y))) or np.abs(y).max() or 1.0
    scaled = y / spread
    nudged, bases = scaled.copy(), np.full((len(starts), X.shape[1]), -1, np.int64)
    jitter(nudged, len(y), 1e-9)
    slide(Z, scaled, nudged, starts.astype(np.int64), stops.astype(np.int64), tau, bases)

    # The pivots' order depends on rows outside a window, and must not reach even its answer's last bit.
    bases.sort(axis=1)
    params, found = np.full(bases.shape, np.nan), np.flatnonzero(bases[:, 0] >= 0)
    found = found[np.linalg.cond(Z.T[bases[found]], 1) < _WORST_CONDITION]
    corners, targets = X[bases[found]], y[bases[found], None]
    rough = np.linalg.solve(corners, targets)
    params[found] = (rough + np.linalg.solve(corners, targets - corners @ rough))[..., 0]
    return params


@compiled
def slide(Z: Array, y: Array, nudged: Array, starts: Array, stops: Array, tau: float, bases: Array) -> None:
    """Descend on ``nudged``, which has no ties, and keep each basis that is the only optimum for ``y``."""
    p, n = Z.shape
    basis, coef, pull = np.full(p, -1, np.int64), np.zeros(p), np.zeros(p)
    upper, width, side, dual = np.full(n, tau), np.ones(n), np.empty(n), np.empty(n)
    for window in range(len(starts)):
        start, m = starts[window], stops[window] - starts[window]
        if m <= p:
            continue
        rows, near = np.empty((p, m)), nudged[start : start + m]
        for j in range(p):
            source, copy = Z[j, start : start + m], rows[j]
            for i in range(m):
                copy[i] = source[i]
        for k in range(p):
            basis[k] = max(basis[k] - start, -1)
        noise, budget = 1e-14 * np.sqrt(n), 100 * p + 200
        status = descend(
            rows, near, upper[:m], width[:m], pull, basis, coef, side[:m], dual[:m], noise, budget
        )
        if status != OPTIMAL or basis.min() < 0:
            basis[:], coef[:] = -1, 0.0
            continue
        if is_only_optimum(rows, y[start : start + m], basis, side[:m], dual[:m], tau):
            bases[window] = basis + start
        basis += start


@compiled
def is_only_optimum(Z: Array, y: Array, basis: Array, side: Array, dual: Array, tau: float) -> bool:
    """Tell whether the basis's duals are inside their bounds, and each other row is on its side."""
    p, n = Z.shape
    for k in range(p):
        if not tau - 1 + _DUAL_MARGIN < dual[basis[k]] < tau - _DUAL_MARGIN:
            return False
    coef, fitted = np.zeros(p), np.empty(n)
    if not factor(Z, y, basis, coef, np.empty((p, p))):
        return False
    combine(Z, coef, fitted)
    astray = 0
    for i in range(n):
        astray += side[i] * (y[i] - fitted[i]) < -_ROUNDING * (1.0 + abs(y[i]))
    return astray == 0
