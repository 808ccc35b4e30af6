"""Dates that are written as text, in any order of day, month and year."""

import re
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from qreg_ts.formula.time.names import FILLERS, MONTHS, plain
from qreg_ts.formula.time.numbers import Reading, add_seconds, compose, from_periods
from qreg_ts.support.types import Array

_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(\d{1,2}):(\d{2})(?::(\d{2}(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|[a-z]{2,3}t)?"
    r"\s*(?:([+-])(\d{2}):?(\d{2})?)?$"
)
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?")
_TOKEN = re.compile(r"\d+|[a-z]+")
_REMARK = re.compile(r"\[.*?\]|\(.*?\)")
#: The months in the period that a letter marks, as in 1990Q1, 1990-S1 and 1990M01.
_MARKS = {"m": 1, "q": 3, "t": 3, "qtr": 3, "quarter": 3, "s": 6, "h": 6}
_ROMAN_QUARTERS = ("i", "ii", "iii", "iv")
#: Zones that change their clocks, one for each offset and rule in common use.
_ZONES = (
    "America/New_York America/Chicago America/Denver America/Los_Angeles America/Halifax America/Sao_Paulo "
    "America/Santiago America/Mexico_City Europe/London Europe/Paris Europe/Athens Asia/Jerusalem "
    "Australia/Sydney Australia/Adelaide Pacific/Auckland"
)

# What the two numbers beside the year are.
_MONTH_DAY, _EITHER_ORDER, _PERIOD, _WEEK = range(4)
_Fields = tuple[float, float, float, float]
_UNREADABLE: _Fields = (np.nan, np.nan, np.nan, _MONTH_DAY)


def split_clock(text: str) -> tuple[str, float, float]:
    """Return the text without its time of day, that time in seconds, and its offset from UTC or NaN."""
    found = _CLOCK.search(text) if ":" in text else None
    if found is None:
        return text, 0.0, np.nan
    hours, minutes, seconds, half, sign, *offset = found.groups()
    hour = int(hours) if half is None else int(hours) % 12 + 12 * (half == "p")
    east = np.nan if sign is None else int(f"{sign}1") * (3600 * int(offset[0]) + 60 * int(offset[1] or 0))
    return text[: found.start()], 3600 * hour + 60 * int(minutes) + float(seconds or 0), east


@lru_cache(maxsize=2**15)
def _fields(text: str) -> _Fields:
    """Return the year, two more numbers and what those are. The year may have two digits."""
    tokens = [token for token in _TOKEN.findall(_REMARK.sub("", text)) if token not in FILLERS]
    digits = [token for token in tokens if token.isdigit()]
    words = [token for token in tokens if not token.isdigit()]
    if len(digits) == 1 and len(digits[0]) == 8:
        digits = [digits[0][:4], digits[0][4:6], digits[0][6:]]
    lengths = [len(token) for token in digits]
    if not 1 <= len(digits) <= 3 or len(words) > 1 or set(lengths) - {1, 2, 4} or lengths.count(4) > 1:
        return _UNREADABLE
    others = [int(token) for token in digits]
    word = words[0] if words else None
    if 4 in lengths:
        place = lengths.index(4)
    else:  # A short year comes last, as in Jan-90 and 1Q90, but for 90Q1 and 90-Jan-01.
        place = 0 if word and len(others) > 1 and (others[0] > 31 or lengths[-1] == 1) else len(others) - 1
    year = others.pop(place)
    if word in MONTHS and len(others) <= 1:
        return year, MONTHS[word], others[0] if others else 1, _MONTH_DAY
    if len(others) == 2 and word in (None, "m"):
        return year, others[0], others[1], _MONTH_DAY if place == 0 else _EITHER_ORDER
    if not others and word in _ROMAN_QUARTERS and lengths == [4]:
        return year, 3 * _ROMAN_QUARTERS.index(word) + 1, 1, _MONTH_DAY
    if len(others) == 1 and word in _MARKS:
        return year, _MARKS[word] * (others[0] - 1) + 1, 1, _MONTH_DAY
    if len(others) == 1 and (word in ("w", "week") or (word is None and 4 in lengths)):
        return year, others[0], 1, _WEEK if word else _PERIOD
    return (year, 1, 1, _MONTH_DAY) if lengths == [4] and word is None else _UNREADABLE


def looks_like_date(text: str) -> bool:
    """Tell whether one cell could be a date, and is no plain number."""
    if len(text) > 60 or re.fullmatch(r"\s*[-+]?\d*[.,]?\d*\s*", text):
        return False
    year, first, second, _ = _fields(split_clock(plain(text))[0])
    return bool(year < 100 or 1000 <= year < 3000) and min(first, second) >= 0 and max(first, second) < 100


def read_text(cells: Array, spelling: str | None = None) -> list[Reading]:
    """Return the readings that leave the fewest cells unread: several if day and month could be swapped."""
    if _ISO.fullmatch(cells[0]):
        try:
            dates = pd.to_datetime(cells, format="ISO8601")
        except ValueError:  # Another spelling further down, or an offset from UTC.
            dates = None
        if isinstance(dates, pd.DatetimeIndex):
            return [Reading(dates, "text")]
    split = [split_clock(plain(cell)) for cell in cells]
    year, first, second, kind = np.array([_fields(text) for text, _, _ in split], dtype=float).T
    seconds, offsets = np.array([clock[1:] for clock in split]).T
    _, order, century = [*(spelling or "").split(), "", "", ""][:3]

    if (kind >= _PERIOD).any() and not (kind == _EITHER_ORDER).any():
        periods = kind >= _PERIOD
        if (first[periods] == (year[periods] + 1) % 100).all() and (periods.sum() > 1 or order == "fiscal"):
            return [Reading(pd.DatetimeIndex(compose(year)), "text fiscal")]  # As in 1990/91.
        unit = order if order in ("half", "quarter", "month", "iso_week", "week52") else None
        stamps, unit = from_periods(year, first, unit or ("week" if (kind == _WEEK).any() else None))
        return [Reading(stamps, f"text {unit}")]

    free = kind == _EITHER_ORDER
    layouts = {"mdy": (year, first, second)}
    if free.any():
        layouts["dmy"] = year, np.where(free, second, first), np.where(free, first, second)
        if (year[free] < 100).all():
            layouts["ymd"] = tuple(np.where(free, [first, second, year], [year, first, second]))
    readings = []
    for name, (years, months, days) in layouts.items():
        start = int(century) if century and order in (name, "any") else _first_year(years)
        dates = compose(np.where(years < 100, start + (years - start) % 100, years), months, days)
        label = f"text {name if free.any() else 'any'} {start}"
        readings.append(Reading(_place(add_seconds(dates, seconds), offsets), label))
    unread = [int(reading.stamps.isna().sum()) for reading in readings]
    best = [reading for reading, count in zip(readings, unread, strict=True) if count == min(unread)]
    return [reading for reading in best if reading.spelling.split()[1] == order] or best


def _first_year(years: Array) -> int:
    """Return the first of the hundred years in which years of two digits form one run that ends by today."""
    short = np.unique(years[years < 100])
    latest = date.today().year + 10
    if not short.size:
        return latest - 99
    gaps = np.diff(short, append=short[0] + 100)
    last = latest - (latest - short[gaps.argmax()]) % 100
    return int(last + gaps.max() // 2 - 99)


def _place(wall: Array, offsets: Array) -> pd.DatetimeIndex:
    """Return times on the wall clock, in a zone that explains their offsets from UTC if those matter."""
    local = pd.DatetimeIndex(wall)
    known = ~np.isnat(wall)
    if np.unique(offsets[known]).size < 2 or np.isnan(offsets[known]).any():
        return local
    if local[known].normalize().nunique() == len(set(zip(wall[known], offsets[known], strict=True))):
        return local  # At most one time a day.
    universal = pd.DatetimeIndex(add_seconds(wall, -offsets)).tz_localize("UTC")
    for zone in _ZONES.split():
        if universal.tz_convert(zone).tz_localize(None).equals(local):
            return universal.tz_convert(zone)
    return universal
