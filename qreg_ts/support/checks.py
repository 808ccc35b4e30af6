"""Checks of plain arguments, each with an error that names the argument."""

from collections.abc import Collection, Iterable
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.support.types import Array

MOST_LEVELS = 10_000
_ALWAYS_FITS = 2**28


def check_number(value: Any, name: str, low: float = -np.inf, high: float = np.inf) -> float:
    """Return ``value`` as a float that lies strictly between ``low`` and ``high``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, Real)) or not low < float(value) < high:
        wanted = "a finite number"
        if low > -np.inf:
            wanted = f"a number above {low:g}"
        if high < np.inf:
            wanted = f"a number strictly between {low:g} and {high:g}"
        raise InputError(f"{name} must be {wanted}, not {value!r}.")
    return float(value)


def check_probability(value: Any, name: str) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    return check_number(value, name, 0, 1)


def is_scalar(value: Any) -> bool:
    """Tell one value from a collection of them."""
    return isinstance(value, str) or not isinstance(value, Iterable) or getattr(value, "ndim", 1) == 0


def check_taus(tau: Any, name: str = "tau") -> list[float]:
    """Return one or several distinct quantile levels, in the order given."""
    given = [tau] if is_scalar(tau) else list(islice(tau, MOST_LEVELS + 1))
    if len(given) > MOST_LEVELS:
        raise InputError(f"{name} has too many levels: the limit is {MOST_LEVELS:,}.")
    taus = [check_probability(level, name) for level in given]
    if not taus:
        raise InputError(f"{name} is empty; give at least one quantile level.")
    ordered = np.sort(taus)
    repeated = ordered[1:][np.diff(ordered) < 1e-12]
    if repeated.size:
        raise InputError(f"{name} repeats {repeated[0]:g}; give each quantile level once.")
    return taus


def check_count(value: Any, name: str, least: int = 1, most: float = np.inf) -> int:
    """Return ``value`` as an integer from ``least`` to ``most``."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        bounds = f"of at least {least}" if most == np.inf else f"from {least} to {int(most)}"
        raise InputError(f"{name} must be an integer {bounds}, not {value!r}.")
    return int(value)


def check_choice(value: Any, name: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_flag(value: Any, name: str) -> bool:
    """Return ``value`` if it is True or False, so that ``"no"`` is never read as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def as_floats(values: Any, name: str) -> Array:
    """Return ``values`` as float64, without a copy where none is needed."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmMSU":
            raise TypeError(f"it has type {array.dtype}")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold real numbers: {error}.") from None


def check_finite(values: Array, name: str) -> None:
    """Refuse NaN and inf, naming the first rows that hold them."""
    finite = np.isfinite(values)
    if np.count_nonzero(finite) < finite.size:
        rows = np.flatnonzero(~finite.reshape(len(values), -1).all(axis=1))
        raise InputError(f"{name} is NaN or infinite in rows {list_some(rows)}. Drop or mend those rows.")


def list_some(items: Any, most: int = 5) -> str:
    """Spell out the first few of ``items``, and count the rest."""
    shown = ", ".join(str(item).removesuffix(" 00:00:00") for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def require_memory(n_floats: float, what: str) -> None:
    """Refuse a request whose arrays, ``n_floats`` float64 numbers in all, exceed the machine's memory."""
    needed = 8 * n_floats
    if needed <= _ALWAYS_FITS:
        return
    import psutil

    limit = psutil.virtual_memory().total
    if needed > limit:
        raise InputError(
            f"{what} needs about {needed / 2**30:,.1f} GiB of memory; the limit is this machine's "
            f"{limit / 2**30:,.1f} GiB."
        )
