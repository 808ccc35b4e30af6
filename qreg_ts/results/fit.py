"""Estimates that were fitted to rows, and so have residuals and predictions."""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.formula import Design, Encoded
from qreg_ts.losses import Loss
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.columns import TableColumn, loss_name
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import plot_fitted
from qreg_ts.results import goodness
from qreg_ts.results.estimates import Estimates
from qreg_ts.results.prediction import Prediction, new_rows
from qreg_ts.results.testing import apply_rows
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Estimates):
    """The base of every single fit. A family sets the attributes below, and supplies ``_residuals``.

    If its predictions are not the design's columns times ``params``, it also overrides ``_encode``.
    """

    _design: Design
    loss: Loss
    tau: float | None
    objective: float
    nobs: int
    cov_type: str
    model: Model

    @abstractmethod
    def _residuals(self) -> Array:
        """Return the residuals in the order of the design's rows."""

    def _terms(self) -> pd.Index:
        return self._design.columns

    def _encode(self, data: Table) -> Encoded:
        """Return X and an offset at new rows, so that ``X @ params + offset`` is the prediction.

        X is the prediction's gradient in the parameters, from which its standard error follows.
        """
        return self._design.encode(data)

    def _fitted(self) -> Array:
        return self._design.y - self._residuals()

    def _spare_rows(self) -> float:
        return self.nobs - len(self._terms())

    def _interval(self, matrix: Array, alpha: float) -> Array:
        """Return bounds on predictions. There may be millions, so they never invert a test."""
        return self._wald_bounds(matrix, alpha)

    @property
    def resid(self) -> pd.Series:
        """The response less the fit, on the rows used."""
        return self._design.labelled(self._residuals())

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit on the rows used."""
        offset = 0.0 if self._design.offset is None else self._design.offset
        return self._design.labelled(self._fitted() + offset)

    @cached_property
    def prsquared(self) -> float:
        """One less the ratio of the loss to that of the best constant (Koenker and Machado 1999)."""
        return goodness.pseudo_r_squared(self.loss, self.objective, self._design.y, self._design.weights)

    @property
    def cov_kwds(self) -> dict[str, object]:
        """The bandwidth, block size and other settings that the covariance used, whether given or chosen."""
        return dict(self._estimate_covariance().settings)

    @explains_arguments
    def predict(self, data: Table = None, *, exog: Table = None) -> pd.Series:
        """Return one prediction for each row of ``data``, or for each row that was fitted.

        Parameters
        ----------
        data : DataFrame, optional
            Lags come from its own rows. A row whose regressors or lags are missing gives NaN.
        exog : DataFrame, optional
            statsmodels' name for ``data``.
        """
        encoded = self._encode(new_rows(data, exog))
        return pd.Series(apply_rows(encoded.X, self._estimates()) + encoded.offset, encoded.index)

    @explains_arguments
    def get_prediction(self, data: Table = None, *, alpha: float = 0.05, exog: Table = None) -> Prediction:
        """Return the predictions of :meth:`predict`, with standard errors and confidence bounds.

        Parameters
        ----------
        data, exog : DataFrame, optional
            As for :meth:`predict`.
        alpha : float
            One less the confidence level.

        Returns
        -------
        Prediction
        """
        encoded, root = self._encode(new_rows(data, exog)), self._estimate_covariance().root
        return Prediction(encoded, self._estimates(), root, self._interval, alpha)

    def plot(self, *, x: str | None = None, ax: Panels = None, labels: Labels = None) -> "Figure":
        """Draw the fit over the data.

        Parameters
        ----------
        x : str, optional
            The regressor to draw it against. By default the only regressor, or else time.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a variable, an axis label or a legend entry.
        """
        if self.tau is None:
            return plot_fitted(self._design, {loss_name(self.loss): self._fitted()}, x, ax=ax, labels=labels)
        return plot_fitted(self._design, {self.tau: self._fitted()}, x, ax=ax, labels=labels)

    def _statistics(self) -> dict[str, float]:
        """Return the numbers that a table can show beneath the coefficients."""
        return {"nobs": self.nobs, "objective": self.objective, "prsquared": self.prsquared}

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        (column,) = super()._table_columns(alpha)
        described = replace(
            column,
            tau=self.tau,
            estimator=loss_name(self.loss) if self.tau is None else "",
            response=self.model.endog_names,
            cov_type=self.cov_type,
            statistics=self._statistics,
        )
        return [described]


class LikelihoodFit(Fit):
    """A fit whose loss implies a likelihood. A family supplies the number of free parameters."""

    @abstractmethod
    def _free_parameters(self) -> int: ...

    def _spare_rows(self) -> float:
        return self.nobs - self._free_parameters()

    @cached_property
    def llf(self) -> float:
        """The log-likelihood under the density that the loss implies; asymmetric Laplace for a quantile."""
        return goodness.log_likelihood(self.loss, self.objective, self._residuals(), self._design.weights)

    @property
    def aic(self) -> float:
        """Akaike's criterion: ``-2 llf`` plus twice the free parameters."""
        return -2 * self.llf + 2 * self._free_parameters()

    @property
    def bic(self) -> float:
        """Schwarz's criterion: ``-2 llf`` plus ``log(n)`` times the free parameters."""
        return -2 * self.llf + float(np.log(self.nobs)) * self._free_parameters()

    def _statistics(self) -> dict[str, float]:
        criteria = {"llf": self.llf, "aic": self.aic, "bic": self.bic}
        return super()._statistics() | criteria | {"df_resid": self.nobs - self._free_parameters()}
