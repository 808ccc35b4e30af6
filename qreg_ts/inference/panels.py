"""Where a panel's rows lie, and sums of scores by unit, date or cluster."""

from typing import NamedTuple

import numpy as np

from qreg_ts.support.types import Array


class Panel(NamedTuple):
    """Each row's unit and date, as codes that rise from 0 without a gap."""

    units: Array
    periods: Array

    @classmethod
    def of(cls, units: Array | None, periods: Array) -> "Panel | None":
        """Return None for one series. Dates on which no unit has a row are closed up."""
        return None if units is None else cls(units, np.unique(periods, return_inverse=True)[1])

    @property
    def length(self) -> int:
        return int(self.periods.max()) + 1


def group_sums(scores: Array, groups: Array) -> Array:
    """Return the sum of each column within each group."""
    return np.column_stack([np.bincount(groups, column) for column in scores.T])


def by_date(scores: Array, panel: Panel | None) -> Array:
    """Return scores as one series: a panel's are summed over its units."""
    return scores if panel is None else group_sums(scores, panel.periods)
