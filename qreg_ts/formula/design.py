"""Build the arrays of a regression from a formula and a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.coding import Coding
from qreg_ts.formula.encoder import Encoded, Encoder, single_column
from qreg_ts.formula.evaluation import Evaluator, Memory
from qreg_ts.formula.foreign import Reach, check_reach
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.groupings import (
    Grouping,
    as_panel,
    known,
    point_to_absorbing,
    read_labels,
    require_known_units,
)
from qreg_ts.formula.matrices import attach_matrices
from qreg_ts.formula.ready import Supply
from qreg_ts.formula.rows import Dropped, read_groups, read_subset, read_weights, usable_rows
from qreg_ts.formula.scanning import tokenize
from qreg_ts.formula.syntax import Node, parse_expression
from qreg_ts.formula.terms import Terms, parse_formula, split_formula
from qreg_ts.formula.time import Entity, Subset, Time
from qreg_ts.formula.time.clock import Clock
from qreg_ts.formula.time.future import as_labels, stamps_after
from qreg_ts.formula.time.reading import fitted_dating, read_in_place, read_timeline
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import status
from qreg_ts.support.caller import caller_namespace
from qreg_ts.support.checks import check_choice, list_some, require_memory
from qreg_ts.support.types import Array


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
        Every row of the columns that the formula reads, and of the dates and units. Like the arrays, it is
        in time order: by unit, then by date.
    selected : ndarray or None
        Whether each row of ``data`` is in the subset.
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
    selected: Array | None = None
    #: Release 0.1.0 stored none.
    _timeline: Timeline | None = None
    #: Whether anything has relied on the order of the rows.
    _needs_order: bool = False

    @property
    def names(self) -> list[str]:
        return self.encoder.names

    @property
    def timeline(self) -> Timeline:
        """How the rows of ``data`` lie in time."""
        if self._timeline is None:
            self._timeline = read_in_place(self.data, fitted_dating(self.encoder.memory.calendar))
        return self._timeline

    @cached_property
    def units(self) -> Array | None:
        """The unit of each row used, as codes that rise from 0. None for one series."""
        units = self.timeline.units
        if units is None or units[self.rows[0]] == units[self.rows[-1]]:
            return None
        return np.unique(units[self.rows], return_inverse=True)[1]

    @cached_property
    def periods(self) -> Array:
        """The period of each row used, from 0, on the calendar that the units share."""
        periods = self.timeline.periods(self.timeline.calendar)[self.rows]
        return periods - periods.min()

    @property
    def given_rows(self) -> Array:
        """The positions in the caller's table of the rows used."""
        source = self.timeline.source
        return self.rows if source is None else source[self.rows]

    @cached_property
    def as_given(self) -> Array | slice:
        """What puts one value for each row used into the caller's order."""
        return np.argsort(self.given_rows) if self.timeline.is_reordered else slice(None)

    def labelled(self, values: Array, name: Any = None, columns: Any = None) -> Any:
        """Return a copy of values on the rows used as a Series or DataFrame, in the caller's order."""
        values, index = values[self.as_given], self.index[self.as_given]
        if values.ndim == 1:
            return pd.Series(values, index, name=name, copy=True)
        return pd.DataFrame(values, index, columns, copy=True)

    @property
    def clock(self) -> Clock:
        """Lags on the rows of ``data``."""
        return Clock(self.data, self.encoder.memory.calendar, self.timeline)

    def read_groups(self, given: Any) -> Array:
        """Return a column's name, or one label for each of the caller's rows, as codes on the rows used."""
        if isinstance(given, str):
            return read_groups(self.data, given, self.rows)
        return read_groups(pd.DataFrame(index=self.timeline.given_index), given, self.given_rows)

    def require_one_series(self, what: str) -> None:
        """Refuse a panel, for ``what`` needs one series."""
        self.timeline.require_one_series(what, self.rows)

    def require_time_order(self, what: str) -> None:
        """Refuse rows whose order in time is unknown, for ``what`` depends on it."""
        self.timeline.require_order(what)
        if not self._needs_order:
            self.timeline.warn_of_repeats()
        self._needs_order = True

    def time_facts(self) -> dict[str, str]:
        """Return what a summary says of the dates and the units."""
        return self.timeline.facts(self.rows)

    def time_notes(self) -> list[str]:
        """Return a summary's notes on the order of the rows."""
        return self.timeline.notes(self._needs_order or self.encoder.memory.calendar is not None)

    @cached_property
    def columns(self) -> pd.Index:
        """The names as an index, built once because that is slow beside a small fit."""
        return _index_of(tuple(self.names)).copy()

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
        return self.timeline.labels[self.rows]

    def future_dates(self, steps: int) -> pd.Index | None:
        """Return what would follow ``dates``, or None if that cannot be foreseen, as with uneven dates."""
        self.require_one_series("A forecast")
        return as_labels(self.timeline, stamps_after(self.timeline, int(self.rows[-1]), steps))

    @property
    def interior_rows_dropped(self) -> int:
        """How many rows were left out between the first and the last that were used of each unit."""
        skipped = np.diff(self.rows) - 1
        return int((skipped if self.units is None else skipped[np.diff(self.units) == 0]).sum())

    def encode(self, data: Any = None) -> Encoded:
        """Return the design at the rows of ``data``, or at those that were fitted, in the caller's order."""
        if data is not None:
            return self.encoder.encode(data)
        offset = np.zeros(len(self.y)) if self.offset is None else self.offset
        given = self.as_given
        extra = {text: values[given] for text, values in self.extra.items()}
        return Encoded(self.X[given], offset[given], extra, self.index[given])


#: Through this a backtest spares each window's fit the building of its design.
READY: Supply[Design] = Supply()


@lru_cache(maxsize=64)
def _index_of(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(list(names))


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
    wide: bool = False,
    absorb: bool = False,
) -> Design:
    """Evaluate ``formula`` and the ``extra`` expressions, and keep the rows on which all are known.

    ``weights`` and ``groups`` are column names, or one value per row. ``subset`` applies once the lags are
    built. With ``missing="raise"`` only the rows that lags use up, and those of zero weight, may be dropped.
    ``wide`` allows more terms than rows, and ``absorb`` factors after a bar, whose codes join ``extra``.
    """
    check_choice(missing, "missing", ["drop", "raise"])
    split_formula(formula)
    is_plain = all(each is None for each in (weights, groups, time, entity, subset)) and missing == "drop"
    if is_plain and not extra and (ready := READY.ask(formula, data)) is not None:
        return ready
    namespace = caller_namespace()
    given = attach_matrices(formula, as_frame(data), namespace)
    extra_nodes = {text: parse_expression(text) for text in extra}
    beside = [name for name in (weights, groups) if isinstance(name, str)]
    parsed, timeline = _parse(formula, given, beside, list(extra_nodes.values()), time, entity)
    if parsed.absorbed:
        if not absorb:
            raise InputError(
                "Only rq and local_projections absorb the factors after a bar. Here write C(firm)."
            )
        timeline = as_panel(timeline, given, parsed, time)
    data = timeline.arrange(given)
    evaluator = Evaluator(data, Memory(parsed.has_intercept), namespace, timeline=timeline)
    values = [evaluator.column(node) for node in parsed.factors]
    offsets = {node.text: single_column(evaluator, node) for node in parsed.offsets}
    extras = {text: single_column(evaluator, node) for text, node in extra_nodes.items()}
    absorbed = [read_labels(evaluator, nodes) for nodes in parsed.absorbed]
    lags = {name: set(shifts) for name, shifts in evaluator.lags.items()}
    y, response = single_column(evaluator, parsed.response), evaluator.label(parsed.response)
    labels = [evaluator.label(node) for node in parsed.factors]
    if response in labels:
        raise InputError(f"The response {response!r} is also a regressor. For its past use L({response}).")
    weights = None if weights is None else timeline.in_order(read_weights(given, weights))
    selected = None if subset is None else read_subset(subset, given, timeline)

    factors = [(node.label, status(value)) for node, value in zip(parsed.factors, values, strict=True)]
    needed = [(response, y), *factors, *offsets.items(), *extras.items()]
    needed += [(nodes[0].label, known(parts)) for nodes, parts in zip(parsed.absorbed, absorbed, strict=True)]
    rows, dropped = usable_rows(evaluator, timeline, needed, weights, selected, missing)
    n, left = len(rows), f"{len(rows):,} of the {len(given):,} rows can be used (dropped: {dropped})"
    if n == 0:
        empty = [repr(name) for name, column in needed if len(column) and np.isnan(column).all()]
        cause = f" Missing in every row: {list_some(empty)}." if empty else ""
        raise InputError(f"No rows are left to fit {len(parsed.terms)} terms: {left}.{cause}")
    codings = [Coding.learn(label, value, rows) for label, value in zip(labels, values, strict=True)]
    encoder = Encoder(formula, parsed, extra_nodes, evaluator.memory, codings, response, lags)
    reach = Reach()
    if evaluator.called_foreign:
        terms = [*zip(parsed.factors, values, strict=True), (parsed.response, y)]
        reach = check_reach(
            evaluator, timeline, terms + [(extra_nodes[text], extras[text]) for text in extras]
        )
        encoder.unrepeatable = tuple(
            node.label for node in parsed.factors if node.label in reach.unrepeatable
        )
    needs_order = evaluator.memory.calendar is not None or bool(reach.look_back)
    if needs_order or reach.unrepeatable:
        encoder.dating = timeline.dating
        encoder.last_stamp = None if timeline.stamps is None else timeline.stamps[rows].max()
    codes = {}
    for nodes, parts in zip(parsed.absorbed, absorbed, strict=True):
        grouping, found = Grouping.learn(nodes, parts, rows)
        encoder.groupings, codes[grouping.label] = (*encoder.groupings, grouping), found
    if absorbed and needs_order:
        require_known_units(timeline)
    if absorb:
        point_to_absorbing(parsed, codings)
    _check_size(encoder, n, left, needs_columns=not extra, wide=wide)

    pick = slice(None) if n == len(data) else rows
    offset = sum(offsets.values(), np.zeros(len(data)))[rows] if offsets else None
    kept = dict.fromkeys(name for name in (*evaluator.lags, *timeline.columns) if name in data.columns)
    return Design(
        X=encoder.assemble(values, pick, n),
        y=y[rows] if offset is None else y[rows] - offset,
        offset=offset,
        weights=None if weights is None else weights[rows],
        groups=None
        if groups is None
        else read_groups(given, groups, timeline.in_order(np.arange(len(given)))[rows]),
        extra={text: column[rows] for text, column in extras.items()} | codes,
        rows=rows,
        data=(data if len(kept) == data.shape[1] else data[list(kept)]).copy(),
        encoder=encoder,
        dropped=dropped,
        selected=selected,
        _timeline=timeline,
        _needs_order=needs_order,
    )


def _parse(
    formula: str, data: pd.DataFrame, beside: list[str], extra: list[Node], time: Time, entity: Entity
) -> tuple[Terms, Timeline]:
    """Read the formula and the time together: a regressor is no date, and a dot does not stand for dates."""
    left, right = split_formula(formula)
    if "." not in right or not any(token.text == "." for token in tokenize(right)):
        parsed = parse_formula(formula)
        nodes = (parsed.response, *parsed.factors, *parsed.offsets, *extra)
        names = {name for node in nodes for name in node.names()}
        return parsed, read_timeline(data, time, entity, names | {name.partition(".")[0] for name in names})
    timeline = read_timeline(data, time, entity, set(data.columns))
    # A year that was merely found stays a regressor, as it is in R.
    timed = [name for name in timeline.columns if time or name == entity or not _is_number(data, name)]
    taken = {*parse_expression(left).names(), *beside, *timed}
    return parse_formula(formula, tuple(name for name in data.columns if name not in taken)), timeline


def _is_number(data: pd.DataFrame, name: str) -> bool:
    return name in data.columns and data[name].dtype.kind in "fiu"


def _check_size(encoder: Encoder, n: int, left: str, needs_columns: bool, wide: bool) -> None:
    p = encoder.width
    widest = max(encoder.codings, key=lambda coding: coding.width(False), default=None)
    cause = ""
    if widest is not None and widest.levels is not None and 2 * len(widest.levels) > p:
        cause = f" {widest.label!r} has {len(widest.levels):,} levels"
    if n < p and not wide:
        raise InputError(
            f"There are fewer rows than terms: {left}, for {p:,} terms.{cause}{'.' * bool(cause)}"
        )
    if cause and widest is not None and widest.width(False) == n > 2:
        raise InputError(f"The limit is fewer levels than rows, but{cause} on {n:,} rows. Remove it.")
    require_memory(
        3.0 * n * p + (0 if wide else 6.0 * p * p),
        f"A design of {n:,} rows by {p:,} terms{f' ({cause[1:]})' * bool(cause)}",
    )
    if len(set(encoder.names)) < p:
        repeated = next(name for name in encoder.names if encoder.names.count(name) > 1)
        raise InputError(f"The formula gives the column {repeated!r} twice, so its columns are dependent.")
    if p == 0 and needs_columns:
        raise InputError(f"The formula {encoder.formula!r} has no terms to fit.")
