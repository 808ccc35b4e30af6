"""A formula as it was fitted, ready to build the same columns from new data."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.coding import Coding
from qreg_ts.formula.evaluation import Evaluator, Memory
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.groupings import Grouping, read_labels
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.terms import Product, Terms, expand
from qreg_ts.formula.time.dating import Dating
from qreg_ts.formula.time.panels import places_within
from qreg_ts.formula.time.reading import fitted_dating, read_like
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import numeric, status, to_pandas
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


class Encoded(NamedTuple):
    """One row per row of a table. A row of ``X`` is all NaN if anything that it needs is missing."""

    X: Array
    offset: Array
    extra: dict[str, Array]
    index: pd.Index


@dataclass(eq=False)
class Encoder:
    """Everything that prediction needs: the parsed formula, its levels, knots and calendar.

    ``lags`` gives, for each column of the data that the right-hand side reads, the lags at which it does.
    ``unrepeatable`` names the terms whose value in one row depends on which other rows are there.
    If any term depends on the order of the rows, ``dating`` says how they were put in order, and
    ``last_stamp`` is the latest time that was fitted. Every answer is in the order of the table given.
    """

    formula: str
    parsed: Terms
    extra: dict[str, Node]
    memory: Memory
    codings: list[Coding]
    response_name: str
    lags: dict[str, set[int]]
    unrepeatable: tuple[str, ...] = ()
    dating: Dating | None = None
    last_stamp: Any = None
    #: The absorbed factors. Their codes are among the ``extra`` values, under their labels.
    groupings: tuple[Grouping, ...] = ()
    #: Whether a level of theirs that was not fitted is an error, or else has the code NaN.
    refuses_unseen: bool = True

    @cached_property
    def _products(self) -> tuple[tuple[Product, ...], ...]:
        categorical = frozenset(k for k, coding in enumerate(self.codings) if coding.levels is not None)
        products = expand(self.parsed.terms, categorical)
        if self.parsed.absorbed:  # The effects hold the constant.
            return tuple(each if term else () for term, each in zip(self.parsed.terms, products, strict=True))
        return products

    def _width(self, products: tuple[Product, ...]) -> int:
        return sum(prod(self.codings[k].width(reduced) for k, reduced in parts) for parts in products)

    @property
    def width(self) -> int:
        """The number of columns, known before any is built."""
        return sum(map(self._width, self._products))

    @cached_property
    def names(self) -> list[str]:
        names = []
        for parts in (parts for term in self._products for parts in term):
            factors = [self.codings[k].column_names(reduced) for k, reduced in reversed(parts)]
            names += [":".join(reversed(labels)) or "Intercept" for labels in product(*factors)]
        return names

    @property
    def terms(self) -> dict[str, slice]:
        """Each term's columns."""
        slices, first = {}, 0
        for term, products in zip(self.parsed.terms, self._products, strict=True):
            label = ":".join(self.parsed.factors[k].label for k in term) or "Intercept"
            slices[label] = slice(first, first := first + self._width(products))
        return slices

    @property
    def variables(self) -> list[str]:
        """The columns of the data that the right-hand side reads."""
        return list(self.lags)

    @property
    def unlagged(self) -> list[str]:
        """Those that it reads at the date of the response, or later."""
        return [name for name, lags in self.lags.items() if min(lags) <= 0]

    @property
    def max_lag(self) -> int:
        """How many earlier rows a row needs."""
        return max([0, *(max(lags) for lags in self.lags.values())])

    def assemble(self, values: list[Any], rows: Array | slice, n: int) -> Array:
        """Multiply out the factors' ``values`` on ``rows``, of which there are ``n``."""
        X, first = np.ones((self.width, n)).T, 0
        for parts in (parts for term in self._products for parts in term):
            block = np.ones((1, 1))
            for position, (k, reduced) in enumerate(parts):
                columns = self.codings[k].columns(values[k], reduced, rows)
                if position:  # As in R, the first factor varies fastest.
                    columns = (columns[:, :, None] * block[:, None, :]).reshape(
                        n, columns.shape[1] * block.shape[1]
                    )
                block = columns
            X[:, first : first + block.shape[1]] = block
            first += block.shape[1]
        return X

    def encode(self, data: Any) -> Encoded:
        """Build the columns for ``data``. Lags come from its own rows, so its first rows may be NaN."""
        evaluator = self._evaluator(data)
        encoded, timeline = self._encode(evaluator), evaluator.timeline
        if timeline is None:
            return encoded
        self._warn_of_no_past(evaluator, timeline)
        extra = {text: timeline.restore(values) for text, values in encoded.extra.items()}
        return Encoded(
            timeline.restore(encoded.X), timeline.restore(encoded.offset), extra, timeline.given_index
        )

    def encode_inputs(self, inputs: Any) -> Encoded:
        """Build the columns row by row from a table like that of :meth:`inputs`."""
        return self._encode(Evaluator(as_frame(inputs), self.memory, given=True))

    def inputs(self, data: Any) -> pd.DataFrame:
        """Return the raw columns and terms of time, such as ``L(y, 1)``, that determine each row."""
        evaluator = self._evaluator(data)
        for node in (*self.parsed.factors, *self.parsed.offsets, *self.extra.values()):
            evaluator.column(node)
        rows = pd.RangeIndex(len(evaluator.data))
        columns = {name: to_pandas(value, rows).set_axis(rows) for name, value in evaluator.inputs.items()}
        inputs, timeline = pd.DataFrame(columns, index=rows), evaluator.timeline
        if timeline is None or timeline.source is None:
            return inputs.set_axis(evaluator.data.index)
        return (
            inputs.set_axis(timeline.source).reindex(range(timeline.n_given)).set_axis(timeline.given_index)
        )

    def response(self, data: Any) -> Array:
        """Evaluate the left-hand side, one value per row."""
        evaluator = self._evaluator(data)
        values = single_column(evaluator, self.parsed.response)
        check_valid([(self.response_name, values)], evaluator.data.index)
        return values.copy() if evaluator.timeline is None else evaluator.timeline.restore(values.copy())

    def _evaluator(self, data: Any) -> Evaluator:
        """Return an evaluator of ``data``, in time order if any term depends on that."""
        data, calendar = as_frame(data), self.memory.calendar
        if self.dating is None and calendar is None:
            return Evaluator(data, self.memory)
        dating = self.dating or fitted_dating(calendar)
        timeline = read_like(data, dating, {*self.lags, *self.parsed.response.names()})
        return Evaluator(timeline.arrange(data), self.memory, timeline=timeline)

    def _warn_of_no_past(self, evaluator: Evaluator, timeline: Timeline) -> None:
        """Point out rows that follow the fitted ones, and came without the rows that their lags need."""
        calendar, stamps = self.memory.calendar, timeline.stamps
        if not self.max_lag or calendar is None or stamps is None or not calendar.shares_clock(stamps):
            return
        units = timeline.units
        places = np.arange(len(stamps)) if units is None else places_within(units)
        first = np.flatnonzero((places < self.max_lag) & (evaluator.clock.source(self.max_lag) < 0))
        if self.last_stamp is not None and (later := calendar.in_zone(stamps[first]) > self.last_stamp).any():
            warn(
                f"Rows {list_some(timeline.index[first[later]])} give NaN, because lags come from the rows "
                f"that are passed. Include the {self.max_lag:,} row(s) before them, or pass the whole table "
                "and keep the end of the answer. For periods whose past is not yet known, use forecast().",
                DataWarning,
            )

    def _encode(self, evaluator: Evaluator) -> Encoded:
        index = evaluator.data.index
        if self.unrepeatable:
            warn(
                f"{list_some([repr(term) for term in self.unrepeatable])} depends on the other rows, so on "
                "new data it is not the term that was fitted. Make it a column of the data, or use "
                "center(), scale() or mean(), which keep what they learnt.",
                DataWarning,
            )
        values = [evaluator.column(node) for node in self.parsed.factors]
        offsets = {node.text: single_column(evaluator, node) for node in self.parsed.offsets}
        extra = {text: single_column(evaluator, node).copy() for text, node in self.extra.items()}
        factors = [
            (node.label, status(value)) for node, value in zip(self.parsed.factors, values, strict=True)
        ]
        check_valid([*factors, *offsets.items(), *extra.items()], index)
        X, offset = (
            self.assemble(values, slice(None), len(index)),
            sum(offsets.values(), np.zeros(len(index))),
        )
        X[np.isnan(X).any(axis=1) | np.isnan(offset)] = np.nan
        for each in self.groupings:
            parts, needed = read_labels(evaluator, each.nodes), ~np.isnan(X[:, 0])
            extra[each.label] = each.codes(parts, needed, self.refuses_unseen)
        return Encoded(X, offset, extra, index)


def single_column(evaluator: Evaluator, node: Node) -> Array:
    """Evaluate a term that must be one numeric column."""
    value = numeric(evaluator.column(node), node.label)
    if not isinstance(value, np.ndarray):
        raise InputError(f"{node.text!r} gives several columns, but one is needed here.")
    return value


def check_valid(columns: list[tuple[str, Array]], index: pd.Index, used: Array | bool = True) -> None:
    """Refuse infinite and undefined values on the ``used`` rows, naming the term and the rows."""
    for name, values in columns:
        invalid = np.isinf(values) & used
        if invalid.any():
            raise InputError(
                f"{name!r} is infinite or undefined in rows {list_some(index[invalid])}. Look for inf in the "
                "data, a division by zero, or the log or root of a value that is not positive; then drop or "
                "mend those rows."
            )
