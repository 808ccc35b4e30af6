"""Gauss-Newton steps over the directions of an additive single-index model.

Each step is an exact fit of the linearised model under the model's own loss. The directions move in their
tangent spaces within a trust region, and the coefficients are then refitted exactly. Shrinking a box, unlike
halving a step, also turns the step, so the descent does not jam against a kink of the check loss.
"""

from collections.abc import Sequence
from math import copysign
from typing import NamedTuple

import numpy as np

from qreg_ts.cointegration.solver.model import IndexModel, Point
from qreg_ts.losses import Quantile
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array

_WIDEST, _NARROWEST = 1.0, 1e-12
_ZIGZAG = 4


class Descent(NamedTuple):
    """Where a descent stands. It can be taken up again under a finer tolerance."""

    point: Point
    converged: bool = False
    steps: int = 0
    radius: float = _WIDEST


def descend(
    model: IndexModel, descent: Descent, tolerance: float, max_steps: int, rival: float = np.inf
) -> Descent:
    """Step until the linearised model promises less than ``tolerance`` of a typical row's loss.

    A descent also stops if it would need hundreds of such steps to get down to the loss ``rival``.
    """
    point, _, steps, radius = descent
    anchor = point
    while True:
        tangents = [index.tangents(theta) for index, theta in zip(model.indices, point.thetas, strict=True)]
        step, promised = _linearised_step(model, point, tangents, radius)
        negligible = tolerance * model.typical_loss(point.resid) + 1e-14 * point.objective
        if promised <= max(negligible, (point.objective - rival) / 200) or radius < _NARROWEST:
            return Descent(point, True, steps, radius)
        if steps >= max_steps:
            return Descent(point, False, steps, radius)
        steps += 1
        length = float(np.abs(step).max())
        trial = _moved(model, point, tangents, step)
        delivered = (point.objective - trial.objective) / promised
        if not isinstance(model.loss, Quantile) and 0.1 < abs(delivered - 1) < 4 and length < 0.99 * radius:
            # Large residuals make the model's curvature wrong. A parabola through the trial corrects it.
            stretch = min(1 / max(2 - delivered, 0.05), _WIDEST / length)
            trial = min(trial, _moved(model, point, tangents, stretch * step), key=lambda p: p.objective)
            delivered = (point.objective - trial.objective) / promised
        if delivered < 0.25:
            radius = length / 4
        elif delivered > 0.75:
            radius = min(max(radius, 2 * length), _WIDEST)
        if delivered > 0:
            point = trial
        if steps % _ZIGZAG == 0 and len(step) > 1:
            point = anchor = _along_valley(model, anchor, point)


def _linearised_step(
    model: IndexModel, point: Point, tangents: Sequence[Array], radius: float
) -> tuple[Array, float]:
    """Return a step within the trust region, and the fall in the loss that it promises."""
    columns = np.concatenate([point.columns, *model.turning_columns(point, tangents)], axis=1)
    fixed = point.columns.shape[1]
    step, objective = _step_in_box(model, columns, point.resid, fixed, radius)
    if not all(index.is_reversible for index in model.indices):
        matrix, bound = _limits(model, point, tangents, radius)
        if (matrix @ step < bound).any():
            limits = Restrictions.inequalities(np.hstack([np.zeros((len(bound), fixed)), matrix]), bound)
            params, _, objective = model.fit(columns, point.resid, limits)
            step = params[fixed:]
    return step, point.objective - objective


def _step_in_box(
    model: IndexModel, columns: Array, resid: Array, fixed: int, radius: float
) -> tuple[Array, float]:
    """Head for the linear model's optimum. At a face of the box, hold that coordinate and head on.

    The loss is convex, so it falls along every leg. The first ``fixed`` columns have no bounds.
    """
    step = [0.0] * (columns.shape[1] - fixed)
    free = list(range(len(step)))
    while True:
        params, _, objective = model.fit(columns, resid)
        targets = params[fixed:].tolist()
        shares = [
            (copysign(radius, target) - step[k]) / (target - step[k]) if abs(target) > radius else 1.0
            for k, target in zip(free, targets, strict=True)
        ]
        share = min(shares, default=1.0)
        for k, target in zip(free, targets, strict=True):
            step[k] = max(-radius, min(step[k] + share * (target - step[k]), radius))
        if share == 1.0:
            return np.array(step), objective
        face = shares.index(share)
        resid = resid - step[free.pop(face)] * columns[:, fixed + face]
        columns = np.concatenate([columns[:, : fixed + face], columns[:, fixed + face + 1 :]], axis=1)


def _limits(model: IndexModel, point: Point, tangents: Sequence[Array], radius: float) -> tuple[Array, Array]:
    """Return ``matrix @ step >= bound``: the box, and a first entry that stays positive where it must."""
    size = sum(basis.shape[1] for basis in tangents)
    rows, bounds, first = [np.eye(size), -np.eye(size)], [np.full(2 * size, -radius)], 0
    for index, theta, basis in zip(model.indices, point.thetas, tangents, strict=True):
        if not index.is_reversible and radius * np.abs(basis[0]).sum() > theta[0]:
            rows.append(np.zeros((1, size)))
            rows[-1][0, first : first + basis.shape[1]] = basis[0]
            bounds.append(-theta[:1])
        first += basis.shape[1]
    return np.concatenate(rows), np.concatenate(bounds)


def _moved(model: IndexModel, point: Point, tangents: Sequence[Array], step: Array) -> Point:
    thetas, first = [], 0
    for index, theta, basis in zip(model.indices, point.thetas, tangents, strict=True):
        thetas.append(index.normalised(theta + basis @ step[first : first + basis.shape[1]]))
        first += basis.shape[1]
    return model.profile(thetas)


def _along_valley(model: IndexModel, anchor: Point, point: Point) -> Point:
    """Carry on along the net move of the last few steps, which in a narrow valley mostly cancel."""
    moves = [
        new - np.copysign(1.0, new @ old) * old for new, old in zip(point.thetas, anchor.thetas, strict=True)
    ]
    while 0 < max(np.abs(move).max() for move in moves) < 0.5:
        parts = zip(model.indices, point.thetas, moves, strict=True)
        trial = model.profile([index.normalised(theta + move) for index, theta, move in parts])
        if not trial.objective < point.objective:
            break
        point, moves = trial, [2 * move for move in moves]
    return point


def nearby_starts(model: IndexModel, best: Point, margin: float) -> list[Point]:
    """Return, on either side of ``best`` along each tangent, a far point within ``margin`` of its loss.

    Between its kinks the check loss can bend the wrong way, so one valley's floor may hold several minima.
    """
    tangents = [index.tangents(theta) for index, theta in zip(model.indices, best.thetas, strict=True)]
    axes = np.eye(sum(basis.shape[1] for basis in tangents))
    starts = []
    for axis in (*axes, *-axes):
        length = 0.2
        while length > 1e-7:
            trial = _moved(model, best, tangents, length * axis)
            excess = trial.objective - best.objective
            if excess <= margin:
                starts.append(trial)
                break
            length *= min(max(np.sqrt(margin / excess), 0.02), 0.5)
    return starts
