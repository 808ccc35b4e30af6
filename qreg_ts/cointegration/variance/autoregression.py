"""The long-run variance of scores whose regressors are persistent, by an autoregression (West 1997).

A kernel estimate multiplies the errors by the regressors before it looks for serial correlation. When those
trend, it rests on few effective observations, and fitting has removed just the slow swings that it must
measure. So here an autoregression is fitted to the loss's derivative alone, and run backwards over the
regressors. That rewrites the sum of the scores as a sum of uncorrelated terms, which may be heteroscedastic.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_toeplitz

from qreg_ts.support.types import Array

_LARGEST_ROOT = 0.99


@dataclass(frozen=True, eq=False)
class Autoregression:
    """``polynomial`` is ``1, -a_1, ..., -a_k``, and ``inflation`` restores the innovations' scale."""

    polynomial: Array
    inflation: float

    @classmethod
    def of_residuals(cls, series: Array, regressors: Array) -> "Autoregression":
        """Fit to a series that is orthogonal to the orthonormal ``regressors``, with the order by AIC."""
        from scipy.signal import lfilter

        n = len(series)
        covariances = _lagged_products(series, series, int(np.cbrt(n))) / n
        fits = [_yule_walker(covariances[: order + 1]) for order in range(len(covariances))]
        order = int(np.argmin([n * np.log(variance) + 2 * len(polynomial) for polynomial, variance in fits]))
        polynomial, variance = fits[order]
        for _ in range(2):
            lost = variance * _lost_to_fitting(polynomial, regressors) / n
            corrected = _yule_walker(covariances[: order + 1] + lost)
            if corrected[1] > 0 and np.abs(np.roots(corrected[0])).max(initial=0.0) < _LARGEST_ROOT:
                polynomial, variance = corrected
        innovations = lfilter(polynomial, [1.0], series)
        return cls(polynomial, float(np.sqrt(variance / np.mean(innovations**2))))

    @property
    def order(self) -> int:
        return len(self.polynomial) - 1

    def increments(self, series: Array, regressors: Array) -> Array:
        """Return uncorrelated rows that add up to the regressors' products with the series."""
        from scipy.signal import lfilter

        innovations = self.inflation * lfilter(self.polynomial, [1.0], series)
        return _backwards(self.polynomial, regressors) * innovations[:, None]


def _yule_walker(covariances: Array) -> tuple[Array, float]:
    coef = solve_toeplitz(covariances[:-1], covariances[1:]) if len(covariances) > 1 else np.zeros(0)
    return np.append(1.0, -coef), float(covariances[0] - coef @ covariances[1:])


def _lagged_products(one: Array, other: Array, most: int) -> Array:
    return np.array([np.sum(one[lag:] * other[: len(one) - lag]) for lag in range(most + 1)])


def _backwards(polynomial: Array, columns: Array) -> Array:
    from scipy.signal import lfilter

    return lfilter([1.0], polynomial, columns[::-1], axis=0)[::-1]


def _lost_to_fitting(polynomial: Array, Q: Array) -> Array:
    """Return how far projecting off Q lowers each expected sum of lagged products, at unit variance."""
    from scipy.signal import lfilter

    spread, most = lfilter([1.0], polynomial, _backwards(polynomial, Q), axis=0), len(polynomial) - 1
    return _lagged_products(Q, spread, most) + _lagged_products(spread - Q @ (Q.T @ spread), Q, most)
