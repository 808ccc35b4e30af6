"""The result of an additive single-index fit."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.cointegration import hypotheses
from qreg_ts.cointegration import summary as presentation
from qreg_ts.cointegration.inference import IndexInference
from qreg_ts.cointegration.layout import Layout
from qreg_ts.cointegration.solver.descent import Descent
from qreg_ts.cointegration.solver.model import IndexModel
from qreg_ts.formula import Encoded
from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.losses import Loss, Quantile
from qreg_ts.reporting.coefficients import coefficient_table, printed_form
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model, data_facts, setting_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import goodness
from qreg_ts.results.prediction import Prediction
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.support.checks import check_choice, check_probability
from qreg_ts.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Model(Model):
    """statsmodels' tables take the names of all the parameters from ``exog_names``."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout.design)
        self._names = layout.names

    @property
    def exog_names(self) -> list[str]:
        return list(self._names)


class SingleIndexResults:
    """A fitted additive single-index model, from :func:`single_index`.

    The members that it shares with statsmodels have statsmodels' meanings. Inference is computed on first
    use.

    Attributes
    ----------
    loss : Loss
    tau : float or None
        The quantile level; None under any other loss.
    objective : float
        The minimised sum of weighted losses.
    converged : bool
        Whether the best descent reached a point that no step improves.
    n_steps : int
        Its Gauss-Newton steps.
    nobs, df_resid : int
    cov_type : str
    model : Model
        Its ``exog`` holds the plain terms, with which ``exog_names`` begins; the rest name the other
        parameters.
    """

    use_t = True

    def __init__(self, uncertainty: IndexInference, descents: Sequence[Descent]) -> None:
        self._uncertainty, self._layout = uncertainty, uncertainty.layout
        self._design, self._point = self._layout.design, uncertainty.local.point
        self._optima = [
            [each.point.objective, *self._layout.parameters(each.point, uncertainty.local.tangents)[0]]
            for each in descents
        ]
        self.loss: Loss = uncertainty.local.model.loss
        self.tau = self.loss.tau if isinstance(self.loss, Quantile) else None
        self.objective, self.nobs = self._point.objective, len(self._design.y)
        self.converged, self.n_steps = descents[0].converged, descents[0].steps
        self.df_resid = self.nobs - self._layout.n_free
        self.cov_type, self.model = uncertainty.options.cov_type, _Model(self._layout)

    def _named(self, values: Array) -> pd.Series:
        return pd.Series(values, self._layout.names, copy=True)

    @property
    def _df(self) -> float:
        return self._uncertainty.free_covariance.df

    @property
    def params(self) -> pd.Series:
        """The plain terms, then ``gamma1``, ``theta1[x1]`` and so on by index, then any leads and lags."""
        return self._named(self._uncertainty.parameters[0])

    @property
    def gamma(self) -> pd.Series:
        """The coefficient of each link function, in the formula's order."""
        return self.params.iloc[np.r_[tuple(place.gamma for place in self._layout.places)]]

    @property
    def theta(self) -> list[pd.Series]:
        """Each index's direction, by regressor: of unit length, with a positive first entry."""
        pairs = zip(self._layout.terms, self._layout.thetas(self._point), strict=True)
        return [
            pd.Series(theta + 0.0, list(term.names), name=f"theta{j}")
            for j, (term, theta) in enumerate(pairs, 1)
        ]

    @property
    def optima(self) -> pd.DataFrame:
        """The ``objective`` and parameters where each descent ended, best first. The losers' are rough."""
        return pd.DataFrame(self._optima, columns=["objective", *self._layout.names])

    @property
    def bse(self) -> pd.Series:
        """The standard errors of ``params``."""
        return self._named(self._uncertainty.covariance.bse)

    @property
    def tvalues(self) -> pd.Series:
        """The parameters over their standard errors."""
        return self._named(t_ratios(self._uncertainty.parameters[0], self._uncertainty.covariance.bse))

    @property
    def pvalues(self) -> pd.Series:
        """P-values for each parameter being zero. They are those of :meth:`test`, not always of t."""
        pvalues = t_pvalues(self.tvalues.to_numpy(), self._df)
        for term, place, test in zip(self._layout.terms, self._layout.places, self._presence, strict=True):
            if len(term.link) == 1:
                pvalues[place.gamma] = test.pvalue
            elif (
                len(term.names) > 1
            ):  # One function's t ratio is sound only once the index is known to be there.
                pvalues[place.gamma] = np.maximum(pvalues[place.gamma], test.pvalue)
        return self._named(pvalues)

    @cached_property
    def _presence(self) -> list[TestResult]:
        return [hypotheses.presence_test(self._uncertainty, j) for j in range(len(self._layout.terms))]

    @property
    def cov_kwds(self) -> dict[str, Any]:
        """The bandwidths that the covariance used, whether given or chosen."""
        return dict(self._uncertainty.covariance.settings)

    @property
    def integrated(self) -> list[str]:
        """The regressors that are taken to be integrated."""
        return list(self._uncertainty.integrated)

    @property
    def fittedvalues(self) -> pd.Series:
        """The fit on the rows used, with any leads and lags."""
        return pd.Series(self.model.endog - self._point.resid, self._design.index)

    @property
    def resid(self) -> pd.Series:
        """The response less the fit, on the rows used."""
        return pd.Series(self._point.resid, self._design.index, copy=True)

    @property
    def df_model(self) -> int:
        """The free parameters, not counting a constant, whether it is explicit or implied."""
        X, ones = self._uncertainty.local.model.X, np.ones(self.nobs)
        has_constant = (
            X.size > 0 and np.sum((ones @ X @ Sample(X, ones).transform) ** 2) > (1 - 1e-9) * self.nobs
        )
        return self._layout.n_free - int(has_constant)

    @property
    def _estimate(self) -> Estimate:
        point, sample = self._point, Sample(self._point.columns, self._design.y, self._design.weights)
        return Estimate(
            sample, self.loss, point.params, point.resid, self.loss.psi(point.resid), point.objective
        )

    @cached_property
    def prsquared(self) -> float:
        """One less the ratio of the loss to that of the best constant."""
        return goodness.pseudo_r_squared(self._estimate)

    @cached_property
    def llf(self) -> float:
        """The log-likelihood under the density that the loss implies."""
        return goodness.log_likelihood(self._estimate)

    @property
    def aic(self) -> float:
        """``-2 llf`` plus twice the free parameters."""
        return 2 * (self._layout.n_free - self.llf)

    @property
    def bic(self) -> float:
        """``-2 llf`` plus ``log(n)`` times the free parameters."""
        return float(np.log(self.nobs)) * self._layout.n_free - 2 * self.llf

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of ``params``. Unit length makes it singular along each theta."""
        root, names = self._uncertainty.covariance.root, self._layout.names
        return pd.DataFrame(root @ root.T, names, names)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals, in the columns ``0`` and ``1``."""
        alpha, params = check_probability(alpha, "alpha"), self._uncertainty.parameters[0]
        bounds = t_interval(params, self._uncertainty.covariance.bse, self._df, alpha)
        return pd.DataFrame(bounds, self._layout.names)

    def _at(self, data: Any) -> tuple[IndexModel, Array, Array, pd.Index]:
        """Return the model on new rows, its fitted columns, its predictions and their labels."""
        X, offset, extra, index = self._design.encode(data)
        means = [np.full(len(index), values.mean()) for values in self._layout.differences.values()]
        model = self._layout.model(self.loss, X, extra, means)
        columns = model.columns(self._point.thetas)
        columns[np.isnan(list(extra.values())).any(axis=0)] = np.nan  # A user's link may swallow a NaN.
        return model, columns, columns @ self._point.params + offset, index

    def predict(self, data: Any = None) -> pd.Series:
        """Return one prediction for each row of ``data``, or for each row that was fitted.

        Lags come from the rows of ``data`` itself, and a row that lacks a regressor gives NaN. The
        differences that ``leads_lags`` adds are held at their means, so a prediction never reads a later row.
        """
        return pd.Series(*self._at(data)[2:])

    def get_prediction(self, data: Any = None, *, alpha: float = 0.05) -> Prediction:
        """Return the predictions of :meth:`predict`, with standard errors and bounds by the delta method."""
        model, columns, predicted, index = self._at(data)
        turning = model.turning_columns(
            self._point._replace(columns=columns), self._uncertainty.local.tangents
        )
        encoded, root = (
            Encoded(np.hstack([columns, *turning]), predicted, {}, index),
            self._uncertainty.free_covariance.root,
        )
        return Prediction(encoded, np.zeros(len(root)), root, self._margins, alpha)

    def _margins(self, gradients: Array, alpha: float) -> Array:
        errors = np.linalg.norm(gradients @ self._uncertainty.free_covariance.root, axis=1)
        return t_interval(np.zeros(len(errors)), errors, self._df, alpha)

    def test(
        self, hypothesis: Any, *, method: str = "wald", n_boot: int | None = None, seed: Seed = None
    ) -> TestResult:
        """Test linear equalities on the parameters.

        Parameters
        ----------
        hypothesis : str, list of str or tuple
            Such as ``"gamma1 = 2"`` or ``"theta1[x1] = theta1[x2]"``, or ``(R, r)`` for ``R params = r``.
        method : {"wald"}
            The null that all of an index's gammas are zero leaves its theta undefined. For a linear index it
            gets the Wald test that every regressor's coefficient is zero, and for any other a sup-score test.
        n_boot, seed : optional
            The draws of the sup-score test. By default 4,999, from the fit's seed.

        Returns
        -------
        TestResult
        """
        check_choice(method, "method", ["wald"])
        return hypotheses.test_hypothesis(self._uncertainty, hypothesis, n_boot, seed)

    def test_endogeneity(self) -> TestResult:
        """Test that the errors are uncorrelated with the integrated regressors' changes.

        It looks at the same date and one period either way, or with ``leads_lags`` at the next lead and lag.
        """
        return self._uncertainty.endogeneity()

    def unit_roots(self) -> pd.DataFrame:
        """Return :func:`unit_roots` for the indices' regressors, allowing for a trend, and for the residuals.

        The residuals' row is descriptive: the usual critical values do not apply to them.
        """
        return presentation.unit_root_table(self._uncertainty)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per parameter, with its estimate, standard error, t ratio, p-value and interval."""
        params, bse, pvalues = self.params.to_numpy(), self.bse.to_numpy(), self.pvalues.to_numpy()
        return coefficient_table(self._layout.names, params, bse, df=self._df, alpha=alpha, pvalues=pvalues)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV."""
        table, covariance, roots = self.tidy(alpha=alpha), self._uncertainty.covariance, self.unit_roots()
        facts = data_facts(self._design) | {"Loss": repr(self.loss), "Df Residuals": self.df_resid}
        facts |= {"Objective": self.objective, "Pseudo R-squared": self.prsquared}
        facts |= {"Converged": f"{'yes' if self.converged else 'NO'}, {self.n_steps} steps"}
        facts |= {"Covariance": covariance.method} | setting_facts(covariance.settings)
        indices = {
            j + 1: {
                "link and regressors": str(term),
                "test of no effect": test.method,
                "p-value": test.pvalue,
            }
            for j, (term, test) in enumerate(zip(self._layout.terms, self._presence, strict=True))
        }
        tables = {"": printed_form(table, alpha), "Indices": pd.DataFrame.from_dict(indices, orient="index")}
        tables["Unit roots"] = presentation.printed_unit_roots(roots)
        notes = presentation.notes(self._uncertainty, roots)
        return Summary(
            "Additive single-index model", facts | presentation.facts(self._uncertainty), tables, notes
        )

    def plot(self) -> "Figure":
        """Draw each fitted link over its partial residuals: the response less all the other terms."""
        return presentation.link_figure(self._uncertainty)

    def __repr__(self) -> str:
        gammas = ", ".join(f"{name}={value:.4g}" for name, value in self.gamma.items())
        state = "" if self.converged else ", not converged"
        return (
            f"<SingleIndexResults {self.model.formula!r}, {self.loss!r}, nobs={self.nobs}{state}: {gammas}>"
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()
