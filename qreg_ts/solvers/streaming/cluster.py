"""The rows of Dask arrays. Each pass is one task a chunk, so a lost worker's share is simply done again."""

from collections.abc import Callable
from functools import partial
from itertools import chain

import dask
import dask.array as da
import numpy as np

from qreg_ts.solvers.streaming.sources import Found, Piece, Source, pieces_of
from qreg_ts.support.types import Array


class DaskSource(Source):
    """Any of the three may be a NumPy array instead. The design's chunks must have known sizes."""

    def __init__(self, X: da.Array, y: da.Array, weights: da.Array | None) -> None:
        self.n, self.p = X.shape
        X = da.asarray(X).rechunk({1: -1})
        self._sizes = X.chunks[0]
        # Left unoptimised, a response that is computed from the design shares its chunks.
        blocks = [X.to_delayed(optimize_graph=False).ravel()]
        for vector in (y, weights):
            if vector is None:
                blocks.append([None] * len(self._sizes))
            else:
                blocks.append(da.asarray(vector).rechunk((self._sizes,)).to_delayed(optimize_graph=False))
        self._chunks = list(zip(*blocks, np.cumsum([0, *self._sizes[:-1]]).tolist(), strict=True))

    def _tasks(self, run: Callable[..., object], task: Callable[[Piece], object]) -> list[object]:
        shared = dask.delayed(partial(task), traverse=False)
        return [dask.delayed(run)(shared, *chunk) for chunk in self._chunks]

    def map(self, task: Callable[[Piece], Found]) -> list[Found]:
        return list(chain.from_iterable(dask.compute(*self._tasks(_each_piece, task))))

    def by_row(self, task: Callable[[Piece], Array]) -> Array:
        tasks = zip(self._tasks(_side_by_side, task), self._sizes, strict=True)
        return da.hstack([da.from_delayed(each, (2, size), float) for each, size in tasks])


def _each_piece(
    task: Callable[[Piece], Found], X: Array, y: Array, weights: Array | None, first: int
) -> list[Found]:
    return [task(piece) for piece in pieces_of(X, y, weights, first)]


def _side_by_side(
    task: Callable[[Piece], Array], X: Array, y: Array, weights: Array | None, first: int
) -> Array:
    return np.hstack([np.empty((2, 0)), *_each_piece(task, X, y, weights, first)])
