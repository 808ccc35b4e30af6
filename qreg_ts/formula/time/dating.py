"""Which columns of a table tell the time and the unit."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

#: The name of a column or an index level, or the position of a level that has no name.
Key: TypeAlias = str | int


class Dating(NamedTuple):
    """How a table was read, so that other rows of it can be read alike.

    With ``by_row``, dates are ignored and the order of the rows is trusted.
    """

    time: tuple[Key, ...] = ()
    spelling: str | None = None
    entity: Key | None = None
    by_row: bool = False

    @property
    def names(self) -> list[str]:
        """The named columns and levels that it reads."""
        return [key for key in (*self.time, self.entity) if isinstance(key, str)]


def spell(keys: Sequence[Key]) -> str:
    """Name columns and levels in a message."""
    names = (repr(key) if isinstance(key, str) else "the index" for key in keys)
    return " and ".join(dict.fromkeys(names))
