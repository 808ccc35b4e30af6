"""Build the arrays of a regression from a formula and a table."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.clock import Clock
from qreg_ts.formula.coding import Coding
from qreg_ts.formula.encoder import Encoded, Encoder, check_valid, single_column
from qreg_ts.formula.evaluation import Evaluator, Memory
from qreg_ts.formula.frames import as_frame, side_column
from qreg_ts.formula.scanning import tokenize
from qreg_ts.formula.syntax import parse_expression
from qreg_ts.formula.terms import Terms, parse_formula, split_formula
from qreg_ts.formula.time import Entity, Subset, Time
from qreg_ts.formula.timeline import check_order, date_column, find_dates, find_stamps
from qreg_ts.formula.values import Labels, from_series, numeric, status
from qreg_ts.support.caller import caller_namespace
from qreg_ts.support.checks import check_choice, list_some, require_memory
from qreg_ts.support.types import Array


class Dropped(NamedTuple):
    """How many rows were left out, by cause."""

    lags: int
    missing: int
    zero_weight: int

    def __str__(self) -> str:
        causes = zip(self, ("to lags", "missing", "of zero weight"), strict=True)
        return ", ".join(f"{count:,} {cause}" for count, cause in causes if count) or "none"


@dataclass(eq=False)
class Design:
    """The arrays of a regression, on the rows that can be used. None shares memory with the user's table.

    Attributes
    ----------
    X, y : ndarray
        The columns, and the response less any ``offset``.
    offset, weights, groups : ndarray or None
        ``groups`` are integer codes from 0.
    extra : dict
        The value of each further expression that was asked for.
    rows : ndarray
        The positions in ``data`` of the rows used.
    data : DataFrame
        Every row of the columns that the formula reads, and of the dates.
    """

    X: Array
    y: Array
    offset: Array | None
    weights: Array | None
    groups: Array | None
    extra: dict[str, Array]
    rows: Array
    data: pd.DataFrame
    encoder: Encoder
    dropped: Dropped

    @property
    def names(self) -> list[str]:
        return self.encoder.names

    @property
    def units(self) -> Array | None:
        """The unit of each row used, as codes from 0. None for one series."""
        return None

    @property
    def periods(self) -> Array:
        """The period of each row used, on the calendar that the units share."""
        return self.rows

    @property
    def given_rows(self) -> Array:
        """The positions in the caller's table of the rows used."""
        return self.rows

    @property
    def as_given(self) -> Array | slice:
        """What puts one value for each row used into the caller's order."""
        return slice(None)

    def labelled(self, values: Array, name: Any = None, columns: Any = None) -> Any:
        """Return a copy of values on the rows used as a Series or DataFrame, in the caller's order."""
        values, index = values[self.as_given], self.index[self.as_given]
        if values.ndim == 1:
            return pd.Series(values, index, name=name, copy=True)
        return pd.DataFrame(values, index, columns, copy=True)

    @property
    def clock(self) -> Clock:
        """Lags on the rows of ``data``."""
        return Clock(self.data, self.encoder.memory.calendar)

    def read_groups(self, given: Any) -> Array:
        """Return a column's name, or one label for each of the caller's rows, as codes on the rows used."""
        return read_groups(self.data, given, self.rows)

    def require_one_series(self, what: str) -> None:
        """Refuse a panel, for ``what`` needs one series."""
        if self.units is not None:
            raise InputError(f"{what} needs one series, but the data is a panel.")

    def time_facts(self) -> dict[str, str]:
        """Return what a summary says of the dates, the units and the subset."""
        return {}

    def time_notes(self) -> list[str]:
        """Return a summary's notes on the order of the rows."""
        return []

    @cached_property
    def columns(self) -> pd.Index:
        """The names as an index, built once because that is slow beside a small fit."""
        return pd.Index(self.names)

    @cached_property
    def index(self) -> pd.Index:
        """The labels of the rows used."""
        first, last = self.rows[0], self.rows[-1]
        return (
            self.data.index[first : last + 1]
            if last - first + 1 == len(self.rows)
            else self.data.index[self.rows]
        )

    @property
    def dates(self) -> pd.Index:
        """The dates of the rows used, from the index or a column; their labels if the data has no dates."""
        dates = None if isinstance(self.data.index, pd.PeriodIndex) else find_dates(self.data)
        return self.index if dates is None else dates[self.rows]

    @property
    def interior_rows_dropped(self) -> int:
        """How many rows were left out between the first and the last that were used."""
        return int(self.rows[-1] - self.rows[0] + 1 - len(self.rows))

    def encode(self, data: Any = None) -> Encoded:
        """Return the design at the rows of ``data``, or at those that were fitted."""
        if data is not None:
            return self.encoder.encode(data)
        offset = np.zeros(len(self.y)) if self.offset is None else self.offset
        return Encoded(self.X, offset, self.extra, self.index)

    def require_time_order(self, what: str) -> None:
        """Refuse dates that are out of order, for ``what`` depends on the order of the rows."""
        stamps = find_stamps(self.data)
        check_order(None if stamps is None else stamps[self.rows], what)


def build_design(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    groups: Any = None,
    extra: Sequence[str] = (),
    missing: str = "drop",
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
) -> Design:
    """Evaluate ``formula`` and the ``extra`` expressions, and keep the rows on which all are known.

    ``weights`` and ``groups`` are column names, or one value per row. With ``missing="raise"`` only the rows
    that lags use up, and those of zero weight, may be dropped.
    """
    check_choice(missing, "missing", ["drop", "raise"])
    if time is not None or entity is not None or subset is not None:
        raise InputError("time, entity and subset cannot be used yet.")
    data = as_frame(data)
    parsed = _parse(formula, data, [name for name in (weights, groups) if isinstance(name, str)])
    extra_nodes = {text: parse_expression(text) for text in extra}
    evaluator = Evaluator(data, Memory(parsed.has_intercept), caller_namespace())
    values = [evaluator.column(node) for node in parsed.factors]
    offsets = {node.text: single_column(evaluator, node) for node in parsed.offsets}
    extras = {text: single_column(evaluator, node) for text, node in extra_nodes.items()}
    lags = {name: set(shifts) for name, shifts in evaluator.lags.items()}
    y, response = single_column(evaluator, parsed.response), evaluator.label(parsed.response)
    labels = [evaluator.label(node) for node in parsed.factors]
    if response in labels:
        raise InputError(f"The response {response!r} is also a regressor. For its past use L({response}).")
    weights = None if weights is None else _read_weights(data, weights)

    factors = [(node.label, status(value)) for node, value in zip(parsed.factors, values, strict=True)]
    needed = [(response, y), *factors, *offsets.items(), *extras.items()]
    rows, dropped = _usable_rows(evaluator, needed, weights, missing)
    n, left = len(rows), f"{len(rows):,} of the {len(data):,} rows can be used (dropped: {dropped})"
    if n == 0:
        empty = [repr(name) for name, column in needed if len(column) and np.isnan(column).all()]
        cause = f" Missing in every row: {list_some(empty)}." if empty else ""
        raise InputError(f"No rows are left to fit {len(parsed.terms)} terms: {left}.{cause}")
    codings = [Coding.learn(label, value, rows) for label, value in zip(labels, values, strict=True)]
    encoder = Encoder(formula, parsed, extra_nodes, evaluator.memory, codings, response, lags)
    if evaluator.called_foreign:
        encoder.unrepeatable = _unrepeatable(evaluator, parsed, values)
    _check_size(encoder, n, left, needs_columns=not extra)

    pick = slice(None) if n == len(data) else rows
    offset = sum(offsets.values(), np.zeros(len(data)))[rows] if offsets else None
    kept = dict.fromkeys(name for name in (*evaluator.lags, date_column(data)) if name in data.columns)
    return Design(
        X=encoder.assemble(values, pick, n),
        y=y[rows] if offset is None else y[rows] - offset,
        offset=offset,
        weights=None if weights is None else weights[rows],
        groups=None if groups is None else read_groups(data, groups, rows),
        extra={text: column[rows] for text, column in extras.items()},
        rows=rows,
        data=(data if len(kept) == data.shape[1] else data[list(kept)]).copy(),
        encoder=encoder,
        dropped=dropped,
    )


def _parse(formula: str, data: pd.DataFrame, beside: list[str]) -> Terms:
    left, right = split_formula(formula)
    if "." not in right or not any(token.text == "." for token in tokenize(right)):
        return parse_formula(formula)
    taken = {*parse_expression(left).names(), *beside, date_column(data)}
    return parse_formula(formula, tuple(name for name in data.columns if name not in taken))


def _unrepeatable(evaluator: Evaluator, parsed: Terms, values: list[Any]) -> tuple[str, ...]:
    """Return the terms, such as a rank or a running sum, that change when the first rows are left out."""
    first, found = len(evaluator.data) // 2, []
    later = Evaluator(evaluator.data.iloc[first:], evaluator.memory)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Any warning was given for the whole table.
        for node, value in zip(parsed.factors, values, strict=True):
            if isinstance(value, Labels):
                continue  # A level that the fit never saw is an error anyway.
            try:
                whole, part = status(value)[first:], status(later.column(node))
            except InputError:
                found.append(node.label)
                continue
            known = np.isfinite(whole) & np.isfinite(part)
            if np.abs(whole[known] - part[known]).max(initial=0) > 1e-8 * np.abs(whole[known]).max(initial=0):
                found.append(node.label)
    return tuple(found)


def _read_weights(data: pd.DataFrame, given: Any) -> Array:
    weights = numeric(from_series(side_column(data, given, "weights"), "weights"), "weights")
    bad = (weights < 0) | np.isinf(weights)
    if bad.any():
        raise InputError(f"weights are negative or infinite in rows {list_some(data.index[bad])}.")
    return weights


def read_groups(data: pd.DataFrame, given: Any, rows: Array) -> Array:
    """Return the groups of ``rows`` as integer codes."""
    codes = pd.factorize(side_column(data, given, "groups").iloc[rows])[0]
    if codes.min() < 0:
        raise InputError(
            f"groups is missing in rows {list_some(data.index[rows[codes < 0]])}. Drop those rows."
        )
    return codes


def _usable_rows(
    evaluator: Evaluator, needed: list[tuple[str, Array]], weights: Array | None, missing: str
) -> tuple[Array, Dropped]:
    index = evaluator.data.index
    if weights is not None:
        needed = [*needed, ("weights", weights)]
    flawed = [(name, column) for name, column in needed if not np.isfinite(column).all()]
    unknown, no_past = np.zeros(len(index), bool), np.zeros(len(index), bool)
    for _, column in flawed:
        unknown |= np.isnan(column)
    for lag in set().union(*evaluator.lags.values()) - {0}:
        no_past |= unknown & (evaluator.clock.source(lag) < 0)
    weightless = ~unknown & (weights == 0)
    absent = unknown & ~no_past
    if missing == "raise" and absent.any():
        name, column = next((name, column) for name, column in flawed if np.isnan(column[absent]).any())
        raise InputError(
            f"{name!r} is missing in rows {list_some(index[absent & np.isnan(column)])}. "
            "Mend them, or use missing='drop'."
        )
    used = ~unknown & ~weightless
    check_valid(flawed, index, used)
    return np.flatnonzero(used), Dropped(int(no_past.sum()), int(absent.sum()), int(weightless.sum()))


def _check_size(encoder: Encoder, n: int, left: str, needs_columns: bool) -> None:
    p = encoder.width
    widest = max(encoder.codings, key=lambda coding: coding.width(False), default=None)
    cause = ""
    if widest is not None and widest.levels is not None and 2 * len(widest.levels) > p:
        cause = f" {widest.label!r} has {len(widest.levels):,} levels"
    if n < p:
        raise InputError(
            f"There are fewer rows than terms: {left}, for {p:,} terms.{cause}{'.' * bool(cause)}"
        )
    if cause and widest is not None and widest.width(False) == n > 2:
        raise InputError(f"The limit is fewer levels than rows, but{cause} on {n:,} rows. Remove it.")
    require_memory(
        3.0 * n * p + 6.0 * p * p, f"A design of {n:,} rows by {p:,} terms{f' ({cause[1:]})' * bool(cause)}"
    )
    if len(set(encoder.names)) < p:
        repeated = next(name for name in encoder.names if encoder.names.count(name) > 1)
        raise InputError(f"The formula gives the column {repeated!r} twice, so its columns are dependent.")
    if p == 0 and needs_columns:
        raise InputError(f"The formula {encoder.formula!r} has no terms to fit.")
