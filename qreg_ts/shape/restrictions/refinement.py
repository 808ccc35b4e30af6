"""Search a box between its grid points, where a formula that bends can break a restriction unseen."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from qreg_ts.shape.restrictions.conditions import Stated
from qreg_ts.shape.solver.basis import evaluate
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.shape.solver.problem import ProcessProblem
from qreg_ts.support.types import Array

# Levels are searched on this many intervals, which narrow towards 0 and 1 as a polynomial's wiggles do.
_LEVELS = 96
_MOST_STARTS = 60
# Points on each side of the centre in a zoom, by the number of axes.
_REACH = {1: 8, 2: 4, 3: 2, 4: 2}


class BoxRefiner:
    """Zooms in on each local minimum that may hide a failure, and adds the points that fail.

    ``inequalities`` are those of ``stated``, standardised, and grow as points are added.
    """

    def __init__(
        self, problem: ProcessProblem, stated: Sequence[Stated], inequalities: list[Inequality]
    ) -> None:
        self.problem, self.stated, self.inequalities = problem, stated, inequalities

    def __call__(self, theta: Array, tolerance: float) -> list[Inequality] | None:
        failed = False
        for k, stated in enumerate(self.stated):
            curved = [b for b, lattice in enumerate(stated.lattices) if lattice.axes]
            if not curved:
                continue
            search = _Search(self.problem, stated, self.inequalities[k], theta, tolerance)
            # Each block's minimum moves the level at which the others matter, so several take two turns.
            for block in curved * min(len(curved), 2):
                search.refine(block, margin=sum(search.room(other) for other in curved if other != block))
            grown = len(search.inequality) > len(self.inequalities[k])
            if grown and search.inequality.violations(theta, 2 * tolerance, 1).levels.size:
                self.inequalities[k], failed = search.inequality, True
        return self.inequalities if failed else None


class _Search:
    def __init__(
        self, problem: ProcessProblem, stated: Stated, inequality: Inequality, theta: Array, tolerance: float
    ) -> None:
        self.problem, self.stated, self.inequality, self.tolerance = problem, stated, inequality, tolerance
        self.polynomials = inequality.polynomials(theta)

    def _at(self, positions: Array) -> Array:
        return evaluate(self.polynomials, 0.5 - 0.5 * np.cos(np.pi * positions / _LEVELS))

    def _others(self, block: int, at_levels: Array) -> Array:
        others = (rows for b, rows in enumerate(self.inequality.blocks) if b != block)
        return sum(((rows[:, 0] @ at_levels).min(axis=0) for rows in others), np.zeros(at_levels.shape[1]))

    def _on_grid(self, block: int) -> Array:
        shape, at_levels = self.stated.lattices[block].shape, self._at(np.arange(_LEVELS + 1))
        return _lowest(self.inequality.blocks[block][: np.prod(shape)], at_levels).reshape(*shape, -1)

    def room(self, block: int) -> float:
        """Bound how far a block can dip between its grid points."""
        values = self._on_grid(block)
        return float(sum(np.abs(np.diff(values, 2, axis)).max() for axis in range(1, values.ndim - 1)))

    def refine(self, block: int, margin: float) -> None:
        """Add the points of ``block`` at which the inequality is below ``margin`` and lowest."""
        lattice, ceiling = self.stated.lattices[block], margin - self.tolerance
        values = self._on_grid(block) + self._others(block, self._at(np.arange(_LEVELS + 1)))
        centres = _starts(values, ceiling).astype(float)
        reach, axes, last = _REACH[len(lattice.axes)], len(lattice.axes), np.array(values.shape[1:]) - 1.0
        offsets, found = np.arange(-reach, reach + 1), []
        pattern = np.array(list(product([0], *[offsets] * axes)))
        steps = np.full(len(centres), 1.0 / reach)
        for _ in range(60):
            if not len(centres):
                break
            centres[:, 1:] = centres[:, 1:].clip(reach * steps[:, None], last - reach * steps[:, None])
            positions = centres[:, None, :-1] + steps[:, None, None] * pattern
            levels = centres[:, -1:] + steps[:, None] * offsets
            rows = self._rows(block, positions)
            at_levels = self._at(levels.ravel())
            values = _lowest(rows, at_levels.reshape(-1, *levels.shape).swapaxes(0, 1))
            values += self._others(block, at_levels).reshape(len(levels), 1, -1)
            cube = values.reshape(len(values), *[len(offsets)] * (axes + 1))
            bends = (np.abs(np.diff(cube, 2, axis)).reshape(len(cube), -1) for axis in range(1, axes + 2))
            room = sum(bend.max(axis=1) for bend in bends)
            profile, each = values.min(axis=2), np.arange(len(values))
            point, level = np.divmod(values.reshape(len(values), -1).argmin(axis=1), len(offsets))
            lowest, moved = (
                profile[each, point],
                np.column_stack([positions[each, point], levels[each, level]]),
            )
            # A minimum on the stencil's rim, inside the box, is followed before the stencil shrinks.
            far = np.abs(moved - centres)[:, 1:] > (reach - 0.5) * steps[:, None]
            inside = (moved[:, 1:] > 1e-12) & (moved[:, 1:] < last - 1e-12)
            falling = (far & inside).any(axis=1) & (
                lowest < profile[:, len(pattern) // 2] - 0.1 * self.tolerance
            )
            done = ~falling & (room <= 0.2 * np.maximum(self.tolerance, -lowest))
            keep = (profile < -self.tolerance) | (profile == lowest[:, None])
            found.append(
                rows[keep & ((done & (lowest < ceiling)) | (lowest < -self.tolerance) & falling)[:, None]]
            )
            going = ~done & (falling | (lowest - room < ceiling))
            centres, steps = moved[going], np.where(falling, steps, steps / reach)[going]
        blocks = list(self.inequality.blocks)
        blocks[block] = np.concatenate([blocks[block], *found])
        self.inequality = replace(self.inequality, blocks=tuple(blocks))

    def _rows(self, block: int, positions: Array) -> Array:
        distinct, inverse = np.unique(positions.reshape(-1, positions.shape[2]), axis=0, return_inverse=True)
        rows = self.stated.block(block, self.stated.lattices[block].points(distinct))
        return self.problem.restate(rows, len(self.inequality.operators))[
            inverse.reshape(positions.shape[:2])
        ]


def _lowest(rows: Array, at_levels: Array) -> Array:
    """Return the smallest eigenvalue at each point (second-last axis) and level (last axis)."""
    entries = np.moveaxis(rows, -2, 0) @ at_levels
    if len(entries) == 1:
        return entries[0]
    if len(entries) == 4:
        return 0.5 * (entries[0] + entries[3]) - np.hypot(0.5 * (entries[0] - entries[3]), entries[1])
    q = round(len(entries) ** 0.5)
    return np.linalg.eigvalsh(np.moveaxis(entries, 0, -1).reshape(*entries.shape[1:], q, q))[..., 0]


def _starts(values: Array, ceiling: float) -> Array:
    """Return the grid's local minima that bend enough to dip below ``ceiling`` nearby, lowest first."""
    from scipy.ndimage import minimum_filter

    room = np.zeros(values.shape)
    for axis in range(1, values.ndim):
        ends = [(int(k == axis),) * 2 for k in range(values.ndim)]
        room += np.pad(np.abs(np.diff(values, 2, axis)), ends, mode="edge")
    around = minimum_filter(values, (1, *[3] * (values.ndim - 1)), mode="nearest")
    suspect = (values <= around) & (values - room < ceiling)
    return np.argwhere(suspect)[np.argsort(values[suspect])[:_MOST_STARTS]]
