"""Find one of the levels that were fitted."""

from collections.abc import Iterable
from numbers import Real

from qreg_ts.errors import InputError

_SAME = 1e-9


class UnknownLevelError(InputError, KeyError):
    """A level that was not fitted."""

    __str__ = InputError.__str__


def find_level(levels: Iterable[object], wanted: object, name: str = "tau") -> int:
    """Return the position of ``wanted``. Numbers match up to rounding, so that 0.1 + 0.2 finds 0.3."""
    levels = list(levels)
    if isinstance(wanted, Real) and not isinstance(wanted, bool):
        gaps = {}
        for k, level in enumerate(levels):
            if isinstance(level, Real):
                gaps[k] = abs(float(level) - float(wanted))
        if gaps and min(gaps.values()) < _SAME:
            return min(gaps, key=gaps.__getitem__)
    elif isinstance(wanted, str) and wanted in levels:
        return levels.index(wanted)
    raise UnknownLevelError(f"{name}={wanted!r} was not fitted. The levels are {levels}.")
