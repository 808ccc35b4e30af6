"""Match the arguments of a call in a formula to a function, with errors in the user's terms."""

from collections.abc import Callable
from functools import cache
from inspect import Parameter, Signature, signature
from numbers import Real
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula.values import is_column
from qreg_ts.support.types import Array

#: R's spelling of the parameters whose names Python cannot have.
_R_NAMES = {
    "boundary_knots": "Boundary.knots",
    "include_lowest": "include.lowest",
    "dig_lab": "dig.lab",
    "length_out": "length.out",
    "na_rm": "na.rm",
    "start": "from",
}
#: Parameters that the evaluator supplies, and the user cannot.
_SUPPLIED = ("state", "has_intercept")


@cache
def _signature(function: Callable[..., Any]) -> tuple[Signature, tuple[str, ...]]:
    parameters = signature(function).parameters
    public = [parameter for name, parameter in parameters.items() if name not in (*_SUPPLIED, "self")]
    return Signature(public), tuple(name for name in parameters if name in _SUPPLIED)


def match_arguments(
    name: str, function: Callable[..., Any], arguments: list[Any], options: dict[str, Any], **supplied: Any
) -> dict[str, Any]:
    """Return the keywords with which to call ``function``. As in R, the start of a keyword is enough."""
    public, wanted = _signature(function)
    spellings = {
        _R_NAMES.get(key, key): key
        for key, parameter in public.parameters.items()
        if parameter.kind is not Parameter.VAR_POSITIONAL
    }
    takes = ", ".join(
        "..." if parameter.kind is Parameter.VAR_POSITIONAL else _R_NAMES.get(key, key)
        for key, parameter in public.parameters.items()
    )
    matched = {}
    for typed, value in options.items():
        found = [typed] if typed in spellings else [full for full in spellings if full.startswith(typed)]
        if len(found) != 1 or spellings[found[0]] in matched:
            raise InputError(f"{name}() has no argument {typed!r}. It is written {name}({takes})")
        matched[spellings[found[0]]] = value
    try:
        public.bind(*arguments, **matched)
    except TypeError:
        raise InputError(f"the arguments do not fit {name}({takes})") from None
    return matched | {key: supplied[key] for key in wanted}


def describe(value: Any) -> str:
    """Say what was given, briefly."""
    if is_column(value):
        return "a column"
    if isinstance(value, tuple):
        return f"a list of {len(value):,} values"
    return repr(value)[:40] if isinstance(value, str | Real | None) else "a Python object"


def read_count(value: Any, name: str, least: int, most: int) -> int:
    """Return a whole number, which R users may write as 3.0."""
    if not isinstance(value, Real) or not least <= float(value) <= most or float(value) % 1:
        raise InputError(
            f"{name} must be a whole number from {least:,} to the limit of {most:,}, not {describe(value)}"
        )
    return int(float(value))


def read_flag(value: Any, name: str) -> bool:
    if not isinstance(value, Real | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} must be TRUE or FALSE, not {describe(value)}")
    return bool(value)


def as_items(value: Any) -> tuple[Any, ...]:
    """Return a list as it is, and anything else as a list of one."""
    return value if isinstance(value, tuple) else (value,)


def kinds_of(value: Any) -> set[type]:
    """Return the types of a list's items, which are quicker to check than a long list itself."""
    return set(map(type, as_items(value)))


def read_numbers(value: Any, name: str, *, infinite: bool = False) -> Array:
    """Return one number or a list of them as an array."""
    if all(issubclass(kind, Real) for kind in kinds_of(value)):
        numbers = np.array(as_items(value), dtype=float)
        if not np.isnan(numbers).any() and (infinite or np.isfinite(numbers).all()):
            return numbers
    raise InputError(f"{name} must be {'' if infinite else 'finite '}numbers, not {describe(value)}")


def read_number(value: Any, name: str) -> float:
    numbers = read_numbers(value, name)
    if len(numbers) != 1:
        raise InputError(f"{name} must be one number, not {describe(value)}")
    return float(numbers[0])
