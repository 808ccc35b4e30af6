"""Find the user's frame: the first one on the stack that is outside this package."""

import sys
from collections import ChainMap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

# functools appears on the stack whenever a cached property does the work.
_INTERNAL = ("qreg_ts", "functools")
_lent: ContextVar[Mapping[str, Any] | None] = ContextVar("lent", default=None)


def _user_frame() -> tuple[FrameType, int]:
    frame, depth = sys._getframe(1), 0
    while frame.f_back and str(frame.f_globals.get("__name__")).partition(".")[0] in _INTERNAL:
        frame, depth = frame.f_back, depth + 1
    return frame, depth


def caller_depth() -> int:
    """Return the ``stacklevel`` at which the function that calls this finds the user's code."""
    return _user_frame()[1]


def caller_namespace() -> Mapping[str, Any]:
    """Return the names visible at the user's line."""
    if (lent := _lent.get()) is not None:
        return lent
    frame = _user_frame()[0]
    return ChainMap(dict(frame.f_locals), frame.f_globals)


@contextmanager
def with_names(names: Mapping[str, Any]) -> Iterator[None]:
    """Stand in for the user's line, in work that runs later or in another process."""
    token = _lent.set(names)
    try:
        yield
    finally:
        _lent.reset(token)
