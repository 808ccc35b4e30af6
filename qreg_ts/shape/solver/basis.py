"""Polynomials in the quantile level u.

Coefficients are held in the Legendre basis that is orthonormal on [0, 1]. It spans the same space as the
paper's monomials, which are ill-conditioned beyond eight terms. Inequalities are checked in the Bernstein
basis of each of a few pieces of [0, 1], where the smallest coefficient bounds a polynomial from below.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre as series

from qreg_ts.support.types import Array

PIECES = 8


def legendre(u: Array, size: int, order: int = 0) -> Array:
    """Return the ``order``-th derivative of the first ``size`` basis functions, one row for each ``u``."""
    coefs = _derivative(size, order)
    return series.legvander(2 * np.asarray(u, float) - 1, len(coefs) - 1) @ coefs


@cache
def _derivative(size: int, order: int) -> Array:
    return series.legder(np.diag(np.sqrt(2 * np.arange(size) + 1)), order, scl=2)


@cache
def antiderivative(size: int) -> Array:
    """Return A for which ``legendre(u, size + 1) @ A`` is the paper's m(u): the basis integrated, mean 0."""
    norms = np.sqrt(2 * np.arange(size + 1) + 1)
    integral = series.legint(np.diag(norms[:-1]), scl=0.5) / norms[:, None]
    integral[0] = 0.0
    return integral


def bernstein(t: Array, size: int) -> Array:
    """Return the ``size`` Bernstein polynomials at each ``t`` in [0, 1]."""
    powers = np.arange(size)
    return _binomials(size) * t[:, None] ** powers * (1 - t[:, None]) ** powers[::-1]


@cache
def _binomials(size: int) -> Array:
    return np.cumprod([1.0, *((size - k) / k for k in range(1, size))]).round()


def nodes(size: int) -> Array:
    """Return the levels at which :func:`to_bernstein` needs a polynomial with ``size`` coefficients."""
    return ((np.arange(PIECES)[:, None] + chebyshev_nodes(size)) / PIECES).ravel()


def chebyshev_nodes(size: int) -> Array:
    """Return points of [0, 1] at which a polynomial with ``size`` coefficients is well determined."""
    return 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, size))


def to_bernstein(values: Array) -> Array:
    """Turn values at :func:`nodes`, along the last axis, into coefficients by piece."""
    size = values.shape[-1] // PIECES
    coefs = np.linalg.solve(bernstein(chebyshev_nodes(size), size), values.reshape(-1, size).T)
    return np.ascontiguousarray(coefs.T).reshape(*values.shape[:-1], PIECES, size)


def evaluate(coefs: Array, u: Array) -> Array:
    """Evaluate polynomials given by piece, in the last two axes. The last axis of the result is ``u``."""
    piece = np.minimum((u * PIECES).astype(np.int64), PIECES - 1)
    return np.einsum("...kd,kd->...k", coefs[..., piece, :], bernstein(u * PIECES - piece, coefs.shape[-1]))
