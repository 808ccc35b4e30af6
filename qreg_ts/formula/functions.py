"""The functions that a formula can call, apart from those of time."""

from collections.abc import Callable
from difflib import get_close_matches
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from qreg_ts.errors import InputError
from qreg_ts.formula.arguments import as_items, read_count, read_number, read_numbers
from qreg_ts.formula.bases import BASES
from qreg_ts.formula.categories import CATEGORIES
from qreg_ts.formula.comparisons import read_date
from qreg_ts.formula.limits import MOST_ITEMS, require_at_most
from qreg_ts.formula.values import Block, inherit_status, is_column, numeric, status
from qreg_ts.support.types import Array


def _of_one(function: Callable[..., Any]) -> Callable[..., Any]:
    """Hide a NumPy function's second argument, which is where it writes its result."""
    return lambda x: function(x)


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


def _round(x: Any, digits: Any = 0) -> Any:
    return np.round(x, read_count(digits, "digits", -300, 300))


_OF_ONE = {
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log10", "log2", "log1p", "sqrt", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    "ceiling": np.ceil,
    "trunc": np.trunc,
    "as.numeric": lambda x: x + 0.0,
    "as.integer": np.trunc,
    "as.logical": lambda x: x != 0,
    "pnorm": special.ndtr,
    "qnorm": special.ndtri,
    "plogis": special.expit,
    "qlogis": special.logit,
}

#: Functions of numbers, applied row by row.
ROWWISE: dict[str, Callable[..., Any]] = {
    **{name: _of_one(function) for name, function in _OF_ONE.items()},
    "log": _log,
    "exp10": lambda x: np.power(10.0, x),
    "round": _round,
    "pmin": lambda x, *more: reduce(np.minimum, more, x),
    "pmax": lambda x, *more: reduce(np.maximum, more, x),
}


def _known(*values: Any) -> Array:
    """Pool the values that are not missing, whatever ``na.rm`` says."""
    parts = []
    for value in values:
        value = numeric(value, "its argument")
        if not is_column(value):
            value = read_numbers(value, "its argument")
        parts.append(np.ravel(value.values if isinstance(value, Block) else value))
    pooled = np.concatenate(parts)
    if np.isnan(pooled).all():
        raise InputError("its argument is missing in every row")
    return pooled[~np.isnan(pooled)]


def _variance(x: Any) -> float:
    if len(values := _known(x)) < 2:
        raise InputError("it needs at least two values")
    return float(np.var(values, ddof=1))


def _quantile(x: Any, probs: Any = (0, 0.25, 0.5, 0.75, 1), *, na_rm: Any = True, names: Any = True) -> Any:
    levels = read_numbers(probs, "probs")
    if ((levels < 0) | (levels > 1)).any():
        raise InputError("probs must lie between 0 and 1")
    return np.quantile(_known(x), levels if isinstance(probs, tuple) else levels[0])


def _range(x: Any, *more: Any, na_rm: Any = True) -> tuple[Any, ...]:
    """R's range of a column, or Python's of whole numbers."""
    if is_column(x):
        return float(_known(x, *more).min()), float(_known(x, *more).max())
    bounds = [read_count(bound, "each argument of range()", -(2**53), 2**53) for bound in (x, *more)]
    if len(bounds) > 3 or bounds[2:] == [0]:
        raise InputError("range() takes a start, a stop and a step that is not 0")
    require_at_most(len(range(*bounds)), MOST_ITEMS, "values in a list")
    return tuple(range(*bounds))


#: Functions that reduce a column to a number or a few, which are then kept for prediction.
SUMMARIES: dict[str, Callable[..., Any]] = {
    "mean": lambda x, *, na_rm=True: np.mean(_known(x)),
    "median": lambda x, *, na_rm=True: np.median(_known(x)),
    "sd": lambda x, *, na_rm=True: np.sqrt(_variance(x)),
    "var": lambda x, *, na_rm=True: _variance(x),
    "IQR": lambda x, *, na_rm=True: np.ptp(_quantile(x, (0.25, 0.75))),
    "min": lambda x, *more, na_rm=True: np.min(_known(x, *more)),
    "max": lambda x, *more, na_rm=True: np.max(_known(x, *more)),
    "sum": lambda x, *more, na_rm=True: np.sum(_known(x, *more)),
    "quantile": _quantile,
    "range": _range,
}


def _concatenate(*items: Any) -> tuple[Any, ...]:
    if any(map(is_column, items)):
        raise InputError("c() joins single values. To put columns side by side use cbind()")
    require_at_most(sum(len(as_items(item)) for item in items), MOST_ITEMS, "values in a list")
    return tuple(value for item in items for value in as_items(item))


def _sequence(start: Any, to: Any, by: Any = None, length_out: Any = None) -> tuple[Any, ...]:
    start, to = read_number(start, "from"), read_number(to, "to")
    if length_out is not None:
        if by is not None:
            raise InputError("give by or length.out, not both")
        return tuple(np.linspace(start, to, read_count(length_out, "length.out", 1, MOST_ITEMS)).tolist())
    by = (1.0 if to >= start else -1.0) if by is None else read_number(by, "by")
    if by == 0 or (to - start) / by < 0:
        raise InputError(f"steps of {by:g} do not lead from {start:g} to {to:g}")
    steps = (to - start) / by + 1e-10  # So that rounding does not lose the last value.
    require_at_most(steps, MOST_ITEMS, "values in a list")
    values = start + by * np.arange(int(steps) + 1)
    return tuple(values.clip(min(start, to), max(start, to)).tolist())


def _bind_columns(x: Any, *more: Any) -> Block:
    parts = [numeric(each, "its argument") for each in (x, *more)]
    if not all(map(is_column, parts)):
        raise InputError("cbind() takes columns of the data")
    return Block.numbered(np.column_stack([p.values if isinstance(p, Block) else p for p in parts]))


def _as_date(x: Any) -> Any:
    if is_column(x):
        raise InputError(
            "as.Date() takes text such as '2020-01-31'. Convert a column with pandas.to_datetime"
        )
    return tuple(map(read_date, x)) if isinstance(x, tuple) else read_date(x)


def _row_sums(x: Any) -> Array:
    return inherit_status(np.nan_to_num(_bind_columns(x).values, posinf=0, neginf=0).sum(axis=1), [x])


def _is_missing(x: Any) -> Array:
    if not is_column(x):
        raise InputError("is.na() takes a column")
    return np.isnan(status(x)).astype(float)


#: Functions that see their arguments whole, missing values and labels included.
STRUCTURAL: dict[str, Callable[..., Any]] = {
    "I": lambda x: x,
    "offset": lambda x: x,
    "is.na": _is_missing,
    "as.Date": _as_date,
    "c": _concatenate,
    "seq": _sequence,
    "cbind": _bind_columns,
    "rowSums": _row_sums,
    "rowMeans": lambda x: _row_sums(x) / _bind_columns(x).values.shape[1],
    **CATEGORIES,
    **BASES,
}

#: Names that the caller's own function takes over, for formulas that relied on it before they were built in.
YIELDING = frozenset(
    {"acosh", "atanh", "pnorm", "qnorm", "plogis", "qlogis", "IQR", "seq", "cbind", "polym", "cut"}
    | {"interaction", "ordered", "droplevels", "rowSums", "rowMeans"}
)

_OUR_SPELLINGS = {
    ("lead", "F", "f", "Lead", "forward"): "A lead is a negative lag, as in L(x, -4)",
    ("l", "Lag", "LAG", "shift", "lags"): "A lag is L(x, 1)",
    ("D", "Diff", "delta"): "A difference is d(x)",
    ("ln", "Log", "LOG"): "The natural logarithm is log(x)",
    ("i", "category", "Categorical", "str"): "Categories are C(x)",
    ("s", "te", "lo", "rcs", "qss", "spline", "pspline"): "The splines are bs(), ns(), cr() and cc()",
    ("int", "float"): "Use as.integer(x) or as.numeric(x)",
    ("pow", "power", "square"): "A power is I(x^2)",
    ("if_else", "where", "cond", "iif"): "Use ifelse(test, yes, no)",
    ("rollmean", "rollapply", "rolling", "ma"): "A moving average is x.rolling(3).mean()",
    ("months", "month", "quarters", "weekdays", "year"): "Use season(), or C(date.dt.month) and the like",
    ("ave",): "Use x.groupby(g).transform('mean')",
    ("rank",): "Use x.rank()",
    ("time", "seq_along"): "Use trend()",
    ("index",): "index() belongs in a formula of single_index",
}


def no_such_function(name: str) -> InputError:
    """Return the error for an unknown function, with our spelling of what it may mean."""
    hint = next((hint for names, hint in _OUR_SPELLINGS.items() if name in names), None)
    bare = name.rpartition(".")[2]
    if hint is None and not name.startswith("_") and callable(vars(np).get(name)):
        hint = f"NumPy's is np.{name}()"
    known = [*ROWWISE, *SUMMARIES, *STRUCTURAL, "lag", "diff", "trend", "season", "harmon"]
    if hint is None and (close := get_close_matches(bare, known, 1, cutoff=0.75)):
        hint = f"The nearest is {close[0]}()"
    return InputError(
        f"there is no function {name!r}. {hint or 'Define it before the call, or add a column'}"
    )
