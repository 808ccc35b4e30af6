"""Type aliases shared by the whole package."""

from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | None

#: A pandas or polars frame, or a dict of columns.
Table: TypeAlias = Any
#: A column's name, or one value for each row.
Column: TypeAlias = str | ArrayLike
#: One quantile level, or several.
Levels: TypeAlias = float | Iterable[float]
#: One term's name, or several.
TermNames: TypeAlias = str | Sequence[str]
#: Text such as ``"x = 0"``, several such texts, a matrix R, or a pair ``(R, r)``.
Hypothesis: TypeAlias = str | Sequence[str] | ArrayLike | tuple[ArrayLike, ArrayLike]
Missing: TypeAlias = Literal["drop", "raise"]
