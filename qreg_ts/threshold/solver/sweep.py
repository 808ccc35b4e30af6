"""The compiled loop that refits one quantile as rows arrive.

The arrays are those of :mod:`qreg_ts.solvers.simplex`. A new row moves the fit very little, so the descent
runs on a *band*: the rows that some fit within ``radius`` of an anchor could pass through. No other row can
change side inside that ball, so an optimum of the band that lies in the ball is an optimum of all the rows.
"""

import numpy as np

from qreg_ts.solvers.simplex import OPTIMAL, combine, descend, select
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_SPARE_PLACES = 8


@compiled
def band_radius(resid: Array, lengths: Array, count: int, size: int) -> float:
    """Return the distance from the anchor within which lie about ``size`` of the first ``count`` rows."""
    if size >= count:
        return np.inf
    stride = max(1, size // 24)
    sampled = count // stride
    keys, weights, rows = np.empty(sampled), np.empty(sampled), np.empty(sampled, np.int64)
    for k in range(sampled):
        keys[k], weights[k] = abs(resid[k * stride]) / lengths[k * stride], 1.0
    return keys[select(keys, weights, rows, sampled, size / stride)]


@compiled
def sweep_band(
    Z: Array,
    resid: Array,
    nudge: Array,
    lengths: Array,
    weights: Array,
    tau: float,
    stops: Array,
    position: int,
    size: int,
    basis: Array,
    coef: Array,
    losses: Array,
) -> int:
    """Fill ``losses`` from ``position`` on while one band serves, and return the first that it could not.

    ``resid`` is taken at the anchor, with ``nudge`` added to break ties. ``basis`` and ``coef`` are left at
    the last optimum of the band.
    """
    p, count = Z.shape[0], stops[position]
    radius = band_radius(resid, lengths, count, size)
    for k in range(p):
        if basis[k] >= 0:
            resid[basis[k]] = 0.0  # What is left there is rounding, which must not push it out of the band.
    places = _SPARE_PLACES
    for i in range(count):
        places += abs(resid[i]) <= radius * lengths[i]
    band, rows, corner = np.zeros((p, places)), np.empty(places, np.int64), np.empty(p, np.int64)
    y, upper, width = np.zeros(places), np.zeros(places), np.zeros(places)
    side, dual, pull, move = np.zeros(places), np.zeros(places), np.zeros(p), np.zeros(p)
    for k in range(p):
        corner[k], coef[k] = -1, 0.0
    noise, filled, seen, outside = 4e-14 * np.sqrt(stops[-1]), 0, 0, 0.0
    for at in range(position, stops.size):
        for i in range(seen, stops[at]):
            if abs(resid[i]) > radius * lengths[i]:
                score = weights[i] * (tau - (resid[i] < 0.0))
                outside += score * (resid[i] - nudge[i])
                for j in range(p):
                    pull[j] += score * Z[j, i]
                continue
            if filled == places:
                return at
            rows[filled], y[filled], upper[filled], width[filled] = i, resid[i], tau * weights[i], weights[i]
            for j in range(p):
                band[j, filled] = Z[j, i]
                if at == position and basis[j] == i:
                    corner[j] = filled
            filled += 1
        seen = stops[at]
        if descend(band, y, upper, width, pull, corner, move, side, dual, noise, 100 * p + 200) != OPTIMAL:
            return at
        distance = 0.0
        for j in range(p):
            basis[j], coef[j] = rows[corner[j]] if corner[j] >= 0 else -1, move[j]
            distance += move[j] * move[j]
        if not np.sqrt(distance) <= radius:
            return at
        # The dual objective on the response without its nudges, so that breaking ties leaves no trace.
        loss = outside
        for m in range(filled):
            loss += dual[m] * (y[m] - nudge[rows[m]])
        losses[at] = max(loss, 0.0)
    return stops.size


@compiled
def sweep(
    Z: Array, y: Array, nudge: Array, lengths: Array, weights: Array, tau: float, stops: Array, losses: Array
) -> None:
    """Set ``losses[k]`` to the least check loss of the first ``stops[k]`` rows, or NaN if the descent fails.

    ``y`` includes ``nudge``, and ``lengths`` are those of Z's columns, none of them zero.
    """
    p, n = Z.shape
    anchor, coef, resid, basis = np.zeros(p), np.zeros(p), np.empty(n), np.empty(p, np.int64)
    for k in range(p):
        basis[k] = -1
    # A literal 0 would make numba compile the callee twice.
    position, growth = 0 * n, 1
    while position < stops.size:
        # A band of m rows lasts for about m**2 arrivals and takes a pass over all rows to draw.
        size = growth * int(1.8 * (p * p * stops[position]) ** (1 / 3) + 2 * p)
        combine(Z, anchor, resid)
        for i in range(n):
            resid[i] = y[i] - resid[i]
        reached = sweep_band(
            Z, resid, nudge, lengths, weights, tau, stops, position, size, basis, coef, losses
        )
        for j in range(p):
            anchor[j] += coef[j]
        if reached == position and size >= stops[position]:
            losses[position] = np.nan
            reached += 1
            for k in range(p):
                basis[k] = -1
        position, growth = reached, 3 * growth if reached == position else 1
