"""The check loss integrated over all levels, with its derivatives in the polynomial's coefficients.

Where the fitted quantile function Q increases, a row's loss is the paper's psi less y / 2. It has a kink
wherever Q is flat at y, as with ties or a row of high leverage. A logarithmic barrier on the rank, of
weight ``smoothing``, rounds the kinks off and moves the optimal loss by at most twice that weight.
"""

from typing import NamedTuple

import numpy as np

from qreg_ts.shape.solver.basis import antiderivative
from qreg_ts.shape.solver.ranks import find_ranks
from qreg_ts.support.types import Array

_CHUNK_FLOATS = 2**16


class Ranked(NamedTuple):
    """What :func:`rank_rows` finds for each row."""

    ranks: Array
    basis: Array  # The Legendre basis at the rank.
    integral: Array  # The paper's m at the rank.
    slope: Array  # Without smoothing, the derivative of Q there.
    drift: Array
    excess: Array  # The loss less |y| / 2, which would drown it in a heavy tail.


class Local(NamedTuple):
    """The loss near a point. ``drift`` is the gradient's derivative in the smoothing."""

    value: float
    gradient: Array
    drift: Array
    hessian: Array


def rank_rows(coefs: Array, y: Array, smoothing: float = 0.0, guess: Array | None = None) -> Ranked:
    """Locate each ``y`` in its own quantile function, a row of ``coefs``. ``guess`` is overwritten."""
    n, size = coefs.shape
    ranks = np.full(n, 0.5) if guess is None else guess
    basis, terms = np.empty((n, size + 1)), np.empty((n, 3))
    find_ranks(np.ascontiguousarray(coefs), np.require(y, float, ["C", "W"]), smoothing, ranks, basis, terms)
    integral = basis @ antiderivative(size)
    excess = terms[:, 2] - np.einsum("ij,ij->i", coefs, integral)
    return Ranked(ranks, basis[:, :size], integral, terms[:, 0], terms[:, 1], excess)


def kron_rows(left: Array, right: Array) -> Array:
    """Return the Kronecker product of each row of ``left`` with the same row of ``right``."""
    return np.einsum("ij,ik->ijk", left, right).reshape(len(left), -1)


def chunks(n: int, width: int) -> list[slice]:
    """Split ``n`` rows so that ``width`` numbers for each stay in the processor's cache."""
    length = max(_CHUNK_FLOATS // width, 256)
    return [slice(first, first + length) for first in range(0, n, length)]


def row_losses(Z: Array, y: Array, theta: Array) -> Array:
    """Return each row's integrated check loss, with no smoothing."""
    parts = [rank_rows(Z[rows] @ theta, y[rows]).excess for rows in chunks(len(y), theta.shape[1])]
    return np.maximum(np.concatenate(parts) + 0.5 * np.abs(y), 0.0)


class SmoothedLoss:
    """The weighted mean loss of a sample. It remembers the ranks, to start the next search from them."""

    def __init__(self, Z: Array, y: Array, weights: Array) -> None:
        used = weights > 0
        self.Z, self.y, weights = (Z, y, weights) if used.all() else (Z[used], y[used], weights[used])
        relative = weights / weights.max()
        self.shares = relative / relative.sum()
        self.ranks = np.full(len(self.y), 0.5)

    def at(self, theta: Array, smoothing: float) -> Local:
        value, gradient, drift = 0.0, np.zeros(theta.shape), np.zeros(theta.shape)
        hessian = np.zeros((theta.size, theta.size))
        for rows in chunks(len(self.y), theta.size):
            Z, shares = self.Z[rows], self.shares[rows]
            found = rank_rows(Z @ theta, self.y[rows], smoothing, self.ranks[rows])
            value += shares @ found.excess
            gradient -= (Z.T * shares) @ found.integral
            drift -= (Z.T * (shares * found.drift)) @ found.basis
            factor = kron_rows(Z * np.sqrt(shares / found.slope)[:, None], found.basis)
            hessian += factor.T @ factor
        return Local(float(value), gradient.ravel(), drift.ravel(), hessian)
