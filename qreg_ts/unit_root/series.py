"""Read the series to be tested, in time order and without a break."""

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Time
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
