"""The global search over the directions of an additive single-index model.

Directions spread over the sphere are screened by their exact profile loss, and the best few that beat their
neighbours start a descent. Nothing is random, so the same data always gives the same fit.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qreg_ts.cointegration.solver.descent import Descent, descend, nearby_starts
from qreg_ts.cointegration.solver.directions import directions_needed, local_minima, spread_directions
from qreg_ts.cointegration.solver.model import IndexModel, Point
from qreg_ts.errors import InputError
from qreg_ts.losses import Quantile
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

# Tolerances, in units of a typical row's loss. Only the descents that may yet win are run to the finer one.
_ROUGH, _FINE, _CONTENDING = 1e-3, 1e-10, 0.05
_BATCH_FLOATS = 2**14
_SERIAL = Execution(1, False)
_MAX_SWEEPS = 5


@dataclass(frozen=True)
class Search:
    """How hard to look. ``n_directions`` is chosen from the data if it is None."""

    n_starts: int = 5
    n_directions: int | None = None
    max_steps: int = 200
    execution: Execution = _SERIAL

    def run(self, model: IndexModel, start: Sequence[Array] | None = None) -> list[Descent]:
        """Return every descent, the best first. ``start`` is tried beside the search's own starts."""
        free = [j for j, index in enumerate(model.indices) if index.dimension > 1]
        thetas = start or [np.eye(index.dimension)[0] for index in model.indices]
        if not free:
            return [Descent(_usable([model.profile(thetas, certify=True)])[0], converged=True)]
        starts = _usable([model.profile(thetas)]) if start else []
        starts += self._screen(model, thetas, free, self.n_starts)
        descents = self._descend(model, _usable(starts), [])
        # A joint set is sparse over several spheres, so each is searched again with the others held.
        for _ in range(_MAX_SWEEPS if len(free) > 1 and self.n_starts else 0):
            before = descents[0].point
            for j in free:
                starts = self._screen(model, descents[0].point.thetas, [j], (self.n_starts + 1) // 2)
                descents = self._descend(model, starts, descents)
            if descents[0].point.objective > before.objective - _margin(model, before):
                break
        if self.n_starts and isinstance(model.loss, Quantile):
            best = descents[0].point
            descents = self._descend(model, nearby_starts(model, best, _margin(model, best)), descents)
        limit = descents[0].point.objective + _margin(model, descents[0].point)
        winner, *others = _ranked(
            [descend(model, d, _FINE, self.max_steps) if d.point.objective <= limit else d for d in descents]
        )
        return [winner._replace(point=model.profile(winner.point.thetas, certify=True)), *others]

    def _descend(self, model: IndexModel, starts: list[Point], earlier: list[Descent]) -> list[Descent]:
        rival = min(point.objective for point in starts + [descent.point for descent in earlier])
        task = partial(descend, model, tolerance=_ROUGH, max_steps=self.max_steps, rival=rival)
        found = self.execution.map(task, [Descent(point) for point in starts], "descents")
        return _distinct(model, _ranked(earlier + found))

    def _screen(self, model: IndexModel, thetas: Sequence[Array], free: list[int], keep: int) -> list[Point]:
        """Vary the directions in ``free`` together; return the best ``keep`` that beat their neighbours."""
        if not keep:
            return []
        indices = [model.indices[j] for j in free]
        count = self.n_directions or directions_needed(indices)
        spread = spread_directions(indices, count)
        varied = dict(zip(free, spread, strict=True))
        losses = screen(model, thetas, varied, self.execution)
        return [
            model.profile([varied[j][k] if j in varied else theta for j, theta in enumerate(thetas)])
            for k in local_minima(indices, spread, losses, keep)
        ]


def screen(
    model: IndexModel, thetas: Sequence[Array], varied: Mapping[int, Array], execution: Execution = _SERIAL
) -> Array:
    """Return :meth:`IndexModel.profile_losses`, computed in batches."""
    leading = next(iter(varied.values()))
    # Each fit starts from the one before, so like directions are put side by side.
    order = np.argsort(np.arctan2(leading[:, 1], leading[:, 0]), kind="stable")
    size = max(_BATCH_FLOATS // len(model.y), 1)
    batches = [
        {j: directions[order[first : first + size]] for j, directions in varied.items()}
        for first in range(0, len(order), size)
    ]
    losses = np.empty(len(order))
    losses[order] = np.concatenate(
        execution.map(partial(model.profile_losses, thetas), batches, "directions")
    )
    return losses


def _margin(model: IndexModel, point: Point) -> float:
    return _CONTENDING * model.typical_loss(point.resid)


def _ranked(descents: list[Descent]) -> list[Descent]:
    return sorted(descents, key=lambda descent: descent.point.objective)


def _distinct(model: IndexModel, descents: list[Descent]) -> list[Descent]:
    """Keep the first of the descents that ended at one place."""
    kept: list[Descent] = []
    for descent in descents:
        if not any(_coincide(model, descent.point, other.point) for other in kept):
            kept.append(descent)
    return kept


def _coincide(model: IndexModel, one: Point, other: Point) -> bool:
    for index, a, b in zip(model.indices, one.thetas, other.thetas, strict=True):
        if np.linalg.norm(index.root @ (a - b)) > 1e-4 * np.linalg.norm(index.root @ a):
            return False
    return True


def _usable(points: list[Point]) -> list[Point]:
    if not points or not all(np.isfinite(point.objective) for point in points):
        raise InputError(
            "A link is NaN, infinite or beyond 1e100 at some row, for the starting values or for every "
            "direction tried. Rescale the regressors, or give a `start` at which the link is defined."
        )
    return points
