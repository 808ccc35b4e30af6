"""The equal-weighted cosine estimate of a long-run covariance (Lazarus, Lewis, Stock and Watson 2018).

A series' slowest cosine terms are nearly independent normal vectors with the long-run covariance. So the mean
of their outer products has known degrees of freedom, and t and F laws allow for its noise.
"""

from functools import lru_cache

import numpy as np
from scipy.special import fdtri

from qreg_ts.support.types import Array

# Independent-looking scores are still treated as this persistent, for weak dependence is hard to see.
_LEAST_PERSISTENCE = 0.15
_MOST_PERSISTENCE = 0.95
# The level of the test that slow terms are no larger than the next faster ones.
_HALVING_LEVEL = 0.02
_FEWEST_TO_HALVE = 12


def cosine_terms(series: Array) -> Array:
    """Return each column's orthonormal cosine coefficients, slowest first, without the constant."""
    from scipy.fft import dct

    return dct(series, norm="ortho", axis=0)[1:]


def count_terms(terms: Array) -> int:
    """Return how many of a standardised series' cosine terms are slow enough to use.

    The count balances a test's size against its power for an AR(1) series with that first autocorrelation.
    """
    n = len(terms) + 1
    persistence = first_autocorrelation(np.einsum("ij,ij->i", terms, terms))
    balance = 7.78 * (1 - persistence) ** 2 / persistence
    return int(min(0.3 * n ** (2 / 3) * np.cbrt(balance), n / 4))


def terms_needed(tested: int) -> int:
    """Return the fewest terms that leave the F law of so many restrictions some power."""
    return tested + max(3, tested // 2)


def fewest_terms(series: Array, tested: int) -> int:
    """Return the count for the most persistent column, but enough for ``tested`` restrictions."""
    terms = cosine_terms(series)
    count = min((count_terms(column[:, None]) for column in terms.T), default=0)
    return max(1, min(max(count, terms_needed(tested)), len(terms)))


def count_flat_terms(terms: Array) -> int | None:
    """Return half the smallest number of slow terms that are clearly larger than the next faster ones.

    This finds weak dependence that dies out slowly, which hardly shows in the first autocorrelation. None
    means that there is no sign of it.
    """
    squares, width = np.einsum("ij,ij->i", terms, terms), terms.shape[1]
    count, found = min(int((len(terms) + 1) ** (2 / 3)), len(terms) // 2), None
    while count >= _FEWEST_TO_HALVE:
        slow, fast = squares[:count], squares[count : 4 * count]
        if slow.mean() > fdtri(len(slow) * width, len(fast) * width, 1 - _HALVING_LEVEL) * fast.mean():
            found = count // 2
        count //= 2
    return found


@lru_cache(maxsize=1)
def _first_lag_weights(n: int) -> Array:
    return np.cos(np.pi / n * np.arange(1, n))


def first_autocorrelation(squares: Array) -> float:
    """Return the first autocorrelation, corrected for its bias, from the squared cosine terms."""
    n = len(squares) + 1
    estimate = float(squares @ _first_lag_weights(n)) / (float(squares.sum()) or 1.0)
    return min(max(estimate + 3 * estimate / n, _LEAST_PERSISTENCE), _MOST_PERSISTENCE)
