"""A table's rows in time order: their dates, their units, and what is in doubt."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.time.calendar import Calendar
from qreg_ts.formula.time.dating import Dating, spell
from qreg_ts.formula.time.panels import places_within
from qreg_ts.support.types import Array


@dataclass(eq=False)
class Timeline:
    """How one table lies in time. Its arrays describe the rows that :meth:`arrange` returns.

    Attributes
    ----------
    index : Index
        The rows' labels. ``given_index`` has those of the caller's table, in its order.
    source : ndarray or None
        The position of each row in the caller's table, unless they are the same. Empty rows are left out.
    dates : Index or None
        What the time columns say, even if that cannot order the rows.
    stamps : Index or None
        What counts the periods: dates or integers, rising within each unit. Without it each row is a period.
    units : ndarray or None
        Codes that never fall.
    problem : str or None
        Why the order of the rows is unknown, for whatever needs it.
    repeats : str or None
        The warning for dates that repeat without running backwards.
    strays : dict
        The complaint about each row that is no observation, such as a total.
    swappable : bool
        Whether day and month could be swapped, which would change nothing but the seasons.
    """

    dating: Dating
    index: pd.Index
    given_index: pd.Index
    source: Array | None = None
    dates: pd.Index | None = None
    stamps: pd.Index | None = None
    units: Array | None = None
    problem: str | None = None
    repeats: str | None = None
    strays: dict[int, str] | None = None
    swappable: bool = False

    @property
    def columns(self) -> list[str]:
        """The names of the columns and levels that tell the time and the unit."""
        return self.dating.names

    @property
    def n_given(self) -> int:
        return len(self.given_index)

    @property
    def labels(self) -> pd.Index:
        """What names each row in time: its date, or else its label. Years and periods keep their form."""
        if self.dates is None or isinstance(self.index, pd.PeriodIndex):
            return self.index
        if self.dating.spelling == "yyyy" and not self.dates.hasnans:
            return self.dates.year.astype(np.int64)
        return self.index if self.dating.spelling == "real" else self.dates

    @cached_property
    def is_reordered(self) -> bool:
        return self.source is not None and bool((np.diff(self.source) < 0).any())

    def arrange(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the table that was read, in time order and without its empty rows."""
        return data if self.source is None else data.take(self.source)

    def in_order(self, values: Array) -> Array:
        """Arrange one value for each of the caller's rows."""
        return values if self.source is None else values[self.source]

    def with_dates(self, data: pd.DataFrame) -> pd.DataFrame:
        """Return the arranged table with real dates in a column that spelt them as text."""
        if len(self.dating.time) != 1 or not str(self.dating.spelling).startswith("text"):
            return data
        name = self.dating.time[0]
        return data.assign(**{name: self.dates}) if isinstance(name, str) else data

    def restore(self, values: Array, fill: float = np.nan) -> Array:
        """Return values by arranged row in the caller's order, with ``fill`` in the empty rows."""
        if self.source is None:
            return values
        restored = np.full((self.n_given, *values.shape[1:]), fill)
        restored[self.source] = values
        return restored

    def require_order(self, what: str) -> None:
        """Refuse rows whose order in time is unknown, for ``what`` depends on it."""
        if self.problem is not None:
            raise InputError(f"{what} needs the rows in time order, but {self.problem}")

    def require_observations(self, rows: Array | None = None) -> None:
        """Refuse a total or the like among ``rows``, or among all."""
        for row, complaint in (self.strays or {}).items():
            if rows is None or row in rows:
                raise InputError(complaint)

    def require_one_series(self, what: str, rows: Array | slice = slice(None)) -> None:
        """Refuse several units among ``rows``, for ``what`` needs one series."""
        if self.units is not None and (n_units := len(np.unique(self.units[rows]))) > 1:
            assert self.dating.entity is not None
            raise InputError(
                f"{what} needs one series, but the data is a panel of {n_units:,} units, named by "
                f"{spell([self.dating.entity])}. Take one unit at a time."
            )

    def warn_of_repeats(self) -> None:
        if self.repeats is not None:
            warn(self.repeats, DataWarning)

    @cached_property
    def calendar(self) -> Calendar:
        """The calendar that these rows imply."""
        if self.stamps is None:
            return Calendar("row", 1, self.index, dating=self.dating)
        if self.units is None:
            return replace(Calendar.infer(self.stamps), dating=self.dating)
        calendar = replace(Calendar.infer(self.stamps.unique().sort_values()), dating=self.dating)
        periods, within = self.periods(calendar), np.diff(self.units) == 0
        steps = np.diff(periods)[within]
        usual = int(np.bincount(steps.clip(max=10**6)).argmax()) if steps.size else 1
        if usual == 1 or (calendar.unit in ("month", "number") and 5 * np.mean(steps == 1) > 1):
            return calendar
        # The units report at different dates, as firms do whose fiscal years end in different months.
        is_even = calendar.unit != "row" and (np.diff(periods // usual)[within] > 0).all()
        return replace(calendar, stride=usual if is_even and np.mean(steps == usual) > 0.5 else 0)

    def periods(self, calendar: Calendar) -> Array:
        """Return each row's period from an arbitrary origin. They rise within each unit."""
        if self.units is None:
            return calendar.ticks(self.stamps, len(self.index))
        if self.stamps is None or calendar.stride == 0 or not calendar.shares_clock(self.stamps):
            return places_within(self.units)
        codes, distinct = pd.factorize(self.stamps, sort=True)
        return calendar.ticks(distinct, len(distinct))[codes] // calendar.stride

    def facts(self, rows: Array) -> dict[str, str]:
        """Return what a summary says of the time, and of the units among ``rows``."""
        facts = {}
        if self.dating.time and self.stamps is not None and self.repeats is None:
            names = ", ".join(key if isinstance(key, str) else "index" for key in self.dating.time)
            facts["Time"] = f"{names} ({self.calendar.frequency})"
        if self.units is not None:
            name = self.dating.entity if isinstance(self.dating.entity, str) else "index"
            facts["Units"] = f"{len(np.unique(self.units[rows])):,} ({name})"
        return facts

    def notes(self, uses_order: bool) -> list[str]:
        """Return a summary's notes on how the rows were ordered, or that their order was trusted."""
        dating = self.dating
        if self.repeats is not None:
            return [self.repeats] if uses_order else []
        if dating.time and self.stamps is not None:
            if not self.is_reordered:
                return []
            within = "" if dating.entity is None else f" within each unit of {spell([dating.entity])}"
            layout = {"dmy": ", read day first", "mdy": ", read month first", "ymd": ", read year first"}
            read = layout.get([*str(dating.spelling).split(), ""][1], "")
            return [f"The rows were sorted in time order by {spell(dating.time)}{read}{within}."]
        if self.problem is not None and self.dating.time and self.dates is not None and self.dates.hasnans:
            n_undated = self.dates.isna().sum()
            return [f"{n_undated:,} row(s) have no date in {spell(dating.time)}. Are they observations?"]
        if not uses_order:
            return []
        cause = "as time=False asks" if dating.by_row else "as no dates were found; name them with time="
        return [f"The row order is trusted to be the order in time, oldest first, {cause}."]
