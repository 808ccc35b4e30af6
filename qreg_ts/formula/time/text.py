"""Dates that are written as text, in any order of day, month and year."""

from datetime import date

import numpy as np
import pandas as pd

from qreg_ts.formula.time.layouts import EITHER_ORDER, ISO_WEEK, NAMED_MONTH, PERIOD, WEEK, split_cells
from qreg_ts.formula.time.numbers import Reading, add_seconds, compose, from_periods
from qreg_ts.support.types import Array

#: Zones that change their clocks, one for each offset and rule in common use.
_ZONES = (
    "America/New_York America/Chicago America/Denver America/Los_Angeles America/Halifax America/Sao_Paulo "
    "America/Santiago America/Mexico_City Europe/London Europe/Paris Europe/Athens Asia/Jerusalem "
    "Australia/Sydney Australia/Adelaide Pacific/Auckland"
)


def read_text(cells: list[str], spelling: str | None = None) -> list[Reading]:
    """Return the readings that leave the fewest cells unread: several if day and month could be swapped."""
    year, first, second, kind, seconds, offsets = split_cells(cells)
    _, order, century = [*(spelling or "").split(), "", "", ""][:3]

    if (kind >= PERIOD).any() and not (kind == EITHER_ORDER).any():
        periods = kind >= PERIOD
        if (first[periods] == (year[periods] + 1) % 100).all() and (periods.sum() > 1 or order == "fiscal"):
            return [Reading(pd.DatetimeIndex(compose(year)), "text fiscal")]  # As in 1990/91.
        unit = order if order in ("half", "quarter", "month", "iso_week", "week52") else None
        marked = {WEEK: "week", ISO_WEEK: "iso_week"}.get(int(kind.max()))
        stamps, unit = from_periods(year, first, unit or marked)
        return [Reading(stamps, f"text {unit}")]

    free = kind == EITHER_ORDER
    layouts = {"mdy": (year, first, second)}
    if free.any():
        layouts["dmy"] = year, np.where(free, second, first), np.where(free, first, second)
        if (year[free] < 100).all():
            layouts["ymd"] = tuple(np.where(free, [first, second, year], [year, first, second]))
    elif (named := kind == NAMED_MONTH).any() and (order == "ymd" or (second[named] > 31).any()):
        layouts["ymd"] = np.where(named, second, year), first, np.where(named, year, second)  # 90-Jan-01
    readings = []
    for name, (years, months, days) in layouts.items():
        start = int(century) if century and order in (name, "any") else _first_year(years)
        if (short := years < 100).any():
            years = np.where(short, start + (years - start) % 100, years)
        dates = compose(years, months, days)
        label = f"text {name if len(layouts) > 1 else 'any'} {start}"
        dates = add_seconds(dates, seconds) if seconds.any() else dates
        readings.append(Reading(_place(dates, offsets), label))
    if len(readings) == 1:
        return readings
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
    if np.isnan(offsets).all() or not known.any() or not np.ptp(offsets[known]) > 0:
        return local
    instants = add_seconds(wall, -offsets)
    days = wall[known].astype("datetime64[D]")
    if len(pd.unique(days.view(np.int64))) == len(pd.unique(instants[known].view(np.int64))):
        return local  # At most one time a day.
    universal = pd.DatetimeIndex(instants).tz_localize("UTC")
    for zone in _ZONES.split():
        if universal.tz_convert(zone).tz_localize(None).equals(local):
            return universal.tz_convert(zone)
    return universal
