"""Autoregressions whose coefficient changes with time, and where a loss centres them."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from qreg_ts.losses import Expectile, Loss, Quantile
from qreg_ts.support.types import Array

# Enough for a coefficient of 0.75 to have died out to 1e-10.
MEMORY = 80


def local_ar1(coefficients: Array, shocks: Array) -> Array:
    """Return ``sum_j a_i**j e_(i-j)``: at each time, the stationary AR(1) with that time's coefficient.

    ``shocks`` has ``MEMORY`` more entries than ``coefficients``, at its start.
    """
    n, series = len(coefficients), np.zeros(len(coefficients))
    for lag in range(MEMORY, -1, -1):
        series = coefficients * series + shocks[MEMORY - lag : MEMORY - lag + n]
    return series


def centred_ar1(coefficients: Array, rng: np.random.Generator, loss: Loss) -> Array:
    """Return a Gaussian :func:`local_ar1`, shifted at each time so that its score has mean zero."""
    series = local_ar1(coefficients, rng.standard_normal(len(coefficients) + MEMORY))
    return series - normal_centre(loss) / np.sqrt(1 - coefficients**2)


@lru_cache(maxsize=32)
def normal_centre(loss: Loss) -> float:
    """Return the location that ``loss`` estimates for a standard normal variable."""
    if isinstance(loss, Quantile):
        return float(ndtri(loss.tau))
    if not isinstance(loss, Expectile):
        return 0.0
    from scipy.optimize import brentq

    points = ndtri((np.arange(10**5) + 0.5) / 10**5)
    return float(brentq(lambda centre: loss.psi(points - centre).mean(), -6, 6))
