"""Points that a user lists, at which a fit must obey a restriction."""

from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.design import Design
from qreg_ts.formula.frames import as_frame
from qreg_ts.support.checks import list_some


def read_points(design: Design, given: Any, argument: str) -> pd.DataFrame:
    """Return the points as a table for ``encode_inputs``, with a column for each raw variable and lag."""
    frame = as_frame(given, argument)
    names = list(design.encoder.inputs(design.data).columns)
    lacking = [repr(name) for name in names if name not in frame.columns and name not in frame.index.names]
    if lacking:
        raise InputError(f"{argument} needs a column for each variable, but lacks {list_some(lacking)}.")
    if not len(frame):
        raise InputError(f"{argument} has no rows.")
    missing = np.isnan(design.encoder.encode_inputs(frame).X).any(axis=1)
    if missing.any():
        raise InputError(f"{argument} has missing values in rows {list_some(frame.index[missing])}.")
    return frame.reset_index(drop=set(names) <= set(frame.columns))[names]
