"""The result of a quantile regression at several levels."""

from itertools import pairwise
from typing import Literal

import numpy as np
import pandas as pd

from qreg_ts.breaks.estimator import BreakTestable, Tested
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import hypotheses, scores
from qreg_ts.linear.forecast import Forecasting
from qreg_ts.linear.inference import LinearInference
from qreg_ts.linear.results import RegressionResults
from qreg_ts.linear.summary import process_summary
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import choose_terms
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LevelFits
from qreg_ts.results.testing import TestRequest
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Hypothesis, Table, TermNames


class QuantileProcess(LevelFits[RegressionResults], BreakTestable, Forecasting):
    """Quantile regressions of one model at several levels, from :func:`rq`.

    ``process[0.25]`` is that level's :class:`RegressionResults`, and iteration gives each in turn. It has
    the members of every fit with levels, and those below.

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

    def _own_estimates(self) -> list[Estimate]:
        return [fit._estimate for fit in self._fits]

    def _keys(self) -> pd.Index:
        return pd.Index(self._uncertainty.taus, name="tau")

    def _member(self, position: int) -> RegressionResults:
        return self._fits[position]

    def _joint_covariance(self) -> Covariance:
        return self._uncertainty.covariance(None)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        if len(self) > 1 and scores.wants_scores(self._design, self._uncertainty, request):
            null, labels = hypotheses.read_null(self._design, self._uncertainty, hypothesis)
            return scores.test_all_levels(self._uncertainty, null, self._everywhere(labels))
        if len(self) > 1 and request.method is not None:
            check_choice(request.method, "At several levels jointly, method", ["score", "wald"])
        return super()._test(hypothesis, request)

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
        from qreg_ts.linear.solver.noncrossing import crossed

        encoded, params = self._design.encode(data), self.params
        found = [np.empty((0, 4))]
        for low, high in pairwise(self._keys().sort_values()):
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

    def test_equal_slopes(
        self, *, terms: TermNames | None = None, method: Literal["score", "wald"] | None = None
    ) -> TestResult:
        """Test that the slopes are the same at every level, under the fit's ``cov_type``.

        With ``"nid"`` this is the Wald test of quantreg's ``anova`` (Koenker and Bassett 1982).

        Parameters
        ----------
        terms : str or list of str, optional
            The slopes to compare. By default all of them.
        method : {None, "score", "wald"}
            By default the source of the fit's own p-values. The score test holds its size in the tails.

        Returns
        -------
        TestResult
        """
        names = self._design.names
        chosen = (
            [name for name in names if name != "Intercept"] if terms is None else choose_terms(names, terms)
        )
        subject = "slopes" if terms is None else f"coefficients of {', '.join(chosen)}"
        label = f"equal {subject} at tau = {', '.join(f'{tau:g}' for tau in self._keys())}"
        if method is not None:
            check_choice(method, "method", ["score", "wald"])
        by_scores = scores.wants_scores(self._design, self._uncertainty, TestRequest(method))
        columns = [names.index(name) for name in chosen]
        return hypotheses.test_equal_slopes(self._uncertainty, columns, label, by_scores)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        levels = [(fit.prsquared, fit._table(alpha)) for fit in self]
        return process_summary(self._design, self._uncertainty, levels, len(self.crossings()))

    def __repr__(self) -> str:
        table = self.params.to_string(max_cols=9, max_rows=20)
        return f"<QuantileProcess {self.model.formula!r}, nobs={self.nobs}>\n{table}"
