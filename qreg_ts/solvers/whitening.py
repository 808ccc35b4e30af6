"""Orthonormalise a design, and find the columns that stop that being possible."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from qreg_ts.errors import InputError
from qreg_ts.solvers.products import cross_products, whitened_columns
from qreg_ts.support.checks import check_finite
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# A column is dependent if less than this share of its length lies outside the span of the earlier ones.
_RANK_TOLERANCE = 1e-11
_CHUNK_FLOATS = 2**16
# With this many columns, of which less than this share is filled, as with dummies, skipping zeros pays.
_WIDE, _SPARSE = 40, 0.1


class DependentColumnsError(InputError):
    """The design is rank-deficient. ``groups`` lists each set of dependent columns by position."""

    def __init__(self, groups: list[list[int]], names: Sequence[str] | None = None) -> None:
        self.groups, self.names = groups, names
        super().__init__(
            "The columns are linearly dependent on the rows used: "
            + "; ".join(self._describe(group) for group in groups[:5])
            + ". Remove one term from each such set."
        )

    def _describe(self, group: list[int]) -> str:
        *others, last = (repr(self.names[j]) if self.names else f"column {j}" for j in group)
        return f"{last} is determined by {', '.join(others)}" if others else f"{last} is always zero"

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (self.groups, self.names)


def row_chunks(X: Array) -> list[slice]:
    """Split the rows into pieces that stay in the processor's cache."""
    length = max(_CHUNK_FLOATS // X.shape[1], 4 * X.shape[1])
    return [slice(first, first + length) for first in range(0, len(X), length)]


def whitener(X: Array, names: Sequence[str] | None = None) -> Array:
    """Return the upper-triangular T for which ``X @ T`` has orthonormal columns.

    Raises
    ------
    InputError
        If X is not finite, or its columns are dependent; ``names`` labels them in the message.
    """
    root = _cholesky(X)
    if root is None:
        check_finite(X, "X")
        root = _chunked_triangle(X)
        lengths = np.hypot.reduce(root, axis=0)
        unit = root / np.where(lengths != 0, np.abs(lengths), 1.0)
        if np.abs(unit.diagonal()).min() <= _RANK_TOLERANCE:
            raise DependentColumnsError(_dependent_groups(unit), names)
    return lapack.dtrtri(root)[0]


def _cholesky(X: Array) -> Array | None:
    """The cross-product squares the condition number, so it only serves for well-conditioned designs."""
    if X.shape[1] >= _WIDE and X.flags.c_contiguous and np.mean(X[:: len(X) // 32 + 1] != 0) < _SPARSE:
        gram = _sparse_gram(X)
    else:
        with np.errstate(all="ignore"):
            gram = cross_products(X)
    root, failed = lapack.dpotrf(gram)
    diagonals = zip(root.diagonal().tolist(), gram.diagonal().tolist(), strict=True)
    return None if failed or not all(new * new > 1e-8 * whole + 1e-280 for new, whole in diagonals) else root


@compiled
def _sparse_gram(X: Array) -> Array:
    """Return the upper triangle of ``X.T @ X`` from the entries that are not zero."""
    n, p = X.shape
    gram, places = np.zeros((p, p)), np.empty(p + 1, np.int64)
    for i in range(n):
        count = 0
        for j in range(p):
            places[count] = j
            count += X[i, j] != 0.0
        for a in range(count):
            for b in range(a, count):
                gram[places[a], places[b]] += X[i, places[a]] * X[i, places[b]]
    return gram


def triangle_of(X: Array) -> Array:
    """Return an R with ``R.T @ R = X.T @ X``, to the accuracy of a QR factorisation. X may lack full rank."""
    root = _cholesky(X)
    return _chunked_triangle(X) if root is None else root


def triangular_factor(X: Array) -> Array:
    """Return R of the QR factorisation."""
    return np.asarray(np.linalg.qr(X, mode="r"))


def _chunked_triangle(X: Array) -> Array:
    """Return R of the QR factorisation, a chunk at a time so that X is never copied."""
    root: Array = np.zeros((X.shape[1], X.shape[1]))
    for chunk in row_chunks(X):
        root = triangular_factor(np.vstack([root, X[chunk]]))
    return root


def _dependent_groups(unit: Array) -> list[list[int]]:
    kept: list[int] = []
    groups = []
    for j in range(unit.shape[1]):
        loadings = np.linalg.lstsq(unit[:, kept], unit[:, j], rcond=1e-15)[0]
        if np.linalg.norm(unit[:, j] - unit[:, kept] @ loadings) > 2 * _RANK_TOLERANCE:
            kept.append(j)
        else:
            groups.append([k for k, loading in zip(kept, loadings, strict=True) if abs(loading) > 1e-8] + [j])
    return groups


def row_lengths(X: Array, transform: Array) -> Array:
    """Return the length of each row of ``X @ transform``: the root of its leverage, if that whitens X."""
    squares = np.empty(len(X))
    for chunk in row_chunks(X):
        whitened = whitened_columns(X[chunk], transform)
        np.einsum("ji,ji->i", whitened, whitened, out=squares[chunk])
    return np.sqrt(squares, out=squares)
