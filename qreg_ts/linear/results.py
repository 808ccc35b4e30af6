"""The result of one linear fit."""

from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.breaks.estimator import BreakTestable, Tested
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import constrained, hypotheses, intervals, scores
from qreg_ts.linear.forecast import Forecasting
from qreg_ts.linear.inference import LinearInference
from qreg_ts.linear.summary import constraint_table, fit_summary
from qreg_ts.losses import Quantile
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LikelihoodFit
from qreg_ts.results.testing import TestRequest
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Array, Hypothesis


class RegressionResults(LikelihoodFit, BreakTestable, Forecasting):
    """A fitted linear model, from :func:`rq` at one level or from :func:`mreg`.

    It has the members of every fit, with statsmodels' names and meanings, and those below. Inference is
    computed on first use, and kept.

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

    def __init__(self, design: Design, uncertainty: LinearInference, position: int = 0) -> None:
        self._design, self._uncertainty, self._position = design, uncertainty, position
        self._estimate = uncertainty.estimates[position]
        self.loss = self._estimate.loss
        self.tau = self.loss.tau if isinstance(self.loss, Quantile) else None
        self.objective, self.nobs = self._estimate.objective, len(design.y)
        self.cov_type, self.model = uncertainty.options.cov_type, Model(design)

    def _tested(self) -> list[Tested]:
        uncertainty = self._uncertainty
        return [Tested(self._design, self._estimate, uncertainty.options, uncertainty.noncrossing)]

    def _own_estimates(self) -> list[Estimate]:
        return [self._estimate]

    def _estimates(self) -> Array:
        return self._estimate.params

    def _residuals(self) -> Array:
        return self._estimate.resid

    def _estimate_covariance(self) -> Covariance:
        return self._uncertainty.covariance(self._position)

    def _has_t_law(self) -> bool:
        return True

    def _inference_name(self) -> str | None:
        if self._uncertainty.is_conditional:
            return "the conditional likelihood ratio"
        if self._uncertainty.uses_scores:
            return "the score test"
        return "the multiplier bootstrap" if self.cov_type == "multiplier" else None

    @cached_property
    def _pvalues(self) -> Array:
        if self._uncertainty.is_conditional:
            return constrained.conditional_pvalues(self._uncertainty, self._position)
        if self._uncertainty.uses_scores:
            return scores.pvalues(self._uncertainty, self._position)
        return intervals.pvalues(self._uncertainty, self._position)

    def _own_pvalues(self) -> Array:
        return self._pvalues

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        uncertainty, position = self._uncertainty, self._position
        if method is not None:
            check_choice(method, "method", ["score", "wald", "rank", "projected"])
        if method is None and uncertainty.is_conditional:
            return intervals.conditional_bounds(uncertainty, position, matrix, alpha)
        if scores.wants_scores(self._design, uncertainty, TestRequest(method)):
            return scores.bounds(uncertainty, position, matrix, alpha)
        if method == "wald":
            return self._wald_bounds(matrix, alpha)
        if method == "rank":
            if not uncertainty.options.assumes_independence and not uncertainty.restrictions:
                message = f"Rank intervals assume independent rows, unlike cov_type={self.cov_type!r}."
                warn(message, InferenceWarning)
            return intervals.by_rank(uncertainty, position, alpha)
        if method and self.cov_type != "multiplier":
            raise InputError(f"method='projected' needs cov_type='multiplier', not {self.cov_type!r}.")
        if np.array_equal(matrix, np.eye(matrix.shape[1])):
            return intervals.for_coefficients(uncertainty, position, alpha, cautious=not method)
        return intervals.for_combinations(uncertainty, position, matrix, alpha)

    def _interval(self, matrix: Array, alpha: float) -> Array:
        if self._use_t is not None:
            return self._wald_bounds(matrix, alpha)
        return intervals.for_combinations(self._uncertainty, self._position, matrix, alpha)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        is_conditional = request.method is None and self._uncertainty.is_conditional
        if not is_conditional and scores.wants_scores(self._design, self._uncertainty, request):
            null, labels = hypotheses.read_null(self._design, self._uncertainty, hypothesis)
            return scores.test_level(self._uncertainty, self._position, null, ", ".join(labels))
        settings = request.n_boot, request.seed, request.block_size, request.bandwidth
        return hypotheses.test_hypothesis(
            self._design, self._uncertainty, self._position, hypothesis, request.method, *settings
        )

    @property
    def unique(self) -> bool | None:
        """False if other coefficients reach the same check loss. None where that is not checked."""
        return None if self._estimate.solution is None else self._estimate.solution.unique

    @property
    def constraints(self) -> pd.DataFrame:
        """Each constraint's ``slack`` at the fit, and whether it is ``binding``."""
        return constraint_table(self._uncertainty, self._position)

    @cached_property
    def _free(self) -> int:
        return self._uncertainty.restrictions.free_directions(self._estimate.sample.transform).shape[1]

    def _free_parameters(self) -> int:
        return self._free

    @property
    def df_resid(self) -> int:
        """The rows used, less the coefficients that equality constraints leave free."""
        return self.nobs - self._free

    @property
    def df_model(self) -> int:
        """The free coefficients, not counting a constant, whether it is explicit or implied."""
        explained = self._design.X.sum(axis=0) @ self._estimate.sample.transform
        return max(0, self._free - int(explained @ explained > (1 - 1e-9) * self.nobs))

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        facts = {
            "Df Residuals": self.df_resid,
            "Objective": self.objective,
            "Pseudo R-squared": self.prsquared,
        }
        return fit_summary(self._design, self._uncertainty, self._position, facts, self._table(alpha))

    def __repr__(self) -> str:
        terms = [f"{name}={value:.4g}" for name, value in self.params.iloc[:6].items()]
        if len(self._design.columns) > len(terms):
            terms.append("...")
        return (
            f"<RegressionResults {self.model.formula!r}, {self.loss!r}, nobs={self.nobs}: {', '.join(terms)}>"
        )
