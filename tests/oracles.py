"""Independent answers to compare with. Nothing here calls the package."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog
from scipy.signal import lfilter


def pinball(resid, tau, weights=1.0):
    return float(np.sum(weights * np.maximum(tau * resid, (tau - 1) * resid)))


def lp_quantile(X, y, tau, weights=None, R=None, r=None):
    """The primal linear programme, by HiGHS. Returns the coefficients and their loss."""
    n, p = X.shape
    weights = np.ones(n) if weights is None else weights
    cost = np.concatenate([np.zeros(p), tau * weights, (1 - tau) * weights])
    extra = {} if R is None else {"A_ub": np.hstack([-R, np.zeros((len(R), 2 * n))]), "b_ub": -r}
    answer = linprog(
        cost / cost[p:].min(initial=np.inf, where=cost[p:] > 0),
        A_eq=sparse.hstack([X, sparse.eye(n), -sparse.eye(n)]),
        b_eq=y,
        bounds=[(None, None)] * p + [(0, None)] * (2 * n),
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        **extra,
    )
    assert answer.status == 0, answer.message
    return answer.x[:p], pinball(y - X @ answer.x[:p], tau, weights)


def ar1(rng, n, coefficient):
    return lfilter([1.0], [1.0, -coefficient], rng.normal(size=n + 100))[100:]
