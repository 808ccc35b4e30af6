"""The result of :func:`rq_shape`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.linear.summary import fitted_figure
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.bands import Bands, resample
from qreg_ts.shape.inference import ShapeInference
from qreg_ts.shape.levels import TABULATED, read_levels
from qreg_ts.shape.process import PolynomialProcess
from qreg_ts.support.checks import check_choice
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ShapeResults(PolynomialProcess):
    """A non-crossing quantile process under shape restrictions. Inference is computed on first use.

    It has every member of :class:`PolynomialProcess`, and those below.

    Attributes
    ----------
    objective : float
        The sum over the rows of the weighted check loss, integrated over tau from 0 to 1.
    cross_validation : Series or None
        If the degree was chosen, the same sum on held-out rows, by degree.
    """

    def __init__(
        self, design: Design, uncertainty: ShapeInference, support: str, cross_validation: pd.Series | None
    ) -> None:
        super().__init__(design, uncertainty)
        self._support, self.cross_validation = support, cross_validation
        self.objective = float(uncertainty.problem.losses(uncertainty.theta).sum())

    @property
    def restrictions(self) -> pd.DataFrame:
        """Whether each restriction is ``binding``, and the lowest and highest levels at which it is."""
        binding = self._uncertainty.programme.binding
        rows = [(True, at[0], at[-1]) if at.size else (False, np.nan, np.nan) for at in binding.values()]
        return pd.DataFrame(rows, pd.Index(binding, name="restriction"), ["binding", "tau_low", "tau_high"])

    @property
    def cov_kwds(self) -> dict[str, Any]:
        """The settings that the covariance used, whether given or chosen."""
        return dict(self._uncertainty.covariance().settings)

    def bootstrap(
        self,
        *,
        n_boot: int | None = None,
        method: str | None = None,
        groups: Any = None,
        block_size: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> Bands:
        """Refit on resamples, under the same restrictions on the same support, for confidence bands.

        Parameters
        ----------
        n_boot : int, optional
            By default the fit's own, or else 499.
        method : {"pairs", "cluster", "block"}, optional
            Resample rows, whole groups, or stationary-bootstrap blocks. By default it follows ``groups``
            or ``block_size`` if one is given, and otherwise the fit's ``cov_type``.
        groups : array or str, optional
            One label for each row of the data, or a column that the formula uses. By default the fit's own.
        block_size : int, optional
            The mean length of a block. By default it is chosen by Politis and White's rule.
        seed, n_jobs, progress : optional
            By default the fit's own.

        Returns
        -------
        Bands
        """
        own = self._uncertainty.options.execution
        execution = Execution(
            own.n_jobs if n_jobs is None else n_jobs, own.progress if progress is None else progress
        )
        return Bands(self, resample(self, n_boot, method, groups, block_size, seed, execution))

    def _facts(self) -> dict[str, Any]:
        degree = self.degree if self.cross_validation is None else f"{self.degree} (cross-validated)"
        facts = {"Degree": degree, "Support": self._support, "Objective": self.objective}
        facts["Solver"] = "Newton" if self._uncertainty.programme.solver == "newton" else "grid LP"
        return data_facts(self._design) | facts | self._uncertainty.facts()

    def _restriction_table(self) -> pd.DataFrame:
        def where(low: float, high: float) -> str:
            return "" if np.isnan(low) else " to ".join(dict.fromkeys([f"{low:.2f}", f"{high:.2f}"]))

        table = self.restrictions
        levels = list(map(where, table["tau_low"], table["tau_high"]))
        return pd.DataFrame(
            {"status": np.where(table["binding"], "binds", "loose"), "tau": levels}, table.index
        )

    def summary(self, *, tau: float | Sequence[float] = TABULATED, alpha: float = 0.05) -> Summary:
        """Return a table for each level and one of the restrictions, as text, LaTeX, HTML or CSV."""
        tables = {f"tau = {level:.10g}": self[level]._table(alpha) for level in read_levels(tau)}
        tables["Restrictions"] = self._restriction_table()
        return Summary("Shape-constrained quantile process", self._facts(), tables, self._uncertainty.notes())

    def plot(
        self,
        kind: str = "coefficients",
        *,
        terms: str | Sequence[str] | None = None,
        alpha: float | None = None,
        tau: float | Sequence[float] | None = None,
        x: str | None = None,
    ) -> "Figure":
        """Draw the coefficients against tau, or fitted quantiles over the data.

        Parameters
        ----------
        kind : {"coefficients", "fitted"}
        terms, alpha : optional
            For the coefficients: which to draw, and one less the level of their pointwise bands (0.05).
        tau, x : optional
            For the fit: the levels, and the regressor to draw them against. By default that is the only
            regressor, or else time.
        """
        if check_choice(kind, "kind", ["coefficients", "fitted"]) == "coefficients":
            if tau is not None or x is not None:
                raise InputError("tau and x have no effect on a plot of the coefficients; add kind='fitted'.")
            return super().plot(terms=terms, alpha=0.05 if alpha is None else alpha)
        if terms is not None or alpha is not None:
            raise InputError("terms and alpha have no effect with kind='fitted'.")
        fitted = self.predict(tau=TABULATED if tau is None else tau).sort_index(axis=1)
        return fitted_figure(
            self._design, {f"τ = {level:g}": fitted[level].to_numpy() for level in fitted}, x
        )

    def _repr_html_(self) -> str:
        return self.summary().as_html()
