"""Keep compiled functions on disk, and never load one whose source has changed.

A function's machine code holds a copy of every function and constant that it uses. numba checks only the
function's own file, and pip leaves the cache behind in an upgrade. So the files here are named after a digest
of all that went into them.
"""

import hashlib
import inspect
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.runtime import rtsys

#: The functions of this package need nothing of numba's at run time but its allocator.
_PLAIN_LOOPS = "qreg_ts.solvers."
#: The digest of each source file as it was imported: an upgrade may replace it while a session runs.
_IMPORTED: dict[str, str] = {}


class MachineCodeCache(FunctionCache):
    """numba's cache of one function, under the digest of its sources. A damaged file counts as absent."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function)
        self._options = {
            name: sorted(value) if isinstance(value, set) else value for name, value in options.items()
        }
        _source_digest(function)

    @cached_property
    def _stem(self) -> str:
        """Computed at the first call, since a function may use others that are defined after it."""
        parts = sorted({repr(self._options), *_ingredients(self._py_func, set())})
        return f"{self._impl.filename_base}.{hashlib.sha256(repr(parts).encode()).hexdigest()[:16]}"

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        self._cache_file = IndexDataCacheFile(self.cache_path, self._stem, source_stamp=None)
        try:
            if self._py_func.__module__.startswith(_PLAIN_LOOPS):
                # numba would first import all that its compiler knows, which doubles its cost.
                rtsys.initialize(target_context)
                return self._load_overload(sig, target_context)
            return super().load_overload(sig, target_context)
        except Exception:  # Unpickling a file that was cut short can raise almost anything.
            self._remove_files(keep_current=False)
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        self._remove_files(keep_current=True)
        with suppress(OSError, EOFError):  # A full disk costs the next process time, and this one nothing.
            super().save_overload(sig, data)

    def _remove_files(self, keep_current: bool) -> None:
        for path in Path(self.cache_path).glob(f"{self._impl.filename_base}.*"):
            if not (keep_current and path.name.startswith(self._stem)):
                with suppress(OSError):
                    path.unlink()


def _source_digest(function: Callable[..., Any]) -> str:
    name = function.__code__.co_filename
    if name not in _IMPORTED:
        _IMPORTED[name] = hashlib.sha256(Path(name).read_bytes()).hexdigest()
    return _IMPORTED[name]


def _ingredients(function: Callable[..., Any], seen: set[Any]) -> Iterator[str]:
    """Describe the function's file, and each function and constant that it uses, however indirectly."""
    if function in seen:
        return
    seen.add(function)
    yield _source_digest(function)
    names, package = set(_global_names(function.__code__)), function.__module__.partition(".")[0]
    scopes = [function.__globals__]
    for scope in scopes:
        for name in names & scope.keys():
            value = scope[name]
            if isinstance(value, ModuleType):  # As in simplex.descend(...).
                is_new = all(vars(value) is not each for each in scopes)
                if is_new and value.__name__.partition(".")[0] == package:
                    scopes.append(vars(value))
            elif inspect.isfunction(inner := getattr(value, "py_func", value)):
                if inner.__module__.partition(".")[0] == package:
                    yield from _ingredients(inner, seen)
            elif isinstance(value, np.ndarray):
                yield f"{name}={value.dtype}{value.tolist()}"
            elif isinstance(value, int | float | str | tuple | np.generic):
                yield f"{name}={value!r}"
            elif hasattr(value, "_fields"):
                yield f"{name}={value._fields}"


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)
