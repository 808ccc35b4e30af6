"""The compiled search for each observation's rank: the level at which its fitted quantile equals it."""

from math import log, sqrt

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def find_ranks(coefs: Array, y: Array, smoothing: float, ranks: Array, basis: Array, terms: Array) -> None:
    """Maximise ``u y - (the integral of Q up to u) + smoothing * log(u (1 - u))`` for each row.

    Row i of ``coefs`` is an increasing Q in the Legendre basis. ``ranks`` holds guesses, and receives the
    maximisers. ``basis`` receives the basis there, with one function more than Q has. The three columns of
    ``terms`` receive the slope in u of the equation that was solved, the root's derivative in
    ``smoothing``, and the part of the smoothed loss that does not involve Q, less ``|y| / 2``.
    """
    n, size = coefs.shape
    norms, rise, fall = np.empty(size + 1), np.empty(size + 1), np.empty(size + 1)
    middle, scaled = np.empty(size + 2), np.empty(size)
    middle[0], middle[1] = 1.0, 0.0
    for k in range(size + 1):
        norms[k], rise[k], fall[k] = sqrt(2.0 * k + 1.0), (2.0 * k + 1.0) / (k + 1.0), k / (k + 1.0)
        if k > 0:
            middle[k + 1] = -fall[k] * middle[k - 1]
    for i in range(n):
        median = 0.0
        for k in range(size):
            scaled[k] = coefs[i, k] * norms[k]
            median += scaled[k] * middle[k]
        # The unknown is the distance t from the nearer end, which keeps its accuracy in both tails.
        sign = 1.0 if y[i] <= median else -1.0
        t = min(max(ranks[i] if sign > 0 else 1.0 - ranks[i], 1e-300), 0.5)
        low, high, slope, earlier, latest = 0.0, 0.5, 0.0, 1.0, 1.0
        for _ in range(100):
            x = sign * (2.0 * t - 1.0)
            before, now, rate_before, rate, value, slope = 0.0, 1.0, 0.0, 0.0, -y[i], 0.0
            for k in range(size):
                value += scaled[k] * now
                slope += 2.0 * scaled[k] * rate
                rate_before, rate = rate, rate_before + (2.0 * k + 1.0) * now
                before, now = now, rise[k] * x * now - fall[k] * before
            value = sign * value + smoothing / (1.0 - t)
            slope = max(slope + smoothing / (1.0 - t) ** 2, 0.0)
            if value * t > smoothing:
                high = t
            else:
                low = t
            # Newton's step on all but the pole at the end, which leaves a quadratic.
            linear = value - slope * t
            root = sqrt(linear * linear + 4.0 * slope * smoothing)
            moved = 2.0 * smoothing / (linear + root) if linear > 0.0 else (root - linear) / (2.0 * slope)
            if abs(moved - t) <= 1e-9 * t or high - low <= 1e-14:
                t = moved if low <= moved <= high else t
                break
            # Newton's method can cycle about a bend, so a step that is not shrinking gives way to bisection.
            if not (low <= moved <= high and abs(moved - t) <= 0.5 * earlier):
                moved = 0.5 * (low + high)
            earlier, latest, t = latest, abs(moved - t), moved
        ranks[i] = t if sign > 0 else 1.0 - t
        x, before, now = sign * (2.0 * t - 1.0), 0.0, 1.0
        for k in range(size + 1):
            basis[i, k] = norms[k] * now
            before, now = now, rise[k] * x * now - fall[k] * before
        terms[i, 0], terms[i, 1] = slope, 0.0
        terms[i, 2] = -abs(y[i]) * (t if sign * y[i] <= 0.0 else 1.0 - t)
        if smoothing > 0.0:
            terms[i, 0] += smoothing / t / t
            terms[i, 1] = sign * (1.0 / t - 1.0 / (1.0 - t)) / terms[i, 0]
            terms[i, 2] += smoothing * log(4.0 * t * (1.0 - t))
