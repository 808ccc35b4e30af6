"""Read a table's dates: whether they are in order, their frequency, and where they have gaps."""

import numpy as np
import pandas as pd
from pandas.api import types

from qreg_ts.errors import InputError
from qreg_ts.formula.time.calendar import Calendar as Calendar
from qreg_ts.support.checks import list_some

_TIME_NAMES = ("date", "datetime", "time", "timestamp", "period")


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
