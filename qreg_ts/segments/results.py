"""What ``rq_segments`` returns."""

from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import QuantileProcess
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import band_name, plot_paths
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Combinations, LevelFits
from qreg_ts.segments.dates import BreakDates
from qreg_ts.segments.level import SegmentedFit
from qreg_ts.segments.partition import Partition
from qreg_ts.segments.plots import plot_segments
from qreg_ts.segments.regimes import span_text
from qreg_ts.segments.summary import segments_summary
from qreg_ts.support.checks import check_choice, check_flag
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SegmentedProcess(LevelFits[SegmentedFit], BreakDates):
    """Quantile regressions at several levels whose coefficients break at the same dates.

    It comes from :func:`rq_segments`, and ``fit[0.5]`` is one level's :class:`SegmentedFit`. Tables have a
    row for each (regime, term) and a column for each level. Predictions for new rows, and ``forecast``, come
    from the last regime.

    Attributes
    ----------
    regimes : list of QuantileProcess
        Each regime's own linear fit.
    objective : float
        The check loss, summed over regimes and levels.
    tau : ndarray
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, partition: Partition) -> None:
        self._partition, self._design = partition, partition.design
        self._fits = [SegmentedFit(partition, level) for level in range(len(partition.taus))]
        self.regimes: list[QuantileProcess] = list(partition.regimes)
        self.tau, self.objective = np.array(partition.taus), sum(fit.objective for fit in self._fits)
        self.nobs, self.cov_type = self._fits[0].nobs, self._fits[0].cov_type
        self.model, self.forecast = Model(partition.design), self.regimes[-1].forecast

    def _keys(self) -> pd.Index:
        return pd.Index(self._partition.taus, name="tau")

    def _member(self, position: int) -> SegmentedFit:
        return self._fits[position]

    def _joint_covariance(self) -> Covariance:
        return self._partition.covariance(None)

    @property
    def changes(self) -> Combinations:
        """Each coefficient's change at each break, with ``params``, ``bse``, ``conf_int()`` and the rest."""
        return Combinations(self, [fit.changes for fit in self])

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the breaks with their intervals, and each level's coefficients by regime.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        tables = {self._title(fit.tau): fit._table(alpha) for fit in self}
        return segments_summary(self._partition, range(len(self)), tables, alpha)

    @explains_arguments
    def plot(
        self,
        kind: Literal["fitted", "coefficients"] = "fitted",
        *,
        terms: TermNames | None = None,
        alpha: float | None = None,
        least_squares: bool = False,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the fitted quantiles and the breaks over time, or each regime's coefficients against tau.

        Parameters
        ----------
        kind : {"fitted", "coefficients"}
        alpha : float, optional
            One less the level of the dates' intervals, or of the coefficients' bands (0.05).
        terms, least_squares : optional
            For the coefficients: which to draw, and whether to add as a line the least-squares estimate of
            the model without breaks.
        x : str, optional
            For the fit: a regressor to draw it against, in place of time.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        alpha = 0.05 if alpha is None else alpha
        if check_choice(kind, "kind", ["fitted", "coefficients"]) == "fitted":
            if terms is not None or least_squares:
                raise InputError("terms and least_squares belong to kind='coefficients'.")
            fitted = {tau: fit._fitted() for tau, fit in zip(self._partition.taus, self, strict=True)}
            return plot_segments(self._partition, fitted, alpha, x, ax, labels)
        if x is not None:
            raise InputError("x belongs to kind='fitted'.")
        tables = {span_text(regime._design): regime.tidy(alpha=alpha) for regime in self._partition.regimes}
        line = self._least_squares() if check_flag(least_squares, "least_squares") else None
        return plot_paths(tables, terms, band=band_name(alpha), least_squares=line, ax=ax, labels=labels)

    def __repr__(self) -> str:
        return f"<SegmentedProcess {self.model.formula!r}, {len(self)} levels, {self._breaks_text()}>"
