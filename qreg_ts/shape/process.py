"""Coefficients that are polynomials in the quantile level, and all that can be read from them."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import plot_paths
from qreg_ts.shape.conditions import at_rows
from qreg_ts.shape.distribution import Quantiles, locate, read_values
from qreg_ts.shape.expressions import Q
from qreg_ts.shape.inference import ShapeInference
from qreg_ts.shape.level import LevelResults
from qreg_ts.shape.levels import PLOTTED, TABULATED, read_levels
from qreg_ts.shape.shapes import Condition
from qreg_ts.shape.solver.basis import legendre
from qreg_ts.shape.solver.newton import magnitude
from qreg_ts.support.checks import is_scalar, list_some, require_memory
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A slope this far below zero, in typical residuals, is a crossing and not the solver's tolerance.
_CROSSING = 1e-7


class PolynomialProcess:
    """A linear quantile model at every level in [0, 1].

    ``process[0.5]`` is one level's :class:`LevelResults`. Wherever ``tau`` is optional, it defaults to
    0.1, 0.25, 0.5, 0.75 and 0.9.

    Attributes
    ----------
    degree : int
        The paper's J: each coefficient is a polynomial with this many terms.
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, design: Design, uncertainty: ShapeInference, operator: Array | None = None) -> None:
        self._design, self._uncertainty = design, uncertainty
        self.degree = uncertainty.theta.shape[1]
        # An auction's values are a linear map of the polynomials that were fitted to its bids.
        self._operator = np.eye(self.degree) if operator is None else operator
        self._polynomials = uncertainty.programme.params @ self._operator
        self.nobs, self.cov_type, self.model = len(design.y), uncertainty.options.cov_type, Model(design)

    def coef(self, tau: float | Sequence[float] = TABULATED) -> pd.DataFrame:
        """Return the coefficients at any levels in [0, 1]; terms by tau."""
        levels = read_levels(tau)
        return pd.DataFrame(self._polynomials @ self._basis(levels), self._design.names, levels)

    def _basis(self, levels: pd.Index) -> Array:
        return legendre(levels.to_numpy(), self.degree).T

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients at the default levels; terms by tau."""
        return self.coef()

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of ``params``."""
        return pd.DataFrame({tau: self[tau].bse for tau in TABULATED}).rename_axis(columns="tau")

    def __getitem__(self, tau: float) -> LevelResults:
        if not is_scalar(tau):
            raise InputError(
                "Index a process by one level, as in fit[0.5]. For several use coef() or tidy()."
            )
        return LevelResults(self, read_levels(tau)[0])

    # Without this Python would iterate over the levels 0, 1, 2, ...
    __iter__ = None

    def conf_int(self, alpha: float = 0.05, *, tau: float | Sequence[float] = TABULATED) -> pd.DataFrame:
        """Return pointwise intervals in the columns ``0`` and ``1``: by term, or by tau and term."""
        levels = read_levels(tau)
        bounds = [self[level].conf_int(alpha) for level in levels]
        return bounds[0] if is_scalar(tau) else pd.concat(bounds, keys=levels, names=["tau", "term"])

    def tidy(self, *, tau: float | Sequence[float] = TABULATED, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per level and term, with its estimate, standard error, p-value and interval."""
        levels = read_levels(tau)
        table = pd.concat([self[level].tidy(alpha=alpha) for level in levels], ignore_index=True)
        table.insert(0, "tau", levels.repeat(len(self._design.names)))
        return table

    def _quantiles(self, data: Any) -> Quantiles:
        """Return each row's quantile function, and warn of those that cross."""
        X, offset, _, index = self._design.encode(data)
        coefs = X @ self._polynomials
        coefs[:, 0] += offset
        rising = at_rows(Condition("", Q.du()), np.column_stack([np.nan_to_num(X), np.zeros(len(X))]))
        tolerance = _CROSSING * self._uncertainty.problem.scale * magnitude(self._uncertainty.theta)
        crosses = rising.inequality(self.degree).fails_at(self._polynomials, tolerance)
        if crosses.any():
            warn(
                f"The quantiles cross in rows {list_some(index[crosses])}, which lie outside the support on "
                "which crossing was ruled out. Refit with a support that holds them.",
                DataWarning,
            )
        return Quantiles(coefs, crosses, index)

    def predict(self, data: Any = None, *, tau: float | Sequence[float] = TABULATED) -> pd.DataFrame:
        """Return the conditional quantiles of each row of ``data``, or of each fitted row; rows by tau.

        A row with a missing regressor or lag gives NaN. A row outside the support whose quantiles cross,
        at any levels, gives a warning.
        """
        levels, quantiles = read_levels(tau), self._quantiles(data)
        require_memory(3.0 * len(levels) * len(quantiles.coefs), "That many predictions")
        values = quantiles.coefs @ self._basis(levels)
        # Where a quantile function is flat, rounding must not show as a crossing.
        ordered = np.ix_(~quantiles.crosses, levels.argsort())
        values[ordered] = np.maximum.accumulate(values[ordered], axis=1)
        return pd.DataFrame(values, quantiles.labels, levels)

    def _locate(self, data: Any, y: Any, name: str = "y") -> tuple[Quantiles, Array, Array, Array]:
        values = read_values(data, y, name)
        quantiles = self._quantiles(data).beside(values)
        return quantiles, values, *locate(quantiles, values)

    def cdf(self, data: Any, y: Any) -> pd.Series:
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

    def pdf(self, data: Any, y: Any) -> pd.Series:
        """Return the conditional density at ``y``, given as for :meth:`cdf`.

        It is zero below the fitted quantile at 0 and above that at 1, and unbounded where the quantile
        function is flat. A fit with ``min_slope`` has a density of at most ``1 / min_slope``.
        """
        quantiles, _, _, pdf = self._locate(data, y)
        return pd.Series(pdf, quantiles.labels)

    def plot(self, *, terms: str | Sequence[str] | None = None, alpha: float = 0.05) -> "Figure":
        """Draw the coefficients against tau, with pointwise bands."""
        return plot_paths({"": self.tidy(tau=PLOTTED, alpha=alpha)}, terms)

    def __repr__(self) -> str:
        head = f"<{type(self).__name__} {self.model.formula!r}, degree={self.degree}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string(max_rows=20)}"
