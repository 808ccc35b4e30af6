"""The outcome of a test for structural change."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.reporting.escaping import escape_plot
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.plots import panels, plottable, shorten_dates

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
    """

    process: pd.Series
    critical_values: dict[float, float]
    location: Any
    block_size: int | None = None
    bandwidth: float | tuple[float | None, ...] | None = None

    def _tables(self) -> dict[str, pd.DataFrame]:
        values = {f"{level:.0%}": [value] for level, value in self.critical_values.items()}
        return {"": pd.DataFrame(values, ["Critical value"])}

    def tidy(self) -> pd.DataFrame:
        """Return the test as a DataFrame of one row, with its location."""
        return super().tidy().assign(location=[self.location])

    def plot(self, *, alpha: float = 0.05) -> "Figure":
        """Draw the process against its critical value at the level ``alpha``: 0.1, 0.05 or 0.01."""
        if alpha not in self.critical_values:
            raise InputError(f"alpha must be one of {list(self.critical_values)}, not {alpha!r}.")
        figure, (panel,) = panels()
        times, values = plottable(self.process.index), self.process.to_numpy()
        panel.plot(times, values, lw=1, label="score process")
        panel.axhline(
            self.critical_values[alpha], color="C3", ls="--", lw=1, label=f"{alpha:.0%} critical value"
        )
        panel.axvline(times[values.argmax()], color="0.4", ls=":", lw=1, label="peak")
        panel.set(
            title=f"{self.method}, p = {self.pvalue:.3g}", xlabel=escape_plot(self.process.index.name or "")
        )
        panel.set_ylim(bottom=0)
        shorten_dates(panel, times)
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
        return figure
