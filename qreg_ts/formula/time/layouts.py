"""Take dates that are written as text apart, a whole column at a time.

With every digit set to 0, a column has few distinct texts: its layouts. Each is read once, into a matrix that
turns the digits of any cell in that layout into a year, a month and so on.
"""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.formula.time.names import FILLERS, MONTHS, plain
from qreg_ts.support.types import Array

_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(\d{1,2}):(\d{2})(?::(\d{2}(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:z|utc|[a-z]{2,3}t)?"
    r"\s*(?:([+-])(\d{2}):?(\d{2})?)?(?=(?:\s\d{4})?$)"
)
#: A time without colons, as in 19900131T093000. It has the same groups.
_BASIC_CLOCK = re.compile(r"(?<=^\d{8})t(\d\d)(\d\d)(\d\d)?()z?(?:([+-])(\d\d)(\d\d)?)?$")
#: The end of a span of days, such as a week as pandas writes it. The span is dated by its start.
_SPAN_END = re.compile(r"(?<=^\d{4}-\d\d-\d\d)(/| - | to )\d{4}-\d\d-\d\d$")
_REMARK = re.compile(r"\[.*?\]|\(.*?\)")
#: The months in the period that a letter marks, as in 1990Q1, 1990-S1 and 1990M01.
_MARKS = {"m": 1, "q": 3, "t": 3, "k": 3, "qtr": 3, "quarter": 3, "quartal": 3, "s": 6, "h": 6}
_ROMAN_QUARTERS = ("i", "ii", "iii", "iv")
_LONGEST = 60
_ROWS_AT_ONCE = 2**14

#: What the two numbers beside the year are. After a named month, a short year might be the day.
MONTH_DAY, NAMED_MONTH, EITHER_ORDER, PERIOD, WEEK, ISO_WEEK = range(6)


class Fields(NamedTuple):
    """The parts of each cell. The year may have two digits, and is NaN if the cell has no date.

    ``seconds`` is the time of day, and ``offsets`` the seconds east of UTC, or NaN if none is given.
    """

    year: Array
    first: Array
    second: Array
    kind: Array
    seconds: Array
    offsets: Array


def split_cells(cells: list[str]) -> Fields:
    """Return the fields of every cell."""
    starts = range(0, max(len(cells), 1), _ROWS_AT_ONCE)
    parts = np.hstack([_split(cells[start : start + _ROWS_AT_ONCE]) for start in starts])
    year, first, second, kind, hour, afternoon, seconds, offsets = parts
    if not np.isnan(afternoon).all():
        hour = np.where(np.isnan(afternoon), hour, hour % 12 + 12 * afternoon)
    return Fields(year, first, second, kind, 3600 * hour + seconds, offsets)


def _split(cells: list[str]) -> Array:
    width = min(max(map(len, cells), default=0), _LONGEST) + 1
    letters = np.array(cells, f"U{width}").view(np.uint32).reshape(len(cells), width)
    digits = letters - np.uint32(ord("0"))
    digits *= digits < 10
    layouts = (letters - digits).view(f"U{width}")[:, 0]
    if len(cells) and layouts.tobytes() == layouts[:1].tobytes() * len(cells):
        return _apply(layouts[0], digits)
    codes, distinct = pd.factorize(layouts.astype(object))
    parts = np.empty((8, len(cells)))
    for code, layout in enumerate(distinct):
        rows = np.flatnonzero(codes == code)
        parts[:, rows] = _apply(layout, digits[rows])
    return parts


def _apply(layout: str, digits: Array) -> Array:
    matrix = _read_layout(str(layout))
    return matrix[:, :-1] @ digits[:, : len(layout)].T.astype(float) + matrix[:, -1:]


@lru_cache(maxsize=1024)
def _read_layout(layout: str) -> Array:
    """Return a row for each field: the weight of each character, and last a constant."""
    reader = _Reader(layout)
    clock = _CLOCK.search(reader.text) or _BASIC_CLOCK.search(reader.text)
    text = reader.text
    for aside in filter(None, [clock, _SPAN_END.search(text), *_REMARK.finditer(text)]):
        text = text[: aside.start()] + " " * len(aside[0]) + text[aside.end() :]
    date = reader.date(text) if reader.is_sound else None
    return np.array(
        [*(date or [reader.constant(np.nan)] * 3 + [reader.constant(MONTH_DAY)]), *reader.time(clock)]
    )


class _Reader:
    """Spells the numbers of one layout as weights on its characters."""

    def __init__(self, layout: str) -> None:
        self.text, self.size = plain(layout), len(layout) + 1
        # Dropping accents and spaces moves the digits.
        here, there = ([found.start() for found in re.finditer(r"\d", each)] for each in (self.text, layout))
        self.is_sound = len(layout) <= _LONGEST and len(here) == len(there) == layout.count("0")
        self.places = dict(zip(here, there, strict=False))

    def constant(self, value: float) -> Array:
        return np.append(np.zeros(self.size - 1), value)

    def number(self, start: int, end: int) -> Array:
        """Return the weights of a number, which may have decimals. An empty one is zero."""
        weights = np.zeros(self.size)
        places = [self.places[k] for k in range(start, end) if k in self.places]
        decimals = len(self.text[start:end].partition(".")[2])
        weights[places] = 10.0 ** (np.arange(len(places))[::-1] - decimals)
        return weights

    def time(self, clock: re.Match[str] | None) -> list[Array]:
        """Return the hour, whether it is p.m. on a twelve-hour clock, the seconds past it, and the offset."""
        unknown = self.constant(np.nan)
        if clock is None:
            return [self.constant(0), unknown, self.constant(0), unknown]
        hours, minutes, seconds, east_hours, east_minutes = (
            self.number(*clock.span(group)) for group in (1, 2, 3, 6, 7)
        )
        afternoon = self.constant(clock[4] == "p") if clock[4] else unknown
        east = int(f"{clock[5]}1") * (3600 * east_hours + 60 * east_minutes) if clock[5] else unknown
        return [hours, afternoon, 60 * minutes + seconds, east]

    def date(self, text: str) -> list[Array] | None:
        """Return the year, two more numbers, and what those are."""
        spans = [found.span() for found in re.finditer(r"\d+", text)]
        words = [word for word in re.findall(r"[^\W\d_]+", text) if word not in FILLERS]
        if len(spans) == 1 and len(words) == 2 and set(words) <= MONTHS.keys():
            words = words[1:]  # The year in "Nov-Jan 1990" is that of the last month.
        if len(spans) == 1 and spans[0][1] - (start := spans[0][0]) == 8:
            spans = [(start, start + 4), (start + 4, start + 6), (start + 6, start + 8)]
        lengths = [end - start for start, end in spans]
        if not 1 <= len(spans) <= 3 or len(words) > 1 or set(lengths) - {1, 2, 4} or lengths.count(4) > 1:
            return None
        word = words[0] if words else None
        if 4 in lengths:
            place = lengths.index(4)
        else:  # A short year comes last, as in Jan-90 and 1Q90, but for 90Q1 and 90M01.
            is_first = word is not None and len(spans) > 1 and (lengths[-1] == 1 or word == "m")
            place = 0 if is_first else len(spans) - 1
        others = [self.number(*span) for span in spans]
        year, one = others.pop(place), self.constant(1)
        if word in MONTHS and len(others) <= 1:
            kind = NAMED_MONTH if lengths == [2, 2] else MONTH_DAY
            return [year, MONTHS[word] * one, others[0] if others else one, kind * one]
        if len(others) == 2 and word in (None, "m"):
            return [year, *others, (MONTH_DAY if place == 0 else EITHER_ORDER) * one]
        if not others and word in _ROMAN_QUARTERS and lengths == [4]:
            return [year, (3 * _ROMAN_QUARTERS.index(word) + 1) * one, one, MONTH_DAY * one]
        if len(others) == 1 and word in _MARKS:
            return [year, _MARKS[word] * (others[0] - one) + one, one, MONTH_DAY * one]
        if len(others) == 1 and (word in ("w", "week", "kw") or (word is None and 4 in lengths)):
            kind = ISO_WEEK if "-w" in text else WEEK if word else PERIOD
            return [year, others[0], one, kind * one]
        return [year, one, one, MONTH_DAY * one] if lengths == [4] and word is None else None


@lru_cache(maxsize=1024)
def looks_like_date(text: str) -> bool:
    """Tell whether one cell could be a date, and is no plain number."""
    if not re.search(r"\d", text) or re.fullmatch(r"\s*[-+]?\d*[.,]?\d*\s*", text):
        return False
    year, first, second = (field[0] for field in split_cells([text])[:3])
    return bool(year < 100 or 1000 <= year < 3000) and min(first, second) >= 0 and max(first, second) < 100
