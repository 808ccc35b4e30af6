"""The rows through which a recursion runs: those of the fit, and those of any other table."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, warn
from qreg_ts.formula import Design
from qreg_ts.formula.frames import as_frame, find_column
from qreg_ts.formula.time.reading import read_like
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table
from qreg_ts.value_at_risk.recursion import Recursion
from qreg_ts.value_at_risk.solver import Rows


def fitted_rows(design: Design) -> Rows:
    """Return the rows from the first that is fitted to the last.

    A row that is outside the subset, or lacks only its response, still moves the quantile.
    """
    offset = np.zeros(len(design.y)) if design.offset is None else design.offset
    if not design.interior_rows_dropped:
        return Rows(design.X, offset, slice(None), design.y + offset)
    encoded, span = design.encode(design.data), np.arange(design.rows[0], design.rows[-1] + 1)
    is_known = ~np.isnan(encoded.X[span, 0])
    _warn_of_skipped(design.timeline.labels[span[~is_known]])
    steps = span[is_known]
    return Rows(encoded.X[steps], encoded.offset[steps], steps.searchsorted(design.rows), design.y + offset)


def _warn_of_skipped(labels: pd.Index) -> None:
    if len(labels):
        warn(
            f"Terms are missing in rows {list_some(labels)}, so the recursion passes over them and goes on "
            "from the quantile before.",
            DataWarning,
        )


class NewRows(NamedTuple):
    """A table's terms in time order, after ``n_earlier`` fitted rows that lead up to it.

    The recursion starts afresh at ``restart``, where the fit started.
    """

    X: Array
    offset: Array
    n_earlier: int
    restart: int
    timeline: Timeline

    @classmethod
    def read(cls, design: Design, data: Table) -> "NewRows":
        data, what = as_frame(data), "A recursive quantile"
        timeline = read_like(data, design.timeline.dating, design.encoder.variables)
        timeline.require_order(what)
        timeline.require_one_series(what)
        table, stamps = timeline.arrange(data), timeline.stamps
        n_earlier = _rows_before(design, table, stamps)
        if n_earlier:
            assert stamps is not None
            table = _joined(design, n_earlier, table, stamps)
            X, offset, *_ = design.encode(table)
        else:
            X, offset = map(timeline.in_order, design.encode(data)[:2])
        first = int(design.rows[0])
        if not n_earlier and _shares_stamps(design, stamps):
            first = int(_in_zone(design, stamps).searchsorted(_stamps(design)[first]))
        is_same_start = first < len(X) and np.allclose(X[first], design.X[0], rtol=1e-9, atol=0)
        return cls(X, offset, n_earlier, first if is_same_start else 0, timeline)

    def path(self, recursion: Recursion, params: Array) -> tuple[Array, Array]:
        """Return the quantiles and their gradients in the caller's order, NaN where terms are missing."""
        values = np.full((len(self.X), 1 + len(params)), np.nan)
        steps = np.flatnonzero(~np.isnan(self.X[:, 0]))
        for run in np.split(steps, [steps.searchsorted(self.restart)]):
            values[run] = np.column_stack(recursion.path(self.X[run], self.offset[run], params))
        values = self.timeline.restore(values[self.n_earlier :])
        return values[:, 0], values[:, 1:]


def _stamps(design: Design) -> pd.Index:
    assert design.timeline.stamps is not None
    return design.timeline.stamps


def _in_zone(design: Design, stamps: pd.Index) -> pd.Index:
    return design.timeline.calendar.in_zone(stamps)


def _shares_stamps(design: Design, stamps: pd.Index | None) -> bool:
    fitted = design.timeline
    return (
        fitted.stamps is not None
        and fitted.calendar.shares_clock(stamps)
        and stamps is not None
        and len(stamps) > 0
    )


def _rows_before(design: Design, table: pd.DataFrame, stamps: pd.Index | None) -> int:
    """Return how many of the fit's rows precede a table that overlaps them or follows on from them."""
    if stamps is None or not _shares_stamps(design, stamps):
        return 0
    own, first = _stamps(design), _in_zone(design, stamps[:1])
    count = int(own.searchsorted(first[0]))
    if count == len(own):
        if np.diff(design.timeline.calendar.ticks(own[-1:].append(first), 2))[0] == 1:
            return count
        warn(
            f"The data starts at {list_some(first)}, some time after the fitted rows, so the recursion "
            "starts again from its initial value. Include the rows in between.",
            DataWarning,
        )
        return 0
    # Another series may have the same dates, or row numbers that only look the same.
    names = design.encoder.variables
    if not count or own[count] != first[0] or any(find_column(table, name) is None for name in names):
        return 0
    ours, theirs = _variables(design.data[count : count + 1], names), _variables(table[:1], names)
    return count if ours.astype(object).equals(theirs.astype(object)) else 0


def _variables(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    columns = {name: column for name in names if (column := find_column(table, name)) is not None}
    return pd.DataFrame({name: column.array for name, column in columns.items()}, pd.RangeIndex(len(table)))


def _joined(design: Design, count: int, table: pd.DataFrame, stamps: pd.Index) -> pd.DataFrame:
    """Return the first fitted rows and then the table, indexed by their stamps."""
    names = design.encoder.variables
    later = _variables(table, names)
    joined = pd.concat([_variables(design.data[:count], list(later.columns)), later])
    index = _stamps(design)[:count].append(_in_zone(design, stamps)).rename(None)
    entity = design.timeline.dating.entity
    if entity is None:
        return joined.set_axis(index)
    if isinstance(entity, str):
        return joined.set_axis(index).assign(**{entity: 0})
    levels = [np.zeros(len(index), int), index]
    return joined.set_axis(pd.MultiIndex.from_arrays(levels[::-1] if entity else levels))
