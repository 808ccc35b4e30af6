"""What each pass does to one piece. Given the same piece, a task always finds the same."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.solvers.certificate import clear_margin, settle_ties
from qreg_ts.solvers.passes import scatter, spread_rows
from qreg_ts.solvers.products import inner
from qreg_ts.solvers.streaming.kernels import check_rows, split_rows
from qreg_ts.solvers.streaming.sources import Piece, Rows
from qreg_ts.solvers.whitening import row_lengths, triangle_of
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_ONES = np.empty(0)


def require_valid(rows: Rows) -> Rows:
    """Refuse rows that are not finite, and negative weights."""
    for name, values in (("y", rows.y), ("X", rows.X)):
        if not np.isfinite(values).all():
            bad = rows.positions[~np.isfinite(values).reshape(len(values), -1).all(axis=1)]
            raise InputError(f"{name} is NaN or infinite in rows {list_some(bad)}. Drop or mend those rows.")
    if rows.weights is not None and not ((rows.weights >= 0) & (rows.weights < np.inf)).all():
        raise InputError("weights must be finite numbers, none of them negative.")
    return rows


def even_sample(share: float, piece: Piece) -> Rows:
    """Take the same share of every piece, so that sorted rows are no special case."""
    return require_valid(piece.take(spread_rows(len(piece.y), int(share * len(piece.y)) + 1)))


def triangle(piece: Piece) -> Array:
    """Return a factor of the cross-products of the piece's weighted columns."""
    require_valid(Rows(piece.X, piece.y, piece.weights, piece.first + np.arange(len(piece.y))))
    return triangle_of(piece.X if piece.weights is None else piece.X * piece.weights[:, None])


def _lengths(piece: Piece, transform: Array) -> Array:
    if piece.lengths is None:
        piece.lengths = row_lengths(piece.X, transform) + 1e-100
    return piece.lengths


def _reach(piece: Piece, transform: Array) -> Array:
    return _lengths(piece, transform) * (1.0 if piece.weights is None else piece.weights)


def total_length(transform: Array, piece: Piece) -> float:
    return float(_reach(piece, transform).sum())


def leverage_sample(transform: Array, share: float, usual: float, piece: Piece) -> tuple[Rows, Array]:
    """Take longer rows than ``usual`` more often, and return how many rows each stands for."""
    chances = np.minimum(0.5 * share * (1 + _reach(piece, transform) / usual), 1.0)
    rows = piece.take(np.flatnonzero(np.abs(scatter(piece.first + np.arange(len(chances)))) < chances))
    return rows, 1 / chances[rows.positions - piece.first]


class Split(NamedTuple):
    band: Rows
    score: Array
    balance: int


@dataclass(frozen=True, eq=False)
class Splitter:
    """Finds the rows whose residuals at ``params`` are within ``limits``, and sums the scores of the others.

    With a ``transform``, distances are in units of each whitened row's length. Responses are moved by up to
    ``nudge``, which shares rows that are tied on the fit between its sides.
    """

    params: Array
    limits: tuple[float, float]
    tau: float
    transform: Array | None
    nudge: float

    def __call__(self, piece: Piece) -> Split:
        n, y = len(piece.y), piece.y
        if self.nudge:
            y = y + self.nudge * scatter(~(piece.first + np.arange(n)))
        weights = _ONES if piece.weights is None else piece.weights
        lengths = _ONES if self.transform is None else _lengths(piece, self.transform)
        side, band, score = np.empty(n, np.int8), np.empty(n + 1, np.int32), np.zeros(len(self.params))
        count, balance = split_rows(
            piece.X, y, weights, lengths, self.params, *self.limits, self.tau, side, band, score
        )
        piece.side, rows = side, band[:count].astype(np.int64)
        if (
            not np.isfinite(score).all()
            or not np.isfinite(y[rows]).all()
            or not weights.min(initial=0.0) >= 0
        ):
            require_valid(Rows(piece.X, piece.y, piece.weights, piece.first + np.arange(n)))
        return Split(piece.take(rows), score, balance)


class Check(NamedTuple):
    """Outside the band: the rows on the wrong side, the loss, and the rows that lie on the fit."""

    wrong: Rows
    wrong_duals: Array
    loss: float
    balance: int
    tied: Array


@dataclass(frozen=True, eq=False)
class Checker:
    """Tests whether the band's fit leaves all other rows on their side. Every worker gets a copy."""

    splitter: Splitter
    #: The positions of the rows that have joined the splitter's band.
    joined: Array
    params: Array
    #: The basis rows.
    corner: Array
    #: The positions of the band's rows that lie on the fit, and their duals.
    on_fit: Array
    on_fit_duals: Array
    #: Whether to return each distinct row outside the band that lies on the fit, followed by its side.
    lists_ties: bool

    def __call__(self, piece: Piece) -> Check:
        return self._check(piece)[0]

    def by_row(self, piece: Piece) -> Array:
        """Return the residuals and the duals."""
        return self._check(piece)[1]

    def _check(self, piece: Piece) -> tuple[Check, Array]:
        n, tau, params, corner = len(piece.y), self.splitter.tau, self.params, self.corner
        if piece.side is None:
            self.splitter(piece)
        assert piece.side is not None
        side = piece.side.copy()
        side[self.joined[_within(self.joined, piece)] - piece.first] = 0
        outputs = np.empty((2, n)) if piece.outputs is None else piece.outputs
        resid, dual, doubtful = outputs[0], outputs[1], np.empty(n + 1, np.int32)
        count, loss = check_rows(
            piece.X, piece.y, params, side, clear_margin(corner, params), tau, resid, dual, doubtful
        )
        rows, tied = doubtful[:count].astype(np.int64), np.empty((0, len(params) + 1))
        if piece.weights is not None:
            rows = rows[piece.weights[rows] != 0]
        if count:
            settle_ties(piece.X, piece.y, params, corner, resid, rows)
            if self.lists_ties:
                on_fit = rows[resid[rows] == 0]
                tied = np.unique(np.column_stack([piece.X[on_fit], side[on_fit]]), axis=0)
            rows = rows[side[rows] * resid[rows] < 0]
        if count or piece.weights is not None:
            loss = inner(resid, dual * (side != 0) * (1.0 if piece.weights is None else piece.weights))
        found = Check(piece.take(rows), dual[rows], loss, int(piece.side.sum()), tied)
        if piece.weights is not None:
            idle = piece.weights == 0
            dual[idle] = tau - (resid[idle] < 0)
        own = _within(self.on_fit, piece)
        resid[self.on_fit[own] - piece.first], dual[self.on_fit[own] - piece.first] = (
            0.0,
            self.on_fit_duals[own],
        )
        return found, outputs


def _within(positions: Array, piece: Piece) -> slice:
    """Return the stretch of sorted ``positions`` that lies in a piece."""
    return slice(*positions.searchsorted([piece.first, piece.first + len(piece.y)]))
