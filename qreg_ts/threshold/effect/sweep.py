"""The compiled pass that turns many draws of the scores into a statistic at every candidate threshold."""

import numpy as np

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def sweep_scores(Z: Array, scores: Array, totals: Array, stops: Array, maps: Array, out: Array) -> None:
    """Set ``out[0]`` to the mean over candidates, and ``out[1]`` to the maximum, of ``|maps[c] @ sums|**2``.

    ``scores`` is rows by draws. At candidate c, ``sums`` stacks ``Z' scores`` over the first ``stops[c]``
    rows on top of ``totals``. The draws are the inner loop, which vectorises.
    """
    p, draws = Z.shape[1], scores.shape[1]
    sums, entry, square = np.zeros((maps.shape[2], draws)), np.empty(draws), np.empty(draws)
    for b in range(draws):
        out[0, b], out[1, b] = 0.0, 0.0
        for j in range(totals.shape[0]):
            sums[p + j, b] = totals[j, b]
    for c in range(stops.size):
        for i in range(stops[c - 1] if c else 0, stops[c]):
            for j in range(p):
                factor = Z[i, j]
                for b in range(draws):
                    sums[j, b] += factor * scores[i, b]
        for b in range(draws):
            square[b] = 0.0
        for k in range(p):
            for b in range(draws):
                entry[b] = 0.0
            for j in range(maps.shape[2]):
                factor = maps[c, k, j]
                for b in range(draws):
                    entry[b] += factor * sums[j, b]
            for b in range(draws):
                square[b] += entry[b] * entry[b]
        for b in range(draws):
            out[0, b] += square[b] / stops.size
            out[1, b] = max(out[1, b], square[b])
