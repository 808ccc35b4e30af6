"""Values so far from the rest, as a fill value of 1e20 is, that a sum which holds them holds nothing else."""

import numpy as np

from qreg_ts.support.types import Array

# Values are remote once they lie this many times further from the median than the next nearer one.
_GAP = 1e4
# They are drawn in to this multiple of that one's distance, which costs a sum three of its digits.
_REACH = 1e3


def draw_in(values: Array) -> Array:
    """Return ``values`` with the remote ones moved nearer, though still far beyond all the others."""
    centre = np.partition(values, len(values) // 2)[len(values) // 2]
    distances = np.sort(np.abs(values - centre))
    distances = distances[distances > 0]
    distances = distances[len(distances) // 2 :]
    gaps = np.flatnonzero(distances[1:] > _GAP * distances[:-1])
    if not gaps.size:
        return values
    reach = _REACH * distances[gaps[0]]
    return np.clip(values, centre - reach, centre + reach)


def is_remote(values: Array) -> Array:
    """Mark the values that :func:`draw_in` moves."""
    return draw_in(values) != values
