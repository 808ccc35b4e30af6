"""Let a caller that fits many windows of one table hand each fit its design, ready made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Generic, TypeVar

Ready = TypeVar("Ready")


class Supply(Generic[Ready]):
    """Holds, for this thread, a function of a formula and a table that gives a design or None."""

    def __init__(self) -> None:
        self._source: ContextVar[Callable[[str, object], Ready | None] | None] = ContextVar(
            "source", default=None
        )

    @contextmanager
    def offering(self, source: Callable[[str, object], Ready | None]) -> Iterator[None]:
        token = self._source.set(source)
        try:
            yield
        finally:
            self._source.reset(token)

    def ask(self, formula: str, data: object) -> Ready | None:
        source = self._source.get()
        return None if source is None else source(formula, data)
