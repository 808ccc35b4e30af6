"""Dates that are written as numbers: 1990, 199001, 19900102, 1990.25, and serial days and seconds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.support.types import Array

#: The share of a column that must be readable for the rest to count as its flaws.
MOSTLY = 0.8
#: Day 0 of spreadsheets, of Stata and SAS, and of R.
_ORIGINS = {"spreadsheet": "1899-12-30", "stata": "1960-01-01", "unix": "1970-01-01"}
_NAT = np.datetime64("NaT", "us")
#: The day on which each month starts, from January 1000. Looking it up is faster than NumPy's conversion.
_FIRST_DAYS = np.arange("1000-01", "3000-02", dtype="datetime64[M]").astype("datetime64[D]").view(np.int64)


class Reading(NamedTuple):
    """One way to read a column: dates, or else a count of periods. ``spelling`` reads new rows alike."""

    stamps: pd.Index
    spelling: str


def compose(year: Array, month: Any = 1, day: Any = 1) -> Array:
    """Return dates from their parts, and NaT where there is no such date."""
    valid = (year >= 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    valid &= (np.floor(year) == year) & (np.floor(month) == month) & (np.floor(day) == day)
    months = np.where(valid, 12 * (year - 1000) + month - 1, 0).astype(np.intp)
    days = _FIRST_DAYS[months] + np.where(valid, day - 1, 0).astype(np.int64)
    valid &= days < _FIRST_DAYS[months + 1]
    return np.where(valid, (days * 86_400_000_000).view("datetime64[us]"), _NAT)


def add_seconds(dates: Any, seconds: Array) -> Array:
    """Return the dates so much later, and NaT where the seconds are missing."""
    known = np.abs(seconds) < 1e11
    elapsed = np.rint(np.where(known, seconds, 0) * 1e6).astype(np.int64).astype("timedelta64[us]")
    return np.where(known, dates + elapsed, _NAT)


def from_periods(year: Array, period: Array, spelling: str | None = None) -> Reading:
    """Read a year and the quarter, month, week or day within it. By default the periods show which."""
    spelling = spelling or _kind_of_period(year, period)
    if spelling == "week":
        spelling = "week52" if _skips_week_53(year, period) else "iso_week"
    if spelling == "week52":  # Stata's years have 52 weeks, which no run of seven days can follow.
        return Reading(pd.Index(np.where(period <= 52, 52 * (year - 1960) + period - 1, np.nan)), spelling)
    if spelling == "iso_week":
        fourth = compose(year, 1, 4)  # It always lies in the first week.
        weekday = (fourth.astype("datetime64[D]").astype(np.int64) + 3) % 7
        days = np.where((period >= 1) & (period <= 53), 7 * (period - 1) - weekday, np.nan)
        return Reading(pd.DatetimeIndex(add_seconds(fourth, 86_400 * days)), spelling)
    if spelling == "day":
        days = np.where((period >= 1) & (period <= 366), period - 1, np.nan)
        return Reading(pd.DatetimeIndex(add_seconds(compose(year), 86_400 * days)), spelling)
    months = {"half": 6, "quarter": 3, "month": 1}[spelling]
    return Reading(pd.DatetimeIndex(compose(year, months * (period - 1) + 1)), spelling)


def _kind_of_period(year: Array, period: Array) -> str:
    known = (year >= 1000) & np.isfinite(period)
    last = period[known].max(initial=0)
    if last in (2, 4) and np.ptp(year[known]) > 0:
        return "half" if last == 2 else "quarter"
    # A thirteenth month is the year's average in some agencies' tables, and no sign of weeks.
    return "month" if last <= 13 else "week" if last <= 53 else "day"


def _skips_week_53(year: Array, week: Array) -> bool:
    ended = np.unique(year[np.isfinite(year)])[:-1]
    long_years = pd.DatetimeIndex(compose(ended, 12, 28)).isocalendar().week == 53
    return bool(long_years.any()) and not (week == 53).any()


def _digits(values: Array, clock_digits: int = 0) -> Array:
    """Read yyyymmdd, followed by so many digits of hhmmss."""
    if not clock_digits:  # Rounding down is many times faster than the remainder of a float.
        year, year_month = np.floor(values / 10_000), np.floor(values / 100)
        return compose(year, year_month - 100 * year, values - 100 * year_month)
    date, clock = values // 10**clock_digits, values % 10**clock_digits * 10 ** (6 - clock_digits)
    hour, minute, second = clock // 10_000, clock // 100 % 100, clock % 100
    seconds = np.where((hour <= 24) & (minute < 60), 3600 * hour + 60 * minute + second, np.nan)
    return add_seconds(_digits(date), seconds)


def _decimal_years(values: Array) -> Array:
    year = np.floor(values)
    return add_seconds(compose(year), 86_400 * np.rint(365.25 * (values - year)))


def _whole(values: Array, tolerance: float) -> Array:
    return np.where(np.abs(values - np.rint(values)) < tolerance, np.rint(values), np.nan)


def _serial(origin: str, unit: float) -> Callable[[Array], Array]:
    # Spreadsheets keep the time of day as a fraction, which is exact only to the second.
    digits = 0 if unit > 1 else 6
    return lambda values: add_seconds(np.datetime64(_ORIGINS[origin], "us"), np.round(values * unit, digits))


_DATES: dict[str, Callable[[Array], Array]] = {
    "yyyy": compose,
    "yyyyq": lambda v: compose(v // 10, 3 * (v % 10) - 2),
    "yyyymmdd": _digits,
    "yyyymmddhh": lambda v: _digits(v, 2),
    "yyyymmddhhmm": lambda v: _digits(v, 4),
    "yyyymmddhhmmss": lambda v: _digits(v, 6),
    "yymmdd": lambda v: _digits(v + np.where(v < 400_000, 2e7, 1.9e7)),
    "ddmmyyyy": lambda v: compose(v % 10_000, v // 10_000 % 100, v // 1_000_000),
    "mmddyyyy": lambda v: compose(v % 10_000, v // 1_000_000, v // 10_000 % 100),
    "yyyy.q": lambda v: compose(np.floor(v), 3 * _whole(10 * (v % 1), 1e-6) - 2),
    "yyyy.mm": lambda v: compose(np.floor(v), _whole(100 * (v % 1), 1e-6)),
    "mm.yyyy": lambda v: compose(_whole(10_000 * (v % 1), 1e-6), np.floor(v)),
    "stata_months": lambda v: compose(1960 + v // 12, v % 12 + 1),
    "stata_quarters": lambda v: compose(1960 + v // 4, 3 * (v % 4) + 1),
    "twelfths": lambda v: compose(_whole(12 * v, 0.07) // 12, _whole(12 * v, 0.07) % 12 + 1),
    "decimal_years": _decimal_years,
    **{origin: _serial(origin, 86_400) for origin in _ORIGINS},
    **{f"1e-{digits}s": _serial("unix", 10.0**-digits) for digits in (0, 3, 6, 9)},
}
#: The spellings to try, by the number of digits of a typical value.
_BY_DIGITS = {
    4: ["yyyy"],
    6: ["yyyypp", "yymmdd"],
    7: ["yyyyppp", "ddmmyyyy"],
    8: ["yyyymmdd", "ddmmyyyy"],
    9: ["1e-0s"],
    10: ["yyyymmddhh", "1e-0s"],
    12: ["yyyymmddhhmm", "1e-3s"],
    13: ["1e-3s"],
    14: ["yyyymmddhhmmss"],
    15: ["1e-6s"],
    16: ["1e-6s"],
    18: ["1e-9s"],
    19: ["1e-9s"],
}


def read_as(values: Array, spelling: str) -> Reading:
    """Read numbers in a known spelling."""
    if spelling == "count":
        return Reading(pd.Index(np.where(values % 1 == 0, values, np.nan)), spelling)
    if spelling == "real":
        return Reading(pd.Index(np.rint(values * 1e6)), spelling)
    if spelling.startswith("yyyypp"):
        layout, _, kind = spelling.partition(" ")
        size = 10 ** layout.count("p")
        stamps, kind = from_periods(values // size, values % size, kind or None)
        return Reading(stamps, f"{layout} {kind}")
    return Reading(pd.DatetimeIndex(_DATES[spelling](values)), spelling)


def read_numbers(values: Array) -> list[Reading]:
    """Return the readings of numbers that are known to tell the time. At worst they count periods."""
    known = np.unique(values[np.isfinite(values)])
    if not known.size:
        return []
    typical, whole = known[len(known) // 2], np.array_equal(known, np.floor(known))
    if not whole and 1000 <= typical < 3000:
        spellings = ["yyyy.q", "yyyy.mm", "twelfths", "decimal_years"]
    elif not whole and 1 < known[0] < known[-1] < 13 and (np.abs(known % 1 - 0.2) < 0.02).all():
        spellings = ["mm.yyyy"]
    elif (
        whole
        and len(known) > 2
        and known[-1] < 1e13
        and known[0] % 86_400 == 0
        and not (known % 86_400).any()
    ):
        spellings = ["1e-0s" if (known % 86_400_000).any() else "1e-3s"]  # Near 1970, size says nothing.
    elif whole and typical < -1e7:
        spellings = ["1e-0s" if typical > -1e10 else "1e-3s"]
    elif whole and 16_000 < typical < 22_000 and set(known % 10) == {1, 2, 3, 4}:
        spellings = ["yyyyq"]
    elif abs(typical) < 80_000 and (origin := _origin(known)):
        spellings = [origin]
    else:
        spellings = _BY_DIGITS.get(len(str(int(typical))), [])
    readings = [read_as(values, spelling) for spelling in spellings[:1]]
    if readings and not readings[0].stamps.hasnans:
        return readings
    readings += [read_as(values, spelling) for spelling in spellings[1:]]
    if "ddmmyyyy" in spellings:
        readings.append(read_as(values, "mmddyyyy"))
    unread = [int(reading.stamps.isna().sum()) for reading in readings]
    if not readings or len(values) - min(unread) < MOSTLY * np.isfinite(values).sum():
        return [read_as(values, "count" if whole else "real")]
    best = [reading for reading, count in zip(readings, unread, strict=True) if count == min(unread)]
    return best if best[0].spelling == "ddmmyyyy" else best[:1]


def _origin(known: Array) -> str | None:
    """Return the origin under which serial days fall on the ends of months, or else avoid weekends."""
    likely = ["spreadsheet", "stata", "unix"] if known[-1] > 25_000 else ["stata", "spreadsheet", "unix"]
    days = np.unique(np.floor(known))
    steps = np.diff(days)
    if len(days) >= 10 and steps.min() < steps.max():
        for origin in likely:
            dates = pd.DatetimeIndex(_DATES[origin](days))
            if dates.is_month_start.all() or dates.is_month_end.all():
                return origin
            if dates.day_of_week.max() < 5 and np.ptp(days) >= 21:
                return origin
    return likely[0] if known[-1] >= 10_000 or (steps.size > 1 and 28 <= np.median(steps) <= 31) else None
