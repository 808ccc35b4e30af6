"""The rows from which forecasts are made, in time order and under their dates."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.time.columns import fetch
from qreg_ts.formula.time.future import as_labels, stamps_after
from qreg_ts.formula.time.reading import read_like
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.support.types import Array, Table


@dataclass(frozen=True, eq=False)
class Origins:
    """A table in time order, of which the ``rows`` are those to forecast from."""

    data: pd.DataFrame
    timeline: Timeline
    rows: Array

    @classmethod
    def of(cls, design: Design, data: Table, chosen: Array | None) -> "Origins":
        """Take every row of ``data``, or else the ``chosen`` ones of the table that was fitted."""
        if data is None:
            rows = np.arange(len(design.data)) if chosen is None else np.flatnonzero(chosen)
            return cls(design.data, design.timeline, rows)
        data = as_frame(data)
        variables = {*design.encoder.lags, *design.encoder.parsed.response.names()}
        timeline = read_like(data, design.timeline.dating, variables)
        timeline.require_order("A forecast")
        return cls(timeline.arrange(data), timeline, np.arange(len(timeline.index)))

    def last(self) -> "Origins":
        """Keep the last row of each unit."""
        units = np.zeros(len(self.data)) if self.timeline.units is None else self.timeline.units
        return Origins(self.data, self.timeline, self.rows[np.diff(units[self.rows], append=-1) != 0])

    @property
    def units(self) -> pd.Index | None:
        """Each row's unit. None for one series."""
        entity = self.timeline.dating.entity
        return None if entity is None else fetch(self.data, entity)[self.rows]

    @property
    def dates(self) -> pd.Index:
        dates, entity = self.timeline.labels[self.rows], self.timeline.dating.entity
        return dates.droplevel(entity) if dates.nlevels == 2 and entity in dates.names else dates

    @property
    def index(self) -> pd.Index:
        """The dates, or in a panel the units and the dates."""
        units = self.units
        return self.dates if units is None else pd.MultiIndex.from_arrays([units, self.dates.to_flat_index()])

    def dates_ahead(self, horizons: Array) -> pd.Index | None:
        """Return the dates that lie ``horizons`` after the last row, if they can be foreseen."""
        if self.timeline.dates is None or horizons[0] == 0:
            return None
        later = as_labels(self.timeline, stamps_after(self.timeline, int(self.rows[-1]), int(horizons[-1])))
        return None if later is None else later[horizons - 1]
