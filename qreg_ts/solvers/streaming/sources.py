"""Where the rows are. A source applies a task to each of its pieces, and returns what they found."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from qreg_ts.support.threads import thread_count
from qreg_ts.support.types import Array

Found = TypeVar("Found")

# A piece holds about this many numbers: enough to hide Python's overhead, and few enough to share out evenly.
_PIECE_FLOATS = 2**19
# A thread pays for its start only if it has this many pieces.
_PIECES_PER_THREAD = 3


class Rows(NamedTuple):
    """Some of the rows, with their positions in the whole design."""

    X: Array
    y: Array
    weights: Array | None
    positions: Array

    @classmethod
    def join(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        X, y, weights, positions = zip(*parts, strict=True)
        joined = None if weights[0] is None else np.concatenate(weights)
        return cls(np.concatenate(X), np.concatenate(y), joined, np.concatenate(positions))

    def take(self, rows: Array) -> "Rows":
        weights = None if self.weights is None else self.weights[rows]
        return Rows(take_rows(self.X, rows), self.y[rows], weights, self.positions[rows])


def take_rows(X: Array, rows: Array) -> Array:
    # `take` is several times quicker than indexing, but would first copy an array in any other layout.
    return X.take(rows, axis=0) if X.flags.c_contiguous else np.ascontiguousarray(X[rows])


@dataclass(eq=False)
class Piece:
    """Consecutive rows, from position ``first``. A piece that is kept also has what earlier passes left."""

    X: Array
    y: Array
    weights: Array | None
    first: int
    lengths: Array | None = None
    side: Array | None = None
    #: Where to write the residuals and the duals.
    outputs: Array | None = None

    def take(self, rows: Array) -> Rows:
        """Return ``rows``, less any of no weight."""
        weights = None
        if self.weights is not None:
            rows = rows[self.weights[rows] != 0]
            weights = self.weights[rows]
        return Rows(take_rows(self.X, rows), self.y.take(rows), weights, rows + self.first)


def _spans(n: int, p: int) -> Iterator[slice]:
    length = -(-n // (n * p // _PIECE_FLOATS + 1))
    return (slice(first, first + length) for first in range(0, n, max(length, 1)))


def _piece(X: Array, y: Array, weights: Array | None, span: slice, offset: int = 0) -> Piece:
    """Cut out a piece as float64, with vectors of the one kind for which the passes are compiled."""
    shares = None if weights is None else np.require(weights[span], float, ["C", "W", "E"])
    response = np.require(y[span], float, ["C", "W", "E"])
    return Piece(np.require(X[span], float, ["A", "E"]), response, shares, offset + span.start)


def pieces_of(X: Array, y: Array, weights: Array | None, offset: int) -> Iterator[Piece]:
    return (_piece(X, y, weights, span, offset) for span in _spans(*X.shape))


class Source(ABC):
    """A design of ``n`` rows and ``p`` columns, with its response and any weights."""

    n: int
    p: int

    @abstractmethod
    def map(self, task: Callable[[Piece], Found]) -> list[Found]:
        """Return what ``task`` finds in each piece, in their order."""

    @abstractmethod
    def by_row(self, task: Callable[[Piece], Array]) -> Array:
        """Return the two numbers that ``task`` gives for each row, as an array of two rows."""


class ArraySource(Source):
    """Arrays in memory, or mapped from a file. Only the former keep anything for each row between passes."""

    def __init__(self, X: Array, y: Array, weights: Array | None = None, *, is_mapped: bool = False) -> None:
        self.n, self.p = X.shape
        self._arrays, self._spans = (X, y, weights), list(_spans(self.n, self.p))
        self._kept, self._outputs = [], None
        if not is_mapped:
            self._outputs = np.empty((2, self.n))
            self._kept = [_piece(*self._arrays, span) for span in self._spans]
            for piece, span in zip(self._kept, self._spans, strict=True):
                piece.outputs = self._outputs[:, span]
        most = len(self._spans) // _PIECES_PER_THREAD
        self._threads = min(thread_count(), most) if most > 1 else 1

    def map(self, task: Callable[[Piece], Found]) -> list[Found]:
        def apply(k: int) -> Found:
            return task(self._kept[k] if self._kept else _piece(*self._arrays, self._spans[k]))

        if self._threads == 1:
            return [apply(k) for k in range(len(self._spans))]
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(apply, range(len(self._spans))))

    def by_row(self, task: Callable[[Piece], Array]) -> Array:
        return np.hstack(self.map(task)) if self._outputs is None else self._outputs
