"""The standard skew t of Azzalini and Capitanio (2003), with whole degrees of freedom.

It is a skew normal over the root of an independent chi-squared divided by ``df``. Averaging the skew normal's
formulas over that chi-squared gives those below. ``x`` and ``shape`` broadcast, and ``df`` is one integer.
"""

import numpy as np
from scipy.special import gammaln, stdtr, stdtrit

from qreg_ts.support.types import Array

_MOST_STEPS = 100
# Beyond this the probability is 0 or 1 to rounding, even with one degree of freedom.
_REMOTE = 1e18


def _student_pdf(x: Array, df: int) -> Array:
    constant = gammaln((df + 1) / 2) - gammaln(df / 2) - np.log(df * np.pi) / 2
    return np.exp(constant - (df + 1) / 2 * np.log1p(x**2 / df))


def pdf(x: Array, shape: Array, df: int) -> Array:
    """Return the density."""
    x = np.clip(x, -_REMOTE, _REMOTE)
    return 2 * _student_pdf(x, df) * stdtr(df + 1, shape * x * np.sqrt((df + 1) / (df + x**2)))


def cdf(x: Array, shape: Array, df: int) -> Array:
    """Return the distribution function: Student's, less twice the mean of Owen's T function.

    With ``D(u) = 1 + c (1 + u^2)`` and ``c = x^2 / df``, that is ``1 / pi`` times the integral of
    ``D^(-df / 2) / (1 + u^2)`` from 0 to ``shape``. Two more degrees of freedom take from it ``c`` times the
    integral of a power of D, and those integrals follow from each other by parts.
    """
    x = np.clip(x, -_REMOTE, _REMOTE)
    c = np.maximum(x**2 / df, 1e-300)
    start, end = 1 + c, 1 + c * (1 + shape**2)
    if df % 2:
        owen, integral, first = np.arctan(shape / np.sqrt(end)), shape / (start * np.sqrt(end)), 1.5
    else:
        owen, first = np.arctan(shape), 1.0
        integral = np.arctan(shape * np.sqrt(c / start)) / np.sqrt(c * start)
    for power in np.arange(first, df / 2 + 0.25):
        owen = owen - c * integral
        integral = (shape * end**-power + (2 * power - 1) * integral) / (2 * power * start)
    return np.clip(stdtr(df, x) - owen / np.pi, 0.0, 1.0)


def ppf(level: Array, shape: Array, df: int) -> Array:
    """Return the quantile, by Newton's method within the quantiles of Student's t and of its half."""
    low = stdtrit(df, np.where(shape < 0, level / 2, level))
    high = stdtrit(df, np.where(shape > 0, (1 + level) / 2, level))
    x = low + (high - low) * (np.arctan(shape) / (np.pi / 2) + (shape < 0))
    for _ in range(_MOST_STEPS):
        excess = cdf(x, shape, df) - level
        is_open = (np.abs(excess) > 2e-15) & (high - low > 1e-13 * (1 + np.abs(x)))
        if not is_open.any():
            break
        low, high = np.where(excess < 0, x, low), np.where(excess > 0, x, high)
        step = x - excess / np.maximum(pdf(x, shape, df), 1e-200)
        x = np.where(is_open, np.where((low < step) & (step < high), step, (low + high) / 2), x)
    return x


def lower_shortfall(level: Array, shape: Array, df: int) -> Array:
    """Return the mean below the quantile, which is minus infinity with one degree of freedom."""
    x = ppf(level, shape, df)
    if df == 1:
        return np.full_like(x, -np.inf)
    stretch = np.sqrt(1 + shape**2)
    mean = shape / stretch * np.sqrt(df / np.pi) * np.exp(gammaln((df - 1) / 2) - gammaln(df / 2))
    slant = stdtr(df - 1, shape * x * np.sqrt((df - 1) / (df + x**2)))
    edge = 2 * (df + x**2) / (df - 1) * _student_pdf(x, df) * slant
    return (mean * stdtr(df - 1, x * stretch * np.sqrt((df - 1) / df)) - edge) / level
