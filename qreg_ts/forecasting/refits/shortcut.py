"""The fast paths: build a formula's design once, and give each window its rows of that."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, collect_warnings
from qreg_ts.forecasting.refits import origin
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.refits.sliding import solve_windows
from qreg_ts.formula import Design, Encoded, build_design
from qreg_ts.formula.rows import Dropped
from qreg_ts.formula.time.reading import reading_as
from qreg_ts.results.forecast import response_lags
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_MOST_FORMULAS = 64


@dataclass(eq=False)
class SharedDesign:
    """The design of a whole series, of which each window's own design is a stretch of rows.

    ``earliest`` is the first row of the table that each of its rows reads. ``encoded`` and ``actual`` have a
    row for every row of the table.
    """

    design: Design
    earliest: Array
    encoded: Encoded
    actual: Array
    lags: dict[str, int]

    @classmethod
    def of(cls, formula: str, series: OneSeries) -> "SharedDesign | None":
        """Return None if each window must build its own design.

        That is so if a term learns from the data. It is also so after any error or warning, which the
        windows will then raise themselves if it concerns them.
        """
        with collect_warnings() as warned, reading_as(series.dating):
            try:
                design = build_design(formula, series.data, subset=series.selected)
                whitener(design.X, design.names)
                encoder = design.encoder
                lags = response_lags(design).union(*encoder.lags.values())
                if not origin.is_local(encoder) or min(lags) < 0 or design.timeline.source is not None:
                    return None
                encoded, actual = encoder.encode(series.data), encoder.response(series.data)
            except InputError:
                return None
            earliest = design.clock.source(max(lags))[design.rows] if max(lags) else design.rows
        if warned or earliest.min() < 0:
            return None
        return cls(design, earliest, encoded, actual, origin.shortest_lags(encoder, series.columns))

    def stretches(self, firsts: Array, ends: Array) -> tuple[Array, Array]:
        """Return where windows of the table's rows start and stop among the design's."""
        starts = self.earliest.searchsorted(firsts)
        return starts, np.maximum(self.design.rows.searchsorted(ends), starts)

    def coefficients(self, starts: Array, stops: Array, taus: list[float]) -> Array:
        """Return windows by terms by levels, with NaN where the optimum is not proven to be the only one."""
        return np.stack(
            [solve_windows(self.design.X, self.design.y, starts, stops, tau) for tau in taus], axis=2
        )

    @cached_property
    def columns(self) -> dict[str, pd.api.extensions.ExtensionArray | Array]:
        """The values of each column that the design reads."""
        return {name: _values(column) for name, column in self.design.data.items()}

    @cached_property
    def _is_dated_by_index(self) -> bool:
        timeline, index = self.design.timeline, self.design.data.index
        return all(each is not None and each.identical(index) for each in (timeline.dates, timeline.stamps))

    def window(self, table: pd.DataFrame, first: int, end: int) -> Design | None:
        """Return the design that ``table``, the rows from ``first`` to ``end``, is sure to give."""
        whole, own = self.design, slice(first, end)
        used = slice(self.earliest.searchsorted(first), whole.rows.searchsorted(end))
        X, rows = whole.X[used], whole.rows[used] - first
        has_factors = any(coding.levels is not None for coding in whole.encoder.codings)
        # A window that lacks one of a factor's levels has fewer columns.
        if len(X) <= X.shape[1] or (
            has_factors and np.linalg.matrix_rank(X.T @ X, hermitian=True) < X.shape[1]
        ):
            return None
        # Slicing a table or its dates takes longer than the fit, so no slice is made twice.
        data = table if table.shape[1] == whole.data.shape[1] else whole.data.iloc[own]
        timeline, encoder = whole.timeline, copy(whole.encoder)
        dates = stamps = data.index
        if not self._is_dated_by_index:
            dates = None if timeline.dates is None else timeline.dates[own]
            stamps = None if timeline.stamps is None else timeline.stamps[own]
        if encoder.last_stamp is not None and stamps is not None:
            encoder.last_stamp = stamps[rows[-1]]
        lost = int(whole.rows[0] - self.earliest[0])
        return replace(
            whole,
            X=X.copy(order="F"),
            y=whole.y[used].copy(),
            offset=None if whole.offset is None else whole.offset[used],
            rows=rows,
            data=data,
            encoder=encoder,
            dropped=Dropped(lost, end - first - lost - len(rows), 0),
            _timeline=replace(timeline, index=data.index, given_index=data.index, dates=dates, stamps=stamps),
        )


class Offer:
    """Gives a function's fits their designs, for as long as it leaves its window as it was handed over.

    ``known`` holds the shared design of each formula that has been met, in this window or another.
    """

    def __init__(
        self, series: OneSeries, known: dict[str, SharedDesign | None], first: int, end: int
    ) -> None:
        self._series, self._known, self._first, self._end = series, known, first, end
        self._original = series.data.iloc[first:end]
        self.table = self._original.copy()
        self._labels = self.table.index, self.table.columns
        self._given: list[tuple[Design, SharedDesign]] = []

    def __call__(self, formula: str, data: object) -> Design | None:
        table, known = self.table, self._known
        if (
            id(data) != id(table)
            or table.index is not self._labels[0]
            or table.columns is not self._labels[1]
        ):
            return None
        if formula not in known and len(known) < _MOST_FORMULAS:
            shared = SharedDesign.of(formula, self._series)
            # A name from the function's own scope may have another value in the next window.
            known[formula] = None if shared is None or shared.design.encoder.memory.borrowed else shared
        shared, rows = known.get(formula), slice(self._first, self._end)
        if shared is None or not all(_same(table[name], each[rows]) for name, each in shared.columns.items()):
            return None
        design = shared.window(self._original, self._first, self._end)
        if design is not None:
            self._given.append((design, shared))
        return design

    def source_of(self, design: Design) -> SharedDesign | None:
        """Return the shared design that a fit's own came from, if it did."""
        return next((shared for given, shared in self._given if given is design), None)


def _values(column: pd.Series) -> pd.api.extensions.ExtensionArray | Array:
    is_plain = isinstance(column.dtype, np.dtype) and column.dtype.kind != "O"
    return column.to_numpy() if is_plain else column.array


def _same(column: pd.Series, expected: pd.api.extensions.ExtensionArray | Array) -> bool:
    values = _values(column)
    if type(values) is not type(expected) or values.dtype != expected.dtype:
        return False
    if isinstance(values, np.ndarray):
        return values.tobytes() == expected.tobytes()
    # Unordered categories are equal in any order, but the first is a factor's base.
    if isinstance(expected, pd.Categorical) and not values.categories.equals(expected.categories):
        return False
    return values.equals(expected)
