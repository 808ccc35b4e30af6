"""Read how a table lies in time: as the user says, as it shows, or as another table was read."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.frames import no_such_column
from qreg_ts.formula.time import Entity, Time
from qreg_ts.formula.time.calendar import Calendar
from qreg_ts.formula.time.candidates import Candidate, Unclear, choose_reading
from qreg_ts.formula.time.columns import fetch, has_key, level_keys, read_keys, sample_cells
from qreg_ts.formula.time.dating import Dating, Key, spell
from qreg_ts.formula.time.ordering import order_rows
from qreg_ts.formula.time.panels import read_units, split_levels
from qreg_ts.formula.time.search import Search, illegible
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.support.types import Array

_INDEX_ONLY = "index only"
_inherited: ContextVar[Dating | None] = ContextVar("dating", default=None)


@contextmanager
def reading_as(dating: Dating) -> Iterator[None]:
    """Let fits in this thread read pieces of a table as the whole was read, unless told otherwise."""
    token = _inherited.set(dating)
    try:
        yield
    finally:
        _inherited.reset(token)


def read_timeline(
    data: pd.DataFrame, time: Time = None, entity: Entity = None, variables: Collection[str] | None = None
) -> Timeline:
    """Find the time and the units of a table, and the order of its rows.

    ``variables`` are the columns that a model reads: a row without them and without a date is empty.
    Dates that cannot order the rows are no error here. :meth:`Timeline.require_order` raises it.
    """
    named, unit = _check_time(data, time), _check_entity(data, entity)
    if unit in named:
        raise InputError(f"time and entity both name {unit!r}.")
    inherited = _inherited.get()
    if inherited is not None and unit is None and (time is None or named == inherited.time):
        is_dated = bool(inherited.time) and all(has_key(data, key) for key in inherited.time)
        if (is_dated or inherited.by_row) and (inherited.entity is None or has_key(data, inherited.entity)):
            return read_like(data, inherited, variables)

    levels: list[Key] = []
    if data.index.nlevels > 1:
        others = [key for key in level_keys(data) if key not in named]
        if unit is None and len(others) == 1:
            unit = others[0]
        try:
            levels, unit = split_levels(data, unit)
        except Unclear as doubt:
            if time is None:
                return Timeline(Dating(), data.index, data.index, problem=str(doubt))

    def find(units: Array | None) -> Candidate | None:
        if named:
            return _read_named(data, named, None, units)
        if time is False:
            return None
        found = Search(data, units, variables or (), unit).find()
        if levels and (found is None or (len(levels) > 1 and found.n_repeats)):
            return _read_named(data, tuple(levels), None, units)
        return found

    timeline = _build(data, Dating(named, None, unit, time is False), find, variables)
    if named and timeline.dates is None and "cannot be read" in str(timeline.problem):
        raise InputError(f"time: {timeline.problem}")
    return timeline


def read_like(data: pd.DataFrame, dating: Dating, variables: Collection[str] | None = None) -> Timeline:
    """Read new rows as the fitted ones were read. If they lack those columns, any dates will do."""
    if dating.entity is not None and not has_key(data, dating.entity):
        raise InputError(
            f"The fit is to a panel, so its lags and trends need {spell([dating.entity])} in these rows too."
        )

    def find(units: Array | None) -> Candidate | None:
        if dating.by_row or dating.spelling == _INDEX_ONLY:
            return None
        if dating.time and all(has_key(data, key) for key in dating.time):
            readings = read_keys(data, dating.time, dating.spelling)
            # An index without a name may be another table's plain row numbers.
            is_other = isinstance(dating.time[0], int) and all(each.spelling == "count" for each in readings)
            if dating.spelling == "count" or not is_other:
                return _read_named(data, dating.time, dating.spelling, units)
        return Search(data, units, variables or (), dating.entity).find(numbers=bool(dating.time))

    return _build(data, dating if dating.by_row else dating._replace(time=()), find, variables)


def fitted_dating(calendar: Calendar | None) -> Dating:
    """Return how a fit read its table. One from release 0.1.0 read plain dates, or else its index."""
    if calendar is None:
        return Dating()
    if calendar.dating is not None:
        return calendar.dating
    return Dating() if isinstance(calendar.known, pd.DatetimeIndex) else Dating(spelling=_INDEX_ONLY)


def read_in_place(data: pd.DataFrame, dating: Dating) -> Timeline:
    """Read rows that cannot be moved, so that any other order than their own is a problem."""
    timeline = read_like(data, dating)
    if timeline.source is None:
        return timeline
    dates = None
    if timeline.dates is not None and len(timeline.dates) == len(data):
        dates = timeline.dates[np.argsort(timeline.source)]
    problem = "they are not. Please sort the data, and fit it again."
    return Timeline(timeline.dating, data.index, data.index, dates=dates, problem=problem)


def _build(
    data: pd.DataFrame,
    dating: Dating,
    find: Callable[[Array | None], Candidate | None],
    variables: Collection[str] | None,
) -> Timeline:
    units = None if dating.entity is None else read_units(fetch(data, dating.entity))
    try:
        found = find(units) if len(data) else None
    except Unclear as doubt:
        timeline = order_rows(data, dating, None, units, variables)
        timeline.problem, timeline.stamps = str(doubt), None
        return timeline
    if found is not None:
        dating = dating._replace(time=found.keys, spelling=found.spelling)
    return order_rows(data, dating, found, units, variables)


def _read_named(
    data: pd.DataFrame, keys: tuple[Key, ...], spelling: str | None, units: Array | None
) -> Candidate:
    readings = read_keys(data, keys, spelling)
    if not readings or readings[0].stamps.isna().all():
        cells = [next(iter(sample_cells(fetch(data, key))), "") for key in keys]
        raise Unclear(illegible(keys, " ".join(cells)))
    return choose_reading(keys, readings, units)


def _check_time(data: pd.DataFrame, time: Any) -> tuple[Key, ...]:
    if time is None or time is False:
        return ()
    names = list(time) if isinstance(time, list | tuple) else [time]
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(
            "time must name a column or an index level, or several as in ('year', 'month'), or be False to "
            f"trust the order of the rows; it cannot be {_describe(time)}."
        )
    return tuple(_check_name(data, name, "time") for name in names)


def _check_entity(data: pd.DataFrame, entity: Any) -> Key | None:
    if entity is not None and not isinstance(entity, str):
        raise InputError(f"entity must name one column or index level; it cannot be {_describe(entity)}.")
    return None if entity is None else _check_name(data, entity, "entity")


def _check_name(data: pd.DataFrame, name: str, argument: str) -> Key:
    if has_key(data, name):
        return name
    if name == "index" and data.index.nlevels == 1:
        return 0
    raise InputError(f"{argument}: {no_such_column(data, name)}")


def _describe(value: Any) -> str:
    return repr(value) if np.isscalar(value) else f"this {type(value).__name__}"
