"""The compiled search for the stretches of a series whose means differ most."""

from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array


@compiled
def extend_partitions(totals: Array, grid: Array, shortest: float, best: Array, starts: Array) -> None:
    """Fill ``best[k, j]`` with the most that k + 1 stretches explain of the rows before ``grid[j]``.

    ``totals`` holds the running sums at the grid, and ``best`` starts at minus infinity. ``starts[k, j]`` is
    set to the grid point at which the last of those stretches begins.
    """
    for stop in range(grid.size):
        for start in range(stop):
            length = grid[stop] - grid[start]
            if length < shortest:
                break
            explained = 0.0
            for j in range(totals.shape[1]):
                explained += (totals[stop, j] - totals[start, j]) ** 2
            explained /= length
            if start == 0:
                best[0, stop] = explained
            for k in range(1, best.shape[0]):
                if best[k - 1, start] + explained > best[k, stop]:
                    best[k, stop], starts[k, stop] = best[k - 1, start] + explained, start
