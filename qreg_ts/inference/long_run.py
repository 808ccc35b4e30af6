"""The long-run covariance of serially correlated scores, and a test for whether it is needed."""

from typing import Any

import numpy as np
from scipy.special import chdtrc

from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Array

_KERNELS = {"bartlett": "Bartlett", "parzen": "Parzen", "quadratic-spectral": "QuadraticSpectral"}
# The integral of each kernel's square.
_SQUARED_KERNELS = {"bartlett": 2 / 3, "parzen": 151 / 280, "quadratic-spectral": 1.0}
_ALIASES = {"qs": "quadratic-spectral", "quadraticspectral": "quadratic-spectral", "newey-west": "bartlett"}


def check_kernel(name: Any, allow_cosine: bool = False) -> str:
    if isinstance(name, str):
        name = name.lower().replace("_", "-").replace(" ", "-")
        name = _ALIASES.get(name, name)
    return check_choice(name, "kernel", [*_KERNELS, "cosine"] if allow_cosine else _KERNELS)


def varying_columns(series: Array) -> Array:
    """Return the columns that vary, centred and at unit variance."""
    spread = series.std(axis=0)
    return (series - series.mean(axis=0))[:, spread > 0] / spread[spread > 0]


def automatic_lags(influence: Array, kernel: str = "bartlett") -> float:
    """Return Newey and West's (1994) bandwidth for whichever column needs the widest.

    With each coefficient's influence as the columns, it does not depend on their units. It is used as the
    number of lags, which for Bartlett's and Parzen's kernels is one more than arch would use.
    """
    from arch.covariance import kernel as kernels

    estimator = getattr(kernels, _KERNELS[kernel])
    widths = []
    for column in varying_columns(influence).T:
        try:
            with np.errstate(all="ignore"):
                widths.append(estimator(column).opt_bandwidth)
        except (ZeroDivisionError, OverflowError, ValueError):  # A pilot estimate of exactly zero.
            widths.append(np.inf)
    # The rule divides by a pilot estimate, which can be near zero; a huge bandwidth would ruin the tests.
    return float(min(np.nanmax([0.0, *widths]), 3 * np.sqrt(len(influence)), len(influence) / 4))


def long_run_sum(scores: Array, lags: float, kernel: str = "bartlett") -> Array:
    """Return n times the kernel estimate of the scores' long-run covariance."""
    from arch.covariance import kernel as kernels
    from scipy.signal import oaconvolve

    centred = scores - scores.mean(axis=0)
    weights = getattr(kernels, _KERNELS[kernel])(centred[:, :1], bandwidth=lags).kernel_weights[: len(scores)]
    # A convolution, because summing lag by lag takes quadratic time under a kernel with no cut-off.
    window = np.concatenate([weights[:0:-1], weights])[:, None]
    total = centred.T @ oaconvolve(centred, window, mode="same", axes=0)
    return (total + total.T) / 2


def kernel_degrees(n: int, lags: float, kernel: str) -> float:
    """Return the degrees of freedom of the chi-squared law that a kernel estimate is close to."""
    return min(n - 1.0, n / ((lags + 1) * _SQUARED_KERNELS[kernel]))


def lags_for_degrees(n: int, df: float, kernel: str) -> float:
    """Return the bandwidth that gives these degrees of freedom."""
    return n / df if kernel == "cosine" else max(0.0, n / (df * _SQUARED_KERNELS[kernel]) - 1)


def is_too_persistent(psi: Array) -> bool:
    """Tell whether strong autocorrelation leaves the series worth only a few dozen independent rows."""
    centred = psi - psi.mean()
    rho = float(centred[1:] @ centred[:-1]) / (float(centred @ centred) or 1.0)
    return rho > 0.7 and len(psi) * (1 - rho) / (1 + rho) < 50


def serial_correlation_pvalue(scores: Array, psi: Array) -> float:
    """Test the first autocorrelations of whitened ``scores``, and of ``psi`` alone, for being zero.

    Each autocovariance is scaled by its own standard error, so heteroscedasticity does not count.
    """
    lags, pvalues = min(4, len(psi) // 10), [0.5]
    for series in (scores, psi[:, None]) if lags else ():
        centred = series - series.mean(axis=0)
        products = [np.einsum("ij,ij->i", centred[lag:], centred[:-lag]) for lag in range(1, lags + 1)]
        # Where tail events never happen to meet, the products alone would understate their own variance.
        least = np.sum((centred.T @ centred) ** 2) / len(centred)
        ratios = [each.sum() ** 2 / max(each @ each, least) for each in products if each.any()]
        pvalues.append(chdtrc(lags, sum(ratios)))
    return 2 * float(min(pvalues))
