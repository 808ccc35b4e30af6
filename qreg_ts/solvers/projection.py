"""The nearest point of a polyhedron, and whether it has any point at all."""

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array


class InfeasibleError(InputError):
    """No coefficients satisfy all the restrictions."""


def shortest_step(matrix: Array, bound: Array) -> Array | None:
    """Return the shortest x with ``matrix @ x >= bound``, or None if there is none.

    This is least-distance programming, which is dual to non-negative least squares
    (Lawson and Hanson 1974, chapter 23).
    """
    from scipy.optimize import nnls

    lengths = np.linalg.norm(matrix, axis=1)
    matrix, bound = matrix / lengths[:, None], bound / lengths
    scale = bound.max(initial=0.0)
    if scale <= 0:
        return np.zeros(matrix.shape[1])
    # Dividing rows by their bound as well keeps a distant constraint from swamping the others.
    system = np.vstack([matrix.T, bound / scale - 1e-13]) / np.maximum(1.0, -bound / scale)
    target = np.zeros(len(system))
    target[-1] = 1.0
    multipliers, distance = nnls(system, target, maxiter=30 * len(bound) + 100)
    if distance < 1e-7:
        return None
    active = multipliers > 0
    return np.linalg.lstsq(matrix[active], bound[active], rcond=1e-12)[0]


def project(points: Array, matrix: Array, bound: Array) -> Array:
    """Return the nearest x with ``matrix @ x >= bound`` to each row of ``points``. The set must not be empty.

    Many points land on one face, so each solved projection is tried on all the points that remain.
    """
    lengths = np.linalg.norm(matrix, axis=1)
    matrix, bound = matrix / lengths[:, None], bound / lengths
    nearest, shortfall = points.copy(), bound - points @ matrix.T
    tolerance = 1e-11 * np.abs(points).max(initial=0.0)
    left = np.flatnonzero((shortfall > 0).any(axis=1))
    while left.size:
        step = shortest_step(matrix, shortfall[left[0]])
        if step is None:
            raise InfeasibleError("The constraints leave no room to project on.")
        face = matrix @ step - shortfall[left[0]] <= tolerance
        multipliers = shortfall[left][:, face] @ np.linalg.pinv(matrix[face] @ matrix[face].T, hermitian=True)
        steps = multipliers @ matrix[face]
        slack = steps @ matrix.T - shortfall[left]
        fits = (multipliers >= 0).all(axis=1) & (slack >= -tolerance).all(axis=1)
        fits &= (slack[:, face] <= tolerance).all(axis=1)
        steps[0], fits[0] = step, True
        nearest[left[fits]] += steps[fits]
        left = left[~fits]
    return nearest


def feasible_ranges(restrictions: Restrictions, scales: Array) -> Array:
    """Return the least and greatest value that each coefficient may take. ``scales`` are their sizes."""
    matrix, bound = restrictions.one_sided()
    ranges = np.tile([-np.inf, np.inf], (matrix.shape[1], 1))
    alone = np.count_nonzero(matrix, axis=1) == 1
    if not alone.all():
        from scipy.optimize import linprog

        lengths = np.abs(matrix * scales).max(axis=1)
        rules = -matrix * scales / lengths[:, None], -bound / lengths
        for j in np.flatnonzero(matrix[~alone].any(axis=0)):
            for end, sign in enumerate((1, -1)):
                answer = linprog(sign * np.eye(len(scales))[j], *rules, bounds=(None, None))
                if answer.status == 0:
                    ranges[j, end] = answer.x[j] * scales[j]
    for row, limit in zip(matrix[alone], bound[alone], strict=True):
        j = np.flatnonzero(row)[0]
        end, tighter = (0, max) if row[j] > 0 else (1, min)
        ranges[j, end] = tighter(ranges[j, end], limit / row[j] + 0.0)
    return ranges


def check_feasible(restrictions: Restrictions) -> None:
    """Raise an error that names a smallest set of restrictions that contradict each other."""
    if _is_feasible(restrictions):
        return
    keep = np.ones(len(restrictions), bool)
    for k in range(len(keep)):
        keep[k] = False
        keep[k] = _is_feasible(restrictions[keep])
    raise InfeasibleError(
        "The constraints are infeasible: no coefficients satisfy "
        f"{' and '.join(map(repr, restrictions[keep].labels))} together. Remove or relax one of them."
    )


def _is_feasible(restrictions: Restrictions) -> bool:
    from scipy.optimize import linprog

    matrix, bound = restrictions.one_sided()
    if bound.max(initial=0.0) <= 0:
        return True
    # Equilibrate, so that the LP's absolute tolerance means the same in any units.
    matrix = matrix / np.abs(matrix).max(axis=0).clip(min=1e-300)
    lengths = np.abs(matrix).max(axis=1)
    matrix, bound = matrix / lengths[:, None], bound / lengths
    bound = bound / np.abs(bound[bound != 0]).min().clip(min=1e-12 * np.abs(bound).max())
    options = {"primal_feasibility_tolerance": 1e-10}
    return (
        linprog(np.zeros(matrix.shape[1]), -matrix, -bound, bounds=(None, None), options=options).status != 2
    )
