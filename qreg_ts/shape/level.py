"""One level of a polynomial quantile process, with the members of a single fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.linear.summary import fitted_figure
from qreg_ts.losses import check_loss
from qreg_ts.reporting.coefficients import coefficient_table, printed_form
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.results.prediction import Prediction
from qreg_ts.shape.solver.basis import legendre
from qreg_ts.support.checks import check_probability
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qreg_ts.shape.process import PolynomialProcess


class LevelResults:
    """A quantile process at one level, from ``fit[tau]``. Its members mean what those of :func:`rq` do.

    Attributes
    ----------
    tau : float
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, process: "PolynomialProcess", tau: float) -> None:
        self._process, self._design, self.tau = process, process._design, float(tau)
        self._basis = legendre(np.array([tau]), process.degree)[0]
        self._params = process._polynomials @ self._basis
        self.nobs, self.cov_type, self.model = process.nobs, process.cov_type, process.model

    @property
    def _root(self) -> Array:
        process = self._process
        root = process._uncertainty.covariance().root.reshape(len(self._params), process.degree, -1)
        root, problem = (process._operator @ self._basis) @ root, process._uncertainty.problem
        # A coefficient that the restrictions pin in every resample varies by the solver's tolerance alone.
        root[
            np.linalg.norm(root, axis=1) < 1e-6 * problem.scale * np.linalg.norm(problem.transform, axis=1)
        ] = 0.0
        return root

    @property
    def _df(self) -> float:
        return self._process._uncertainty.covariance().df

    @property
    def params(self) -> pd.Series:
        """The coefficients."""
        return pd.Series(self._params, self._design.names, copy=True)

    @property
    def bse(self) -> pd.Series:
        """Their standard errors."""
        return pd.Series(np.linalg.norm(self._root, axis=1), self._design.names)

    @property
    def tvalues(self) -> pd.Series:
        """The coefficients over their standard errors."""
        return pd.Series(t_ratios(self._params, self.bse.to_numpy()), self._design.names)

    @property
    def pvalues(self) -> pd.Series:
        """P-values for each coefficient being zero: normal, or from Student's t with clusters."""
        return pd.Series(t_pvalues(self.tvalues.to_numpy(), self._df), self._design.names)

    @property
    def fittedvalues(self) -> pd.Series:
        """The fitted quantile on the rows used."""
        return self.predict()

    @property
    def resid(self) -> pd.Series:
        """The response less the fitted quantile."""
        return pd.Series(self._design.y - self._design.X @ self._params, self._design.index)

    @property
    def objective(self) -> float:
        """The sum of weighted check losses at this level alone."""
        return float(check_loss(self.resid.to_numpy(), self.tau) @ self._process._uncertainty.problem.weights)

    def cov_params(self) -> pd.DataFrame:
        """Return the covariance of the coefficients."""
        return pd.DataFrame(self._root @ self._root.T, self._design.names, self._design.names)

    def _interval(self, matrix: Array, alpha: float) -> Array:
        return t_interval(matrix @ self._params, np.linalg.norm(matrix @ self._root, axis=1), self._df, alpha)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return confidence intervals, in the columns ``0`` and ``1``."""
        bounds = self._interval(np.eye(len(self._params)), check_probability(alpha, "alpha"))
        return pd.DataFrame(bounds, self._design.names)

    def predict(self, data: Any = None) -> pd.Series:
        """Return the quantile for each row of ``data``, or for each row that was fitted."""
        return self._process.predict(data, tau=self.tau).iloc[:, 0].rename(None)

    def get_prediction(self, data: Any = None, *, alpha: float = 0.05) -> Prediction:
        """Return the predictions with standard errors and confidence bounds."""
        return Prediction(self._process._design.encode(data), self._params, self._root, self._interval, alpha)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per term, with its estimate, standard error, p-value and interval."""
        return coefficient_table(
            self._design.names, self._params, self.bse.to_numpy(), df=self._df, alpha=alpha
        )

    def _table(self, alpha: float) -> pd.DataFrame:
        return printed_form(self.tidy(alpha=alpha), alpha, "z" if np.isinf(self._df) else "t")

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV."""
        uncertainty = self._process._uncertainty
        facts = data_facts(self._design) | {"Quantile": f"{self.tau:g}", "Degree": self._process.degree}
        title = "Shape-constrained quantile regression"
        return Summary(title, facts | uncertainty.facts(), {"": self._table(alpha)}, uncertainty.notes())

    def plot(self, *, x: str | None = None) -> "Figure":
        """Draw the fit over the data: against the regressor ``x``, the only regressor, or else time."""
        return fitted_figure(self._design, {f"τ = {self.tau:g}": self.predict().to_numpy()}, x)

    def __repr__(self) -> str:
        head = f"<LevelResults {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string(max_rows=20)}"
