"""The quantile levels that users ask a process for. Unlike those of ``rq``, they may be 0 or 1."""

from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.support.checks import check_number, is_scalar, list_some

#: The levels of a table, and of a figure, when none are given.
TABULATED = (0.1, 0.25, 0.5, 0.75, 0.9)
PLOTTED = tuple(np.arange(2, 99) / 100)


def read_levels(tau: Any) -> pd.Index:
    """Return one level or several, in the order given."""
    levels = np.array([check_number(level, "tau") for level in ([tau] if is_scalar(tau) else tau)])
    if not levels.size:
        raise InputError("tau is empty; give at least one quantile level.")
    outside = levels[(levels < 0) | (levels > 1)]
    if outside.size:
        raise InputError(f"tau must lie between 0 and 1, not {list_some(outside)}.")
    index = pd.Index(levels, name="tau")
    if index.has_duplicates:
        raise InputError(f"tau repeats {index[index.duplicated()][0]:g}; give each quantile level once.")
    return index
