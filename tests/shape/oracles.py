"""Independent answers for the quantile process: monomials, quadrature and general solvers."""

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse
from scipy.optimize import linprog

MIDPOINTS = (np.arange(4000) + 0.5) / 4000


def integrated_loss(quantiles, y, weights=1.0):
    """The check loss of each row's quantiles at ``MIDPOINTS``, averaged over them and summed."""
    resid = np.asarray(y)[:, None] - np.asarray(quantiles)
    return float(np.sum(weights * np.maximum(MIDPOINTS * resid, (MIDPOINTS - 1) * resid).mean(axis=1)))


def m(u, J, order=0):
    """The paper's m(u), or a derivative of it."""
    columns = [np.polynomial.Polynomial([-1 / (j * (j + 1)), *[0] * (j - 1), 1 / j]) for j in range(1, J + 1)]
    return np.column_stack([column.deriv(order)(u) for column in columns])


def grid_lp(X, y, J, restrictions, grid=65):
    """Programme 10 as printed, by HiGHS. A restriction is (rows, u -> basis, floor). Returns Lambda."""
    (n, p), u = X.shape, np.linspace(0, 1, grid)
    blocks = [[sparse.kron(sparse.eye(n), np.ones((grid, 1))), sparse.csr_array(np.kron(X, m(u, J)))]]
    floors = [np.outer(y, u).ravel()]
    for rows, basis, floor in restrictions:
        blocks.append([None, sparse.csr_array(np.kron(rows, basis(u)))])
        floors.append(np.full(len(rows) * grid, floor))
    cost = np.append(np.ones(n), np.zeros(p * J))
    answer = linprog(
        cost, -sparse.bmat(blocks), -np.concatenate(floors), bounds=(None, None), method="highs-ipm"
    )
    assert answer.status == 0, answer.message
    return answer.x[n:].reshape(p, J)


def exact_optimum(X, y, J, restrictions):
    """The optimal loss with no grid at all: each inequality in u is a sum of squares (Markov and Lukacs)."""
    import cvxpy as cp

    x = np.cos(np.pi * (np.arange(J + 1) + 0.5) / (J + 1))
    u, half = (x + 1) / 2, chebyshev.chebvander(x, J // 2)
    factors = [(1 + x, half), (1 - x, half)] if J % 2 else [(1 + 0 * x, half), (1 - x * x, half[:, :-1])]
    maps = [np.einsum("k,ka,kb->kab", weight, basis, basis).reshape(J + 1, -1) for weight, basis in factors]
    theta, psi = cp.Variable((X.shape[1], J)), cp.Variable(len(y))
    polynomials = [cp.outer(psi, np.ones(J + 1)) + X @ theta @ m(u, J).T - np.outer(y, u - 0.5)]
    polynomials += [rows @ theta @ basis(u).T - floor for rows, basis, floor in restrictions]
    values, constraints = cp.vstack(polynomials), []
    for row in range(values.shape[0]):
        grams = [cp.Variable((basis.shape[1],) * 2, PSD=True) for _, basis in factors]
        constraints.append(values[row] == sum(a @ cp.vec(g, "C") for a, g in zip(maps, grams, strict=True)))
    programme = cp.Problem(cp.Minimize(cp.sum(psi)), constraints)
    programme.solve(solver="CLARABEL", tol_feas=1e-9, tol_gap_rel=1e-9)
    assert programme.status == "optimal"
    return programme.value


def derivative(J, order):
    """The basis of the ``order``-th derivative of beta."""
    return lambda u: m(u, J, order + 1)
