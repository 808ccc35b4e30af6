"""Coefficients that are polynomials in the quantile level, and all that can be read from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.results.levels import rearranged
from qreg_ts.results.prediction import new_rows
from qreg_ts.shape.level import LevelResults
from qreg_ts.shape.levels import TABULATED, Continuum, plotted_levels, read_levels
from qreg_ts.shape.polynomials import Polynomials
from qreg_ts.shape.summary import summarise
from qreg_ts.support.checks import check_flag, require_memory
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Column, Levels, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PolynomialProcess(Polynomials, Continuum[LevelResults]):
    """A linear quantile model at every level in [0, 1].

    ``process[0.5]`` is one level's :class:`LevelResults`. Members that take no ``tau``, such as ``params``,
    ``pvalues`` and ``test``, and those where it is left out, use 0.1, 0.25, 0.5, 0.75 and 0.9.

    Attributes
    ----------
    degree : int
        The paper's J: each coefficient is a polynomial with this many terms.
    nobs : int
    cov_type : str
    model : Model
    """

    def _at(self, tau: float) -> LevelResults:
        return LevelResults(self, tau)

    def coef(self, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the coefficients, with a row for each term and a column for each level.

        Parameters
        ----------
        tau : float or sequence of float
            Any levels in [0, 1].
        """
        levels = read_levels(tau)
        return pd.DataFrame(
            np.column_stack([self._coef_at(level) for level in levels]), self._design.names, levels
        )

    @explains_arguments
    def predict(
        self, data: Table = None, *, tau: Levels = TABULATED, rearrange: bool = False, exog: Table = None
    ) -> pd.DataFrame:
        """Return the conditional quantiles, with a row for each row of the data and a column for each level.

        It warns of rows whose quantiles cross, and of rows outside the support on which a shape was imposed.

        Parameters
        ----------
        data : DataFrame, optional
            By default the rows that were fitted. A row with a missing regressor or lag gives NaN.
        tau : float or sequence of float
            Any levels in [0, 1].
        rearrange : bool
            Sort each row's quantiles. That changes only rows outside the support.
        exog : DataFrame, optional
            statsmodels' name for ``data``.
        """
        levels, quantiles = read_levels(tau), self._quantiles(new_rows(data, exog))
        require_memory(3.0 * len(levels) * len(quantiles.coefs), "That many predictions")
        values = quantiles.coefs @ self._basis(levels)
        # Where a quantile function is flat, rounding must not show as a crossing.
        ordered = np.ix_(~quantiles.crosses, levels.argsort())
        values[ordered] = np.maximum.accumulate(values[ordered], axis=1)
        if check_flag(rearrange, "rearrange"):
            values = rearranged(values, levels)
        return pd.DataFrame(values, quantiles.labels, levels)

    def _predict_levels(self, data: Table, taus: Sequence[float]) -> pd.DataFrame:
        """Return what a backtest asks for: the predictions at levels of its choice."""
        return self.predict(data, tau=taus)

    def cdf(self, data: Table, y: float | Column) -> pd.Series:
        """Return the conditional probability that the response is at most ``y``.

        Parameters
        ----------
        data : DataFrame
        y : float, str or array
            One value, a column's name, or a value for each row. If ``data`` has a single row, any number of
            values, which then label the result.
        """
        quantiles, _, cdf, _ = self._locate(data, y)
        return pd.Series(cdf, quantiles.labels)

    def pdf(self, data: Table, y: float | Column) -> pd.Series:
        """Return the conditional density of the response at ``y``.

        It is zero below the fitted quantile at 0 and above that at 1, and unbounded where the quantile
        function is flat. A fit with ``min_slope`` has a density of at most ``1 / min_slope``.

        Parameters
        ----------
        data, y
            As for :meth:`cdf`.
        """
        quantiles, _, _, pdf = self._locate(data, y)
        return pd.Series(pdf, quantiles.labels)

    def summary(self, *, tau: Levels = TABULATED, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        tau : float or sequence of float
            Any levels in [0, 1].
        alpha : float
            One less the confidence level.
        """
        levels = list(read_levels(tau))
        tables = {self._title(level): self[level]._table(alpha) for level in levels}
        return self._summary_at(levels, tables)

    def _summary_at(self, levels: Sequence[float], tables: dict[str, pd.DataFrame]) -> Summary:
        return summarise(
            "Quantile process", self._design, self._uncertainty, levels, {"Degree": self.degree}, tables
        )

    def plot(
        self,
        kind: Literal["coefficients", "fitted"] = "coefficients",
        *,
        terms: TermNames | None = None,
        alpha: float | None = 0.05,
        least_squares: bool = False,
        tau: Levels | None = None,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients against tau, or the fitted quantiles as shaded bands over the data.

        Parameters
        ----------
        kind : {"coefficients", "fitted"}
        terms, alpha, least_squares : optional
            For the coefficients: which to draw; one less the level of their pointwise bands; and
            whether to add the least-squares estimate as a line.
        tau : float or sequence of float, optional
            The levels. By default 0.02 to 0.98 for the coefficients, and the five usual ones for the fit.
        x : str, optional
            For the fit: the regressor to draw it against. By default the only regressor, or else time.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        chosen = None if alpha == 0.05 else alpha  # The default is no request, so kind="fitted" accepts it.
        return self._plot_at(plotted_levels(kind, tau), kind, terms, chosen, least_squares, x, ax, labels)

    def __repr__(self) -> str:
        head = f"<{type(self).__name__} {self.model.formula!r}, degree={self.degree}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string(max_rows=20)}"
