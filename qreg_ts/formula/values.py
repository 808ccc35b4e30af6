"""What a piece of a term evaluates to.

A numeric column is a float64 array in which NaN is missing and inf is invalid, such as the log of a negative
number. Text is a :class:`Labels`, several columns are a :class:`Block`, and a constant vector is a tuple.
Dates stay a pandas Series.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from qreg_ts.errors import InputError
from qreg_ts.formula.misread import misread_numbers
from qreg_ts.support.types import Array


@dataclass(eq=False)
class Labels:
    """A categorical column. ``codes`` index ``levels``; -1 is missing and -2 invalid.

    ``declared`` is true if the user asked for categories, through the dtype or ``C()``. ``ordered`` is
    true if the levels run from low to high.
    """

    codes: Array
    levels: list[Any]
    declared: bool = True
    contrasts: Any = None
    ordered: bool = False

    @classmethod
    def of(cls, values: Any, declared: bool = True) -> "Labels":
        if isinstance(values, Labels):
            return replace(values, declared=declared)
        if isinstance(values.dtype, pd.CategoricalDtype):
            categorical = pd.Categorical(values)
            return cls(
                categorical.codes.astype(np.int64),
                categorical.categories.tolist(),
                ordered=bool(categorical.ordered),
            )
        codes, levels = pd.factorize(values, sort=True)
        if isinstance(values, np.ndarray) and values.dtype.kind == "f":
            codes[np.isinf(values)] = -2
        return cls(codes, levels.tolist(), declared)

    @property
    def present(self) -> list[Any]:
        """The levels that occur."""
        return [self.levels[code] for code in np.unique(self.codes) if code >= 0]

    def with_levels(self, levels: list[Any]) -> "Labels":
        """Recode to ``levels``. Any other becomes missing."""
        place = {level: k for k, level in enumerate(levels)}
        places = np.array([*(place.get(level, -1) for level in self.levels), -2, -1])
        return replace(self, codes=places[self.codes], levels=levels)

    def spread(self, by_level: Any) -> Array:
        """Turn a number for each level into a numeric column."""
        return np.append(np.asarray(by_level, float), [np.inf, np.nan])[self.codes]

    def refuse_numbers_as_text(self, name: str) -> None:
        """Refuse labels that look like a numeric column that was read as text, and quote the cause."""
        if self.declared:
            return
        counts = np.bincount(self.codes[self.codes >= 0], minlength=len(self.levels))
        if advice := misread_numbers(self.levels, counts):
            raise InputError(f"{name!r} holds numbers stored as text. {advice}")


@dataclass(eq=False)
class Block:
    """Several numeric columns. The ``labels`` are suffixes to the term's name, unless they are ``whole``."""

    values: Array
    labels: list[str]
    whole: bool = False

    @classmethod
    def numbered(cls, values: Array) -> "Block":
        return cls(values, [f"[{k + 1}]" for k in range(values.shape[1])])

    @property
    def suffixes(self) -> list[str]:
        """The labels, as they follow the name of a term that is computed from these columns."""
        return [f"[{label}]" for label in self.labels] if self.whole else self.labels

    def names(self, term: str) -> list[str]:
        return self.labels if self.whole else [term + label for label in self.labels]


def tidy(level: Any) -> Any:
    """Spell a whole number the same whether it was stored as an integer or a float."""
    return int(level) if isinstance(level, float) and level.is_integer() else level


def is_column(value: Any) -> bool:
    return isinstance(value, np.ndarray | Labels | Block | pd.Series)


def from_series(series: pd.Series, name: str) -> Any:
    """Read a column of any dtype."""
    dtype = series.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "fiub":
        return np.asarray(series.to_numpy(), dtype=np.float64)
    if types.is_complex_dtype(dtype):
        raise InputError(f"{name!r} holds complex numbers; only real ones can be fitted.")
    if isinstance(dtype, pd.CategoricalDtype):
        return Labels.of(series)
    if types.is_numeric_dtype(dtype) and dtype.kind in "fiu":
        return series.to_numpy(dtype=np.float64, na_value=np.nan)
    content = types.infer_dtype(series, skipna=True)
    if content in ("floating", "integer", "mixed-integer-float", "decimal", "boolean", "empty"):
        return series.astype(object).where(series.notna(), np.nan).to_numpy(dtype=np.float64)
    if content.startswith(("date", "time", "period")):
        return pd.to_datetime(series) if content == "date" else series
    try:
        return Labels.of(series, declared=False)
    except TypeError:
        raise InputError(f"{name!r} holds values that are neither numbers nor labels.") from None


def to_pandas(value: Any, index: pd.Index) -> Any:
    """Return a value as a user's own function expects it."""
    if isinstance(value, Labels):
        labels = pd.Categorical.from_codes(np.maximum(value.codes, -1), pd.Index(value.levels), value.ordered)
        return pd.Series(labels if value.declared else np.asarray(labels), index)
    if isinstance(value, Block):
        return pd.DataFrame(value.values, index, copy=True)
    if isinstance(value, pd.Series):
        return value.copy()
    return pd.Series(value, index, copy=True) if isinstance(value, np.ndarray) else value


def status(value: Any) -> Array:
    """Return one number per row: NaN where it is missing, inf where it is invalid, and otherwise finite."""
    if isinstance(value, Labels):
        return value.spread(np.zeros(len(value.levels)))
    if isinstance(value, pd.Series):
        return np.where(value.isna(), np.nan, 0.0)
    return np.abs(value.values).max(axis=1) if isinstance(value, Block) else value


def inherit_status(result: Any, operands: list[Any]) -> Any:
    """Make ``result``, in place, missing or invalid wherever an operand is. Missing prevails."""
    flags = [flag for flag in map(status, filter(is_column, operands)) if not np.isfinite(flag).all()]
    for test, number, code in ((np.isinf, np.inf, -2), (np.isnan, np.nan, -1)):
        for flag in flags:
            if isinstance(result, Labels):
                result.codes[test(flag)] = code
            elif not isinstance(result, pd.Series):
                (result.values if isinstance(result, Block) else result)[test(flag)] = number
    return result


def numeric(value: Any, name: str) -> Any:
    """Return ``value`` if it is a number or a numeric column, and otherwise say why it is not."""
    if isinstance(value, Labels):
        value.refuse_numbers_as_text(name)
        raise InputError(f"{name!r} is categorical or text, but numbers are needed here.")
    if isinstance(value, pd.Series):
        raise InputError(f"{name!r} holds dates or times, but numbers are needed here. For time use trend().")
    return value
