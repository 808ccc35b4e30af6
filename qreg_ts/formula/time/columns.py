"""Read one column of any type, or several that spell a date together."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
from pandas.api import types

from qreg_ts.formula.frames import find_column
from qreg_ts.formula.time.dating import Key
from qreg_ts.formula.time.layouts import looks_like_date, split_cells
from qreg_ts.formula.time.names import MONTHS, plain, role
from qreg_ts.formula.time.numbers import Reading, add_seconds, compose, from_periods, read_as, read_numbers
from qreg_ts.formula.time.text import read_text
from qreg_ts.support.types import Array

_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_WITHIN_YEAR = ("half", "quarter", "month", "week")
#: Stata's users give these names to its counts of months and quarters since 1960.
_STATA: dict[Key, str] = {"mdate": "stata_months", "qdate": "stata_quarters"}
_MARKED = {"q": "quarter", "m": "month", "w": "week", "s": "half", "h": "half"}


def level_keys(data: pd.DataFrame) -> list[Key]:
    """Return the keys of the index's levels."""
    names = data.index.names
    return [name if isinstance(name, str) and name not in data.columns else k for k, name in enumerate(names)]


def has_key(data: pd.DataFrame, key: Key) -> bool:
    return key < data.index.nlevels if isinstance(key, int) else key in data or key in data.index.names


def fetch(data: pd.DataFrame, key: Key) -> pd.Index:
    """Return the values of a column or an index level."""
    if isinstance(key, int) or key not in data.columns:
        values = data.index.get_level_values(key)
    else:
        values = pd.Index(find_column(data, key), copy=False, tupleize_cols=False)
    return (
        pd.Index(np.asarray(values), name=values.name) if isinstance(values, pd.CategoricalIndex) else values
    )


def is_numeric(values: pd.Index) -> bool:
    return values.dtype.kind in "fiu"


def as_numbers(values: pd.Index) -> Array:
    """Return floats, with NaN for anything that is no finite number."""
    if not is_numeric(values):
        values = pd.Index(pd.to_numeric(values.astype(object), errors="coerce"))
    numbers = values.to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def sample_cells(values: pd.Index) -> list[str]:
    """Return a few cells as text, from all over the column."""
    cells = values.array[:: len(values) // 7 + 1].tolist()
    known = [cell for cell in cells if pd.isna(cell) is not True] or values.dropna()[:7]
    return [_as_text(cell) for cell in known]


def holds_dates(values: pd.Index) -> bool:
    """Tell at a glance whether a column holds dates, as such or as text other than plain numbers."""
    if values.dtype.kind == "M" or isinstance(values, pd.PeriodIndex):
        return True
    if values.dtype.kind in "fiubcm":
        return False
    cells = sample_cells(values)
    return 2 * sum(map(looks_like_date, cells)) >= max(len(cells), 1)


def read_dates(values: pd.Index, spelling: str | None = None) -> list[Reading]:
    """Return the readings of a column that holds dates."""
    if isinstance(values, pd.PeriodIndex):
        return [Reading(values.to_timestamp(), "dates")]
    if isinstance(values, pd.DatetimeIndex):
        return [Reading(values, "dates")]
    if values.dtype.kind == "M":  # Arrow's dates.
        return [Reading(pd.DatetimeIndex(list(values)), "dates")]
    return _read_cells(values, spelling if str(spelling).startswith("text") else None)


def read_column(values: pd.Index, spelling: str | None = None) -> list[Reading]:
    """Return the equally good readings of a column, in the given spelling if that applies."""
    if values.dtype.kind == "m":
        return [Reading(pd.Timestamp(0) + pd.TimedeltaIndex(values), "dates")]
    if holds_dates(values):
        return read_dates(values, spelling)
    numbers = as_numbers(values)
    if spelling is not None and spelling.split()[0] not in ("dates", "text", "parts"):
        reading = read_as(numbers, spelling)
        if reading.stamps.notna().any():
            return [reading]
    return read_numbers(numbers)


def _read_cells(values: pd.Index, spelling: str | None) -> list[Reading]:
    """Read text or date objects: by pandas if they are ISO dates without offsets, which leave no doubt."""
    cells = np.asarray(values, dtype=object)
    is_text = isinstance(values.dtype, pd.StringDtype) or types.infer_dtype(cells) == "string"
    if _ISO.fullmatch(str(cells[0])):
        try:
            dates = pd.to_datetime(cells, format="ISO8601", cache=False)
        except (TypeError, ValueError):  # Another spelling further down, or an offset from UTC.
            dates = None
        if isinstance(dates, pd.DatetimeIndex):
            return [Reading(dates, "text")]
    return read_text(
        cells.tolist() if is_text and not values.hasnans else list(map(_as_text, cells)), spelling
    )


def _as_text(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell)


def read_keys(data: pd.DataFrame, keys: Sequence[Key], spelling: str | None = None) -> list[Reading]:
    """Return the readings of one column, or of several such as the year and the month."""
    if len(keys) == 1:
        values = fetch(data, keys[0])
        if spelling is None and keys[0] in _STATA and is_numeric(values) and values.max() < 1500:
            spelling = _STATA[keys[0]]
        return read_column(values, spelling)
    columns = {key: fetch(data, key) for key in keys}
    years = [key for key in keys if role(key) == "year"] or [key for key in keys if holds_years(columns[key])]
    if years:
        kind = spelling.removeprefix("parts ") if spelling and spelling.startswith("parts ") else None
        return _read_parts(as_numbers(columns.pop(years[0])), columns, kind)
    day = next((key for key in keys if role(key) == "date" or holds_dates(columns[key])), keys[0])
    readings, seconds = read_column(columns.pop(day), spelling), _time_of_day(columns)
    return [
        Reading(stamps + pd.to_timedelta(seconds, unit="s"), label)
        for stamps, label in readings
        if isinstance(stamps, pd.DatetimeIndex)
    ]


def holds_years(values: pd.Index) -> bool:
    if not is_numeric(values):
        return False
    return bool(1500 <= values.min() <= values.max() < 2400) and not (as_numbers(values) % 1 > 0).any()


def _read_parts(year: Array, columns: dict[Key, pd.Index], kind: str | None) -> list[Reading]:
    """Read a year's month, day and time of day. Columns whose names say nothing go from coarse to fine."""
    unnamed = [key for key in columns if role(key) not in (*_WITHIN_YEAR, "day", *_SECONDS)]
    named = {role(key): key for key in columns}
    within = next((named[name] for name in ("month", "week", "quarter", "half") if name in named), None)
    if within is None and unnamed:
        within = unnamed.pop(0)
    day = named.get("day")
    if day is None and unnamed and is_numeric(columns[unnamed[0]]):
        day = unnamed.pop(0)
    if within is None:
        within, day, kind = day, None, "day"
    if within is None:
        return []
    period, marked = _periods(columns[within])
    if day is None:
        stamps, kind = from_periods(
            year, period, kind or (role(within) if role(within) in _WITHIN_YEAR else marked)
        )
    else:
        stamps, kind = pd.DatetimeIndex(compose(year, period, as_numbers(columns[day]))), "month"
    clock = {key: values for key, values in columns.items() if key in unnamed or role(key) in _SECONDS}
    if clock and isinstance(stamps, pd.DatetimeIndex):
        stamps = pd.DatetimeIndex(add_seconds(stamps.to_numpy(), _time_of_day(clock)))
    return [Reading(stamps, f"parts {kind}")]


def _periods(values: pd.Index) -> tuple[Array, str | None]:
    """Return numbers for cells such as 3, "March", "M03" and "Q1", and the kind of period if they show it."""
    if is_numeric(values):
        return as_numbers(values), None
    codes, cells = pd.factorize(values)
    numbers, kind = np.full(len(cells) + 1, np.nan), None
    for k, cell in enumerate(plain(str(cell)).rstrip(".") for cell in cells):
        if cell in MONTHS:
            numbers[k], kind = MONTHS[cell], "month"
        elif found := re.fullmatch(r"([a-z]*)\W*(\d{1,3})(\.0)?", cell):
            numbers[k], kind = int(found[2]), _MARKED.get(found[1][:1], kind)
    return numbers[codes], kind


def _time_of_day(columns: dict[Key, pd.Index]) -> Array:
    """Add up columns of hours, minutes and seconds, or of times such as "09:30" and 930."""
    total: Array = np.zeros(())
    for usual, (key, values) in zip(_SECONDS.values(), columns.items(), strict=False):
        if values.dtype.kind == "m":
            total = total + pd.TimedeltaIndex(values).total_seconds().to_numpy()
        elif any(":" in cell for cell in sample_cells(values)):
            times = split_cells([f"2000-01-01 {_as_text(cell)}" for cell in values])
            is_time = np.isfinite(times.year) & values.astype(str).str.contains(":", na=False)
            total = total + np.where(is_time, times.seconds, np.nan)
        else:
            numbers, unit = as_numbers(values), _SECONDS.get(str(role(key)), usual)
            largest = np.nanmax(numbers, initial=0)
            if unit == 3600 and largest > 100:
                hhmmss = numbers * (100 if largest <= 2400 else 1)
                numbers = hhmmss // 10_000 + hhmmss // 100 % 100 / 60 + hhmmss % 100 / 3600
            # Beyond 24 hours the column counts something shorter, and would run into the next day.
            total = total + np.where(unit * numbers <= 86_400, unit * numbers, np.nan)
    return total
