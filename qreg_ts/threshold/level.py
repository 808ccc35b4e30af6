"""One quantile level of a threshold fit."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.formula import Design, Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.wald import t_interval, t_pvalues
from qreg_ts.reporting.coefficients import flat_names
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Fit
from qreg_ts.results.testing import (
    TestRequest,
    apply_rows,
    independent_rows,
    read_hypothesis,
    wald_result,
)
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Hypothesis, Table
from qreg_ts.threshold.inference import RegimeErrors
from qreg_ts.threshold.solver.regimes import REGIMES


class ThresholdLevel(Fit):
    """Both regimes at one level of a threshold fit, from ``fit[0.5]``, or ``fit["mean"]`` for least squares.

    It has the members of every fit. Its terms are pairs (regime, term), which a hypothesis spells as in
    ``test("lower: x = upper: x")``. Inference treats the threshold as known.

    Attributes
    ----------
    threshold : float
        The one that all the levels share.
    loss : Loss
    tau : float, or None for least squares
    objective : float
        This level's loss.
    nobs : int
    cov_type : str
    model : Model
    """

    def __init__(
        self, design: Design, errors: RegimeErrors, position: int, summarise: Callable[..., Summary]
    ) -> None:
        self._design, self._errors, self._position, self._summarise = design, errors, position, summarise
        self._split = errors.split
        estimates = [regime.estimates[position] for regime in self._split.regimes]
        self.threshold, self.loss = self._split.threshold, estimates[0].loss
        self.tau = None if self._split.taus is None else self._split.taus[position]
        self.objective, self.nobs = sum(each.objective for each in estimates), len(design.y)
        self.cov_type, self.model = errors.options.cov_type, Model(design)
        self._names = pd.MultiIndex.from_product([REGIMES, design.names], names=["regime", "term"])

    def _terms(self) -> pd.Index:
        return self._names

    def _estimates(self) -> Array:
        return self._split.params(self._position)

    def _residuals(self) -> Array:
        return self._split.by_row("resid", [self._position])[:, 0]

    def _fitted(self) -> Array:
        # Not the response less the residual, in which a remote response would leave only rounding.
        return apply_rows(self._split.expand(self._split.X, self._split.u), self._estimates())

    def _encode(self, data: Table) -> Encoded:
        encoded = self._design.encode(data)
        (u,) = encoded.extra.values()
        X = self._split.expand(encoded.X, u)
        unknown = np.isnan(X[:, 0]) & ~np.isnan(encoded.X[:, 0] + u)
        if unknown.any():
            warn(
                f"Rows {list_some(encoded.index[unknown])} need a coefficient that their regime does not "
                "identify, and are predicted as NaN.",
                InferenceWarning,
            )
        return encoded._replace(X=X)

    def _estimate_covariance(self) -> Covariance:
        return self._errors.covariance([self._position])

    def _has_t_law(self) -> bool:
        return True

    def _inference_name(self) -> str | None:
        return "the score test" if self._errors.uses_scores else None

    def _own_pvalues(self) -> Array:
        if not self._errors.uses_scores:
            return self._wald_pvalues()
        self._errors.announce([self._position])
        return self._errors.scores.pvalues(self._position)

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        if not self._errors.wants_scores(self._design, TestRequest(method)):
            return self._wald_bounds(matrix, alpha)
        return self._errors.scores.bounds(self._position, matrix, alpha)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        if not self._errors.wants_scores(self._design, request):
            return super()._test(hypothesis, request)
        stated = read_hypothesis(hypothesis, flat_names(self._names))
        return self._errors.scores.test(self._position, independent_rows(stated), ", ".join(stated.labels))

    def _row_degrees(self, matrix: Array, use_t: bool) -> Array:
        """Each regime has its own rows, and so its own degrees of freedom."""
        return self._errors.degrees(self._position, matrix) if use_t else np.full(len(matrix), np.inf)

    def _wald_pvalues(self) -> Array:
        ratios = self._t_ratios()
        degrees = self._row_degrees(np.eye(len(ratios)), self.use_t)
        return np.array([t_pvalues(ratio, df) for ratio, df in zip(ratios, degrees, strict=True)])

    def _wald_bounds(self, matrix: Array, alpha: float) -> Array:
        centres = apply_rows(matrix, self._estimates())
        errors = np.linalg.norm(apply_rows(matrix, self._estimate_covariance().root), axis=1)
        degrees, bounds = self._row_degrees(matrix, self.use_t), np.empty((len(matrix), 2))
        for df in np.unique(degrees):
            rows = degrees == df
            bounds[rows] = t_interval(centres[rows], errors[rows], df, alpha)
        return bounds

    def _wald_test(self, hypothesis: Hypothesis, request: TestRequest, use_f: bool) -> TestResult:
        request.check_is_plain_wald()
        stated = read_hypothesis(hypothesis, flat_names(self._names))
        null, covariance = independent_rows(stated), self._estimate_covariance()
        gap, root = apply_rows(null.matrix, self._estimates()), apply_rows(null.matrix, covariance.root)
        df = self._row_degrees(null.matrix, use_f).min()
        return wald_result(gap - null.bound, root, df, ", ".join(stated.labels), covariance)

    def _statistics(self) -> dict[str, float]:
        return super()._statistics() | {"threshold": self.threshold}

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the threshold, its interval, and this level's coefficients in each regime.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        return self._summarise([self], alpha)

    def __repr__(self) -> str:
        return f"<ThresholdLevel {self.model.formula!r}, {self.loss!r}, threshold={self.threshold:.6g}>"
