"""One level of a polynomial quantile process, with the members of a single fit."""

from functools import cached_property

from qreg_ts.formula import Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.losses import Quantile, check_loss
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Fit
from qreg_ts.shape.polynomials import Polynomials
from qreg_ts.shape.summary import summarise
from qreg_ts.support.types import Array, Table


class LevelResults(Fit):
    """A quantile process at one level, from ``fit[tau]``. Its members mean what those of :func:`rq` do.

    Attributes
    ----------
    tau : float
    nobs : int
    cov_type : str
    model : Model
    """

    tau: float

    def __init__(self, process: Polynomials, tau: float) -> None:
        self._process, self._design, self.tau = process, process._design, float(tau)
        self._params = process._coef_at(tau)
        self.nobs, self.cov_type, self.model = process.nobs, process.cov_type, process.model

    def _estimates(self) -> Array:
        return self._params

    def _estimate_covariance(self) -> Covariance:
        return self._covariance

    @cached_property
    def _covariance(self) -> Covariance:
        return self._process._covariance_at([self.tau])

    def _residuals(self) -> Array:
        return self._design.y - self._design.X @ self._params

    def _encode(self, data: Table) -> Encoded:
        return self._process._encode(data)

    @property
    def loss(self) -> Quantile:  # type: ignore[override]
        """The check loss at this level, which must lie strictly between 0 and 1."""
        return Quantile(self.tau)

    @property
    def objective(self) -> float:  # type: ignore[override]
        """The sum of weighted check losses at this level alone."""
        return float(check_loss(self._residuals(), self.tau) @ self._process._uncertainty.problem.weights)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        facts = {"Quantile": f"{self.tau:g}", "Degree": self._process.degree}
        title, tables = "Shape-constrained quantile regression", {"": self._table(alpha)}
        return summarise(title, self._design, self._process._uncertainty, [self.tau], facts, tables)

    def __repr__(self) -> str:
        head = f"<LevelResults {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string(max_rows=20)}"
