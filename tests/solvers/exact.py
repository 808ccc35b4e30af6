"""Optima in rational or 700-digit arithmetic, for data whose sizes defeat any floating-point solver."""

from decimal import Decimal, localcontext
from fractions import Fraction
from itertools import combinations

import numpy as np


def exactly(values, kind=Fraction):
    return np.vectorize(lambda value: kind(float(value)), otypes=[object])(values)


def solve(matrix, target):
    """Gauss-Jordan elimination on any kind of number. None if the matrix is singular."""
    work = np.column_stack([matrix, target])
    for k in range(len(work)):
        best = k + np.argmax(np.abs(work[k:, k]))
        if work[best, k] == 0:
            return None
        work[[k, best]] = work[[best, k]]
        work[k] = work[k] / work[k, k]
        for j in set(range(len(work))) - {k}:
            work[j] = work[j] - work[j, k] * work[k]
    return work[:, -1]


def best_vertex(X, y, taus, weights, R=None, r=None):
    """The quantile regression under ``R b >= r``, by listing every vertex. ``taus`` may differ by row."""
    p = X.shape[1]
    X, y, weights, taus = exactly(X), exactly(y), exactly(weights), exactly(np.broadcast_to(taus, len(y)))
    R, r = (X[:0], y[:0]) if R is None else (exactly(R), exactly(r))
    rows, targets, found = np.vstack([X, R]), np.append(y, r), []
    for basis in map(list, combinations(range(len(rows)), p)):
        params = solve(rows[basis], targets[basis])
        if params is not None and (R @ params >= r).all():
            resid = y - X @ params
            found.append((weights @ np.maximum(taus * resid, (taus - 1) * resid), params))
    loss, params = min(found, key=lambda each: each[0])
    return params.astype(float), float(loss)


def is_optimal_basis(X, y, tau, weights, basis):
    """Koenker and Bassett's (1978) theorem 3.3, for data without ties."""
    X, y, weights, tau = exactly(X), exactly(y), exactly(weights), Fraction(tau)
    dual = weights * np.where(y > X @ solve(X[basis], y[basis]), tau, tau - 1)
    dual[basis] = 0
    balancing = solve(X[basis].T, -dual @ X) / weights[basis]
    return all(tau - 1 <= each <= tau for each in balancing)


def newton_limit(X, y, weights, derivatives, start, equal=None):
    """Where Newton's method leads from ``start``, perhaps under ``R b = r``, and the multipliers there."""
    with localcontext(prec=700):
        X, y, weights, params = (exactly(each, Decimal) for each in (X, y, weights, start))
        R, r = (X[:0], y[:0]) if equal is None else (exactly(each, Decimal) for each in equal)
        for _ in range(8):
            psi, curvature = np.array([derivatives(each) for each in y - X @ params]).T
            corner = np.full((len(r), len(r)), Decimal(0))
            system = np.block([[(X.T * (weights * curvature)) @ X, -R.T], [R, corner]])
            step = solve(system, np.append((weights * psi) @ X, r - R @ params))
            params = params + step[: len(params)]
        return params.astype(float), step[len(params) :].astype(float)
