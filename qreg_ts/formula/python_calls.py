"""Call the functions of NumPy, pandas and the user from a formula."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.categories import if_else
from qreg_ts.formula.comparisons import are_sortable_dates
from qreg_ts.formula.values import Block, Labels, from_series, inherit_status, is_column, to_pandas

#: Methods and functions whose job is to find missing values, to replace them or to move them.
_HANDLE_MISSING = frozenset(
    {"isna", "isnull", "notna", "notnull", "isnan", "isfinite", "nan_to_num", "fmax", "fmin"}
    | {"fillna", "ffill", "bfill", "pad", "backfill", "interpolate", "combine_first", "replace"}
    | {"shift", "roll"}
)
_LIBRARIES = ("numpy", "pandas", "scipy", "formulaic", "builtins", "math")


def is_rowwise(function: Any) -> bool:
    """Tell whether this is a NumPy function under which a missing value stays missing."""
    return isinstance(function, np.ufunc) and function.__name__ not in _HANDLE_MISSING


def adopt(value: Any, name: str, index: pd.Index) -> Any:
    """Take in what foreign code returned."""
    if isinstance(value, list | set | frozenset | range):
        return tuple(value)
    if isinstance(value, np.generic) and value.dtype.kind in "biuf":
        return value.item()
    arrays = pd.Series | pd.DataFrame | pd.Index | pd.api.extensions.ExtensionArray | np.ndarray
    if not isinstance(value, arrays):
        return value
    if value.ndim == 0 or len(value) != len(index):
        return value.item() if value.ndim == 0 else tuple(np.asarray(value).tolist())
    in_order = index, pd.RangeIndex(len(value))
    if isinstance(value, pd.Series | pd.DataFrame) and not any(map(value.index.equals, in_order)):
        raise InputError(f"{name} returned its rows in another order")
    if value.ndim == 2:
        return Block.numbered(np.array(value, dtype=float))
    column = from_series(pd.Series(value).set_axis(index), name)
    return column.copy() if isinstance(column, np.ndarray) else column


def attribute(value: Any, owner: str, path: str, index: pd.Index) -> Any:
    """Follow a path such as ``dt.month`` from a value."""
    for name in path.split("."):
        if name.startswith("_"):
            raise InputError(f"{name!r} is private")
        try:
            value = adopt(getattr(to_pandas(value, index), name), name, index)
        except AttributeError:
            raise InputError(f"{owner!r} has no method or property {name!r}") from None
    return value


def item(container: Any, key: Any, name: str) -> Any:
    """Return one item of the caller's list, array, Series or dict."""
    if isinstance(container, pd.DataFrame):
        raise InputError(f"{name!r} is a table outside the data; name the data's own columns")
    if not isinstance(key, str | Real):
        raise InputError("square brackets take one position or key")
    try:
        return container[key]
    except (LookupError, TypeError):
        raise InputError(f"{name!r} has no item {key!r}. Positions count from 0, as in Python") from None


def call(function: Any, name: str, arguments: list[Any], options: dict[str, Any], index: pd.Index) -> Any:
    """Call ``function`` on copies of its arguments. A row that is missing in one of them stays missing."""
    method, owner = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    owners = [from_series(owner, name)] if isinstance(owner, pd.Series) else []
    if owners and method in ("where", "mask") and not options and 1 <= len(arguments) <= 2:
        branches = [owners[0], arguments[1] if len(arguments) == 2 else np.nan]
        return if_else(arguments[0], *(branches if method == "where" else reversed(branches)))
    if owners and method in ("lt", "le", "gt", "ge", "between") and _has_no_order(owners[0]):
        raise InputError(
            f"{name}() would compare text by the alphabet. Give it an order with "
            "pandas.Categorical(..., ordered=True), or convert dates with pandas.to_datetime"
        )
    try:
        converted = {key: to_pandas(value, index) for key, value in options.items()}
        result = function(*(to_pandas(value, index) for value in arguments), **converted)
    except InputError:
        raise
    except Exception as error:
        raise _failure(function, name, error) from error
    result = adopt(result, f"{name}()", index)
    if not is_column(result) or method in _HANDLE_MISSING or "fill_value" in options:
        return result
    return inherit_status(result, [*arguments, *options.values(), *owners])


def _has_no_order(column: Any) -> bool:
    return isinstance(column, Labels) and not column.ordered and not are_sortable_dates(column.levels)


def _failure(function: Any, name: str, error: Exception) -> InputError:
    """Pass on what the user's own code raised. A library's message stays in the traceback."""
    package = str(getattr(function, "__module__", None) or "numpy").partition(".")[0]
    was_entered = error.__traceback__ is not None and error.__traceback__.tb_next is not None
    if package not in _LIBRARIES and was_entered:
        return InputError(f"your function {name}() raised {type(error).__name__}: {error}")
    return InputError(f"{name}() cannot be used with these arguments. Check their number, names and types")
