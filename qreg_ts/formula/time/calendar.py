"""The frequency of a series, and the rule that counts its periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.time.dating import Dating
from qreg_ts.support.types import Array

# No exchange holiday lasts this many days, so a longer pause between trading days is a gap.
_LONGEST_CLOSURE = 21
DAY = 86_400 * 10**6
_MONTH_IN_DAYS = 30.44


@dataclass(frozen=True, eq=False)
class Calendar:
    """The rule that turns stamps into a count of periods, learnt from the data that was fitted.

    Attributes
    ----------
    unit : str
        ``"month"``, ``"day"``, ``"instant"`` or ``"number"``, of which a period has ``step``; ``"trading"``
        or ``"row"``, where each row is a period; or ``"session"``, for the times ``slots`` on ``days``.
    known : Index
        The distinct stamps that were fitted, or the rows' labels if there were none.
    stride : int
        In a panel whose units report at different dates, the periods from one report to the next. It is 0
        if each unit keeps its own uneven pace.
    dating : Dating, optional
        How the fit read its table. Release 0.1.0 stored none.
    """

    unit: str
    step: int
    known: pd.Index
    slots: Array | None = None
    days: "Calendar | None" = None
    stride: int = 1
    dating: Dating | None = None

    @classmethod
    def infer(cls, stamps: pd.Index) -> "Calendar":
        """Learn the calendar of distinct stamps in rising order."""
        if len(stamps) < 2:
            return cls("row", 1, stamps)
        unit = _unit(stamps) if isinstance(stamps, pd.DatetimeIndex) else "number"
        counted = count(stamps, unit)
        steps, frequencies = np.unique(np.diff(counted), return_counts=True)
        step = int(steps[0] if unit in ("number", "month") else steps[frequencies.argmax()])
        if unit == "day" and step == 1 and _skips_weekdays(stamps):
            return cls("trading", 1, stamps)
        if unit == "instant" and len(steps) > 1 and _has_sessions(stamps, step):
            return cls._of_sessions(stamps, step)
        if step == 0:
            return cls("row", 1, stamps)
        # A weekly series may slip by a day or two around a holiday.
        periods = (counted - counted[0]) / step
        on_grid = np.abs(periods - np.rint(periods)).max() <= (0.45 if unit == "day" else 0.01)
        return (
            cls(unit, step, stamps)
            if on_grid and np.diff(np.rint(periods)).min() > 0
            else cls("row", 1, stamps)
        )

    @classmethod
    def _of_sessions(cls, stamps: pd.DatetimeIndex, step: int) -> "Calendar":
        slots, days = np.unique(count(stamps, "wall") % DAY), _days(stamps).unique()
        by_day = cls.infer(days)
        calendar = cls("session", step, stamps, slots, by_day)
        steps = np.diff(calendar.ticks(stamps, len(stamps)))
        # Where the hours of trading keep shifting, a missing bar cannot be told from a closed market.
        is_regular = steps.min() > 0 and np.count_nonzero(steps > 1) <= max(
            1, len(days) / 3, len(stamps) / 20
        )
        return calendar if is_regular else cls("row", 1, stamps)

    @property
    def frequency(self) -> str:
        """The frequency in words."""
        if self.stride != 1:
            return (
                _every(self.step * self.stride, self.unit)
                if self.stride and self.unit == "month"
                else "staggered"
            )
        if self.unit in ("instant", "session"):
            lengths = {"hour": 3_600_000_000, "minute": 60_000_000, "second": 1_000_000, "microsecond": 1}
            name = next(name for name, length in lengths.items() if self.step % length == 0)
            every = _every(self.step // lengths[name], name)
            return every if self.slots is None else f"{len(self.slots)} a day"
        names = {"trading": "trading days", "row": "uneven", "number": _every(self.step, "period")}
        return names.get(self.unit) or _every(self.step, self.unit)

    @property
    def open_weekdays(self) -> Array:
        """For Monday to Sunday, 1 if the series is usually observed and otherwise 0."""
        by_weekday = _by_weekday(self.known)
        is_open = (np.arange(7) < 5) if len(self.known) < 14 else 5 * by_weekday >= by_weekday.max()
        return is_open.astype(int)  # Some versions of NumPy warn of a weekmask of booleans.

    def shares_clock(self, stamps: pd.Index | None) -> bool:
        """Tell whether stamps are of the kind that was fitted: dates, or numbers."""
        dated = isinstance(self.known, pd.DatetimeIndex)
        return stamps is not None and isinstance(stamps, pd.DatetimeIndex) == dated

    def in_zone(self, stamps: pd.Index) -> pd.Index:
        """Return dates in the time zone of those that were fitted."""
        zone = getattr(self.known, "tz", None)
        if not isinstance(stamps, pd.DatetimeIndex) or stamps.tz == zone:
            return stamps
        if zone is None or stamps.tz is None:
            return stamps.tz_localize(zone, ambiguous=np.ones(len(stamps), bool), nonexistent="shift_forward")
        return stamps.tz_convert(zone)

    def ticks(self, stamps: pd.Index | None, n: int) -> Array:
        """Return increasing integers whose differences count the periods between distinct, rising stamps."""
        if stamps is None or not self.shares_clock(stamps) or self.unit == "row" or n == 0:
            return np.arange(n)
        stamps = self.in_zone(stamps)
        if self.unit == "trading":
            pauses = np.diff(count(stamps, "day"))
            ticks = np.append(0, np.cumsum(np.where(pauses > _LONGEST_CLOSURE, pauses * 5 // 7, pauses > 0)))
        elif self.days is not None:
            codes, days = pd.factorize(_days(stamps))
            ticks = self._within_days(stamps, self.days.ticks(days, len(days))[codes])
        else:
            ticks = self._elapsed(stamps)
        if (np.diff(ticks) <= 0).any() and stamps is not self.known:
            raise InputError(
                "These rows are closer in time than those that were fitted, so their lags differ."
            )
        return ticks

    def _within_days(self, stamps: pd.Index, days: Array) -> Array:
        assert self.slots is not None
        times = count(stamps, "wall") % DAY
        slot = self.slots.searchsorted(times).clip(max=len(self.slots) - 1)
        if (self.slots[slot] != times).any():
            raise InputError(
                f"The fit has no rows at the time of day of {stamps[self.slots[slot] != times][0]}."
            )
        return days * len(self.slots) + slot

    def _elapsed(self, stamps: pd.Index) -> Array:
        elapsed = count(stamps, self.unit) - count(self.known[:1], self.unit)
        return np.rint(elapsed / self.step).astype(np.int64)

    def positions(self, stamps: pd.Index | None, index: pd.Index) -> Array:
        """Return each row's period, counted from 0 at the first that was fitted."""
        labels = self.in_zone(index if stamps is None else stamps)
        if self.shares_clock(stamps) and self.days is not None:
            first = self._within_days(self.known[:1], np.zeros(1, np.int64))
            return self._within_days(labels, self.days.positions(_days(labels), index)) - first
        if self.shares_clock(stamps) and self.unit not in ("row", "trading"):
            return self._elapsed(labels)
        return self._look_up(labels)

    def _look_up(self, labels: pd.Index) -> Array:
        """Place rows by their labels. Dates after those that were fitted continue the count."""
        known = self.known
        own = self.ticks(known if self.unit == "trading" else None, len(known))
        if labels.equals(known):
            return own
        dated = isinstance(known, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex)
        if self.unit == "row" and labels[: len(known)].equals(known) and not (dated and known.is_unique):
            return np.arange(len(labels))
        found = known.get_indexer(labels) if known.is_unique else np.full(len(labels), -1)
        positions, new = own[found], found < 0
        if new.any():
            if not dated or (labels[new] <= known[-1]).any():
                raise InputError(
                    "trend(), season() and harmon() cannot place these rows in time. Give them dates, or an "
                    "integer index, that continue those of the data that was fitted."
                )
            later = labels[new].unique().sort_values()
            last, first = known[-1].date(), later[0].date()
            is_gap = self.unit == "trading" and (first - last).days > _LONGEST_CLOSURE
            skipped = int(np.busday_count(last, first)) if is_gap else 1
            positions[new] = own[-1] + skipped + later.get_indexer(labels[new])
        return positions


def count(stamps: pd.Index, unit: str) -> Array:
    """Return the stamps as whole units since some origin. "wall" is microseconds on the wall clock."""
    if not isinstance(stamps, pd.DatetimeIndex):
        return stamps.to_numpy(dtype=np.int64)
    if stamps.tz is not None:  # Days follow the wall clock, and shorter periods the true one.
        stamps = stamps.tz_convert(None) if unit == "instant" else stamps.tz_localize(None)
    code = {"month": "M", "day": "D"}.get(unit, "us")
    return stamps.to_numpy().astype(f"datetime64[{code}]").astype(np.int64)


def _days(stamps: pd.Index) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(count(stamps, "day").astype("datetime64[D]").astype("datetime64[us]"))


def _unit(stamps: pd.DatetimeIndex) -> str:
    days = np.diff(count(stamps, "day"))
    if days.min() == 0:
        return "instant"
    if days.max() < 20 or (len(days) > 1 and days.min() == 28 and not (days % 28).any()):
        return "day"
    months = np.diff(count(stamps, "month"))
    if months.min() == 0 or np.median(days) < 20:
        return "day"
    # Dates six or seven weeks apart also fall in distinct months, but they wander through them.
    keeps_its_day = np.mean(np.abs(days - _MONTH_IN_DAYS * months) <= 7) >= 0.9
    return "month" if keeps_its_day or np.mean(months == months.min()) >= 0.9 else "day"


def _by_weekday(stamps: pd.Index) -> Array:
    return np.bincount((count(stamps, "day") + 3) % 7, minlength=7)


def _skips_weekdays(stamps: pd.Index) -> bool:
    by_weekday = _by_weekday(stamps)
    if len(stamps) >= 14:
        return not by_weekday[5:].any() or 5 * by_weekday.min() < by_weekday.max()
    # A few dates show a weekend on other days only if it comes twice.
    has_weekend = (by_weekday + np.roll(by_weekday, 1)).min() == 0 and (stamps[-1] - stamps[0]).days >= 13
    return not by_weekday[5:].any() or has_weekend


def _has_sessions(stamps: pd.DatetimeIndex, step: int) -> bool:
    """Tell whether the same times recur every day, with nights or weekends between them."""
    slots, days = np.unique(count(stamps, "wall") % DAY), _days(stamps).unique()
    if len(stamps) < 1.5 * len(slots):
        return False
    return len(slots) * step < DAY or ((days[-1] - days[0]).days >= 7 and _skips_weekdays(days))


def _every(step: int, unit: str) -> str:
    names = {(1, "month"): "monthly", (3, "month"): "quarterly", (12, "month"): "yearly"}
    names |= {(1, "day"): "daily", (7, "day"): "weekly", (1, "hour"): "hourly"}
    if unit == "month" and step > 12 and step % 12 == 0:
        step, unit = step // 12, "year"
    return names.get((step, unit), f"every {unit}" if step == 1 else f"every {step:,} {unit}s")
