"""The few simplex pivots that restore an optimum after a row arrives.

The arrays are those of :mod:`qreg_ts.solvers.simplex`. Its descent starts from anywhere, and so inverts the
basis before and after. Here the inverse is carried from one row to the next, which is several times quicker.
"""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def repivot(
    Z: Array,
    count: int,
    upper: Array,
    width: Array,
    basis: Array,
    edges: Array,
    coef: Array,
    resid: Array,
    side: Array,
    dual: Array,
    score: Array,
    change: Array,
    noise: float,
) -> bool:
    """Pivot to the optimum of the first ``count`` rows, as Barrodale and Roberts (1973) do.

    ``edges`` inverts the basis, ``score`` sums the other rows times their duals, and ``change`` is scratch.
    All are updated. False means that the optimum is not proved, and that the full descent must take over.
    """
    p = basis.size
    for _ in range(4 * p + 8):
        slot, sign, slope, length = -1, 0.0, 0.0, 1.0
        for k in range(p):
            row, value, square = basis[k], 0.0, 0.0
            for j in range(p):
                value -= edges[k, j] * score[j]
                square += edges[k, j] * edges[k, j]
            dual[row], norm = value, np.sqrt(square)
            violation = max(upper[row] - width[row] - value, value - upper[row])
            if violation > noise * norm and violation * length > slope * norm:
                slot, sign, slope, length = k, -1.0 if value > upper[row] else 1.0, violation, norm
        if slot < 0:
            # The duals are within their bounds. They must also balance, in spite of rounding in the inverse.
            worst = 0.0
            for j in range(p):
                balance = score[j]
                for k in range(p):
                    balance += dual[basis[k]] * Z[j, basis[k]]
                worst += abs(balance)
            return worst <= 0.1 * noise

        for i in range(count):
            change[i] = 0.0
        for j in range(p):
            direction = sign * edges[slot, j]
            for i in range(count):
                change[i] += direction * Z[j, i]
        # Cross the nearest kinks one by one, until the loss stops falling. There are seldom more than two.
        leaving, entering, step = basis[slot], -1, 0.0
        while slope > 0.5 * noise * length:
            entering, gap, speed = -1, 1.0, 0.0
            for i in range(count):
                closing = side[i] * change[i]
                if (side[i] * resid[i] * speed < gap * closing) & (closing > noise * length):
                    entering, gap, speed = i, max(side[i] * resid[i], 0.0), closing
            if entering < 0:
                return False
            step, slope = gap / speed, slope - speed * width[entering]
            crosses = slope > 0.5 * noise * length
            shift = -side[entering] * width[entering] if crosses else -dual[entering]
            side[entering] = -side[entering] if crosses else 0.0
            dual[entering] += shift
            for j in range(p):
                score[j] += shift * Z[j, entering]

        for i in range(count):
            resid[i] -= step * change[i]
        side[leaving], dual[leaving] = -sign, upper[leaving] - (width[leaving] if sign > 0 else 0.0)
        for j in range(p):
            score[j] += dual[leaving] * Z[j, leaving]
            coef[j] += step * sign * edges[slot, j]
            edges[slot, j] *= sign / change[entering]
        for k in range(p):
            if k != slot:
                along = 0.0
                for j in range(p):
                    along += edges[k, j] * Z[j, entering]
                for j in range(p):
                    edges[k, j] -= along * edges[slot, j]
        basis[slot] = entering
    return False
