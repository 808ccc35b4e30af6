"""One series in time order, on whose windows many fits are made."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, Warned, collect_warnings
from qreg_ts.forecasting.refits.formulas import variables
from qreg_ts.formula import Entity, Subset, Time
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.rows import read_subset
from qreg_ts.formula.time.dating import Dating
from qreg_ts.formula.time.reading import read_timeline, reading_as
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table


@dataclass(frozen=True, eq=False)
class OneSeries:
    """A table in time order. ``dates`` are its rows' dates, or their labels if it has none.

    ``given`` holds each row's position in the caller's table. ``selected`` marks the rows of a subset that
    leaves out some between its first and its last.
    """

    data: pd.DataFrame
    given: Array
    dates: pd.Index
    periods: Array
    selected: Array | None
    dating: Dating
    facts: dict[str, str]
    notes: list[str]

    @classmethod
    def read(
        cls,
        data: Table,
        what: str,
        *,
        formula: str | None = None,
        time: Time = None,
        entity: Entity = None,
        subset: Subset = None,
    ) -> "OneSeries":
        """Put a table in time order, and keep it from a subset's first row to its last."""
        data = as_frame(data)
        # A column that is merely a regressor never dates the rows.
        timeline = read_timeline(data, time, entity, None if formula is None else variables(formula, data))
        timeline.require_order(what)
        selected = (
            np.ones(len(timeline.index), bool) if subset is None else read_subset(subset, data, timeline)
        )
        chosen = np.flatnonzero(selected)
        if not chosen.size:
            raise InputError("The data has no rows.")
        rows = np.arange(chosen[0], chosen[-1] + 1)
        timeline.require_one_series(what, rows)
        timeline.require_observations(rows)
        kept = slice(chosen[0], chosen[-1] + 1)
        return cls(
            data=timeline.arrange(data).iloc[kept],
            given=timeline.in_order(np.arange(len(data)))[kept],
            dates=timeline.labels[kept],
            periods=timeline.periods(timeline.calendar)[kept],
            selected=None if len(chosen) == len(rows) else selected[kept],
            dating=timeline.dating,
            facts=timeline.facts(rows),
            notes=timeline.notes(True),
        )

    def subset_of(self, first: int, end: int) -> dict[str, Array]:
        """Return the argument that limits a window's fit to the subset, if one is needed."""
        return {} if self.selected is None else {"subset": self.selected[first:end]}

    def rows_before(self, rows: range, periods: int) -> Array:
        """Return the row that lies ``periods`` before each of ``rows``, or -1 where that is in a gap."""
        if not periods:
            return np.array(rows)
        wanted = self.periods[rows.start : rows.stop] - periods
        found = self.periods.searchsorted(wanted)
        return np.where(self.periods[found] == wanted, found, -1)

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
