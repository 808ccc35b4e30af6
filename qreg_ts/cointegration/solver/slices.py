"""The least loss when one index's direction must satisfy linear equalities."""

from dataclasses import dataclass, replace

import numpy as np

from qreg_ts.cointegration.solver.descent import Descent, descend
from qreg_ts.cointegration.solver.model import Index, IndexModel, Point
from qreg_ts.support.types import Array

_TOLERANCE, _MAX_STEPS, _STARTS = 1e-4, 50, 2


@dataclass(eq=False)
class SlicedIndex(Index):
    """An index whose direction is ``centre + radius * axes @ u``, for a unit vector u: a smaller sphere."""

    centre: Array
    axes: Array
    radius: float

    @classmethod
    def of(cls, index: Index, matrix: Array, bound: Array) -> "SlicedIndex":
        """Cut the unit sphere with ``matrix @ theta = bound``, whose rows are independent."""
        left, sizes, right = np.linalg.svd(matrix)
        centre = (bound @ left / sizes) @ right[: len(bound)]
        radius = float(np.sqrt(max(1 - centre @ centre, 0.0)))
        return cls(index.regressors, index.link, centre, right[len(bound) :].T, radius)

    @property
    def is_reversible(self) -> bool:
        return False

    def nearest(self, thetas: Array) -> Array:
        """Return the nearest point of the slice to each row."""
        along = thetas @ self.axes
        along[~along.any(axis=1), 0] = 1.0
        return (
            self.centre + self.radius * (along / np.linalg.norm(along, axis=1, keepdims=True)) @ self.axes.T
        )

    def normalised(self, theta: Array) -> Array:
        return self.nearest(theta[None])[0]

    def tangents(self, theta: Array) -> Array:
        if self.axes.shape[1] == 1 or self.radius == 0:
            return np.empty((len(theta), 0))
        sideways = np.linalg.svd((theta @ self.axes)[None])[2][1:]
        return self._in_units_of_index(self.axes @ sideways.T, theta)


def best_on_slice(
    model: IndexModel, best: Point, position: int, matrix: Array, bound: Array, guesses: Array
) -> float:
    """Return the least loss at which the direction at ``position`` has ``matrix @ theta = bound``.

    The search starts from the points of the slice nearest to ``guesses``, and from the other directions of
    ``best``. The loss is infinite if no direction with a positive first entry is found.
    """
    index = SlicedIndex.of(model.indices[position], matrix, bound)
    if index.axes.shape[1] == 1:  # The slice is two points.
        candidates = index.centre + index.radius * np.outer([1, -1], index.axes)
    else:
        # Lest all the others have a negative first entry, the first axis is a guess too.
        candidates = index.nearest(np.vstack([guesses, -guesses, np.eye(index.dimension)[0]]))
    candidates = candidates[candidates[:, 0] > -1e-12]
    if not len(candidates):
        return np.inf
    losses = model.profile_losses(best.thetas, {position: candidates})
    if index.axes.shape[1] == 1 and sum(each.dimension > 1 for each in model.indices) == 1:
        return float(losses.min())
    sliced = replace(
        model, indices=[index if j == position else each for j, each in enumerate(model.indices)]
    )
    least = float(losses.min())
    for k in losses.argsort()[: min(_STARTS, np.isfinite(losses).sum())]:
        start = sliced.profile(
            [candidates[k] if j == position else each for j, each in enumerate(best.thetas)]
        )
        least = min(least, descend(sliced, Descent(start), _TOLERANCE, _MAX_STEPS, least).point.objective)
    return least
