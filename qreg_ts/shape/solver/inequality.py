"""An inequality on the quantile process that must hold at every level and every point of a support."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qreg_ts.shape.solver.basis import PIECES, evaluate
from qreg_ts.shape.solver.loss import chunks
from qreg_ts.shape.solver.minima import find_minima
from qreg_ts.support.types import Array

_ROUNDING = 1e-14


class Violations(NamedTuple):
    """Places where an inequality fails: the levels, the rows that state it there, and the points involved."""

    levels: Array
    rows: Array
    points: Array


@dataclass(frozen=True, eq=False)
class Inequality:
    """``rows @ polynomials(theta) >= 0`` on [0, 1], for coefficients ``theta`` of shape (p, J).

    Attributes
    ----------
    name : str
        How messages refer to it.
    blocks : tuple of ndarray
        Each is indexed by point, matrix entry and column. The support is every sum of one point from each
        block, so a box never has its corners listed. With several entries there is one block, and the
        square matrix that they form must be positive semidefinite. The columns are p for each operator,
        then one for each of ``fixed``.
    operators : ndarray
        Linear maps from a row of ``theta`` to a polynomial, by operator, basis function, piece and
        Bernstein coefficient.
    fixed : ndarray
        Polynomials that do not depend on ``theta``. The first of them are the operators applied to 1.
    """

    name: str
    blocks: tuple[Array, ...]
    operators: Array
    fixed: Array

    def polynomials(self, theta: Array) -> Array:
        moving = theta @ self.operators.reshape(*self.operators.shape[:2], -1)
        return np.concatenate([moving.reshape(-1, *self.fixed.shape[1:]), self.fixed])

    def __len__(self) -> int:
        return sum(map(len, self.blocks))

    def violations(self, theta: Array, tolerance: float, most: int, among: Array | None = None) -> Violations:
        """Return up to ``most`` of the worst failures. ``among`` picks points, numbered across the blocks."""
        polynomials = self.polynomials(theta)
        if len(self.blocks) > 1:
            return self._violations_of_sum(polynomials, tolerance, among)
        block = self.blocks[0] if among is None else self.blocks[0][among]
        found = []
        for rows in chunks(len(block), polynomials[0].size * block.shape[1]):
            depth, levels = _minima(block[rows, None], _ONE_BLOCK, polynomials, tolerance)
            places = _worst(depth.ravel(), most)
            found.append((depth.ravel()[places], levels.ravel()[places], rows.start + places // PIECES))
        depth, levels, points = (np.concatenate(column) for column in zip(*found, strict=True))
        places = _worst(depth, most)
        levels, points = levels[places], points[places]
        scalar = _along_lowest_direction(block[points], polynomials, levels)
        return Violations(levels, scalar, points if among is None else among[points])

    def _violations_of_sum(self, polynomials: Array, tolerance: float, among: Array | None) -> Violations:
        points = np.arange(len(self)) if among is None else np.union1d(among, self._starts[:-1])
        rows, starts = self._stacked[points], points.searchsorted(self._starts)
        depth, levels = _minima(rows[None], starts, polynomials, tolerance)
        levels = levels[depth < 0]
        values = rows[:, 0] @ evaluate(polynomials, levels)
        lowest = np.array([first + values[first:last].argmin(axis=0) for first, last in pairwise(starts)])
        return Violations(levels, rows[lowest, 0].sum(axis=0), points[lowest.ravel()])

    def fails_at(self, theta: Array, tolerance: float) -> Array:
        """Mark the points of a single block at which it fails at some level."""
        block, polynomials = self.blocks[0], self.polynomials(theta)
        marked = np.zeros(len(block), bool)
        for rows in chunks(len(block), polynomials[0].size):
            marked[rows] = _minima(block[rows, None], _ONE_BLOCK, polynomials, tolerance)[0].any(axis=1)
        return marked

    def cuts(self, rows: Array, levels: Array) -> tuple[Array, Array]:
        """Return ``(A, b)``, where ``A @ theta.ravel() >= b`` states each of ``rows`` at its level."""
        count = len(self.fixed)
        moving = rows[:, :-count].reshape(len(rows), len(self.operators), -1)
        A = np.einsum("ksp,sjk->kpj", moving, evaluate(self.operators, levels)).reshape(len(rows), -1)
        return A, -np.einsum("kf,fk->k", rows[:, -count:], evaluate(self.fixed, levels))

    @cached_property
    def _stacked(self) -> Array:
        return np.concatenate(self.blocks)

    @cached_property
    def _starts(self) -> Array:
        return np.cumsum([0, *map(len, self.blocks)])


_ONE_BLOCK = np.array([0, 1])


def _minima(rows: Array, starts: Array, polynomials: Array, tolerance: float) -> tuple[Array, Array]:
    flat, width = polynomials.reshape(len(polynomials), -1), rows.shape[-1]
    coefs = (rows.reshape(-1, width) @ flat).reshape(*rows.shape[:-1], *polynomials.shape[1:])
    sizes = (np.abs(rows).reshape(-1, width) @ np.abs(flat).max(axis=1)).reshape(len(rows), -1).max(axis=1)
    depth, levels = np.empty((len(rows), PIECES)), np.empty((len(rows), PIECES))
    find_minima(coefs, starts, tolerance + _ROUNDING * sizes, depth, levels)
    return depth, levels


def _worst(depth: Array, most: int) -> Array:
    places = np.flatnonzero(depth < 0)
    return places if len(places) <= most else places[np.argpartition(depth[places], most)[:most]]


def _along_lowest_direction(rows: Array, polynomials: Array, levels: Array) -> Array:
    """Reduce each matrix inequality to the quadratic form in its lowest eigenvector."""
    q = round(rows.shape[1] ** 0.5)
    if q == 1:
        return rows[:, 0]
    matrices = np.einsum("kew,wk->ke", rows, evaluate(polynomials, levels)).reshape(-1, q, q)
    lowest = np.linalg.eigh(matrices)[1][:, :, 0]
    return np.einsum("ka,kb,kabw->kw", lowest, lowest, rows.reshape(-1, q, q, rows.shape[2]))
