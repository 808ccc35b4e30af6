"""Polynomials, splines and scalings. Each learns its ``state``, such as knots, from the fitted data."""

from collections.abc import Callable
from functools import partial
from math import comb
from typing import Any

import numpy as np

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.arguments import read_count, read_flag, read_number, read_numbers
from qreg_ts.formula.limits import MOST_BASIS_COLUMNS, MOST_DEGREE, require_at_most
from qreg_ts.formula.values import Block, inherit_status, is_column, numeric
from qreg_ts.support.checks import check_choice, require_memory
from qreg_ts.support.types import Array

State = dict[Any, Any]
_EXTRAPOLATIONS = ("extend", "clip", "zero", "na", "raise")


def from_formulaic(name: str) -> Any:
    from formulaic.transforms import TRANSFORMS

    return TRANSFORMS[name]


def known_values(x: Any, state: State) -> Array:
    """Return the values of one numeric column on the rows where it is known."""
    if not isinstance(numeric(x, "its first argument"), np.ndarray):
        raise InputError("its first argument must be one numeric column")
    known = x[np.isfinite(x)]
    if not known.size and not state:
        raise InputError("its argument is missing in every row")
    return known if known.size else np.zeros(1)


def _on_all_rows(result: Any, x: Array) -> Any:
    """Spread what was computed on the known values of ``x`` over all its rows."""
    result = getattr(result, "__wrapped__", result)
    result = np.column_stack(list(result.values())) if isinstance(result, dict) else np.asarray(result)
    full = np.zeros((len(x), *result.shape[1:]))
    full[np.isfinite(x)] = np.where(np.isfinite(result), result, np.inf)
    return inherit_status(full if full.ndim == 1 else Block.numbered(full), [x])


def _check_width(columns: int, values: Array, state: State) -> None:
    if state:
        return
    if columns >= (distinct := np.unique(values).size):
        raise InputError(f"it asks for {columns:,} columns from {distinct:,} distinct values")
    require_at_most(columns, MOST_BASIS_COLUMNS, "columns in one basis")
    require_memory(3.0 * values.size * columns, "That basis")


def _scale(x: Any, center: Any = True, scale: Any = True, ddof: Any = 1, *, state: State) -> Any:
    if isinstance(x, Block):
        parts = [
            _scale(column, center, scale, ddof, state=state.setdefault(k, {}))
            for k, column in enumerate(x.values.T)
        ]
        return Block(np.column_stack(parts), x.suffixes)
    center = center if isinstance(center, bool) else read_number(center, "center")
    scale = scale if isinstance(scale, bool) else read_number(scale, "scale")
    values = known_values(x, state)
    return _on_all_rows(
        from_formulaic("scale")(values, center, scale, read_number(ddof, "ddof"), _state=state), x
    )


def _standardize(x: Any, center: Any = True, rescale: Any = True, ddof: Any = 0, *, state: State) -> Any:
    return _scale(x, center, rescale, ddof, state=state)


def _poly(x: Any, *more: Any, degree: Any = None, raw: Any = False, state: State) -> Block:
    variables = [x, *filter(is_column, more)]
    settings = [value for value in more if not is_column(value)]
    if len(settings) > (2 if degree is None else 0):
        raise InputError("poly() takes columns and one degree")
    if degree is None:
        degree = settings[0] if settings else 1
    if len(settings) == 2:
        raw = settings[1]
    degree, raw = read_count(degree, "degree", 1, MOST_BASIS_COLUMNS), read_flag(raw, "raw")
    columns = [part for each in variables for part in (each.values.T if isinstance(each, Block) else [each])]
    if len(columns) == 1:
        return _powers(columns[0], degree, raw, state)
    require_at_most(comb(len(columns) + degree, degree) - 1, MOST_BASIS_COLUMNS, "columns in one basis")
    # R's order and names: the first variable's power varies fastest.
    products: dict[tuple[int, ...], Any] = {(): 1.0}
    for k, column in enumerate(columns):
        powers = [1.0, *_powers(column, degree, raw, state.setdefault(k, {})).values.T]
        products = {
            (*earlier, order): value * power
            for order, power in enumerate(powers)
            for earlier, value in products.items()
            if sum(earlier) + order <= degree
        }
    del products[(0,) * len(columns)]
    labels = [f"[{'.'.join(map(str, orders))}]" for orders in products]
    return inherit_status(Block(np.column_stack(list(products.values())), labels), columns)


def _powers(x: Any, degree: int, raw: bool, state: State) -> Block:
    values = known_values(x, state)
    _check_width(degree, values, state)
    basis = from_formulaic("poly")(values, degree, raw, _state=state)
    state["checked"] = True  # Raw powers learn nothing, and new data may have few rows.
    return _on_all_rows(basis, x)


def _bounds(values: Array, boundary_knots: Any, lower: Any = None, upper: Any = None) -> tuple[float, float]:
    if boundary_knots is not None:
        both = np.sort(read_numbers(boundary_knots, "Boundary.knots"))
        if len(both) != 2 or lower is not None or upper is not None:
            raise InputError("Boundary.knots must be two numbers, and replaces lower_bound and upper_bound")
        lower, upper = both
    lower = values.min() if lower is None else read_number(lower, "lower_bound")
    upper = values.max() if upper is None else read_number(upper, "upper_bound")
    if lower >= upper or not ((values >= lower) & (values <= upper)).any():
        raise InputError(f"its values must vary between the boundary knots, {lower:g} and {upper:g}")
    return float(lower), float(upper)


def _inner_knots(values: Array, df: Any, knots: Any, free: int, bounds: tuple[float, float]) -> Array:
    """Return the knots in order. The basis has ``free`` columns more than it has knots."""
    if df is not None and knots is not None:
        raise InputError("give df or knots, not both")
    if knots is None:
        count = 0 if df is None else read_count(df, "df", max(free, 1), MOST_BASIS_COLUMNS) - free
        return np.quantile(values, np.linspace(0, 1, count + 2)[1:-1])
    inner = np.sort(read_numbers(knots, "knots"))
    require_at_most(len(inner), MOST_BASIS_COLUMNS, "knots in one spline")
    if inner.size and (inner[0] < bounds[0] or inner[-1] > bounds[1]):
        raise InputError(f"its knots must lie between the boundary knots, {bounds[0]:g} and {bounds[1]:g}")
    return inner


def _inside(values: Array, bounds: Any) -> Array:
    return values[(values >= bounds[0]) & (values <= bounds[1])]


def _check_extrapolation(extrapolation: Any, values: Array, state: State) -> None:
    check_choice(extrapolation, "extrapolation", _EXTRAPOLATIONS)
    bounds = state["lower_bound"], state["upper_bound"]
    if extrapolation == "raise" and len(_inside(values, bounds)) < len(values):
        raise InputError(f"some values lie beyond the boundary knots, {bounds[0]:g} and {bounds[1]:g}")


def _b_spline(
    x: Any,
    df: Any = None,
    knots: Any = None,
    degree: Any = 3,
    intercept: Any = False,
    lower_bound: Any = None,
    upper_bound: Any = None,
    extrapolation: Any = "extend",
    *,
    boundary_knots: Any = None,
    include_intercept: Any = False,
    state: State,
) -> Block:
    values, degree = known_values(x, state), read_count(degree, "degree", 0, MOST_DEGREE)
    intercept = read_flag(intercept, "intercept") | read_flag(include_intercept, "include_intercept")
    if isinstance(lower_bound, tuple):  # R's sixth argument.
        boundary_knots, lower_bound = lower_bound, None
    if not state:
        bounds = _bounds(values, boundary_knots, lower_bound, upper_bound)
        uses_all = boundary_knots is None and extrapolation == "extend"
        knots = _inner_knots(
            values if uses_all else _inside(values, bounds), df, knots, degree + intercept, bounds
        )
        if len(knots) + degree + intercept == 0:
            raise InputError("a spline of degree 0 needs df or knots")
        _check_width(len(knots) + degree, values, state)
        state.update(lower_bound=bounds[0], upper_bound=bounds[1])
    _check_extrapolation(extrapolation, values, state)
    options = {"degree": degree, "include_intercept": intercept, "extrapolation": extrapolation}
    return _on_all_rows(from_formulaic("bs")(values, knots=knots, **options, _state=state), x)


def _natural_spline(
    x: Any,
    df: Any = None,
    knots: Any = None,
    intercept: Any = False,
    boundary_knots: Any = None,
    *,
    state: State,
) -> Block:
    """Span the same functions as R's ``ns``: its knots, and a basis that is zero at the lower bound."""
    values, intercept = known_values(x, state), read_flag(intercept, "intercept")
    if not state:
        bounds = _bounds(values, boundary_knots)
        asked = _inner_knots(_inside(values, bounds), df, knots, 1 + intercept, bounds)
        _check_width(len(asked) + 1, values, state)
        knots = np.setdiff1d(asked, bounds)
        if len(knots) < len(asked):
            warn(
                f"Some knots of ns() coincide, so it uses {len(knots)} of the {len(asked)}, and is not R's "
                "spline. Give distinct knots.",
                DataWarning,
            )
        state.update(lower_bound=bounds[0], upper_bound=bounds[1])
    lower, upper = state["lower_bound"], state["upper_bound"]
    if "knots" in state or (isinstance(knots, np.ndarray) and knots.size):
        basis = np.column_stack(list(from_formulaic("cr")(values, knots=knots, _state=state).values()))
    else:
        basis = np.column_stack([upper - values, values - lower]) / (upper - lower)
    return _on_all_rows(basis if intercept else basis[:, 1:], x)


def _cubic_spline(
    name: str,
    x: Any,
    df: Any = None,
    knots: Any = None,
    lower_bound: Any = None,
    upper_bound: Any = None,
    constraints: Any = "auto",
    *,
    extrapolation: Any = "extend",
    state: State,
    has_intercept: bool,
) -> Block:
    values = known_values(x, state)
    if constraints is not None and check_choice(constraints, "constraints", ["auto", "center"]) == "auto":
        constraints = "center" if has_intercept else None  # These bases sum to one.
    if not state:
        if (df is None) == (knots is None):
            raise InputError("give either df or knots")
        bounds = _bounds(values, None, lower_bound, upper_bound)
        if df is None:
            knots = _inner_knots(values, None, knots, 0, bounds)
        else:
            df = read_count(df, "df", 2, MOST_BASIS_COLUMNS)
        _check_width(df or len(knots), values, state)
        state.update(lower_bound=bounds[0], upper_bound=bounds[1])
    _check_extrapolation(extrapolation, values, state)
    options = {"df": df, "knots": knots, "constraints": constraints, "extrapolation": extrapolation}
    return _on_all_rows(from_formulaic(name)(values, **options, _state=state), x)


BASES: dict[str, Callable[..., Any]] = {
    "center": lambda x, *, state: _scale(x, scale=False, state=state),
    "scale": _scale,
    "standardize": _standardize,
    "poly": _poly,
    "polym": _poly,
    "bs": _b_spline,
    "ns": _natural_spline,
    **{name: partial(_cubic_spline, name) for name in ("cr", "cs", "cc")},
}
