"""The compiled loop that refits one quantile as rows arrive.

The arrays are those of :mod:`qreg_ts.solvers.simplex`. A new row moves the fit very little, so the descent
runs on a *band*: the rows that some fit within ``radius`` of an anchor could pass through. No other row can
change side inside that ball, so an optimum of the band that lies in the ball is an optimum of all the rows.
"""

import numpy as np

from qreg_ts.solvers.growing.pivots import repivot
from qreg_ts.solvers.simplex import OPTIMAL, combine, descend, factor, select
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# A band of m rows lasts for about m**2 arrivals and takes a pass over all rows to draw. This factor on the
# cube root that balances the two was the quickest for 200 to 20,000 rows.
_BAND_FACTOR = 2.5
_SPARE_PLACES = 16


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
    moves: Array,
) -> int:
    """Fill ``losses`` and ``moves`` from ``position`` on while one band serves, and return where it stopped.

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
    y, exact, upper, width = np.zeros(places), np.zeros(places), np.zeros(places), np.zeros(places)
    side, dual, gaps, scratch = np.zeros(places), np.zeros(places), np.zeros(places), np.zeros(places)
    tilt, score, move, edges = np.zeros(p), np.zeros(p), np.zeros(p), np.empty((p, p))
    for k in range(p):
        corner[k], coef[k] = -1, 0.0
    noise, filled, seen, outside, is_warm = 4e-14 * np.sqrt(stops[-1]), 0 * p, 0, 0.0, False
    for at in range(position, stops.size):
        for i in range(seen, stops[at]):
            if abs(resid[i]) > radius * lengths[i]:
                own = weights[i] * (tau - (resid[i] < 0.0))
                outside += own * (resid[i] - nudge[i])
                for j in range(p):
                    tilt[j] += own * Z[j, i]
                    score[j] += own * Z[j, i]
                continue
            if filled == places:
                return at
            m, filled = filled, filled + 1
            rows[m], y[m], exact[m], gaps[m] = i, resid[i], resid[i] - nudge[i], resid[i]
            for j in range(p):
                band[j, m] = Z[j, i]
                gaps[m] -= Z[j, i] * move[j]
                if at == position and basis[j] == i:
                    corner[j] = m
            upper[m], width[m], side[m] = tau * weights[i], weights[i], 1.0 if gaps[m] > 0.0 else -1.0
            dual[m] = weights[i] * (tau - (side[m] < 0.0))
            for j in range(p):
                score[j] += dual[m] * Z[j, i]
        seen = stops[at]
        if not (
            is_warm
            and repivot(
                band, filled, upper, width, corner, edges, move, gaps, side, dual, score, scratch, noise
            )
        ):
            if (
                descend(band, y, upper, width, tilt, corner, move, side, dual, noise, 100 * p + 200)
                != OPTIMAL
            ):
                return at
            is_warm = factor(band, y, corner, move, edges)
            for m in range(filled):
                gaps[m] = y[m]
            for j in range(p):
                is_warm &= corner[j] >= 0
                score[j] = tilt[j]
                for m in range(filled):
                    gaps[m] -= band[j, m] * move[j]
                    score[j] += abs(side[m]) * dual[m] * band[j, m]
        distance = 0.0
        for j in range(p):
            basis[j], coef[j] = rows[corner[j]] if corner[j] >= 0 else -1, move[j]
            moves[at, j] = move[j]
            distance += move[j] * move[j]
        if not np.sqrt(distance) <= radius:
            return at
        # The dual objective on the response without its nudges, so that breaking ties leaves no trace.
        loss = outside
        for m in range(filled):
            loss += dual[m] * exact[m]
        losses[at] = max(loss, 0.0)
    return stops.size


@compiled
def sweep(
    Z: Array,
    y: Array,
    nudge: Array,
    lengths: Array,
    weights: Array,
    tau: float,
    stops: Array,
    losses: Array,
    coefs: Array,
) -> None:
    """Set ``losses[k]`` to the least check loss of the first ``stops[k]`` rows, or NaN if the descent fails.

    ``coefs[k]`` is set to the fit. ``y`` includes ``nudge``, and ``lengths`` are those of Z's columns, none
    of them zero.
    """
    p, n = Z.shape
    anchor, coef, resid, basis = np.zeros(p), np.zeros(p), np.empty(n), np.empty(p, np.int64)
    for k in range(p):
        basis[k] = -1
    # A literal 0 would make numba compile the callee twice.
    position, growth = 0 * n, 1
    while position < stops.size:
        size = growth * int(_BAND_FACTOR * (p * p * stops[position]) ** (1 / 3) + 2 * p)
        combine(Z, anchor, resid)
        for i in range(n):
            resid[i] = y[i] - resid[i]
        reached = sweep_band(
            Z, resid, nudge, lengths, weights, tau, stops, position, size, basis, coef, losses, coefs
        )
        for j in range(p):
            for at in range(position, reached):
                coefs[at, j] += anchor[j]
            anchor[j] += coef[j]
        if reached == position and size >= stops[position]:
            losses[position] = np.nan
            reached += 1
            for k in range(p):
                basis[k] = -1
        position, growth = reached, 3 * growth if reached == position else 1
