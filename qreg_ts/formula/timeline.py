"""Read a table's dates: whether they are in order, their frequency, and where they have gaps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_TIME_NAMES = ("date", "datetime", "time", "timestamp", "period")
# No exchange holiday lasts this many days, so a longer pause between trading days is a gap.
_LONGEST_CLOSURE = 21


def date_column(data: pd.DataFrame) -> str | None:
    """Return the column that dates the rows: the only one of dates, or the one with a name such as date."""
    dated = [
        name
        for name, dtype in zip(data.columns, data.dtypes, strict=True)
        if dtype.kind == "M" or isinstance(dtype, pd.PeriodDtype)
    ]
    if len(dated) == 1:
        return dated[0]
    named = (name for name in dated or data.columns if name.lower() in _TIME_NAMES)
    return next(
        (name for name in named if _as_dates(pd.Index(data.loc[:, [name]].iloc[:, 0])) is not None), None
    )


def find_dates(data: pd.DataFrame) -> pd.DatetimeIndex | None:
    """Return the date of each row, from the index or else from a column."""
    index = data.index
    for level in range(index.nlevels):
        if (dates := _as_dates(index.get_level_values(level))) is not None:
            return dates
    name = date_column(data)
    return None if name is None else _as_dates(pd.Index(data.loc[:, [name]].iloc[:, 0]))


def _as_dates(values: pd.Index) -> pd.DatetimeIndex | None:
    if isinstance(values, pd.PeriodIndex):
        return values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex):
        return values
    if not len(values) or types.is_numeric_dtype(values.dtype):
        return None
    first = str(values[0])
    if not (first[:4].isdigit() and first[4:5] == "-"):  # Other spellings of a date are ambiguous.
        return None
    dates = pd.to_datetime(values.astype(str), format="ISO8601", errors="coerce")
    return None if dates.isna().sum() > values.isna().sum() else pd.DatetimeIndex(dates)


def find_stamps(data: pd.DataFrame) -> pd.Index | None:
    """Return what places the rows in time: dates, or an index of integers that counts periods."""
    dates, index = find_dates(data), data.index
    if dates is not None or not types.is_integer_dtype(index.dtype):
        return dates
    counts_periods = str(index.name).lower() in (*_TIME_NAMES, "year")
    return index if counts_periods or (index.is_monotonic_increasing and index.is_unique) else None


def check_order(stamps: pd.Index | None, what: str, *, distinct: bool = False) -> None:
    """Refuse rows that are not in time order, for ``what`` depends on it."""
    if stamps is None:
        return
    if stamps.hasnans:
        raise InputError(f"{what} needs the rows in time order, but some dates are missing. Drop those rows.")
    if not stamps.is_monotonic_increasing:
        first = int(np.argmax(stamps[1:] < stamps[:-1]))
        raise InputError(
            f"{what} needs the rows in time order, but {list_some(stamps[[first + 1]])} follows "
            f"{list_some(stamps[[first]])}. Please sort the data, with sort_index() or sort_values()."
        )
    if distinct and not stamps.is_unique:
        raise InputError(
            f"{what} needs one row per date, but the data repeats {list_some(stamps[stamps.duplicated()])}. "
            "Keep one series, or build the lags of a panel with groupby().shift()."
        )


@dataclass(frozen=True, eq=False)
class Calendar:
    """The rule that turns stamps into a count of periods, learnt from the data that was fitted.

    ``unit`` is ``"month"``, ``"day"``, ``"instant"`` or ``"number"``, of which a period has ``step``;
    or else ``"trading"`` or ``"row"``, where each row is a period.
    """

    unit: str
    step: int
    known: pd.Index

    @classmethod
    def infer(cls, stamps: pd.Index | None, index: pd.Index) -> "Calendar":
        if stamps is None or len(stamps) < 2:
            return cls("row", 1, index if stamps is None else stamps)
        unit = "number"
        if isinstance(stamps, pd.DatetimeIndex):
            shortest = np.diff(_count(stamps, "day")).min()
            unit = "instant" if shortest == 0 else "day"
            if shortest >= 20 and np.diff(_count(stamps, "month")).min() > 0:
                in_weeks = shortest == 28 and (np.diff(_count(stamps, "day")) % 28 == 0).all()
                unit = "day" if in_weeks and len(stamps) > 2 else "month"
        steps, counts = np.unique(np.diff(_count(stamps, unit)), return_counts=True)
        step = int(steps[0] if unit == "number" else steps[counts.argmax()])
        if unit == "day" and step == 1:
            by_weekday = np.bincount(stamps.day_of_week, minlength=7)
            if not by_weekday[5:].any() or (len(stamps) >= 14 and 5 * by_weekday.min() < by_weekday.max()):
                return cls("trading", 1, stamps)
        # A weekly series may slip by a day or two around a holiday.
        periods = (_count(stamps, unit) - _count(stamps[:1], unit)) / step
        on_grid = np.abs(periods - np.rint(periods)).max() <= (0.45 if unit == "day" else 0.01)
        if on_grid and np.diff(np.rint(periods)).min() > 0:
            return cls(unit, step, stamps)
        warn("The rows are unevenly spaced in time, so lags and trends count rows, not periods.", DataWarning)
        return cls("row", 1, stamps)

    def _shares_clock(self, stamps: pd.Index | None) -> bool:
        dated = isinstance(self.known, pd.DatetimeIndex)
        return stamps is not None and isinstance(stamps, pd.DatetimeIndex) == dated

    def ticks(self, stamps: pd.Index | None, n: int) -> Array:
        """Return increasing integers whose differences count the periods between rows."""
        if stamps is None or not self._shares_clock(stamps) or self.unit == "row" or n == 0:
            return np.arange(n)
        if self.unit == "trading":
            pauses = np.diff(_count(stamps, "day"))
            return np.append(0, np.cumsum(np.where(pauses > _LONGEST_CLOSURE, pauses * 5 // 7, 1)))
        ticks = self._elapsed(stamps)
        if (np.diff(ticks) <= 0).any():
            raise InputError(
                "These rows are closer in time than those that were fitted, so their lags differ."
            )
        return ticks

    def _elapsed(self, stamps: pd.Index) -> Array:
        elapsed = _count(stamps, self.unit) - _count(self.known[:1], self.unit)
        return np.rint(elapsed / self.step).astype(np.int64)

    def positions(self, stamps: pd.Index | None, index: pd.Index) -> Array:
        """Return each row's period, counted from 0 at the first row that was fitted."""
        known = self.known
        if stamps is not None and self._shares_clock(stamps) and self.unit not in ("row", "trading"):
            return self._elapsed(stamps)
        labels = index if stamps is None else stamps
        own = self.ticks(known if self.unit == "trading" else None, len(known))
        if labels.equals(known):
            return own
        found = known.get_indexer(labels) if known.is_unique else np.full(len(labels), -1)
        positions, new = own[found], found < 0
        if new.any():
            dated = isinstance(known, pd.DatetimeIndex) and self._shares_clock(stamps)
            if not dated or (labels[new] <= known[-1]).any():
                raise InputError(
                    "trend(), season() and harmon() cannot place these rows in time. Give them dates, or an "
                    "integer index, that continue those of the data that was fitted."
                )
            later = labels[new].unique().sort_values()
            last, first = known[-1].date(), later[0].date()
            skipped = (
                int(np.busday_count(last, first))
                if self.unit == "trading" and (first - last).days > _LONGEST_CLOSURE
                else 1
            )
            positions[new] = own[-1] + skipped + later.get_indexer(labels[new])
        return positions


def _count(stamps: pd.Index, unit: str) -> Array:
    """Return the stamps as whole units since an arbitrary origin."""
    if unit == "number":
        return stamps.to_numpy(dtype=np.int64)
    if stamps.tz is not None:  # Days follow the wall clock, and shorter periods the true one.
        stamps = stamps.tz_convert(None) if unit == "instant" else stamps.tz_localize(None)
    code = {"month": "M", "day": "D", "instant": "us"}[unit]
    return stamps.to_numpy().astype(f"datetime64[{code}]").astype(np.int64)
