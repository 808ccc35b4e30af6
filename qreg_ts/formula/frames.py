"""Accept the user's table, and the columns that are passed beside it."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.matrices import split_matrices
from qreg_ts.formula.scanning import quote
from qreg_ts.support.checks import is_scalar

_STATA = re.compile(r"([LFSlfs]|[Ddic]$)(\d*)")
_FROM_STATA = {
    "L": "L({name}, {k})",
    "F": "L({name}, -{k})",
    "S": "d({name}, {k})",
    "D": "d({name})",
    "I": "C({name})",
    "C": "{name}",
}


def as_frame(data: Any, name: str = "data") -> pd.DataFrame:
    """Return ``data`` as a pandas DataFrame with text for column names. It may share the caller's memory."""
    if isinstance(data, pd.Series):
        data = data.to_frame()
    elif not isinstance(data, pd.DataFrame):
        data = _convert(data, name)
    if not all(isinstance(column, str) for column in data.columns):
        data = data.set_axis([str(column) for column in data.columns], axis=1)
    return data


def _convert(data: Any, name: str) -> pd.DataFrame:
    if hasattr(data, "to_pandas"):
        try:
            return data.to_pandas()
        except ImportError:  # polars needs pyarrow for that.
            data = {column: data[column].to_numpy() for column in data.columns}
    if isinstance(data, Mapping) and data and all(map(is_scalar, data.values())):
        return pd.DataFrame([dict(data)])
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        try:
            return pd.DataFrame(split_matrices(data) if isinstance(data, Mapping) else data)
        except ValueError as error:
            raise InputError(f"{name} cannot be read as a table: {error}.") from None
    raise InputError(f"{name} must be a DataFrame or a dict of columns, not {type(data).__name__}.")


def find_column(data: pd.DataFrame, name: str) -> pd.Series | None:
    """Return the column, or the level of the index, that has this name."""
    if name in data.columns:
        column = data[name]
        if isinstance(column, pd.DataFrame):
            raise InputError(
                f"The data has {column.shape[1]} columns named {name!r}. Rename or drop the others."
            )
        return column
    if name in data.index.names:
        return pd.Series(data.index.get_level_values(name), data.index)
    return None


def no_such_column(data: pd.DataFrame, name: str) -> InputError:
    return InputError(f"{quote(name)} is not a column of the data. {_hint(list(data.columns), name)}")


def _hint(columns: list[str], name: str) -> str:
    prefix, _, rest = name.partition(".")
    if rest in columns and (stata := _STATA.fullmatch(prefix)):
        spelling = _FROM_STATA[stata[1].upper()].format(name=rest, k=stata[2] or 1)
        return f"Stata's {name} is {spelling} here."
    for separator in ";\t|":
        if any(name in map(str.strip, each.split(separator)) for each in columns if separator in each):
            return f"The columns were not split: read the file with pandas.read_csv(..., sep={separator!r})."
    if rest in columns:
        return f"Did you mean {rest!r}?"
    if close := get_close_matches(name, columns, 1) or [c for c in columns if c.lower() == name.lower()]:
        return f"Did you mean {close[0]!r}?"
    listed = f"It has {', '.join(map(quote, columns[:12]))}."
    if 2 * sum(each.startswith("Unnamed: ") for each in columns) > len(columns):
        return f"{listed} If the file has a title above its header, use pandas.read_csv(..., skiprows=)."
    return listed


def side_column(data: pd.DataFrame, given: Any, name: str) -> pd.Series:
    """Return an argument that is a column's name or one value per row, such as the weights."""
    if isinstance(given, str):
        column = find_column(data, given)
        if column is None:
            raise InputError(f"{name}: {no_such_column(data, given)}")
        return column
    if np.ndim(given) != 1 or len(given) != len(data):
        raise InputError(
            f"{name} must be a column name or one value for each of the {len(data):,} rows of the data, "
            f"not something of shape {np.shape(given)}."
        )
    if not isinstance(given, pd.Series):
        return pd.Series(given.to_numpy() if hasattr(given, "to_numpy") else given)
    if given.index.equals(data.index):
        return given
    if given.index.is_unique and data.index.is_unique and given.index.isin(data.index).all():
        return given.reindex(data.index)
    if given.index.equals(pd.RangeIndex(len(data))):  # No labels of its own, so it goes by position.
        return given
    raise InputError(f"{name} has a different index from the data. Align it, or pass {name}.to_numpy().")
