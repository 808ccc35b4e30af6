"""Refit one quantile on many resamples at once, so that Python's overhead is paid per batch.

A compiled loop proposes a basis for each resample. The bases are then certified by another, on the response
without its ties broken. The arrays are those of :mod:`qreg_ts.solvers.simplex`.
"""

import numpy as np

from qreg_ts.solvers.passes import jitter, reciprocal_lengths
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.simplex import OPTIMAL, combine, descend, factor, total_score
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# With more rows times squared terms, the overhead is negligible and the general solver's search is better.
_MOST_WORK = 3_000_000
# A basis with a larger condition number than this is left to the general solver's finer tolerances.
_MOST_CONDITION = 1e6


def refit_batch(problem: QuantileProblem, solution: Solution, counts: Array) -> Array:
    """Return the coefficients on each row of ``counts``, or NaN where they are not proven the only optimum.

    Those resamples, which have ties or leave a coefficient open, are for the general solver.
    """
    n, p, tau = problem.n, problem.p, float(solution._tau)
    params = np.full((len(counts), p), np.nan)
    if problem.is_extreme or len(problem.y) > n or n * p * p > _MOST_WORK or n <= p:
        return params
    Z, resid = problem.transform.T @ problem.X.T, problem.y - problem.X @ solution.params
    # Rows in the order in which a moving fit is likely to cross them.
    order = np.argsort(np.abs(resid) * reciprocal_lengths(Z))
    Z, resid, counts = Z.take(order, axis=1), resid[order], counts.take(order, axis=1)
    nudged, bases = resid.copy(), np.empty((len(counts), p), np.int64)
    jitter(nudged, n, 1e-9)
    size = int(4 * np.sqrt(n * p * tau * (1 - tau))) + 8 * p
    propose_bases(Z, nudged, counts, tau, size, bases)

    found = np.flatnonzero(_are_only_optima(Z, resid, counts, tau, bases))
    rows = order[bases[found]]
    corners, targets = problem.X[rows], problem.y[rows, None]
    rough = np.linalg.solve(corners, targets)
    params[found] = (rough + np.linalg.solve(corners, targets - corners @ rough))[..., 0]
    return params


@compiled
def _are_only_optima(Z: Array, y: Array, counts: Array, tau: float, bases: Array) -> Array:
    """Tell for each basis whether the duals that balance the other rows lie well inside their bounds."""
    p, n = Z.shape
    verdicts, edges, coef = np.zeros(len(bases), np.bool_), np.empty((p, p)), np.empty(p)
    dual, score = np.empty(n), np.empty(p)
    for draw in range(len(bases)):
        basis, width, is_sound = bases[draw], counts[draw], True
        for k in range(p):
            coef[k] = 0.0
            is_sound &= basis[k] >= 0
        if not (is_sound and factor(Z, y, basis, coef, edges)):
            continue
        combine(Z, coef, dual)
        for i in range(n):
            dual[i] = width[i] * (tau - (dual[i] > y[i]))
        for k in range(p):
            dual[basis[k]] = 0.0
        size = inverse_size = 0.0
        for j in range(p):
            total = 0.0
            for i in range(n):
                total += Z[j, i] * dual[i]
            score[j] = total
        for k in range(p):
            balancing = 0.0
            for j in range(p):
                balancing -= edges[k, j] * score[j]
                size += Z[j, basis[k]] ** 2
                inverse_size += edges[k, j] ** 2
            span = width[basis[k]]
            is_sound &= 0.5 * span - abs(balancing - (tau - 0.5) * span) > 1e-6
        verdicts[draw] = is_sound and size * inverse_size < _MOST_CONDITION**2
    return verdicts


@compiled
def propose_bases(Z: Array, y: Array, counts: Array, tau: float, size: int, bases: Array) -> None:
    """Descend on each resample's share of the first ``size`` rows, and on more until no later one crosses.

    A basis is left with an artificial row if the descent fails.
    """
    p, n = Z.shape
    side, outside, upper, scratch = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    coef, linear, nothing, rows = np.empty(p), np.empty(p), np.zeros(p), np.empty(n + 1, np.int64)
    noise, budget = 1e-14 * np.sqrt(n), 100 * p + 200
    for i in range(n):
        side[i] = 1.0 if y[i] > 0.0 else -1.0
    for draw in range(len(counts)):
        width, basis, extent = counts[draw], bases[draw], min(size, n)
        for i in range(n):
            upper[i], outside[i] = tau * width[i], side[i]
        for k in range(p):
            basis[k], coef[k] = -1, 0.0
        while True:
            m = 0
            for i in range(extent):
                rows[m], outside[i] = i, 0.0
                m += width[i] > 0.0
            total_score(Z, upper, width, outside, nothing, scratch, linear)
            band, near, tops, spans = np.empty((p, m)), np.empty(m), np.empty(m), np.empty(m)
            for k in range(m):
                near[k], tops[k], spans[k] = y[rows[k]], upper[rows[k]], width[rows[k]]
                for j in range(p):
                    band[j, k] = Z[j, rows[k]]
            solved, crossed, sides, duals = False, 0, np.empty(m), np.empty(m)
            if m >= p:
                status = descend(band, near, tops, spans, linear, basis, coef, sides, duals, noise, budget)
                solved = status == OPTIMAL
            if solved:
                combine(Z, coef, scratch)
                for i in range(n):
                    crossed += outside[i] * width[i] * (y[i] - scratch[i]) < 0.0
            else:
                for k in range(p):
                    basis[k], coef[k] = -1, 0.0
            if (solved and crossed == 0) or extent == n:
                break
            # A wider band starts with the same rows, so the basis keeps its meaning.
            extent = min(2 * extent, n)
        for k in range(p):
            basis[k] = rows[basis[k]] if basis[k] >= 0 else -1


@compiled
def tally(draws: Array) -> Array:
    """Return how often each number occurs in each row of ``draws``, which has as many columns as numbers."""
    counts = np.zeros(draws.shape)
    for k in range(len(draws)):
        for drawn in draws[k]:
            counts[k, drawn] += 1.0
    return counts
