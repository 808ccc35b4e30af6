"""The dates that follow a series."""

import numpy as np
import pandas as pd

from qreg_ts.formula.time.calendar import DAY, Calendar, count
from qreg_ts.formula.time.timeline import Timeline


def stamps_after(timeline: Timeline, row: int, steps: int) -> pd.Index | None:
    """Return the ``steps`` stamps that follow a row's, or None if they cannot be foreseen."""
    calendar = timeline.calendar
    if timeline.stamps is None or calendar.stride != 1:
        return None
    return _dates_after(calendar, int(calendar.known.searchsorted(timeline.stamps[row])), steps)


def as_labels(timeline: Timeline, stamps: pd.Index | None) -> pd.Index | None:
    """Return stamps in the form of the timeline's ``labels``."""
    labels = timeline.labels
    if not isinstance(stamps, pd.DatetimeIndex):
        return stamps if labels.dtype.kind in "iu" and timeline.dating.spelling != "real" else None
    if isinstance(labels, pd.PeriodIndex):
        return stamps.to_period(labels.freq)
    return stamps if isinstance(labels, pd.DatetimeIndex) else stamps.year.astype(np.int64)


def _dates_after(calendar: Calendar, last: int, steps: int) -> pd.Index | None:
    """Return the ``steps`` stamps after the ``last``-th known one, or None if they cannot be foreseen.

    Stamps that are known come first. Beyond them, trading days skip weekends but no holidays.
    """
    known = calendar.known
    if calendar.unit == "row":
        return known[last + 1 : last + 1 + steps] if last + steps < len(known) else None
    if calendar.unit in ("trading", "session"):
        return known[last + 1 :].append(_beyond(calendar, known, steps))[:steps].rename(known.name)
    return _beyond(calendar, known[: last + 1], steps).rename(known.name)


def _beyond(calendar: Calendar, known: pd.Index, steps: int) -> pd.Index:
    ahead = np.arange(1, steps + 1)
    if not isinstance(known, pd.DatetimeIndex):
        return pd.Index(known[-1] + calendar.step * ahead)
    if calendar.unit == "instant":
        return known[-1] + pd.to_timedelta(calendar.step * ahead, unit="us").as_unit(known.unit)
    wall = known.tz_localize(None)
    last, time_of_day = np.datetime64(wall[-1].date()), wall[-1] - wall[-1].normalize()
    if calendar.days is not None and calendar.slots is not None:
        day, slot = np.divmod(
            calendar.slots.searchsorted(count(wall[-1:], "wall") % DAY) + ahead, len(calendar.slots)
        )
        by_day = calendar.days if calendar.days.unit != "row" else Calendar("trading", 1, calendar.days.known)
        days = by_day.known[-1:].append(_beyond(by_day, by_day.known, int(day[-1])))
        later = days[day] + pd.to_timedelta(calendar.slots[slot], unit="us")
    elif calendar.unit == "month":
        later = pd.DatetimeIndex(_months_after(wall, calendar.step * ahead)) + time_of_day
    elif calendar.unit == "trading":
        days = np.busday_offset(last, ahead, roll="backward", weekmask=calendar.open_weekdays)
        later = pd.DatetimeIndex(days) + time_of_day
    else:
        later = pd.DatetimeIndex(last + calendar.step * ahead) + time_of_day
    return calendar.in_zone(later).as_unit(known.unit)


def _months_after(known: pd.DatetimeIndex, ahead: np.ndarray) -> np.ndarray:
    """Keep to the first or last day, or business day, of the month if the series does."""
    months = np.datetime64(known[-1].date(), "M") + ahead
    first, end = months.astype("datetime64[D]"), (months + 1).astype("datetime64[D]") - 1
    recent = known[-24:]
    if recent.is_month_end.all():
        return end
    if recent.day.nunique() > 1 and recent.day_of_week.max() < 5:
        if (recent.days_in_month - recent.day).max() < 5:
            return np.busday_offset(end, 0, roll="backward")
        if recent.day.max() <= 5:
            return np.busday_offset(first, 0, roll="forward")
    return np.minimum(first + known[-1].day - 1, end)
