"""Lags, trends and seasons on the rows of one table."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.timeline import Calendar, check_order, find_stamps
from qreg_ts.formula.values import Block, Labels
from qreg_ts.support.checks import check_count, check_number, list_some
from qreg_ts.support.types import Array

_YEAR_IN_DAYS = 365.25
_WEEKDAYS = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]


class Clock:
    """The timing of a table's rows, under the calendar of the fit or, when fitting, under its own."""

    def __init__(self, data: pd.DataFrame, calendar: Calendar | None) -> None:
        self.index, self.stamps = data.index, find_stamps(data)
        if calendar is None:
            check_order(self.stamps, "A formula with lags, trends or seasons", distinct=True)
        self.calendar = calendar or Calendar.infer(self.stamps, data.index)

    @cached_property
    def _ticks(self) -> Array:
        check_order(self.stamps, "A formula with lags", distinct=True)
        ticks = self.calendar.ticks(self.stamps, len(self.index))
        after_gap = np.flatnonzero(np.diff(ticks) > 1) + 1
        if after_gap.size and self.stamps is not None:
            undated = (
                "" if self._is_dated else " If the index does not count periods, use reset_index(drop=True)."
            )
            warn(
                f"The series has {after_gap.size:,} gap(s), before {list_some(self.stamps[after_gap])}. A "
                f"lag that falls in a gap is missing.{undated}",
                DataWarning,
            )
        return ticks

    @property
    def _is_dated(self) -> bool:
        return isinstance(self.stamps, pd.DatetimeIndex)

    def source(self, lag: int) -> Array:
        """Return for each row the position of the row ``lag`` periods earlier, or -1 if there is none."""
        ticks = self._ticks
        found = ticks.searchsorted(ticks - lag).clip(max=len(ticks) - 1)
        return np.where(ticks[found] == ticks - lag, found, -1)

    def shift(self, value: Any, lag: int) -> Any:
        source = self.source(lag)
        if isinstance(value, Labels):
            return replace(value, codes=np.where(source < 0, -1, value.codes[source]))
        if isinstance(value, pd.Series):
            return value.iloc[source].where(source >= 0).set_axis(self.index)
        return np.where(source < 0, np.nan, value[source])

    def _positions(self) -> Array:
        return self.calendar.positions(self.stamps, self.index)

    def trend(self, per_year: bool) -> Array:
        """Count periods from 1. ``per_year`` counts years instead in monthly or quarterly data."""
        in_years = per_year and self.calendar.unit == "month"
        return (self._positions() + 1.0) / (12 / self.calendar.step if in_years else 1)

    def _dates(self, function: str) -> pd.DatetimeIndex:
        unit, step = self.calendar.unit, self.calendar.step
        if not self._is_dated or unit in ("row", "number") or (unit == "month" and step >= 12):
            raise InputError(
                f"{function}() needs evenly spaced dates, more often than yearly. Index the data by date, or "
                "give the length of the cycle in rows, as in "
                f"{function}({'2, ' * (function == 'harmon')}period=12)."
            )
        return self.stamps

    def season(self, period: Any = None) -> Labels:
        """Label the month, quarter, week, weekday or time of day, or else the place in a given period."""
        if period is not None:
            return Labels.of(self._positions() % check_count(period, "season's period", 2) + 1)
        dates, unit, step = self._dates("season"), self.calendar.unit, self.calendar.step
        if unit == "month":
            return Labels.of((dates.month.to_numpy() - 1) // step + 1)
        if unit == "instant":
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
