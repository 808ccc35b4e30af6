"""The errors and warnings that the package raises."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qreg_ts.support.caller import caller_depth


class QregError(Exception):
    """Base of every error raised by qreg_ts."""


class InputError(QregError, ValueError):
    """An argument, column or term cannot be used. The message says which, and what to do."""


class ConvergenceError(QregError, RuntimeError):
    """A solver could not prove that it had reached the optimum."""


class QregWarning(UserWarning):
    """Base of every warning raised by qreg_ts."""


class DataWarning(QregWarning):
    """The data has a feature that changes what is computed, such as a gap in its calendar."""


class NonUniqueWarning(QregWarning):
    """Other coefficients reach the same loss."""


class InferenceWarning(QregWarning):
    """Standard errors, intervals or p-values are missing or should not be trusted."""


class SolverWarning(QregWarning):
    """A solver took a slower route, or stopped before it converged."""


Warned = list[tuple[type[Warning], str]]
#: Where this thread's warnings are being collected, and the filters that held when that began.
_collector: ContextVar[tuple[Warned, list[object]] | None] = ContextVar("collector", default=None)


def warn(message: str, category: type[Warning]) -> None:
    """Raise a warning that points at the user's line, however deep the call is."""
    collector = _collector.get()
    if collector is None:
        warnings.warn(message, category, stacklevel=caller_depth())
    elif not _is_silenced(message, category, collector[1]):
        collector[0].append((category, message))


def _is_silenced(message: str, category: type[Warning], earlier: list[object]) -> bool:
    """Tell whether the user's own function, called while collecting, chose to ignore this warning."""
    for rule in warnings.filters:
        action, text, kind = rule[:3]
        if rule not in earlier and issubclass(category, kind) and (text is None or text.match(message)):
            return action == "ignore"
    return False


@contextmanager
def collect_warnings() -> Iterator[Warned]:
    """Keep the package's warnings from this thread in a list of (category, message), unraised.

    Unlike ``warnings.catch_warnings``, this changes nothing that other threads can see.
    """
    warned: Warned = []
    token = _collector.set((warned, list(warnings.filters)))
    try:
        yield warned
    finally:
        _collector.reset(token)


_FILTERS_LOCK = threading.RLock()


@contextmanager
def filters_restored() -> Iterator[None]:
    """Undo any change to the warning filters, around a library that warns needlessly or changes them.

    The filters belong to the whole process. Two threads that saved and restored them at once could each
    restore the other's, so they take turns.
    """
    with _FILTERS_LOCK, warnings.catch_warnings():
        yield
