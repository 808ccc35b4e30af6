"""Compiled fits of many small regressions that share their response and most of their columns.

A search makes hundreds of fits, and at a few hundred rows nearly all of a certified fit's time is overhead.
These are exact up to rounding but carry no certificate. They give up on anything delicate, and leave it to
the certified solvers. Columns are stored as rows, and are already multiplied by the weights.
"""

import numpy as np

from qreg_ts.solvers.simplex import OPTIMAL, combine, descend
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# A column with less than this share of its length outside the earlier ones is too near to dependent.
_INDEPENDENT = 1e-7
_NEWTON_STEPS = 40


@compiled
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for i in range(one.size):
        total += one[i] * other[i]
    return total


@compiled
def _append_column(Z: Array, triangle: Array, j: int, column: Array) -> bool:
    """Extend a QR factorisation by modified Gram-Schmidt. False for an extreme or dependent column."""
    whole = _dot(column, column)
    for i in range(column.size):
        Z[j, i] = column[i]
    for k in range(j):
        along = triangle[k, j] = _dot(Z[k], Z[j])
        for i in range(column.size):
            Z[j, i] -= along * Z[k, i]
    left = _dot(Z[j], Z[j])
    if not (1e-190 < whole < 1e190 and left > _INDEPENDENT**2 * whole):
        return False
    triangle[j, j] = np.sqrt(left)
    inverse = 1.0 / triangle[j, j]
    for i in range(column.size):
        Z[j, i] *= inverse
    return True


@compiled
def _back_substitute(triangle: Array, right: Array, out: Array) -> None:
    for j in range(right.size - 1, -1, -1):
        total = right[j]
        for k in range(j + 1, right.size):
            total -= triangle[j, k] * out[k]
        out[j] = total / triangle[j, j]


@compiled
def _quantile_fit(Z: Array, y: Array, tau: float, basis: Array, coef: Array, resid: Array) -> float:
    """Pivot from ``basis``, or failing that from least squares. Return the loss, or NaN."""
    p, n = Z.shape
    upper, width, side, dual = np.full(n, tau), np.full(n, 1.0), np.empty(n), np.empty(n)
    for _ in range(2):
        for j in range(p):
            coef[j] = _dot(Z[j], y)
        noise = 1e-14 * np.sqrt(n)
        if descend(Z, y, upper, width, np.full(p, 0.0), basis, coef, side, dual, noise, 50 * p) == OPTIMAL:
            combine(Z, coef, resid)
            total = 0.0
            for i in range(n):
                resid[i] = y[i] - resid[i]
                total += max(tau * resid[i], (tau - 1.0) * resid[i])
            return total
        for j in range(p):
            basis[j] = -1
    return np.nan


@compiled
def _piecewise_loss(
    Z: Array, y: Array, coef: Array, below: float, above: float, cutoffs: Array, resid: Array, psi: Array
) -> float:
    """Set the residuals and the loss's derivative, and return the loss."""
    combine(Z, coef, resid)
    total = 0.0
    for i in range(y.size):
        resid[i] = y[i] - resid[i]
        inner = min(max(resid[i], -cutoffs[i]), cutoffs[i])
        psi[i] = inner * (below if inner < 0.0 else above)
        total += psi[i] * (resid[i] - 0.5 * inner)
    return total


@compiled
def _piecewise_fit(
    Z: Array, y: Array, below: float, above: float, cutoffs: Array, coef: Array, resid: Array
) -> float:
    """Take Newton steps from the fit nearest to ``y - resid``. Return the loss, or NaN."""
    p, n = Z.shape
    psi, curved, hessian = np.empty(n), np.empty(n), np.empty((p, p))
    score, step = np.empty(p), np.empty(p)
    for j in range(p):
        coef[j] = _dot(Z[j], y) - _dot(Z[j], resid)
    loss = _piecewise_loss(Z, y, coef, below, above, cutoffs, resid, psi)
    for _ in range(_NEWTON_STEPS):
        for j in range(p):
            score[j] = _dot(Z[j], psi)
        if _dot(score, score) <= 1e-18 * _dot(psi, psi):
            return loss
        for j in range(p):
            for i in range(n):
                # A trace of curvature beyond the cut-off keeps the Hessian invertible.
                slope = below if resid[i] < 0.0 else above
                curved[i] = Z[j, i] * (slope if abs(resid[i]) <= cutoffs[i] else 1e-10)
            for k in range(j, p):
                hessian[j, k] = _dot(curved, Z[k])
        for j in range(p):
            for k in range(j + 1, p):
                multiple = hessian[j, k] / hessian[j, j]
                score[k] -= multiple * score[j]
                for m in range(k, p):
                    hessian[k, m] -= multiple * hessian[j, m]
        _back_substitute(hessian, score, step)
        before, length, move = loss, 1.0, 1.0
        while True:
            for j in range(p):
                coef[j] += move * step[j]
            loss = _piecewise_loss(Z, y, coef, below, above, cutoffs, resid, psi)
            if loss <= before * (1.0 + 1e-14):
                break
            if not length > 1e-12:
                return np.nan
            move, length = -0.75 * length, 0.25 * length
    return np.nan


@compiled
def fit_each(
    shared: Array,
    own: Array,
    y: Array,
    tau: float,
    below: float,
    above: float,
    cutoffs: Array,
    params: Array,
    resid: Array,
) -> Array:
    """Fit ``y`` on the ``shared`` columns and each set in ``own``. Return the losses: NaN where it gave up.

    The loss is the check loss if ``tau`` is positive. Otherwise its curvature is ``below`` or ``above`` on
    either side of zero, up to each row's cut-off. Each fit starts from the one before, and the last is left
    in ``params`` and ``resid``.
    """
    first, n = shared.shape
    p = first + own.shape[1]
    Z, triangle, coef, basis = np.empty((p, n)), np.empty((p, p)), np.empty(p), np.full(p, -1)
    losses = np.full(len(own), np.nan)
    for j in range(first):
        if not _append_column(Z, triangle, j, shared[j]):
            return losses
    for k in range(len(own)):
        usable = True
        for j in range(first, p):
            usable = usable and _append_column(Z, triangle, j, own[k, j - first])
        if usable and tau > 0.0:
            losses[k] = _quantile_fit(Z, y, tau, basis, coef, resid)
        elif usable:
            if k == 0 or np.isnan(losses[k - 1]) or (below == above and cutoffs[0] == np.inf):
                for i in range(n):
                    resid[i] = 0.0
            losses[k] = _piecewise_fit(Z, y, below, above, cutoffs, coef, resid)
    if not np.isnan(losses[-1]):
        _back_substitute(triangle, coef, params)
    return losses
