"""The result of one linear fit."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.breaks.estimator import BreakTestable, Tested
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.wald import t_ratios
from qreg_ts.linear import hypotheses, intervals
from qreg_ts.linear import summary as presentation
from qreg_ts.linear.inference import LinearInference
from qreg_ts.losses import Loss, Quantile
from qreg_ts.reporting.coefficients import coefficient_table, printed_form
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model, data_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import goodness
from qreg_ts.results.prediction import Prediction
from qreg_ts.support.checks import check_choice, check_probability
from qreg_ts.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class RegressionResults(BreakTestable):
    """A fitted linear model, from :func:`rq` at one level or from :func:`mreg`.

    Its members have statsmodels' names and meanings. Inference is computed on first use, and kept.

    Attributes
    ----------
    loss : Loss
    tau : float or None
        The quantile level; None under any other loss.
    objective : float
        The minimised sum of weighted losses.
    nobs : int
    cov_type : str
    model : Model
        ``formula``, ``endog``, ``exog``, ``endog_names`` and ``exog_names``.
    """

    use_t = True

    def __init__(self, design: Design, uncertainty: LinearInference, position: int = 0) -> None:
        self._design, self._uncertainty, self._position = design, uncertainty, position
        self._estimate = uncertainty.estimates[position]
        self.loss: Loss = self._estimate.loss
        self.tau = self.loss.tau if isinstance(self.loss, Quantile) else None
        self.objective, self.nobs = self._estimate.objective, len(design.y)
        self.cov_type, self.model = uncertainty.options.cov_type, Model(design)

    def _tested(self) -> list[Tested]:
        uncertainty = self._uncertainty
        return [Tested(self._design, self._estimate, uncertainty.options, uncertainty.noncrossing)]

    def _by_term(self, values: Array) -> pd.Series:
        return pd.Series(values, self._design.columns, copy=True)

    @property
    def _covariance(self) -> Covariance:
        return self._uncertainty.covariance(self._position)

    @property
    def params(self) -> pd.Series:
        """The coefficients."""
        return self._by_term(self._estimate.params)

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return self._by_term(self._covariance.bse)

    @property
    def tvalues(self) -> pd.Series:
        """The coefficients over their standard errors."""
        return self._by_term(t_ratios(self._estimate.params, self._covariance.bse))

    @property
    def pvalues(self) -> pd.Series:
        """P-values for each coefficient being zero: from Student's t, or from the multiplier bootstrap."""
        return self._by_term(self._pvalues)

    @cached_property
    def _pvalues(self) -> Array:
        return intervals.pvalues(self._uncertainty, self._position)

    @property
    def cov_kwds(self) -> dict[str, Any]:
        """The bandwidth, block size and other settings that the covariance used, whether given or chosen."""
        return dict(self._covariance.settings)

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit on the rows used."""
        return pd.Series(self.model.endog - self._estimate.resid, self._design.index)

    @property
    def resid(self) -> pd.Series:
        """The response less the fit, on the rows used."""
        return pd.Series(self._estimate.resid, self._design.index, copy=True)

    @property
    def unique(self) -> bool | None:
        """False if other coefficients reach the same check loss. None where that is not checked."""
        return None if self._estimate.solution is None else self._estimate.solution.unique

    @property
    def constraints(self) -> pd.DataFrame:
        """Each constraint's ``slack`` at the fit, and whether it is ``binding``."""
        return presentation.constraint_table(self._uncertainty, self._position)

    @cached_property
    def _free(self) -> int:
        return self._uncertainty.restrictions.free_directions(self._estimate.sample.transform).shape[1]

    @property
    def df_resid(self) -> int:
        """The rows used, less the coefficients that equality constraints leave free."""
        return self.nobs - self._free

    @property
    def df_model(self) -> int:
        """The free coefficients, not counting a constant, whether it is explicit or implied."""
        explained = self._design.X.sum(axis=0) @ self._estimate.sample.transform
        return max(0, self._free - int(explained @ explained > (1 - 1e-9) * self.nobs))

    @cached_property
    def prsquared(self) -> float:
        """One less the ratio of the loss to that of the best constant."""
        return goodness.pseudo_r_squared(self._estimate)

    @cached_property
    def llf(self) -> float:
        """The log-likelihood under the density that the loss implies; asymmetric Laplace for a quantile."""
        return goodness.log_likelihood(self._estimate)

    @property
    def aic(self) -> float:
        """``-2 llf + 2 p``."""
        return -2 * self.llf + 2 * self._free

    @property
    def bic(self) -> float:
        """``-2 llf + p log(n)``."""
        return -2 * self.llf + float(np.log(self.nobs)) * self._free

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the coefficients."""
        root = self._covariance.root
        return pd.DataFrame(root @ root.T, self._design.columns, self._design.columns)

    def conf_int(self, alpha: float = 0.05, *, method: str | None = None) -> pd.DataFrame:
        """Return confidence intervals, in the columns ``0`` and ``1``.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {None, "rank", "projected"}
            By default they follow ``cov_type``. ``"rank"`` inverts the rank test for iid errors, as quantreg
            does. ``"projected"`` gives Sun and Zhou's intervals as published, which are shorter than the
            default ones under constraints but cover too seldom when a constraint nearly binds.
        """
        alpha = check_probability(alpha, "alpha")
        if method is not None and check_choice(method, "method", ["rank", "projected"]) == "rank":
            if not self._uncertainty.options.assumes_independence and not self._uncertainty.restrictions:
                warn(
                    f"Rank intervals assume independent rows, unlike cov_type={self.cov_type!r}.",
                    InferenceWarning,
                )
            return pd.DataFrame(
                intervals.by_rank(self._uncertainty, self._position, alpha), self._design.columns
            )
        if method and self.cov_type != "multiplier":
            raise InputError(f"method='projected' needs cov_type='multiplier', not {self.cov_type!r}.")
        bounds = intervals.for_coefficients(self._uncertainty, self._position, alpha, cautious=not method)
        return pd.DataFrame(bounds, self._design.columns)

    def predict(self, data: Any = None) -> pd.Series:
        """Return one prediction for each row of ``data``, or for each row that was fitted.

        Lags come from the rows of ``data`` itself. A row whose regressors or lags are missing gives NaN.
        """
        encoded = self._design.encode(data)
        return pd.Series(encoded.X @ self._estimate.params + encoded.offset, encoded.index)

    def get_prediction(self, data: Any = None, *, alpha: float = 0.05) -> Prediction:
        """Return the predictions of :meth:`predict` with standard errors and confidence bounds."""
        return Prediction(
            self._design.encode(data), self._estimate.params, self._covariance.root, self._interval, alpha
        )

    def _interval(self, matrix: Array, alpha: float) -> Array:
        return intervals.for_combinations(self._uncertainty, self._position, matrix, alpha)

    def test(
        self,
        hypothesis: Any,
        *,
        method: str = "wald",
        n_boot: int | None = None,
        seed: Seed = None,
        block_size: int | None = None,
        bandwidth: float | str | None = None,
    ) -> TestResult:
        """Test linear equalities on the coefficients, under the fit's constraints.

        Parameters
        ----------
        hypothesis : str, list of str or tuple
            Such as ``"x = 0"`` or ``["a = b", "c = 1"]``, or ``(R, r)`` for ``R b = r``.
        method : {"wald", "lr", "rank"}
            The Wald test uses the fit's covariance. The likelihood-ratio and rank tests refit under the null,
            and take their p-values from Sun and Zhou's multiplier bootstrap, which allows serial dependence
            and heteroscedasticity; it sums within clusters if the fit has them.
        n_boot, seed, block_size, bandwidth : optional
            The bootstrap's settings. By default they are the fit's own, or are chosen from the data.

        Returns
        -------
        TestResult
        """
        settings = n_boot, seed, block_size, bandwidth
        return hypotheses.test_hypothesis(
            self._design, self._uncertainty, self._position, hypothesis, method, *settings
        )

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per term, with its estimate, standard error, t ratio, p-value and interval."""
        bounds = self.conf_int(alpha).to_numpy()
        params, bse = self._estimate.params, self._covariance.bse
        return coefficient_table(self._design.columns, params, bse, pvalues=self._pvalues, bounds=bounds)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV."""
        facts = data_facts(self._design)
        facts |= {"Loss": repr(self.loss)} if self.tau is None else {"Quantile": f"{self.tau:g}"}
        facts |= {
            "Df Residuals": self.df_resid,
            "Objective": self.objective,
            "Pseudo R-squared": self.prsquared,
        }
        facts |= {"Covariance": self._covariance.method} | hypotheses.setting_facts(self._covariance.settings)
        tables = {"": printed_form(self.tidy(alpha=alpha), alpha)}
        if self._uncertainty.restrictions:
            tables["Constraints"] = presentation.printed_constraints(self._uncertainty, self._position)
        notes = presentation.notes(self._design, self._uncertainty, [self._position])
        return Summary("M-estimation" if self.tau is None else "Quantile regression", facts, tables, notes)

    def plot(self, *, x: str | None = None) -> "Figure":
        """Draw the fit over the data: against the regressor ``x``, the only regressor, or else time."""
        return presentation.fitted_figure(self._design, {repr(self.loss): self.fittedvalues.to_numpy()}, x)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={value:.4g}" for name, value in self.params.iloc[:6].items())
        more = ", ..." * (len(self._design.columns) > 6)
        return f"<RegressionResults {self.model.formula!r}, {self.loss!r}, nobs={self.nobs}: {terms}{more}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
