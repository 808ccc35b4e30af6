"""The paper's linear programme on a grid of levels, in cvxpy. It is the reference for Newton's method.

The loss is discretised as in the paper. A point of the support joins the programme, at every level of the
grid and at levels close around the failure, once an inequality fails there. So the answer is feasible on
the whole continuum, and its exact loss is an upper bound on the optimum.
"""

from collections.abc import Sequence

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.shape.solver.basis import antiderivative, legendre
from qreg_ts.shape.solver.cutting import CuttingPlanes
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.shape.solver.loss import kron_rows
from qreg_ts.shape.solver.newton import Refiner
from qreg_ts.shape.solver.problem import ProcessProblem, ProcessSolution
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array

GRID = np.linspace(0, 1, 65)
_TOLERANCE = 5e-9
_NEARBY = np.array([0.0, *np.outer([-1, 1], 0.5 ** np.arange(7, 16, 2)).ravel()])
_ROUNDS = 60


def solve_grid_lp(
    problem: ProcessProblem, inequalities: Sequence[Inequality], degree: int, *, refine: Refiner | None = None
) -> ProcessSolution:
    """Minimise the mean of psi, where ``psi_i >= u y_i - z_i' theta m(u)`` at each level u of the grid."""
    (n, p), Z, y = problem.Z.shape, problem.Z, problem.y
    require_memory(12.0 * n * len(GRID) * p * degree, f"solver='lp' with {n:,} rows")
    theta = problem.location_shift(degree)
    CuttingPlanes(inequalities, (p, degree)).require_feasible(theta, _TOLERANCE)
    integral = legendre(GRID, degree + 1) @ antiderivative(degree)
    kept = np.ones((n, len(GRID)), bool)
    cuts = [(np.zeros((0, p * degree)), np.zeros(0), np.zeros(0), np.zeros(0, np.int64))]
    for steps in range(1, _ROUNDS + 1):
        A, b, levels, owners = (np.concatenate(column) for column in zip(*cuts, strict=True))
        rows, columns = kept.nonzero()
        gains = kron_rows(Z[rows], integral[columns])
        flat, multipliers = _solve(problem.weights, rows, gains, GRID[columns] * y[rows], A, b)
        theta = flat.reshape(p, degree)
        values = np.outer(y, GRID) - Z @ theta @ integral.T
        missed = (values.max(axis=1) - np.where(kept, values, -np.inf).max(axis=1)).max() > _TOLERANCE
        # After the first solve, levels far from a row's rank are left out until they matter.
        near = np.abs(np.arange(len(GRID)) - values.argmax(axis=1)[:, None]) <= 3
        kept = near | (kept if steps > 1 else np.arange(len(GRID)) % 16 == 0)
        fresh = _failures(inequalities, theta, with_grid=steps <= 3)
        if not fresh and not missed:
            finer = refine(theta, _TOLERANCE) if refine else None
            if finer is None:
                held = multipliers > 1e-7
                binding = [np.unique(levels[held & (owners == k)]) for k in range(len(inequalities))]
                return ProcessSolution(theta, binding, steps)
            inequalities = finer
            fresh = _failures(inequalities, theta, with_grid=False)
        cuts += fresh
    raise ConvergenceError(
        f"The grid LP still broke a restriction after {_ROUNDS} refinements. Use solver='newton'."
    )


def _failures(
    inequalities: Sequence[Inequality], theta: Array, with_grid: bool
) -> list[tuple[Array, Array, Array, Array]]:
    cuts = []
    for k, inequality in enumerate(inequalities):
        found = inequality.violations(theta, _TOLERANCE, theta.size)
        if found.levels.size:
            levels = (found.levels[:, None] + _NEARBY).clip(0, 1)
            if with_grid:
                levels = np.hstack([levels, np.tile(GRID, (len(levels), 1))])
            rows = np.repeat(found.rows, levels.shape[1], axis=0)
            distinct = np.unique(np.column_stack([rows, levels.ravel()]), axis=0)
            A, b = inequality.cuts(distinct[:, :-1], distinct[:, -1])
            cuts.append((A, b, distinct[:, -1], np.full(len(b), k)))
    return cuts


def _solve(
    weights: Array, rows: Array, gains: Array, floor: Array, A: Array, b: Array
) -> tuple[Array, Array]:
    """Return the optimal coefficients, and the multipliers of ``A theta >= b`` for a mean loss."""
    import cvxpy as cp

    theta, psi = cp.Variable(gains.shape[1]), cp.Variable(len(weights))
    constraints = [psi[rows] + gains @ theta >= floor, *([A @ theta >= b] if len(b) else [])]
    programme = cp.Problem(cp.Minimize(weights / weights.mean() @ psi), constraints)
    try:
        programme.solve(solver=cp.CLARABEL, tol_feas=1e-10, tol_gap_rel=1e-10, tol_gap_abs=1e-10)
    except cp.SolverError as error:
        raise ConvergenceError(f"cvxpy could not solve the grid LP: {error} Use solver='newton'.") from None
    if programme.status != cp.OPTIMAL:
        raise ConvergenceError(f"cvxpy found the grid LP {programme.status}. Use solver='newton'.")
    duals = np.asarray(constraints[-1].dual_value) / len(weights) if len(b) else np.zeros(0)
    return np.asarray(theta.value), duals
