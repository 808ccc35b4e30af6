"""Lags, trends and seasons on the rows of one table."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.time.calendar import DAY, Calendar, count
from qreg_ts.formula.time.dating import spell
from qreg_ts.formula.time.reading import fitted_dating, read_in_place
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Block, Labels
from qreg_ts.support.checks import check_count, check_number, list_some
from qreg_ts.support.types import Array

_YEAR_IN_DAYS = 365.25
# Holidays interrupt fewer than one in twenty trading days on any exchange.
_MOST_HOLIDAYS = 0.15
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class Clock:
    """The timing of a table's rows, under the calendar of the fit or, when fitting, under its own.

    The rows must be in the order of their ``timeline``. Nothing is read, or refused, until it is needed.
    """

    def __init__(
        self, data: pd.DataFrame, calendar: Calendar | None, timeline: Timeline | None = None
    ) -> None:
        self.index, self._data, self._fitted, self._given = data.index, data, calendar, timeline

    @cached_property
    def timeline(self) -> Timeline:
        return self._given or read_in_place(self._data, fitted_dating(self._fitted))

    @cached_property
    def calendar(self) -> Calendar:
        timeline = self.timeline
        if self._fitted is not None:
            return self._fitted
        timeline.require_order("A formula with lags, trends or seasons")
        timeline.warn_of_repeats()
        calendar = timeline.calendar
        is_uneven = calendar.unit == "row" and timeline.stamps is not None and len(calendar.known) > 1
        if is_uneven or calendar.stride == 0:
            warn(
                "The rows are unevenly spaced in time, so lags and trends count rows, not periods.",
                DataWarning,
            )
        elif (share := _share_of_skips(calendar)) > _MOST_HOLIDAYS:
            warn(
                f"{share:.0%} of the rows come after a skipped trading day, "
                "and their lags jump over it. If rows "
                "were removed, keep them and choose the sample with subset=.",
                DataWarning,
            )
        return calendar

    @cached_property
    def ticks(self) -> Array:
        """Increasing integers whose differences count periods. No lag reaches from one unit to another."""
        calendar, timeline = self.calendar, self.timeline
        timeline.require_order("A formula with lags")
        if self._fitted is not None and not fitted_dating(self._fitted).by_row:
            timeline.warn_of_repeats()
        periods, units = timeline.periods(calendar), timeline.units
        skips = np.diff(periods) > 1
        after_gap = np.flatnonzero(skips if units is None else skips & (np.diff(units) == 0)) + 1
        if after_gap.size and timeline.stamps is not None:
            hint = " If the index does not count periods, use time=False." if timeline.dates is None else ""
            warn(
                f"The series has {after_gap.size:,} gap(s), "
                f"before {list_some(timeline.stamps[after_gap])}. A "
                f"lag that falls in a gap is missing.{hint}",
                DataWarning,
            )
        if units is None or not len(units):
            return periods
        return periods - periods.min() + units * (2 * np.ptp(periods) + 2)

    def source(self, lag: int) -> Array:
        """Return for each row the position of the row ``lag`` periods earlier, or -1 if there is none."""
        ticks, units = self.ticks, self.timeline.units
        found = ticks.searchsorted(ticks - lag).clip(max=len(ticks) - 1)
        is_there = ticks[found] == ticks - lag
        return np.where(is_there if units is None else is_there & (units[found] == units), found, -1)

    def shift(self, value: Any, lag: int) -> Any:
        source = self.source(lag)
        if isinstance(value, Labels):
            return replace(value, codes=np.where(source < 0, -1, value.codes[source]))
        if isinstance(value, pd.Series):
            return value.iloc[source].where(source >= 0).set_axis(self.index)
        return np.where(source < 0, np.nan, value[source])

    def _positions(self) -> Array:
        calendar, timeline = self.calendar, self.timeline
        if timeline.units is None or (timeline.stamps is not None and calendar.stride > 0):
            return calendar.positions(self._stamps, self.index) // calendar.stride
        if self._fitted is not None and not self._starts_with_fit():
            raise InputError(
                "Without common dates, trend(), season() and harmon() count each unit's rows from its first, "
                "so these rows must include those that were fitted."
            )
        return timeline.periods(calendar)

    def _starts_with_fit(self) -> bool:
        labels = self.index if self.timeline.stamps is None else self.timeline.stamps
        return bool(self.calendar.known.isin(labels).all())

    @property
    def _stamps(self) -> pd.Index | None:
        """What places each row. Rows that need no lags may repeat a date, or come in any order."""
        timeline = self.timeline
        if timeline.dates is None or fitted_dating(self.calendar).by_row:
            timeline.require_order("A formula with trends or seasons")
            return timeline.stamps
        if timeline.dates.hasnans:
            timeline.require_order("A formula with trends or seasons")
        return self.calendar.in_zone(timeline.dates)

    def trend(self, per_year: bool) -> Array:
        """Count periods from 1. ``per_year`` counts years instead in monthly or quarterly data."""
        in_years = per_year and self.calendar.unit == "month"
        return (self._positions() + 1.0) / (
            12 / (self.calendar.step * max(self.calendar.stride, 1)) if in_years else 1
        )

    def _dates(self, function: str) -> pd.DatetimeIndex:
        unit, step, dates = self.calendar.unit, self.calendar.step, self._stamps
        if self.timeline.swappable:
            raise InputError(
                f"{function}() needs the months, but day and month cannot be told apart in "
                f"{spell(self.timeline.dating.time)}. Convert it with "
                "pandas.to_datetime and format= or dayfirst=."
            )
        if (
            not isinstance(dates, pd.DatetimeIndex)
            or unit in ("row", "number")
            or (unit == "month" and step >= 12)
        ):
            raise InputError(
                f"{function}() needs evenly spaced dates, more often than yearly. "
                "Name the dates with time=, or "
                "give the length of the cycle in rows, as in "
                f"{function}({'2, ' * (function == 'harmon')}period=12)."
            )
        return dates

    def season(self, period: Any = None) -> Labels:
        """Label the month, quarter, week, weekday or time of day, or else the place in a given period."""
        if period is not None:
            return Labels.of(self._positions() % check_count(period, "season's period", 2) + 1)
        dates, unit, step = self._dates("season"), self.calendar.unit, self.calendar.step
        if unit == "month":
            return Labels.of((dates.month.to_numpy() - 1) // step + 1)
        if unit in ("instant", "session"):
            return Labels.of(dates.strftime("%H:%M:%S" if step < 60e6 else "%H:%M"))
        if step == 1:
            return Labels(dates.day_of_week.to_numpy().astype(np.int64), _WEEKDAYS)
        return Labels.of(np.minimum(dates.day_of_year.to_numpy() - 1, 363) // step + 1)

    def harmon(self, order: Any = 1, period: Any = None) -> Block:
        """Return cosines and sines of the year, of the day for intraday data, or of a given period."""
        if period is not None:
            period = check_number(period, "harmon's period", 1)
            phase = self._positions() / period
        else:
            dates, unit, step = self._dates("harmon"), self.calendar.unit, self.calendar.step
            if unit == "month":
                period, phase = 12 / step, (dates.month.to_numpy() - 1) // step * step / 12
            elif (slots := self.calendar.slots) is not None:
                period, phase = len(slots), slots.searchsorted(count(dates, "wall") % DAY) / len(slots)
            elif unit == "instant":
                seconds = 3600 * dates.hour + 60 * dates.minute + dates.second
                period, phase = 86_400e6 / step, seconds.to_numpy() / 86_400
            else:
                period = _YEAR_IN_DAYS / step
                phase = (dates.day_of_year.to_numpy() - 1) / (365 + dates.is_leap_year)
        order = check_count(order, "harmon's order", 1, period / 2)
        angles = 2 * np.pi * np.outer(phase, np.arange(1, order + 1))
        labels = [f"[{wave}{k}]" for wave in ("cos", "sin") for k in range(1, order + 1)]
        keep = 2 * order - (2 * order == period)  # At the highest frequency the sine is always zero.
        return Block(np.hstack([np.cos(angles), np.sin(angles)])[:, :keep], labels[:keep])


def _share_of_skips(calendar: Calendar) -> float:
    """Return the share of trading days that do not follow the usual one before them."""
    if calendar.unit != "trading" or len(calendar.known) < 40:
        return 0.0
    days = count(calendar.known, "day").astype("datetime64[D]")
    return float(np.mean(np.busday_count(days[:-1], days[1:], weekmask=calendar.open_weekdays) > 1))
