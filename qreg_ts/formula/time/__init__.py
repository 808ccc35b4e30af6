"""The one place that knows time: which columns date the rows, their order, units, calendar and lags."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import pandas as pd

from qreg_ts.support.types import Array

#: A column or index level, or several that spell one date. None finds it, and False trusts the row order.
Time: TypeAlias = str | Sequence[str] | Literal[False] | None
#: The column or index level that names a panel's unit.
Entity: TypeAlias = str | None
#: A condition such as ``"x > 0"``, a mask, or a slice of dates.
Subset: TypeAlias = str | slice | Sequence[bool] | Array | pd.Series | None
