"""The compiled passes over a piece of the design, which may have any layout.

They work on tiles that stay in the processor's first cache, so that each row is read from memory once.
"""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_TILE = 64


@compiled
def _residuals(X: Array, y: Array, params: Array, out: Array) -> None:
    """Set ``out = y - X @ params``. Four rows at a time hide the delay of each sum."""
    n, p = X.shape
    for block in range(n // 4):
        i = 4 * block
        a, b, c, d = y[i], y[i + 1], y[i + 2], y[i + 3]
        for j in range(p):
            a -= X[i, j] * params[j]
            b -= X[i + 1, j] * params[j]
            c -= X[i + 2, j] * params[j]
            d -= X[i + 3, j] * params[j]
        out[i], out[i + 1], out[i + 2], out[i + 3] = a, b, c, d
    for i in range(n - n % 4, n):
        out[i] = y[i]
        for j in range(p):
            out[i] -= X[i, j] * params[j]


@compiled
def _add_rows(X: Array, multiples: Array, total: Array) -> None:
    """Add ``multiples @ X`` to ``total``."""
    n, p = X.shape
    for block in range(n // 4):
        i = 4 * block
        a, b, c, d = multiples[i], multiples[i + 1], multiples[i + 2], multiples[i + 3]
        for j in range(p):
            total[j] += a * X[i, j] + b * X[i + 1, j] + c * X[i + 2, j] + d * X[i + 3, j]
    for i in range(n - n % 4, n):
        for j in range(p):
            total[j] += multiples[i] * X[i, j]


@compiled
def split_rows(
    X: Array,
    y: Array,
    weights: Array,
    lengths: Array,
    params: Array,
    low: float,
    high: float,
    tau: float,
    side: Array,
    band: Array,
    score: Array,
) -> tuple[int, int]:
    """List in ``band`` the rows from ``low`` to ``high`` lengths off the fit, and sum the others' scores.

    ``side`` becomes 1 or -1 outside the band, and 0 within it. Empty ``weights`` or ``lengths`` stand for
    ones. Returns the size of the band, and the sum of the sides. A row that is not finite joins the band.
    """
    resid, dual, part = np.empty(_TILE), np.empty(_TILE), np.empty(score.size)
    count = balance = 0
    for first in range(0, y.size, _TILE):
        size = min(_TILE, y.size - first)
        rows, sides = X[first : first + size], side[first : first + size]
        _residuals(rows, y[first : first + size], params, resid)
        if lengths.size:
            for i in range(size):
                resid[i] /= lengths[first + i]
        for i in range(size):
            sign = ((resid[i] > high) & (resid[i] < np.inf)) - ((resid[i] < low) & (resid[i] > -np.inf))
            sides[i], dual[i] = sign, sign * sign * tau + min(sign, 0)
            balance += sign
        for i in range(size):
            band[count] = first + i
            count += sides[i] == 0
        if weights.size:
            for i in range(size):
                dual[i] *= weights[first + i]
        # Summing each tile apart keeps the rounding of a long sum small.
        for j in range(part.size):
            part[j] = 0.0
        _add_rows(rows, dual, part)
        for j in range(part.size):
            score[j] += part[j]
    return count, balance


@compiled
def check_rows(
    X: Array,
    y: Array,
    params: Array,
    side: Array,
    near: float,
    tau: float,
    resid: Array,
    dual: Array,
    doubtful: Array,
) -> tuple[int, float]:
    """Set the residuals and the duals, and list the rows that are not clearly on their ``side``.

    Returns how many those are, and the loss of the rows that have a side.
    """
    count, loss = 0, 0.0
    for first in range(0, y.size, _TILE):
        last = min(first + _TILE, y.size)
        sides, errors, duals = side[first:last], resid[first:last], dual[first:last]
        _residuals(X[first:last], y[first:last], params, errors)
        found, part = 0, 0.0
        for i in range(last - first):
            duals[i] = tau - ((sides[i] < 0) | ((sides[i] == 0) & (errors[i] < 0.0)))
            part += duals[i] * errors[i] if sides[i] != 0 else 0.0
            found += (sides[i] * errors[i] <= near) & (sides[i] != 0)
        loss += part
        if found:
            for i in range(last - first):
                doubtful[count] = first + i
                count += (sides[i] * errors[i] <= near) & (sides[i] != 0)
    return count, loss
