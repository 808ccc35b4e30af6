"""Fit many small regressions that each have their own design, as a recursive bootstrap draws them.

The arrays are those of :mod:`qreg_ts.solvers.simplex`. Python's overhead is paid once for the batch.
"""

from collections.abc import Sequence

import numpy as np

from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.simplex import OPTIMAL, descend
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# Ties are broken by this share of a typical response.
_JITTER = 1e-9


def orthonormal(X: Array) -> Array:
    """Return Gram and Schmidt's basis of each design, as designs by terms by rows.

    A coefficient on the last basis column is that on the last term, times the length of the part of that term
    which the others do not explain.
    """
    Q, R = np.linalg.qr(X)
    signs = np.where(np.diagonal(R, axis1=1, axis2=2) < 0, -1.0, 1.0)
    return np.ascontiguousarray(Q.mT * signs[:, :, None])


def typical_sizes(y: Array) -> Array:
    """Return, as a column, the median size of each row's entries that are not zero."""
    middle = y.shape[1] - 1 - np.count_nonzero(y, axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(np.abs(y), axis=1), middle, axis=1)


def fit_batch(Z: Array, y: Array, taus: Sequence[float] | Array) -> Array:
    """Return the coefficients of each row of ``y`` on its orthonormal ``Z``: designs by levels by terms."""
    levels, places = np.unique(taus, return_inverse=True)
    nudged = y + _JITTER * typical_sizes(y) * np.random.default_rng(0).uniform(-1, 1, y.shape[1])
    coefs = np.empty((len(y), len(levels), Z.shape[1]))
    descend_levels(Z, np.ascontiguousarray(nudged), levels, coefs)
    for draw, level in np.argwhere(np.isnan(coefs[:, :, 0])):
        coefs[draw, level] = QuantileProblem(Z[draw].T, y[draw]).solve(float(levels[level])).params
    return coefs[:, places]


@compiled
def descend_levels(Z: Array, y: Array, taus: Array, coefs: Array) -> None:
    """Descend at each level from the basis of the last. A descent that fails leaves NaN."""
    p, n = Z.shape[1], Z.shape[2]
    upper, width, side, dual = np.empty(n), np.ones(n), np.empty(n), np.empty(n)
    basis, coef, linear = np.empty(p, np.int64), np.empty(p), np.zeros(p)
    noise, budget = 1e-14 * np.sqrt(n), 100 * p + 200
    for draw in range(len(y)):
        solved = False
        for level in range(len(taus)):
            if not solved:
                for j in range(p):
                    basis[j], coef[j] = -1, 0.0
            for i in range(n):
                upper[i] = taus[level]
            solved = (
                descend(Z[draw], y[draw], upper, width, linear, basis, coef, side, dual, noise, budget)
                == OPTIMAL
            )
            for j in range(p):
                coefs[draw, level, j] = coef[j] if solved else np.nan
