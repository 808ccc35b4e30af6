"""The functions that a formula can call, apart from those of time."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.values import Block, Labels, inherit_status, is_column, numeric, status
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array


def _log(x: Any, base: Any = None) -> Any:
    return np.log(x) if base is None else np.log(x) / np.log(base)


#: Functions of numbers, applied row by row.
ROWWISE: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "exp2", "expm1", "log10", "log2", "log1p", "sqrt", "abs")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "sign", "floor")},
    **{f"a{name}": getattr(np, f"arc{name}") for name in ("sin", "cos", "tan", "sinh")},
    "log": _log,
    "exp10": lambda x: np.power(10.0, x),
    "ceiling": np.ceil,
    "trunc": np.trunc,
    "round": lambda x, digits=0: np.round(x, digits),
    "pmin": lambda *values: reduce(np.minimum, values),
    "pmax": lambda *values: reduce(np.maximum, values),
    "as.numeric": np.positive,
    "as.integer": np.trunc,
}

#: Functions that reduce a column to a number, which is then kept for prediction.
SUMMARIES: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("mean", "median", "min", "max", "sum")},
    "sd": lambda x: np.std(x, ddof=1),
    "var": lambda x: np.var(x, ddof=1),
    "quantile": lambda x, probs: np.quantile(x, probs),
}

LEARNT = ("center", "scale", "standardize", "poly", "bs", "ns", "cr", "cs", "cc")
CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly", "contr")


def from_formulaic(name: str) -> Any:
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS[name]


def apply_learnt(
    name: str, x: Any, arguments: list[Any], options: dict[str, Any], state: dict[str, Any], intercept: bool
) -> Any:
    """Apply a transform that learns ``state``, such as knots, from the rows where ``x`` is known."""
    if not isinstance(x, np.ndarray):
        raise InputError(f"{name}() takes one numeric column")
    known = np.isfinite(x)
    if not state:
        _check_size(name, x[known], arguments, options)
    if name == "bs":
        options = {
            "include_intercept" if key == "intercept" else key: value for key, value in options.items()
        }
        options.setdefault("extrapolation", "extend")
    elif name in ("cr", "cs", "cc") and intercept:
        options = {"constraints": "center", **options}  # These bases sum to one.
    values = x[known] if known.any() else np.zeros(1)
    if name == "ns":
        result = _natural_spline(values, *arguments, **options, state=state)
    else:
        result = from_formulaic(name)(values, *arguments, **options, _state=state)
    result = getattr(result, "__wrapped__", result)
    result = np.column_stack(list(result.values())) if isinstance(result, dict) else np.asarray(result)
    full = np.zeros((len(x), *result.shape[1:]))
    full[known] = np.where(np.isfinite(result), result, np.inf)
    return inherit_status(full if full.ndim == 1 else Block.numbered(full), [x])


def _check_size(name: str, x: Array, arguments: list[Any], options: dict[str, Any]) -> None:
    if not x.size:
        raise InputError("its argument is missing in every row")
    if name in ("center", "scale", "standardize"):
        return
    size = arguments[0] if arguments else options.get("df", options.get("degree", 1))
    if isinstance(size, int) and not 1 <= size < (distinct := np.unique(x).size):
        raise InputError(f"it asks for {size} columns from {distinct} distinct values")
    require_memory(3.0 * x.size * (size or 1), "That basis")


def _natural_spline(x: Array, df: int | None = None, knots: Any = None, *, state: dict[str, Any]) -> Array:
    """Span the same functions as R's ``ns``: its knots, and a basis that is zero at the lower bound."""
    if df is not None and knots is not None:
        raise InputError("give df or knots, not both")
    inner = np.quantile(x, np.linspace(0, 1, (df or 1) + 1)[1:-1]) if knots is None else np.atleast_1d(knots)
    return np.column_stack(list(from_formulaic("cr")(x, knots=inner, _state=state).values()))[:, 1:]


def categorical(values: Any, contrasts: Any = None, *, levels: Any = None) -> Labels:
    """``C(x, contrasts, levels=)``, or R's ``factor``."""
    if not is_column(values) or isinstance(values, Block):
        raise InputError("it takes one column")
    labels = Labels.of(values)
    if levels is not None:
        levels = list(levels)
        strays = {labels.levels[code] for code in np.unique(labels.codes) if code >= 0} - set(levels)
        if strays:
            raise InputError(f"its levels leave out {sorted(map(str, strays))}")
        places = pd.Index(levels).get_indexer(labels.levels)
        labels = Labels(np.append(places, [-2, -1])[labels.codes], levels)
    return replace(labels, contrasts=contrasts() if isinstance(contrasts, type) else contrasts)


def _relevel(values: Any, ref: Any) -> Labels:
    labels = categorical(values)
    base = next((level for level in labels.levels if str(ref) in (str(level), str(level)[:-2])), ref)
    return replace(labels, contrasts=from_formulaic("Treatment")(base))


def if_else(test: Any, yes: Any, no: Any) -> Array:
    """Choose by row. The branch not taken may be missing or invalid."""
    chosen = np.where(numeric(test, "the test") != 0, numeric(yes, "a branch"), numeric(no, "a branch"))
    return inherit_status(chosen.astype(float), [test])


#: Functions that see their arguments whole, missing values and labels included.
STRUCTURAL: dict[str, Callable[..., Any]] = {
    "I": lambda x: x,
    "offset": lambda x: x,
    "C": categorical,
    "factor": lambda x, levels=None: categorical(x, levels=levels),
    "as.factor": lambda x: categorical(x),
    "relevel": _relevel,
    "ifelse": if_else,
    "is.na": lambda x: np.isnan(status(x)).astype(float),
    "c": lambda *items: tuple(np.hstack([np.array(item, object) for item in items])),
    "range": lambda *bounds: tuple(range(*bounds)[:10_000]),
}
