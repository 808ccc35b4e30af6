"""The one way in which hot loops are compiled."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba

from qreg_ts.errors import SolverWarning, warn
from qreg_ts.support.machine_code import MachineCodeCache

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Reordering lets sums vectorise. The flags that assume away inf and NaN stay off.
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}


def compiled(function: Function) -> Function:
    """Compile on first use, and keep the machine code on disk for later processes.

    numba caches beside the source, or in the user's cache folder if that is read-only.
    """
    dispatcher = numba.njit(**_OPTIONS)(function)
    try:
        # This is what numba's cache=True does, but with a cache that also looks at the functions called.
        dispatcher._cache = MachineCodeCache(function, _OPTIONS)
    except RuntimeError:
        _warn_uncached()
    return cast(Function, dispatcher)


@cache
def _warn_uncached() -> None:
    warn(
        "No folder can hold the compiled solver, so each process will compile it again, which takes "
        "several seconds. Set NUMBA_CACHE_DIR to a writable folder.",
        SolverWarning,
    )
