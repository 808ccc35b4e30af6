"""The next level of a fine grid of tau, from where the trend of the last few points.

What is left to find is noise, so a narrow band holds it, and two passes over the rows solve and certify a
level. Like :mod:`qreg_ts.solvers.small`, it leaves ties and flat optima to the general solver.
"""

from collections.abc import Sequence
from math import sqrt

import numpy as np

from qreg_ts.solvers.certificate import clear_margin
from qreg_ts.solvers.passes import choose_band
from qreg_ts.solvers.preprocessing import smallest_band
from qreg_ts.solvers.products import inner
from qreg_ts.solvers.simplex import OPTIMAL, combine, descend
from qreg_ts.solvers.small import pass_through, plain_solution
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

#: The trend is taken over this many steps.
STEPS_FOR_TREND = 4
# The band holds this many standard deviations of the number of rows that a step's noise crosses.
_NOISE_WIDTH = 5.0
_MOST_ROUNDS = 5
# Scores are summed before they are whitened, which may magnify their rounding no more than this.
_MOST_MAGNIFIED = 1e4


class Trend:
    """An unweighted design, with its whitener and what turns each residual into a distance."""

    def __init__(self, X: Array, y: Array, transform: Array, closeness: Array) -> None:
        self._arrays = np.require(X.T, float, ["C", "W"]), y, np.ascontiguousarray(transform), closeness
        lengths = np.linalg.norm(np.linalg.inv(transform), axis=0)
        self._is_usable = (lengths @ np.abs(transform)).max() < _MOST_MAGNIFIED

    def follow(self, run: Sequence[Solution], tau: float, by_row: Array) -> Solution | None:
        """Return the fit after a ``run`` of lower levels, with its residuals and duals in ``by_row``."""
        if not self._is_usable or len(run) < 2 or len(run[-1]._corner.tied) or not run[-1].unique:
            return None
        first, last, (p, n) = run[0], run[-1], self._arrays[0].shape
        step = float(tau - last._tau)
        size = int(_NOISE_WIDTH * sqrt(p * n * step)) + smallest_band(p) // 2
        ratio = step / float(last._tau - first._tau)
        basis, matrix, by_term = np.empty(p, np.int64), np.empty((p, p)), np.empty((4, p))
        loss = _fit(*self._arrays, tau, size, first.resid, last.resid, ratio, basis, matrix, by_term, by_row)
        return plain_solution(loss, tau, basis, matrix, by_term, by_row)


@compiled
def _fit(
    columns: Array,
    y: Array,
    transform: Array,
    closeness: Array,
    tau: float,
    size: int,
    first: Array,
    last: Array,
    ratio: float,
    basis: Array,
    matrix: Array,
    by_term: Array,
    by_row: Array,
) -> float:
    """Start from the residuals ``last + ratio * (last - first)``. Return the loss, or -1 if unproven."""
    p, n = columns.shape
    guess, upper, width, side = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    inside, rows, resid, dual = np.zeros(n, np.bool_), np.empty(n + 1, np.int64), by_row[0], by_row[1]
    sums, outside, move, local = np.empty(p), np.empty(p), np.empty(p), np.empty(p, np.int64)
    for i in range(n):
        guess[i], upper[i], width[i] = last[i] + ratio * (last[i] - first[i]), tau, 1.0
    for _ in range(_MOST_ROUNDS):
        choose_band(guess, closeness, upper, width, size, inside, side, dual)
        m = 0
        for i in range(n):
            rows[m] = i
            m += inside[i]
        raw, band, near, sides, duals = (
            np.empty((p, m)),
            np.empty((p, m)),
            np.empty(m),
            np.empty(m),
            np.empty(m),
        )
        for j in range(p):
            sums[j], local[j] = inner(columns[j], dual), -1
            for k in range(m):
                raw[j, k] = columns[j, rows[k]]
        combine(transform, sums, outside)
        for j in range(p):
            for k in range(p):
                move[k] = transform[k, j]
            combine(raw, move, band[j])
        for k in range(m):
            near[k] = guess[rows[k]]
        for j in range(p):
            move[j] = 0.0
        noise = 1e-14 * np.sqrt(n)
        status = descend(
            band, near, upper[:m], width[:m], outside, local, move, sides, duals, noise, 50 * p + 200
        )
        if status != OPTIMAL:
            size *= 2
            continue
        for k in range(m):
            side[rows[k]], dual[rows[k]] = sides[k], duals[k]
        for j in range(p):
            if local[j] < 0 or not abs(outside[j] + inner(band[j], duals)) <= 1e-9 * np.sqrt(n / p):
                return -1.0
            basis[j] = rows[local[j]]
        if not pass_through(columns.T, y, tau, basis, dual, matrix, by_term):
            return -1.0
        combine(columns, by_term[0], resid)
        margin, doubtful = clear_margin(matrix, by_term[0]), 0
        for i in range(n):
            resid[i] = y[i] - resid[i]
            doubtful += not side[i] * resid[i] > margin
        if doubtful == p:  # Only the basis rows.
            for j in range(p):
                resid[basis[j]] = 0.0
            return inner(resid, dual)
        if 4 * doubtful > m:
            size *= 2
        else:
            for i in range(n):
                inside[i] |= side[i] * resid[i] <= margin
            size += size // 4
    return -1.0
