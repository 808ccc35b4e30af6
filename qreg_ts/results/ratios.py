"""The interval for a ratio of two linear forms, by inverting a test of linear hypotheses (Fieller 1954)."""

from collections.abc import Callable

import numpy as np

from qreg_ts.support.types import Array

_MOST_DOUBLINGS = 60
# In standard errors. A p-value from refits or draws moves in steps, and each evaluation is slow.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-9, 1e-3


def ratio_interval(
    pvalue: Callable[[Array], float],
    top: Array,
    bottom: Array,
    estimate: float,
    error: float,
    alpha: float,
    is_smooth: bool = True,
) -> Array:
    """Return the values c for which ``pvalue(top - c * bottom)`` is above ``alpha``, as two bounds.

    Far out on either side that hypothesis becomes ``bottom = 0``. If the test accepts it, the set is the
    whole line or two rays, and no finite interval holds it.
    """
    from scipy.optimize import brentq

    far_out = pvalue(bottom)
    if np.isnan(far_out):
        return np.full(2, np.nan)
    if far_out > alpha:
        return np.array([-np.inf, np.inf])

    tolerance = _TOLERANCE if is_smooth else _ROUGH_TOLERANCE

    def excess(distance: float) -> float:
        # A test by resampling can reject even the estimate, which must stay inside its interval.
        return pvalue(top - (estimate + distance * error) * bottom) - alpha if distance else 1 - alpha

    def bound(direction: float) -> float:
        inside, outside = 0.0, 2.0 * direction
        for _ in range(_MOST_DOUBLINGS):
            if excess(outside) <= 0:
                return estimate + error * brentq(excess, inside, outside, xtol=tolerance, maxiter=500)
            inside, outside = outside, 2 * outside
        return direction * np.inf

    return np.array([bound(-1.0), bound(1.0)])
