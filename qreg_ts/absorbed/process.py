"""The result of a quantile regression with absorbed effects at several levels."""

import numpy as np
import pandas as pd

from qreg_ts.absorbed.correction import jackknifed
from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.absorbed.results import AbsorbedResults
from qreg_ts.absorbed.solver.layout import partial_out
from qreg_ts.absorbed.summary import absorbed_summary
from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import choose_terms
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.results import LevelFits
from qreg_ts.results.levels import rearranged
from qreg_ts.results.prediction import new_rows
from qreg_ts.results.testing import apply_rows, wald_result
from qreg_ts.support.checks import check_flag
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Table, TermNames

# Levels that share a row differ there by no more than this share of the largest quantile.
_ROUNDING = 1e-12


class AbsorbedProcess(LevelFits[AbsorbedResults]):
    """Quantile regressions with fixed effects at several levels, each with effects of its own.

    ``process[0.25]`` is that level's :class:`AbsorbedResults`. It has the members of every fit with levels,
    and those below.

    Attributes
    ----------
    tau : ndarray
        The levels, in the order given.
    objective : float
        The sum of the levels' objectives.
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, design: Design, inference: AbsorbedInference) -> None:
        self._design, self._inference = design, inference
        self._fits = [AbsorbedResults(design, inference, k) for k in range(len(inference.estimates))]
        self.tau, self.objective = np.array(inference.taus), sum(fit.objective for fit in self._fits)
        self.nobs, self.cov_type, self.model = len(design.y), inference.options.cov_type, Model(design)

    def _keys(self) -> pd.Index:
        return pd.Index(self._inference.taus, name="tau")

    def _member(self, position: int) -> AbsorbedResults:
        return self._fits[position]

    def _joint_covariance(self) -> Covariance:
        return self._inference.covariance(None)

    def _least_squares(self) -> pd.Series:
        problem = self._inference.sample.problem
        within = partial_out(problem.layout, np.vstack([problem.whitened, problem.y]), problem.weights)
        within *= np.sqrt(problem.weights)
        slopes = problem.transform @ np.linalg.lstsq(within[:-1].T, within[-1])[0]
        return pd.Series(slopes, self._design.columns)

    @property
    def effects(self) -> pd.DataFrame:
        """The effects, with a row for each factor and level and a column for each level of tau."""
        return self._side_by_side([fit.effects for fit in self._fits])

    def jackknife(self) -> "AbsorbedProcess":
        """Return the fits corrected by the half-panel jackknife, as one level's ``jackknife`` does."""
        return AbsorbedProcess(self._design, jackknifed(self._design, self._inference, self._inference.taus))

    @explains_arguments
    def predict(self, data: Table = None, *, rearrange: bool = False, exog: Table = None) -> pd.DataFrame:
        """Return the predictions at each level, for each row of ``data`` or each row that was fitted.

        Parameters
        ----------
        data, exog : DataFrame, optional
            Lags come from its own rows. A level of an absorbed factor that was not fitted is an error.
        rearrange : bool
            Sort each row's quantiles so that they rise with tau.
        """
        encoded = self._fits[0]._encode_slopes(new_rows(data, exog))
        offsets = np.column_stack([fit._with_effects(encoded).offset for fit in self._fits])
        values = apply_rows(encoded.X, self.params.to_numpy()) + offsets
        if check_flag(rearrange, "rearrange"):
            values = rearranged(values, self._keys())
        return pd.DataFrame(values, encoded.index, self._keys())

    def crossings(self, data: Table = None) -> pd.DataFrame:
        """Report where neighbouring levels cross, on ``data`` or on the rows that were fitted.

        Parameters
        ----------
        data : DataFrame, optional

        Returns
        -------
        DataFrame
            One row for each crossing, under that row's label: ``tau_low``, ``tau_high``, and the ``gap`` by
            which the lower quantile exceeds the higher. It is empty if nothing crosses.
        """
        quantiles = self.predict(data).sort_index(axis=1)
        values, taus = quantiles.to_numpy(), quantiles.columns.to_numpy()
        gaps = -np.diff(values, axis=1)
        rows, pairs = np.nonzero(gaps > _ROUNDING * np.nanmax(np.abs(values), initial=0.0))
        columns = {"tau_low": taus[pairs], "tau_high": taus[pairs + 1], "gap": gaps[rows, pairs]}
        return pd.DataFrame(columns, quantiles.index[rows])

    def test_equal_slopes(self, *, terms: TermNames | None = None) -> TestResult:
        """Test that the slopes are the same at every level, under the fit's ``cov_type``.

        Parameters
        ----------
        terms : str or list of str, optional
            The slopes to compare. By default all of them.

        Returns
        -------
        TestResult
        """
        if len(self) < 2:
            raise InputError("A test of equal slopes needs at least two levels of tau.")
        names = self._design.names
        chosen = names if terms is None else choose_terms(names, terms)
        picked = np.eye(len(names))[[names.index(name) for name in chosen]]
        contrasts, covariance = np.kron(np.diff(np.eye(len(self)), axis=0), picked), self._joint_covariance()
        gap = contrasts @ self.params.to_numpy().T.ravel()
        null = self._everywhere(
            ["equal slopes" if terms is None else f"equal coefficients of {', '.join(chosen)}"]
        )
        return wald_result(
            gap, contrasts @ covariance.root, covariance.df, null, covariance, title="Test of equal slopes"
        )

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        tables = {
            f"{self._title(fit.tau)}, pseudo R-squared {format_value(fit.prsquared)}": fit._table(alpha)
            for fit in self
        }
        measures = {"Objective": self.objective}
        return absorbed_summary(self._design, self._inference, range(len(self)), measures, tables)

    def __repr__(self) -> str:
        table = self.params.to_string(max_cols=9, max_rows=20)
        return f"<AbsorbedProcess {self.model.formula!r}, nobs={self.nobs}>\n{table}"
