"""The parts of a damped Newton step that do not depend on the coordinates."""

import numpy as np

from qreg_ts.losses import Loss
from qreg_ts.support.types import Array

MAX_STEPS = 1000


def damped_curvature(loss: Loss, resid: Array, floor: float | Array, damping: float) -> Array:
    """Return each row's weight in the Hessian. Residuals count as no smaller than ``floor``."""
    # The secant slope psi / e bounds the curvature. A little of it keeps flat regions solvable.
    size = np.maximum(np.abs(resid), floor)
    return loss.curvature(resid, floor) + damping * loss.psi(size) / size


def line_search(loss: Loss, resid: Array, change: Array, weights: Array, promised: float) -> float:
    """Return a step of at most 1 at which the slope along ``change`` has all but vanished, or is negative."""
    weighted = weights * change
    low, high, at_low, at_high = 0.0, 1.0, promised, float(weighted @ loss.psi(resid - change))
    if at_high >= -1e-3 * promised:
        return 1.0
    for attempt in range(200):
        share = at_low / (at_low - at_high) if attempt % 2 == 0 else 0.5
        length = low + share * (high - low)
        descent = float(weighted @ loss.psi(resid - length * change))
        if 0 <= descent <= 1e-2 * promised or high - low <= 1e-9 * high:
            return length
        if descent > 0:
            low, at_low = length, descent
        else:
            high, at_high = length, descent
    return low
