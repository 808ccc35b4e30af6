"""A fit with breaks at one quantile level."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from qreg_ts.errors import InputError
from qreg_ts.formula import Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import RegressionResults
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.coefficients import flat_names
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Combination, Fit
from qreg_ts.results.testing import TestRequest, read_hypothesis
from qreg_ts.segments.dates import BreakDates
from qreg_ts.segments.partition import Partition
from qreg_ts.segments.plots import plot_segments
from qreg_ts.segments.regimes import date_text
from qreg_ts.segments.summary import CHANGES_NOTE, segments_summary
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Hypothesis, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SegmentedFit(Fit, BreakDates):
    """A quantile regression whose coefficients break at some dates, from :func:`rq_segments`.

    It has the members of every fit, and those below. Its terms are pairs (regime, term), which a hypothesis
    spells as in ``test("regime 0: x = regime 1: x")``. Inference treats the dates as known. Predictions for
    new rows, and ``forecast``, come from the last regime.

    Attributes
    ----------
    regimes : list of RegressionResults
        Each regime's own linear fit.
    objective : float
        The check loss, summed over the regimes.
    tau : float
    loss : Loss
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(self, partition: Partition, level: int) -> None:
        self._partition, self._design, self._level = partition, partition.design, level
        self.regimes: list[RegressionResults] = [regime._member(level) for regime in partition.regimes]
        last = self.regimes[-1]
        self.loss, self.tau, self.cov_type = last.loss, last.tau, last.cov_type
        self.objective, self.nobs = sum(regime.objective for regime in self.regimes), partition.edges[-1]
        self.model, self.forecast = Model(partition.design), last.forecast

    def _terms(self) -> pd.Index:
        regimes = [f"regime {number}" for number in range(len(self.regimes))]
        return pd.MultiIndex.from_product([regimes, self._design.names], names=["regime", "term"])

    def _estimates(self) -> Array:
        return np.concatenate([regime._estimates() for regime in self.regimes])

    def _residuals(self) -> Array:
        return np.concatenate([regime._residuals() for regime in self.regimes])

    def _fitted(self) -> Array:
        return np.concatenate([regime._design.X @ regime._estimates() for regime in self.regimes])

    def _encode(self, data: Table) -> Encoded:
        encoded = self._design.encode(data)
        if data is None:
            X = block_diag(*(regime._design.X for regime in self.regimes))
            return encoded._replace(X=X[self._design.as_given])
        return encoded._replace(X=np.pad(encoded.X, [(0, 0), (self.n_breaks * encoded.X.shape[1], 0)]))

    def _estimate_covariance(self) -> Covariance:
        return self._partition.covariance(self._level)

    def _inference_name(self) -> str | None:
        return self.regimes[0]._inference_name()

    def _own_pvalues(self) -> Array:
        return np.concatenate([regime._own_pvalues() for regime in self.regimes])

    def _within_one(self, matrix: Array) -> tuple[RegressionResults, Array] | None:
        """Return the only regime that some combinations of the terms read, and its columns of them."""
        blocks = np.split(matrix, len(self.regimes), axis=1)
        read = [pair for pair in zip(self.regimes, blocks, strict=True) if pair[1].any()]
        return read[0] if len(read) == 1 else None

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        if np.array_equal(matrix, np.eye(matrix.shape[1])):
            each = np.eye(len(self._design.names))
            return np.vstack([regime._own_bounds(each, alpha, method) for regime in self.regimes])
        if within := self._within_one(matrix):
            return within[0]._own_bounds(within[1], alpha, method)
        return super()._own_bounds(matrix, alpha, method)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        """Leave a hypothesis on one regime to that regime's own test. Across regimes there is only Wald's."""
        null = read_hypothesis(hypothesis, flat_names(self._terms()))
        if within := self._within_one(null.matrix):
            return replace(within[0]._test((within[1], null.bound), request), null=", ".join(null.labels))
        return super()._test(hypothesis, request)

    def _statistics(self) -> dict[str, float]:
        return super()._statistics() | {"n_breaks": self.n_breaks}

    @property
    def changes(self) -> "Changes":
        """Each coefficient's change at each break, with ``params``, ``bse``, ``conf_int()`` and the rest."""
        if not self.n_breaks:
            raise InputError("This fit has no break, and so no changes. Give n_breaks to impose one.")
        return Changes(self)

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the breaks with their intervals, each regime's coefficients, and the changes between them.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        tables = {f"tau = {self.tau:.10g}": self._table(alpha)}
        if self.n_breaks:
            tables["Changes"] = self.changes._table(alpha)
        return segments_summary(self._partition, [self._level], tables, alpha)

    @explains_arguments
    def plot(
        self, *, alpha: float = 0.05, x: str | None = None, ax: Panels = None, labels: Labels = None
    ) -> "Figure":
        """Draw the fit over time, with each break and its interval.

        Parameters
        ----------
        alpha : float
            One less the level of the dates' intervals.
        x : str, optional
            A regressor to draw the fit against, in place of time. Each regime then has its own line.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a variable, an axis label or a legend entry.
        """
        fitted = {self._partition.taus[self._level]: self._fitted()}
        return plot_segments(self._partition, fitted, alpha, x, ax, labels)

    def __repr__(self) -> str:
        return f"<SegmentedFit {self.model.formula!r}, {self.loss!r}, {self._breaks_text()}>"


class Changes(Combination):
    """Each regime's coefficients less those of the one before, by (break, term)."""

    def __init__(self, fit: SegmentedFit) -> None:
        names = fit._design.names
        breaks = [f"after {date_text(fit._design, row)}" for row in fit._partition.last_rows]
        self._index = pd.MultiIndex.from_product([breaks, names], names=["break", "term"])
        contrasts = np.kron(np.diff(np.eye(len(fit.regimes)), axis=0), np.eye(len(names)))
        ratios = [None] * len(contrasts)
        super().__init__(fit, flat_names(self._index), contrasts @ fit._estimates(), contrasts, ratios)

    def _terms(self) -> pd.Index:
        return self._index

    def _inference_name(self) -> None:
        return None

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of changes, which prints as text and exports to LaTeX, HTML and CSV."""
        plain = super().summary(alpha=alpha)
        return Summary("Changes at the breaks", plain.facts, plain.tables, [*plain.notes, CHANGES_NOTE])
