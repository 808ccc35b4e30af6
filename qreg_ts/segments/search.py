"""The break dates of least check loss, by dynamic programming (Bai and Perron 2003; Oka and Qu 2011).

A partition is given by its edges: 0, the first row of each later regime, and n.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.solvers.growing.outliers import draw_in
from qreg_ts.solvers.growing.prefixes import prefix_losses
from qreg_ts.support.checks import require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

MOST_FITS = 10**9
# Losses within this share of each other are equal but for rounding. The earlier date is then taken.
TIE = 1e-11


class Search:
    """The least losses of a series' stretches, each summed over the levels and computed when first needed."""

    def __init__(
        self, X: Array, y: Array, taus: Sequence[float], shortest: int, execution: Execution
    ) -> None:
        self.X, self.taus, self.shortest, self.execution = X, list(taus), shortest, execution
        # A fill value adds the same vast amount to every partition's loss, and would drown the rest.
        self.y = draw_in(y)
        self.excess = y - self.y

    def _losses(self, rows: slice, lengths: Array) -> Array:
        """Return the least loss of the first so many of ``rows``, for each of the rising ``lengths``."""
        X, y, excess = (np.ascontiguousarray(each[rows]) for each in (self.X, self.y, self.excess))
        return prefix_losses(X, y, lengths, self.taus, excess).sum(axis=1)

    def _sides(self, start: int, stop: int, shortest: int) -> tuple[Array, Array]:
        """Return the losses before and after each edge that leaves ``shortest`` rows on either side."""
        lengths = np.arange(shortest, stop - start - shortest + 1)
        backwards = slice(stop - 1, start - 1 if start else None, -1)
        return self._losses(slice(start, stop), lengths), self._losses(backwards, lengths)[::-1]

    def profile(self, start: int, stop: int, shortest: int) -> Array:
        """Return the loss of a stretch cut in two, at each edge from ``start + shortest`` on."""
        before, after = self._sides(start, stop, shortest)
        return before + after

    @cached_property
    def _outer(self) -> tuple[Array, Array]:
        return self._sides(0, len(self.y), self.shortest)

    def _inner_from(self, start: int) -> Array:
        stop = len(self.y) - self.shortest
        return self._losses(slice(start, stop), np.arange(self.shortest, stop - start + 1))

    @cached_property
    def _inner(self) -> list[Array]:
        """For each start of a regime that is neither first nor last, its loss at each length."""
        starts = range(self.shortest, len(self.y) - 2 * self.shortest + 1)
        count = len(starts) * (len(starts) + 1) // 2
        what = f"A search for two or more breaks in {len(self.y):,} rows"
        if count * len(self.taus) > MOST_FITS:
            raise InputError(
                f"{what} takes {count * len(self.taus):,} fits; the limit is {MOST_FITS:,}. Use fewer rows "
                "or levels, a larger trim, or at most one break."
            )
        require_memory(count, what)
        return self.execution.map(self._inner_from, starts, "break dates", threads=True)

    def best_edges(self, n_breaks: int) -> list[int]:
        """Return the partition of least loss with so many breaks. They must fit in the rows."""
        n, shortest = len(self.y), self.shortest
        if n_breaks == 0:
            return [0, n]
        inner = self._inner if n_breaks > 1 else []
        # Position k stands for the edge shortest + k. `best` is the least loss of the rows before it.
        best, last = self._outer
        tolerance, choices = TIE * float((best + last).min()), []
        for _ in range(n_breaks - 1):
            extended, previous = np.full(len(best), np.inf), np.zeros(len(best), int)
            for start, losses in enumerate(inner):
                totals, ends = best[start] + losses, slice(start + shortest, None)
                better = totals < extended[ends] - tolerance
                extended[ends][better], previous[ends][better] = totals[better], start
            best = extended
            choices.append(previous)
        totals = best + last
        positions = [int(np.argmax(totals <= totals.min() + tolerance))]
        for previous in reversed(choices):
            positions.append(int(previous[positions[-1]]))
        return [0, *(shortest + position for position in reversed(positions)), n]
