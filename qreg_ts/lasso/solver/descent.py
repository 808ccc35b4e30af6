"""Follow the optimum at one level from penalty to penalty, and certify it at each."""

import numpy as np
from scipy.linalg import lapack

from qreg_ts.lasso.solver.finish import finish
from qreg_ts.lasso.solver.pivots import descend
from qreg_ts.lasso.solver.problem import LassoProblem, LassoSolution
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.simplex import UNFINISHED
from qreg_ts.solvers.tableau import ROUNDING
from qreg_ts.support.types import Array

# Ties are broken by this share of a typical residual. Each retry uses a finer one.
_JITTERS = (1e-9, 1e-9, 1e-11, 1e-13)
# Rank-one updates gather rounding error, so the basis is inverted afresh after so many.
_UPDATES = 500
# For each row: the rounding in a score that the descent ignores, and the most that the certificate allows.
_NOISE, _TOLERANCE = 2e-14, 1e-11


class Descent:
    """A vertex of one problem at one level. Each solution starts from the one before."""

    def __init__(self, problem: LassoProblem, tau: float) -> None:
        self.problem, self.tau, self._k = problem, tau, problem.free
        room = min(problem.rows.shape) + 1
        self._active, self._basis = np.arange(room), np.zeros(room, np.int64)
        self._basis[: self._k] = problem.first_basis()
        self._edges, self._resid = np.zeros((room, room)), np.zeros(len(problem.y) + room)
        self._age, self._strength = 0, 0.0

    def solve(self, alpha: float) -> LassoSolution:
        """Return the certified optimum. An infinite ``alpha`` fits the unpenalised terms alone."""
        problem, penalties = self.problem, self.problem.penalties(alpha)
        for attempt, strength in enumerate(_JITTERS):
            if attempt or strength != self._strength:
                self._refactor(strength)
            self._pivot(penalties)
            solution = self._certified(alpha, penalties)
            if solution is not None:
                if not problem.is_extreme:
                    return solution
                break
        return finish(problem, self.tau, alpha, self._active[: self._k], self._basis[: self._k])

    def _refactor(self, strength: float) -> None:
        problem, k, n = self.problem, self._k, len(self.problem.y)
        active, basis, response = self._active[:k], self._basis[:k], problem.response.copy()
        jitter(response, n, strength)
        edges = self._edges[:k, :k] = np.linalg.inv(problem.columns[np.ix_(active, basis)])
        coef = self._resid[n : n + k] = response[basis] @ edges
        self._resid[:n] = response - coef @ problem.columns[active]
        self._age, self._strength = 0, strength

    def _pivot(self, penalties: Array) -> None:
        problem, n = self.problem, len(self.problem.y)
        programme = problem.columns, problem.rows, problem.weights, self.tau, penalties
        vertex = self._active, self._basis, self._edges, self._resid
        for _ in range(10 + len(self._active)):
            if self._age >= _UPDATES:
                self._refactor(self._strength)
            status, self._k, pivots = descend(*programme, *vertex, self._k, _NOISE * n, _UPDATES)
            self._age += pivots
            if status != UNFINISHED:
                return

    def _certified(self, alpha: float, penalties: Array) -> LassoSolution | None:
        """Return the vertex in the user's units, with no ties broken, if its duals prove it optimal."""
        problem, k, n = self.problem, self._k, len(self.problem.y)
        active, basis, weights = self._active[:k], self._basis[:k], problem.weights
        sides, signs = np.where(self._resid[:n] > 0, 1.0, -1.0), np.sign(self._resid[n : n + k])
        targets = signs * penalties[active]
        dual, working = self.tau - (sides < 0), problem.columns[active]
        for _ in range(2):  # The second pass refines the first.
            dual[basis] += self._edges[:k, :k] @ (targets - working @ (weights * dual)) / weights[basis]
        dual = dual.clip(self.tau - 1, self.tau)
        gradients = problem.columns @ (weights * dual)
        excess = np.abs(gradients) - penalties
        excess[active] = np.abs(gradients[active] - targets)
        if not (excess <= _TOLERANCE * n).all():
            return None

        places = problem.order[active]
        coef, resid = _interpolate(problem.X[:, places], problem.y, basis)
        if not ((sides * resid >= 0).all() and (targets * coef >= 0).all()):
            return None
        params = np.zeros(problem.X.shape[1])
        params[places] = coef
        return problem.solution(self.tau, alpha, params, resid, dual)


def _interpolate(X: Array, y: Array, basis: Array) -> tuple[Array, Array]:
    """Return the fit through the basis rows and its residuals, each zero where rounding alone explains it."""
    if not basis.size:
        return np.zeros(0), y.copy()
    corner, target = X[basis], y[basis]
    factors, pivots, coef, singular = lapack.dgesv(corner, target)
    if singular:
        return np.full(len(basis), np.nan), np.full(len(y), np.nan)
    coef += lapack.dgetrs(factors, pivots, target - corner @ coef)[0]
    resid, sizes = y - X @ coef, np.abs(corner)
    resid[basis] = 0.0
    carried = sizes @ np.abs(coef) + np.abs(target)
    # Most vertices have nothing else near zero, and are spared the inverse.
    near = 1e-9 * carried.max()
    doubtful = np.flatnonzero(np.abs(resid) <= near)
    if len(doubtful) > len(basis) or (np.abs(coef) * sizes.max(axis=0) <= near).any():
        inverse, picked = lapack.dgetri(factors, pivots)[0], X[doubtful]
        rounding = ROUNDING * np.sqrt(len(basis))
        carried += (
            1e-10 * carried.max()
        )  # For entries that are zero in exact arithmetic, but not as computed.
        error = np.abs(y[doubtful]) + np.abs(picked) @ np.abs(coef) + np.abs(picked @ inverse) @ carried
        resid[doubtful[np.abs(resid[doubtful]) <= rounding * error]] = 0.0
        coef[np.abs(coef) <= rounding * (np.abs(inverse) @ carried)] = 0.0
    return coef, resid
