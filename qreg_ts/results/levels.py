"""Fits to the same rows at several quantile levels: residuals, predictions, rearrangement and paths."""

from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.losses import LeastSquares
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import band_name, plot_fitted, plot_paths
from qreg_ts.results.collection import Collection
from qreg_ts.results.fit import Fit
from qreg_ts.results.prediction import new_rows
from qreg_ts.results.testing import apply_rows
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import check_choice, check_flag
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Level = TypeVar("Level", bound=Fit)


class LevelFits(Collection[Level]):
    """The base of every fit with levels. Its members share one design, and the attributes below."""

    _design: Design
    nobs: int
    cov_type: str
    model: Model
    #: Whether a row's fit also depends on the fit before it.
    _is_recursive = False

    @property
    def resid(self) -> pd.DataFrame:
        """The response less the fit, with a row for each row used and a column for each level."""
        return self._side_by_side([member.resid for member in self])

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fit, with a row for each row used and a column for each level."""
        return self._side_by_side([member.fittedvalues for member in self])

    @explains_arguments
    def predict(self, data: Table = None, *, rearrange: bool = False, exog: Table = None) -> pd.DataFrame:
        """Return the predictions at each level, for each row of ``data`` or each row that was fitted.

        Parameters
        ----------
        data : DataFrame, optional
            Lags come from its own rows. A row whose regressors or lags are missing gives NaN.
        rearrange : bool
            Sort each row's quantiles so that they rise with tau (Chernozhukov, Fernandez-Val and Galichon
            2010).
        exog : DataFrame, optional
            statsmodels' name for ``data``.
        """
        encoded = self._member(0)._encode(new_rows(data, exog))
        values = apply_rows(encoded.X, self.params.to_numpy()) + encoded.offset[:, None]
        if check_flag(rearrange, "rearrange"):
            values = rearranged(values, self._keys())
        return pd.DataFrame(values, encoded.index, self._keys())

    def _least_squares(self) -> pd.Series:
        """Return the least-squares coefficients on the same rows, to draw beside the paths."""
        design = self._design
        fitted = Sample(design.X, design.y, design.weights).fit(LeastSquares())
        return pd.Series(fitted.params, design.columns)

    def plot(
        self,
        kind: Literal["coefficients", "fitted"] = "coefficients",
        *,
        terms: TermNames | None = None,
        alpha: float | None = None,
        least_squares: bool = False,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the coefficients against tau, or the fitted quantiles as shaded bands over the data.

        Parameters
        ----------
        kind : {"coefficients", "fitted"}
        terms, alpha, least_squares : optional
            For the coefficients: which to draw; one less the level of their pointwise bands (0.05); and
            whether to add the least-squares estimate as a line.
        x : str, optional
            For the fit: the regressor to draw it against. By default the only regressor, or else time.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        return self._plot_at(self._keys(), kind, terms, alpha, least_squares, x, ax, labels)

    def _plot_at(
        self,
        levels: pd.Index,
        kind: str,
        terms: TermNames | None,
        alpha: float | None,
        least_squares: bool,
        x: str | None,
        ax: Panels,
        labels: Labels,
    ) -> "Figure":
        if check_choice(kind, "kind", ["coefficients", "fitted"]) == "fitted":
            if terms is not None or alpha is not None or least_squares:
                raise InputError("terms, alpha and least_squares have no effect with kind='fitted'.")
            fitted = {level: self[level]._fitted() for level in levels}
            return plot_fitted(self._design, fitted, x, ax=ax, labels=labels, in_time=self._is_recursive)
        if x is not None:
            raise InputError("x has no effect on a plot of the coefficients; add kind='fitted'.")
        alpha = 0.05 if alpha is None else alpha
        line = self._least_squares() if check_flag(least_squares, "least_squares") else None
        paths = {"": self._tidy_at(levels, alpha)}
        return plot_paths(paths, terms, band=band_name(alpha), least_squares=line, ax=ax, labels=labels)


def rearranged(quantiles: Array, levels: pd.Index) -> Array:
    """Return each row's quantiles sorted to rise with the levels, which may be in any order."""
    ordered = np.empty_like(quantiles)
    ordered[:, levels.argsort()] = np.sort(quantiles, axis=1)
    return ordered
