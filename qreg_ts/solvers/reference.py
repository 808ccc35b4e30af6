"""The solver of last resort: the dual linear programme, handed to HiGHS."""

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.solvers.preprocessing import Programme, Vertex
from qreg_ts.solvers.simplex import OPTIMAL
from qreg_ts.support.types import Array


def solve_dual(programme: Programme, y: Array) -> Vertex:
    """Return an optimal vertex in the form that the descent does, so that it faces the same certificate."""
    from scipy.linalg import qr
    from scipy.optimize import linprog

    Z = programme.subset(np.arange(len(y)), programme.linear).columns
    lower, upper = programme.upper - programme.width, programme.upper
    scale = np.median(np.abs(y)) or np.abs(y).max() or 1.0
    answer = linprog(
        -y / scale,
        A_eq=Z,
        b_eq=-programme.linear,
        bounds=np.column_stack([lower, upper]),
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if answer.status != 0:
        raise ConvergenceError(f"Neither the vertex descent nor HiGHS solved the problem: {answer.message}")
    coef, dual = -answer.eqlin.marginals * scale, answer.x
    interior = np.minimum(dual - lower, upper - dual) > 1e-9
    # Pivoted QR picks independent rows: first those with interior duals, then those nearest the fit.
    priority = np.where(interior, 1e4, 1e-9 / (1e-9 + np.abs(y - coef @ Z) / scale))
    basis = qr(Z * priority, mode="r", pivoting=True)[1][: len(Z)].astype(np.int64)
    side = np.where(dual - lower > upper - dual, 1.0, -1.0)
    side[basis] = 0.0
    dual = np.where(side > 0, upper, lower) * np.abs(side)
    dual[basis] = np.linalg.solve(Z[:, basis], -programme.score(dual))
    return Vertex(OPTIMAL, basis, coef, side, dual)
