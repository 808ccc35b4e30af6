"""Sets of directions that fill the half spheres of an additive single-index model."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from qreg_ts.cointegration.solver.model import Index
from qreg_ts.solvers.whitening import DependentColumnsError, whitener
from qreg_ts.support.types import Array

_MOST_DIRECTIONS, _BLOCK = 2048, 64


def directions_needed(indices: Sequence[Index]) -> int:
    return min(sum(map(_directions_needed, indices)), _MOST_DIRECTIONS)


def _directions_needed(index: Index) -> int:
    """Return how many directions it takes for one of them to fall in the best one's basin.

    A link that is not homogeneous has a width of its own, taken to be 1. The larger the regressors are
    beside it, the less the direction can turn before the fit is lost.
    """
    if index.link._is_homogeneous:
        return 32 * (index.dimension - 1) ** 2
    size = float(np.sqrt(np.mean(index.regressors**2, axis=0)).max())
    return int(min(max(48, 24 * size) * (index.dimension - 1) ** 2, _MOST_DIRECTIONS))


def spread_directions(indices: Sequence[Index], count: int) -> list[Array]:
    """Return ``count`` directions for each index, one to a row, that jointly fill their half spheres."""
    widths = [1 if index.dimension == 2 else index.dimension for index in indices]
    cube = np.split(_even_points(count, sum(widths)), np.cumsum(widths)[:-1], axis=1)
    spread = []
    for index, uniform in zip(indices, cube, strict=True):
        if index.dimension == 2:
            sphere = np.hstack([np.sin(np.pi * uniform), np.cos(np.pi * uniform)])
        else:
            from scipy.special import ndtri

            sphere = ndtri(uniform)
        thetas, geometries = np.empty_like(sphere), _geometries(index)
        for k, transform in enumerate(geometries):
            thetas[k :: len(geometries)] = sphere[k :: len(geometries)] @ transform.T
        thetas *= np.where(thetas[:, :1] < 0, -1.0, 1.0)
        spread.append(thetas / np.linalg.norm(thetas, axis=1, keepdims=True))
    return spread


def _geometries(index: Index) -> list[Array]:
    """Return the coordinates in which the directions take turns to be evenly spread.

    Whitened ones serve regressors in unlike units, or nearly collinear. Regressors far from zero need them
    both with and without their means. A link that is not homogeneous also feels the units themselves.
    """
    geometries = [index.transform]
    with suppress(DependentColumnsError):
        geometries.append(whitener(index.regressors - index.regressors.mean(axis=0)))
    return geometries if index.link._is_homogeneous else [*geometries, np.eye(index.dimension)]


@cache
def _even_points(count: int, dimension: int) -> Array:
    """Return points that fill the unit cube evenly: multiples of the generalised golden ratio's powers."""
    if dimension == 1:
        return (np.arange(count)[:, None] + 0.5) / count
    ratio = 2.0
    for _ in range(50):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    return (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dimension + 1))) % 1


def local_minima(indices: Sequence[Index], spread: Sequence[Array], losses: Array, keep: int) -> list[int]:
    """Return the best ``keep`` directions whose loss is below their neighbours'.

    If there is room, the best of the others follows: two optima may be too close for the set to part them.
    """
    units = [thetas @ index.root.T for index, thetas in zip(indices, spread, strict=True)]
    units = [unit / np.linalg.norm(unit, axis=1, keepdims=True) for unit in units]
    neighbours = min(2 * sum(index.dimension - 1 for index in indices), len(losses) - 1)
    order = np.argsort(losses, kind="stable")[: np.isfinite(losses).sum()]
    is_minimum = np.zeros(len(order), dtype=bool)
    for first in range(0, len(order), _BLOCK):
        block = order[first : first + _BLOCK]
        closeness = np.zeros((len(block), len(losses)))
        for index, unit in zip(indices, units, strict=True):
            cosines = unit[block] @ unit.T
            closeness += np.abs(cosines) if index.link._is_symmetric else cosines
        # A direction is a minimum if every better one is further away than its nearest neighbours.
        nearest_better = np.where(losses < losses[block, None], closeness, -np.inf).max(axis=1)
        is_minimum[first : first + _BLOCK] = (closeness > nearest_better[:, None]).sum(axis=1) > neighbours
        if is_minimum.sum() >= keep:
            break
    return [*order[is_minimum].tolist(), *order[~is_minimum][:1].tolist()][:keep]
