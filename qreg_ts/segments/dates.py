"""The members about the breaks themselves, which a fit at one level and a fit at several both have."""

from collections.abc import Hashable
from typing import Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.segments.partition import Partition
from qreg_ts.segments.regimes import date_text
from qreg_ts.support.checks import check_choice, check_flag, check_probability, list_some
from qreg_ts.support.spellings import explains_arguments


class BreakDates:
    """Gives a result its breaks, and their intervals."""

    _partition: Partition

    @property
    def n_breaks(self) -> int:
        """The number of breaks, whether given or chosen."""
        return len(self._partition.regimes) - 1

    @property
    def breaks(self) -> list[Hashable]:
        """The label in the data's index of each regime's last row, the final regime's aside."""
        return self._partition.design.index[self._partition.last_rows].tolist()

    @property
    def break_dates(self) -> list[Hashable]:
        """The dates of those rows, wherever the data keeps them; their labels if it has none."""
        return self._partition.design.dates[self._partition.last_rows].tolist()

    @property
    def regime(self) -> pd.Series:
        """The number of each row's regime, from 0, on the rows used."""
        sizes = np.diff(self._partition.edges)
        return self._partition.design.labelled(np.repeat(np.arange(len(sizes)), sizes), "regime")

    @explains_arguments
    def break_conf_int(
        self, alpha: float = 0.05, *, method: Literal["lr", "oka-qu"] = "lr", dates: bool = False
    ) -> pd.DataFrame:
        """Return the earliest and the latest place of each break, in the columns ``0`` and ``1``.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {"lr", "oka-qu"}
            ``"lr"`` spans the dates whose loss is near the least, and allows for dependent errors.
            ``"oka-qu"`` is the paper's interval, which assumes independent scores and covers too seldom.
        dates : bool
            Give dates as in ``break_dates``, in place of labels as in ``breaks``.

        Returns
        -------
        DataFrame
            One row for each break. Both bounds belong to the interval.

        References
        ----------
        Eo, Y. and Morley, J. (2015). Likelihood-ratio-based confidence sets for the timing of structural
        breaks. Quantitative Economics 6, 463-497.
        """
        partition, alpha = self._partition, check_probability(alpha, "alpha")
        bounds = partition.intervals(alpha, check_choice(method, "method", ["lr", "oka-qu"]))
        if method == "lr":
            for caution in partition.date_cautions(alpha):
                warn(caution, InferenceWarning)
        labels = partition.design.dates if check_flag(dates, "dates") else partition.design.index
        index = labels[partition.last_rows].to_flat_index().rename("break")
        return pd.DataFrame({side: labels[bounds[:, side]].to_flat_index() for side in (0, 1)}, index)

    def _breaks_text(self) -> str:
        dates = [date_text(self._partition.design, row) for row in self._partition.last_rows]
        return f"breaks after {list_some(dates)}" if dates else "no break"
