"""Recognise weights and responses that span more digits than a sum can hold, and tame them.

Kernel weights and fill values such as 1e36 are the usual causes. The fast solvers add up all the rows, so
they fit a tamed copy, and the methods built on :mod:`qreg_ts.solvers.tableau` finish from there.
"""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# Up to these ratios of largest to smallest, the smallest keep enough digits in a sum.
_WEIGHT_SPAN, _RESPONSE_SPAN = 1e7, 1e10
# A tamed copy stays well within those spans. It only gives a start, so these never affect an answer.
_TAME_WEIGHTS, _TAME_RESPONSE_SPAN = (1e-4, 1e2), 1e5
_SAMPLED = 31


@compiled
def _magnitudes(y: Array) -> tuple[float, float]:
    """Return a low quantile of the non-zero sizes among a few spread rows, and the mean size of all."""
    total = 0.0
    for i in range(y.size):
        total += abs(y[i])
    sizes, count = np.empty(_SAMPLED), 0
    for k in range(_SAMPLED):
        # Step past zeros, which say nothing about the units.
        for i in range(k * y.size // _SAMPLED, (k + 1) * y.size // _SAMPLED):
            if y[i] != 0.0:
                place = count
                while place > 0 and sizes[place - 1] > abs(y[i]):
                    sizes[place] = sizes[place - 1]
                    place -= 1
                sizes[place] = abs(y[i])
                count += 1
                break
    # Not the least, which may be the rounding left by a difference.
    return sizes[count // 10] if count else np.inf, total / y.size


def has_fill_values(y: Array) -> bool:
    """Tell whether some responses are so large that the others would vanish from a mean."""
    least, mean = _magnitudes(y if y.flags.carray else y.copy())
    return mean > _RESPONSE_SPAN * least


def has_graded_weights(weights: Array | None) -> bool:
    """Tell whether some of these positive weights would vanish from a sum."""
    return weights is not None and bool(weights.max() / _WEIGHT_SPAN > weights.min())


def tame_response(y: Array) -> Array:
    """Pull fill values in to just beyond the other responses, on the same side."""
    if not has_fill_values(y):
        return y
    sizes = np.abs(y)
    least = _magnitudes(sizes)[0]
    limit = 100 * sizes[sizes <= _TAME_RESPONSE_SPAN * least].max()
    return np.clip(y, -limit, limit)


def tame_weights(weights: Array | None, p: int) -> Array | None:
    """Clip graded weights about those of the few heaviest rows, which all but decide ``p`` coefficients."""
    if weights is None or not has_graded_weights(weights):
        return weights
    rank = max(len(weights) - 3 * p, 0)
    pivot = np.partition(weights, rank)[rank]
    low, high = _TAME_WEIGHTS
    with np.errstate(over="ignore"):
        return np.clip(weights / pivot, low, high)


def central_weight(weights: Array) -> float:
    """Return a power of two by which graded weights can be divided, leaving room at both ends."""
    return float(2.0 ** np.floor(0.5 * (np.log2(weights.max()) + np.log2(weights.min()))))


def size_classes(y: Array, weights: Array) -> Array:
    """Number the rows so that those with the same number can be summed without losing any."""
    orders = (np.log(weights.max()) - np.log(weights)) // np.log(_WEIGHT_SPAN)
    return 2 * orders.astype(np.int64) + (tame_response(y) != y)
