"""The compiled loop over bootstrap paths, which keeps only each path's largest norm."""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def largest_norms(
    sums: Array, loads: Array, rows: Array, edges: Array, normal: Array, shift: Array, first: int
) -> Array:
    """Return the largest norm, from step ``first`` on, of one path for each column of ``normal``.

    Step i adds ``sums[i] * normal[i]``, and takes away ``loads[i] * (rows[i] @ shift)``: what estimating the
    coefficients absorbs. Each fit has its own columns, which start at its entry of ``edges``.
    """
    steps, draws = normal.shape
    path, largest = np.zeros((sums.shape[1], draws)), np.zeros(draws)
    absorbed, square = np.empty(draws), np.empty(draws)
    for i in range(steps):
        for b in range(draws):
            square[b] = 0.0
        for fit in range(edges.size - 1):
            for b in range(draws):
                absorbed[b] = 0.0
            for j in range(edges[fit], edges[fit + 1]):
                entry = rows[i, j]
                for b in range(draws):
                    absorbed[b] += entry * shift[j, b]
            for j in range(edges[fit], edges[fit + 1]):
                block, load = sums[i, j], loads[i, j]
                for b in range(draws):
                    path[j, b] += block * normal[i, b] - load * absorbed[b]
                    square[b] += path[j, b] * path[j, b]
        if i >= first:
            for b in range(draws):
                largest[b] = max(largest[b], square[b])
    for b in range(draws):
        largest[b] = np.sqrt(largest[b])
    return largest
