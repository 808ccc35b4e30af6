"""What ``quantile_unit_root`` returns."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.inference.resampling import bootstrap_critical_value, bootstrap_pvalue
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import storage
from qreg_ts.support.checks import check_probability
from qreg_ts.support.types import Array
from qreg_ts.unit_root.plots import plot_roots
from qreg_ts.unit_root.summary import READING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnitRootResults(TestResult):
    """From :func:`quantile_unit_root`: a :class:`TestResult` over all the levels, with each level's own.

    Attributes
    ----------
    statistic, pvalue : float
        The largest absolute t ratio over the levels, and its p-value.
    statistics : Series
        The t ratio of ``rho - 1`` at each level. It is NaN where the changes are tied.
    params : DataFrame
        The coefficients of the regression, terms by levels. The last row is ``rho``.
    lags, nobs : int
    trend : str
    """

    params: pd.DataFrame
    statistics: pd.Series
    lags: int
    trend: str
    nobs: int
    _errors: Array
    _draws: Array

    def _by_level(self, values: Array | list[float], name: str) -> pd.Series:
        return pd.Series(values, self.statistics.index.copy(), name=name, copy=True)

    def _one_sided_pvalues(self, sign: float) -> list[float]:
        pairs = zip(sign * self.statistics.to_numpy(), sign * self._draws.T, strict=True)
        return [bootstrap_pvalue(statistic, draws) for statistic, draws in pairs]

    @property
    def rho(self) -> pd.Series:
        """The coefficient of the lagged level at each tau: the sum of the autoregression's coefficients."""
        return self._by_level(self.params.to_numpy()[-1], "rho")

    @property
    def pvalues(self) -> pd.Series:
        """The p-value of a unit root at each level, against ``rho < 1``."""
        return self._by_level(self._one_sided_pvalues(-1.0), "pvalue")

    @property
    def half_lives(self) -> pd.Series:
        """The periods in which a deviation halves, ``log(0.5) / log|rho|``. Infinite if it never does."""
        with np.errstate(divide="ignore"):
            decay = -np.log(np.abs(self.rho.to_numpy()))
            return self._by_level(np.where(decay > 0, np.log(2) / decay, np.inf), "half_life")

    def critical_values(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the t ratios beyond which each level's one-sided tests reject: ``lower`` and ``upper``.

        Parameters
        ----------
        alpha : float
            The size of each test. With too few draws for it, the values are infinite.
        """
        alpha, bounds = check_probability(alpha, "alpha"), {}
        for name, sign in ("lower", -1.0), ("upper", 1.0):
            extremes = np.where(np.isnan(self._draws), np.inf, sign * self._draws)
            bounds[name] = [sign * bootstrap_critical_value(draws, alpha) for draws in extremes.T]
        return pd.DataFrame(bounds, self.statistics.index.copy())

    def tidy(self) -> pd.DataFrame:
        """Return a row for each level, with rho, its standard error, the tests and the half-life."""
        columns = {
            "rho": self.rho,
            "std_error": self._errors,
            "statistic": self.statistics,
            "p_value": self.pvalues,
            "p_value_explosive": self._one_sided_pvalues(1.0),
            "half_life": self.half_lives,
        }
        return pd.DataFrame(columns).reset_index()

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self.tidy().set_index("tau")
        table.insert(3, "critical", self.critical_values()["lower"])
        headings = ["rho", "std err", "t", "5% crit.", "p-value", "p-value, explosive", "half-life"]
        return {"By tau": table.set_axis(headings, axis=1)}

    def summary(self) -> Summary:
        """Return the overall test and each level's, as a table that prints, renders and exports."""
        return TestResult.summary(replace(self, notes=(READING, *self.notes)))

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        # The stars are for rho - 1, whose law under a unit root gives no interval.
        table = self.tidy().assign(estimate=lambda rows: rows["rho"] - 1, conf_low=np.nan, conf_high=np.nan)
        return [
            TableColumn(
                table.iloc[[k]].set_axis(["rho - 1"]),
                tau=tau,
                response=self.details["Series"],
                statistics={"nobs": self.nobs}.copy,
                inference="the bootstrap test of a unit root against rho < 1",
            )
            for k, tau in enumerate(table["tau"])
        ]

    def plot(self, *, alpha: float = 0.05, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw rho against tau, over the band in which a unit root is not rejected.

        Parameters
        ----------
        alpha : float
            The size of the one-sided test at each edge of the band.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: an axis label or a legend entry.
        """
        band = 1 + self.critical_values(alpha).mul(self._errors, axis=0)
        return plot_roots(self.rho, band, alpha, ax, labels)

    def save(self, path: storage.File) -> None:
        """Store the result in a file that :func:`qreg_ts.load` opens.

        Parameters
        ----------
        path : str, path or binary file
        """
        storage.save(self, path)
