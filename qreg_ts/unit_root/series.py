"""Read the series to be tested, in time order and without a break."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.encoder import check_valid
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.time.reading import read_timeline
from qreg_ts.formula.values import from_series, numeric
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table

_TEST = "A unit-root test"


def read_columns(data: Table, time: Time) -> list[tuple[str, Array]]:
    """Return the name and the values of each column that is not the time."""
    is_plain = isinstance(data, np.ndarray) and not data.dtype.names and data.ndim in (1, 2)
    frame = as_frame(pd.DataFrame(data) if is_plain else data)
    timeline = read_timeline(frame, time, variables=list(frame.columns) if frame.shape[1] == 1 else None)
    timeline.require_one_series(_TEST)
    timeline.require_order(_TEST)
    timeline.require_observations()
    if timeline.repeats is not None:
        raise InputError(f"{_TEST} needs one row for each date. {timeline.repeats}")
    columns = [each for each in timeline.arrange(frame).items() if each[0] not in timeline.columns]
    if not columns:
        raise InputError("data has no column to test.")
    return [(str(name), _observed(str(name), column)) for name, column in columns]


def _observed(name: str, column: pd.Series) -> Array:
    values = numeric(from_series(column, name), name)
    check_valid([(name, values)], column.index)
    known = np.flatnonzero(~np.isnan(values))
    span = slice(known[0], known[-1] + 1) if known.size else slice(0)
    if known.size < len(values[span]):
        holes = column.index[span][np.isnan(values[span])]
        raise InputError(
            f"{name!r} is missing inside the series, in rows {list_some(holes)}. "
            "A unit-root test needs consecutive values: test an unbroken stretch, or fill them in."
        )
    return values[span]


def as_table(series: Table, time: Time, entity: Entity) -> tuple[pd.DataFrame, str]:
    """Return the series as a table, and how a formula spells its column."""
    if isinstance(series, np.ndarray) and series.shape[1:] == (1,):
        series = series[:, 0]
    if np.ndim(series) == 1:
        name = getattr(series, "name", None)
        name = name if isinstance(name, str) and name and "`" not in name else "y"
        data = (series if isinstance(series, pd.Series) else pd.Series(np.asarray(series))).to_frame(name)
    else:
        data = as_frame(series, "series, unless it is one column of numbers,")
        dating = read_timeline(data, time, entity).columns
        names = [name for name in data.columns if name not in dating] or list(data.columns)
        if len(names) != 1:
            raise InputError(f"series must be one column, but this table has {len(names)}. Pass one of them.")
        name = names[0]
    return data, name if name.isidentifier() else f"`{name}`"


@dataclass(frozen=True, eq=False)
class Stretch:
    """Consecutive values of one series. ``history`` ends with the ``length`` that are to be tested."""

    design: Design
    name: str
    history: Array
    length: int

    def values(self, lags: int) -> Array:
        """Return those to be tested, after as many earlier ones as their level and past changes can use."""
        return self.history[-(self.length + lags + 1) :]


def read_stretch(series: Table, time: Time, entity: Entity, subset: Subset) -> Stretch:
    """Read one series, which must have no hole among the rows to be tested."""
    data, spelt = as_table(series, time, entity)
    design = build_design(f"{spelt} ~ 1", data, time=time, entity=entity, subset=subset)
    design.require_one_series(_TEST)
    timeline, rows, name = design.timeline, design.rows, design.encoder.response_name
    if timeline.repeats is not None:
        raise InputError(f"{_TEST} needs one row for each date. {timeline.repeats}")
    design.require_time_order(_TEST)
    values = numeric(from_series(design.data[name], name), name)[: rows[-1] + 1]
    follows = np.diff(timeline.periods(timeline.calendar)[: rows[-1] + 1]) == 1
    if timeline.units is not None:
        follows &= np.diff(timeline.units[: rows[-1] + 1]) == 0
    if (holes := (np.diff(rows) > 1) | ~follows[rows[1:] - 1]).any():
        raise InputError(
            f"{name!r} is missing or left out just before {list_some(design.dates[1:][holes])}. {_TEST} "
            "needs consecutive values: test an unbroken stretch, or fill them in. If the series has no "
            "value on those dates, as on a market's holidays, drop their rows; time=False takes any rows "
            "as consecutive."
        )
    breaks = np.flatnonzero(~(follows & np.isfinite(values[:-1])))
    return Stretch(design, name, values[breaks[-1] + 1 if breaks.size else 0 :], len(rows))
