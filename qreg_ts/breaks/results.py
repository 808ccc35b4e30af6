"""The outcome of a test for structural change."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from qreg_ts.breaks.plots import plot_process
from qreg_ts.errors import InputError
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.hypothesis import TestResult

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class BreakTestResult(TestResult):
    """A :class:`TestResult` with the process whose peak is the statistic.

    Attributes
    ----------
    process : Series
        The norm of the running sum of the scores, by date.
    critical_values : dict
        By level: 0.1, 0.05 and 0.01.
    location
        The date or label at which the process peaks: the last row before the estimated break.
    block_size : int or None
    bandwidth : float, tuple or None
        One per fit in a joint test. None where none is used.
    standardized : BreakTestResult or None
        The same test with ``standardize=True``. None if this is that test, or the SQ test.
    """

    process: pd.Series
    critical_values: dict[float, float]
    location: Any
    block_size: int | None = None
    bandwidth: float | tuple[float | None, ...] | None = None
    standardized: "BreakTestResult | None" = None

    def _tables(self) -> dict[str, pd.DataFrame]:
        if self.standardized is None:
            values = {f"{level:.0%}": [value] for level, value in self.critical_values.items()}
            return {"": pd.DataFrame(values, ["Critical value"])}
        rows = {"Regressors as given": self._row(), "Standardised": self.standardized._row()}
        return {"": pd.DataFrame.from_dict(rows, orient="index")}

    def _row(self) -> dict[str, float]:
        critical = {f"{level:.0%} critical": value for level, value in self.critical_values.items()}
        return {"statistic": self.statistic, **critical, "p-value": self.pvalue}

    def tidy(self) -> pd.DataFrame:
        """Return the test as a DataFrame of one row, with its location."""
        return super().tidy().assign(location=[self.location])

    def plot(self, *, alpha: float = 0.05, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw the process against its critical value.

        Parameters
        ----------
        alpha : {0.1, 0.05, 0.01}
            The level of the critical value.
        ax : matplotlib Axes, optional
            By default a new figure is made.
        labels : dict, optional
            Your text in place of any of the plot's own, such as ``{"peak": "break date"}``. The title's key
            is ``"title"``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        if alpha not in self.critical_values:
            raise InputError(f"alpha must be one of {list(self.critical_values)}, not {alpha!r}.")
        title = f"{self.method}, p = {self.pvalue:.3g}"
        return plot_process(self.process, self.critical_values[alpha], alpha, title, ax, labels)
