"""Products of a long, narrow design, in chunks that BLAS keeps to one thread.

Threads gain nothing at this width, and afterwards they spin for many milliseconds on the cores that our own
passes need.
"""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

#: From this many columns on, threads are worth having.
WIDE = 20
# OpenBLAS shares out a product of more multiplications than this.
_ONE_THREAD = 250_000


def _chunks(X: Array) -> list[slice]:
    n, p = X.shape
    length = max(n, 1) if p >= WIDE else _ONE_THREAD // (p * max(p, 8))
    return [slice(first, first + length) for first in range(0, max(n, 1), length)]


def cross_products(X: Array) -> Array:
    """Return ``X.T @ X``."""
    first, *rest = _chunks(X)
    gram = X[first].T @ X[first]
    for chunk in rest:
        gram += X[chunk].T @ X[chunk]
    return gram


def whitened_columns(X: Array, transform: Array) -> Array:
    """Return ``transform.T @ X.T``."""
    Z = np.empty((transform.shape[1], len(X)))
    for chunk in _chunks(X):
        np.matmul(transform.T, X[chunk].T, out=Z[:, chunk])
    return Z


@compiled
def inner(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total
