"""Finish a lasso on the full tableau, where weights or responses span more digits than a sum can hold."""

import numpy as np

from qreg_ts.lasso.solver.problem import LassoProblem, LassoSolution
from qreg_ts.solvers.solution import Corner
from qreg_ts.solvers.tableau import ROUNDING, Optimum, finish_descent
from qreg_ts.support.types import Array


def finish(problem: LassoProblem, tau: float, alpha: float, active: Array, basis: Array) -> LassoSolution:
    """Pivot on from a vertex, with a row for each penalty. A column joins once its gradient calls for it."""
    n, places, penalised = len(problem.y), problem.order[active], problem.order[problem.free :]
    params, resid, dual = np.zeros(problem.X.shape[1]), problem.y.copy(), tau - (problem.y < 0)
    while True:
        if places.size:
            optimum = _solve_within(problem, tau, alpha, places, basis)
            basis, resid, dual = optimum.corner.basis, optimum.resid[:n], optimum.dual[:n] / problem.weights
            is_zero = (optimum.resid[n:] == 0) & (problem.loadings[places] > 0)
            params[places] = np.where(is_zero, 0.0, optimum.params)
        others, scores = np.setdiff1d(penalised, places), problem.weights * dual
        X = problem.X[:, others]
        gradients = np.abs(scores @ X) - 100 * ROUNDING * (np.abs(scores) @ np.abs(X))
        joining = others[gradients > n * alpha * problem.loadings[others]]
        if not joining.size:
            return problem.solution(tau, alpha, params, resid, dual.clip(tau - 1, tau))
        basis = np.concatenate([basis, n + len(places) + np.arange(len(joining))])
        places = np.concatenate([places, joining])


def _solve_within(problem: LassoProblem, tau: float, alpha: float, places: Array, basis: Array) -> Optimum:
    n, k, loadings = len(problem.y), len(places), problem.loadings[places]
    sizes = np.abs(problem.X[:, places]).max(axis=0)
    sizes = 2.0 ** np.round(np.log2(sizes))  # Dividing by a power of two loses nothing.
    X, y = np.vstack([problem.X[:, places] / sizes, np.eye(k)]), np.concatenate([problem.y, np.zeros(k)])
    penalties = n * np.where(loadings > 0, alpha, 0.0) * loadings / sizes
    upper, width = np.append(tau * problem.weights, penalties), np.append(problem.weights, 2 * penalties)
    zeros = np.zeros(k)
    start = Corner(basis, X[basis], zeros, zeros, zeros, 0.0, X[:0], zeros[:0])
    optimum = finish_descent(X, y, upper, width, zeros, start, zeros, n + k)
    return optimum._replace(params=optimum.params / sizes)
