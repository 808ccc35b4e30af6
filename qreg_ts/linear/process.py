"""The result of a quantile regression at several levels."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.breaks.estimator import BreakTestable, Tested
from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.linear import hypotheses
from qreg_ts.linear import summary as presentation
from qreg_ts.linear.inference import LinearInference
from qreg_ts.linear.results import RegressionResults
from qreg_ts.reporting.coefficients import printed_form
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model, data_facts
from qreg_ts.reporting.plots import choose_terms, plot_paths
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.support.checks import check_choice, check_flag

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class UnknownLevelError(InputError, KeyError):
    """A quantile level that was not fitted."""

    __str__ = InputError.__str__


class QuantileProcess(BreakTestable):
    """Quantile regressions of one model at several levels, from :func:`rq`.

    ``process[0.25]`` is that level's :class:`RegressionResults`, and iteration gives each in turn.

    Attributes
    ----------
    tau : ndarray
        The levels, in the order given.
    objective : float
        The sum of the levels' objectives.
    noncrossing : bool
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, design: Design, uncertainty: LinearInference) -> None:
        self._design, self._uncertainty = design, uncertainty
        self._fits = [RegressionResults(design, uncertainty, k) for k in range(len(uncertainty.estimates))]
        self.tau, self.noncrossing = np.array(uncertainty.taus), uncertainty.noncrossing
        self.objective, self.nobs = sum(fit.objective for fit in self._fits), len(design.y)
        self.cov_type, self.model = uncertainty.options.cov_type, Model(design)

    def _tested(self) -> list[Tested]:
        return [part for fit in self._fits for part in fit._tested()]

    def __len__(self) -> int:
        return len(self._fits)

    def __iter__(self) -> Iterator[RegressionResults]:
        return iter(self._fits)

    def __contains__(self, tau: object) -> bool:
        return isinstance(tau, Real) and bool(np.abs(self._levels - float(tau)).min() < 1e-9)

    def __getitem__(self, tau: float) -> RegressionResults:
        if tau not in self:
            raise UnknownLevelError(f"tau={tau!r} was not fitted. The levels are {self._levels.tolist()}.")
        return self._fits[np.abs(self._levels - tau).argmin()]

    @property
    def _levels(self) -> pd.Index:
        return pd.Index(self._uncertainty.taus, name="tau")

    def _by_level(self, member: str) -> pd.DataFrame:
        columns = [getattr(fit, member) for fit in self._fits]
        return pd.DataFrame(np.column_stack(columns), columns[0].index, self._levels)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients, terms by tau."""
        columns = [estimate.params for estimate in self._uncertainty.estimates]
        return pd.DataFrame(np.column_stack(columns), self._design.columns, self._levels)

    @property
    def bse(self) -> pd.DataFrame:
        """Their standard errors."""
        return self._by_level("bse")

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients over their standard errors."""
        return self._by_level("tvalues")

    @property
    def pvalues(self) -> pd.DataFrame:
        """P-values for each coefficient being zero."""
        return self._by_level("pvalues")

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fitted quantiles, rows by tau."""
        return self._by_level("fittedvalues")

    @property
    def resid(self) -> pd.DataFrame:
        """The residuals, rows by tau."""
        return self._by_level("resid")

    def conf_int(self, alpha: float = 0.05, *, method: str | None = None) -> pd.DataFrame:
        """Return each level's pointwise intervals, indexed by tau and term."""
        bounds = [fit.conf_int(alpha, method=method) for fit in self._fits]
        return pd.concat(bounds, keys=self._levels, names=["tau", "term"])

    def predict(self, data: Any = None, *, rearrange: bool = False) -> pd.DataFrame:
        """Return the quantiles for each row of ``data``, or each row that was fitted; rows by tau.

        ``rearrange=True`` sorts each row's quantiles so that they rise with tau (Chernozhukov, Fernandez-Val
        and Galichon 2010).
        """
        encoded = self._fits[0]._design.encode(data)
        values = encoded.X @ self.params.to_numpy() + encoded.offset[:, None]
        if check_flag(rearrange, "rearrange"):
            values[:, self._levels.argsort()] = np.sort(values, axis=1)
        return pd.DataFrame(values, encoded.index, self._levels)

    def crossings(self, data: Any = None) -> pd.DataFrame:
        """Report where neighbouring levels cross, on ``data`` or on the rows that were fitted.

        Returns
        -------
        DataFrame
            One row for each crossing, under that row's label: ``tau_low``, ``tau_high``, and the ``gap`` by
            which the lower quantile exceeds the higher. It is empty if nothing crosses.
        """
        from qreg_ts.linear.solver.noncrossing import crossed

        encoded, params = self._fits[0]._design.encode(data), self.params
        found = [np.empty((0, 4))]
        for low, high in pairwise(self._levels.sort_values()):
            lower, upper = params[low].to_numpy(), params[high].to_numpy()
            rows = np.flatnonzero(crossed(encoded.X, lower, upper))
            found.append(
                np.column_stack(np.broadcast_arrays(rows, low, high, encoded.X[rows] @ (lower - upper)))
            )
        table = np.vstack(found)
        table = table[table[:, 0].argsort(kind="stable")]
        return pd.DataFrame(
            table[:, 1:], encoded.index[table[:, 0].astype(int)], ["tau_low", "tau_high", "gap"]
        )

    def test_equal_slopes(self, *, terms: str | Sequence[str] | None = None) -> TestResult:
        """Test that the slopes are the same at every level, by a Wald test under the fit's ``cov_type``.

        With ``"nid"`` this is quantreg's ``anova``. ``terms`` limits the test to some of the slopes.
        """
        names = self._design.names
        chosen = (
            [name for name in names if name != "Intercept"] if terms is None else choose_terms(names, terms)
        )
        subject = "slopes" if terms is None else f"coefficients of {', '.join(chosen)}"
        label = f"equal {subject} at tau = {', '.join(f'{tau:g}' for tau in self._levels)}"
        return hypotheses.test_equal_slopes(self._uncertainty, [names.index(name) for name in chosen], label)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per level and term."""
        table = pd.concat([fit.tidy(alpha=alpha) for fit in self._fits], ignore_index=True)
        table.insert(0, "tau", self._levels.repeat(len(self._design.names)))
        return table

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV."""
        uncertainty, tables = self._uncertainty, {}
        for k, fit in enumerate(self._fits):
            shown = {"Pseudo R-squared": fit.prsquared} | hypotheses.setting_facts(fit.cov_kwds)
            caption = "".join(
                f", {label.lower().replace(' r-', ' R-')} {format_value(value)}"
                for label, value in shown.items()
            )
            tables[f"tau = {fit.tau:.10g}{caption}"] = printed_form(fit.tidy(alpha=alpha), alpha)
            if uncertainty.restrictions:
                tables[f"Constraints at tau = {fit.tau:.10g}"] = presentation.printed_constraints(
                    uncertainty, k
                )
        facts = data_facts(self._design) | {
            "Objective": self.objective,
            "Covariance": uncertainty.covariance(0).method,
        }
        notes = presentation.notes(self._design, uncertainty, range(len(self)))
        if not self.noncrossing and len(crossings := self.crossings()):
            notes.append(
                f"Neighbouring quantiles cross in {len(crossings):,} places on the fitted rows: see "
                "crossings(). Use noncrossing=True, or predict(rearrange=True)."
            )
        return Summary(
            "Non-crossing quantile regression" if self.noncrossing else "Quantile regression",
            facts,
            tables,
            notes,
        )

    def plot(
        self,
        kind: str = "coefficients",
        *,
        terms: str | Sequence[str] | None = None,
        alpha: float | None = None,
        x: str | None = None,
    ) -> "Figure":
        """Draw the coefficients against tau, or the fitted quantiles over the data.

        Parameters
        ----------
        kind : {"coefficients", "fitted"}
        terms, alpha : optional
            For the coefficients: which to draw, and one less the level of their pointwise bands (0.05).
        x : str, optional
            For the fit: the regressor to draw it against. By default the only regressor, or else time.
        """
        if check_choice(kind, "kind", ["coefficients", "fitted"]) == "coefficients":
            if x is not None:
                raise InputError("x has no effect on a plot of the coefficients; add kind='fitted'.")
            return plot_paths({"": self.tidy(alpha=0.05 if alpha is None else alpha)}, terms)
        if terms is not None or alpha is not None:
            raise InputError("terms and alpha have no effect with kind='fitted'.")
        fitted = {f"τ = {tau:g}": self[tau].fittedvalues.to_numpy() for tau in self._levels.sort_values()}
        return presentation.fitted_figure(self._design, fitted, x)

    def __repr__(self) -> str:
        table = self.params.to_string(max_cols=9, max_rows=20)
        return f"<QuantileProcess {self.model.formula!r}, nobs={self.nobs}>\n{table}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
