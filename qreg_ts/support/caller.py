"""Find the user's frame: the first one on the stack that is outside this package."""

import sys
from collections import ChainMap
from collections.abc import Mapping
from types import FrameType
from typing import Any

# functools appears on the stack whenever a cached property does the work.
_INTERNAL = ("qreg_ts", "functools")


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
    frame = _user_frame()[0]
    return ChainMap(dict(frame.f_locals), frame.f_globals)
