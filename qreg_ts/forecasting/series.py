"""One series in time order, on whose windows many fits are made."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, Warned, collect_warnings
from qreg_ts.formula import Entity, Time
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.time.dating import Dating
from qreg_ts.formula.time.reading import read_timeline, reading_as
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table


@dataclass(frozen=True, eq=False)
class OneSeries:
    """A table in time order. ``dates`` are its rows' dates, or their labels if it has none.

    ``given`` holds each row's position in the caller's table.
    """

    data: pd.DataFrame
    given: Array
    dates: pd.Index
    dating: Dating
    facts: dict[str, str]
    notes: list[str]

    @classmethod
    def read(cls, data: Table, time: Time, entity: Entity, what: str) -> "OneSeries":
        """Put a table in time order, for ``what`` needs one series."""
        data = as_frame(data)
        timeline = read_timeline(data, time, entity)
        timeline.require_order(what)
        timeline.require_one_series(what)
        timeline.require_observations()
        given = np.arange(len(data)) if timeline.source is None else timeline.source
        data = timeline.arrange(data)
        facts = timeline.facts(np.arange(len(data)))
        return cls(data, given, timeline.labels, timeline.dating, facts, timeline.notes(True))

    @property
    def columns(self) -> list[str]:
        """The columns that tell the time, and so are known ahead."""
        return self.dating.names

    def is_dated(self, table: pd.DataFrame) -> bool:
        """Tell whether a table made from this one has its dates in a column."""
        return any(name in table.columns for name in self.columns) or any(
            dtype.kind == "M" for dtype in table.dtypes
        )

    @contextmanager
    def fitting(self, place: str, row: int) -> Iterator[Warned]:
        """Read a window's dates as the whole table's, keep its warnings, and name it in any error."""
        # A window alone might not show, say, which of two numbers is the day.
        with collect_warnings() as warned, reading_as(self.dating):
            try:
                yield warned
            except InputError as error:
                raise InputError(f"{place} row {self._name(row)}: {error}") from error
            except Exception as error:
                error.add_note(f"{place} row {self._name(row)}.")
                raise

    def _name(self, row: int) -> str:
        return list_some(self.dates[[row]])

    def gather(self, warned: Mapping[int, Warned], n_fits: int, place: str) -> Warned:
        """Return one message for each kind of warning, with the number of fits that raised it."""
        kinds: dict[tuple[type[Warning], str], tuple[str, set[int]]] = {}
        for row, raised in sorted(warned.items()):
            for category, message in raised:
                opening = re.sub(r"and [\d,]+ more|[\W\d]", "", message.split(":")[0])[:60]
                kinds.setdefault((category, opening), (message, set()))[1].add(row)
        gathered = []
        for (category, _), (message, rows) in kinds.items():
            count = f"{len(rows):,} of the {n_fits:,} fits warned"
            gathered.append((category, f"{count}, first {place} row {self._name(min(rows))}: {message}"))
        return gathered
