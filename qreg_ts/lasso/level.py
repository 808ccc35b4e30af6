"""Coefficients at one level that were selected from the data, and so come with no inference."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, collect_warnings, warn
from qreg_ts.inference.covariance import Covariance
from qreg_ts.lasso.cautions import NO_INFERENCE
from qreg_ts.lasso.fitting import Chosen
from qreg_ts.lasso.forecast import forecast
from qreg_ts.lasso.summary import summarise
from qreg_ts.losses import Quantile
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Fit, goodness
from qreg_ts.results.testing import TestRequest
from qreg_ts.support.checks import check_probability
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Hypothesis, Table


class SelectedFit(Fit):
    """A quantile regression on selected terms, as from a lasso's ``refit``.

    ``params`` has every term of the formula, with exact zeros for those that were not selected. ``bse``,
    ``pvalues`` and ``conf_int`` are NaN, with a warning, and ``test`` is refused.

    Attributes
    ----------
    tau : float
    objective : float
        What was minimised: the weighted mean of the check losses, plus any penalty.
    nobs : int
    model : Model
    """

    tau: float
    cov_type = "none"
    _is_refit = True

    def __init__(self, lasso: Chosen) -> None:
        self._lasso, self._design, self.tau = lasso, lasso.model.design, lasso.tau
        self._solution = (lasso.refit() if self._is_refit else lasso).solution
        params, used = self._solution.params, self._solution.params != 0
        penalty = self._solution.alpha * float(lasso.loadings[used] @ np.abs(params[used]))
        self.loss, self.objective = Quantile(self.tau), self._solution.loss + penalty
        self.nobs, self.model = len(self._design.y), Model(self._design)

    def _estimates(self) -> Array:
        return self._solution.params

    def _residuals(self) -> Array:
        return self._solution.resid

    def _estimate_covariance(self) -> Covariance:
        warn(NO_INFERENCE, InferenceWarning)
        return Covariance(np.full((len(self._terms()), 1), np.nan), np.inf, "none", cautions=[NO_INFERENCE])

    def _has_t_law(self) -> bool:
        return False

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        raise InputError(NO_INFERENCE)

    @property
    def selected(self) -> list[str]:
        """The terms in the model, apart from the intercept: those that were selected or are unpenalised."""
        return [name for name in self._terms()[self._lasso.kept] if name != "Intercept"]

    @cached_property
    def prsquared(self) -> float:
        """One less the ratio of the loss, without the penalty, to that of the best constant."""
        y, weights = self._design.y, self._design.weights
        total = self._solution.loss * (len(y) if weights is None else weights.sum())
        share = goodness.pseudo_r_squared(self.loss, total, y, weights)
        return 0.0 if abs(share) < 1e-13 else share  # A fit with no terms shows no rounding.

    @explains_arguments
    def forecast(self, steps: int = 1, *, data: Table = None) -> pd.DataFrame:
        """Return the quantile in the periods after the last row, as far as the response's lags are known.

        Parameters
        ----------
        steps : int
        data : DataFrame, optional
            One row for each step, with the future values of any other variables.
        """
        return forecast(self._design, self._estimates()[:, None], [self.tau], steps, data)

    def _table(self, alpha: float) -> pd.DataFrame:
        check_probability(alpha, "alpha")
        return self.params.to_frame("coef")

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        with collect_warnings():  # The table's notes say why it has no errors.
            (column,) = super()._table_columns(alpha)
        name = "Post-lasso" if self._is_refit else "Lasso"
        return [replace(column, coefficients=column.coefficients[self._lasso.kept], estimator=name)]

    def _facts(self) -> dict[str, object]:
        """Return what a summary says of this level."""
        return {
            "Alpha": self._lasso.solution.alpha,
            "Selected": int((self._lasso.kept & ~self._lasso.model.free).sum()),
            "Objective": self.objective,
            "Pseudo R-squared": self.prsquared,
        }

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the selected coefficients, which print as text and export to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less a confidence level, as in every summary. There are no intervals for it to change.
        """
        facts, table = {"Quantile": f"{self.tau:g}"} | self._facts(), self._table(alpha)[self._lasso.kept]
        return summarise([self._lasso], facts, {"": table}, self._is_refit)

    def __repr__(self) -> str:
        head = f"<{type(self).__name__} {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}>"
        return f"{head}\n{self.params[self._lasso.kept].to_string(max_rows=20)}"
