"""Long-run inference when the errors' spread shifts.

A shift puts a step in every quantile but the middle one, and an integrated regressor can imitate a step. The
regression is therefore fitted again with the steps as terms. The estimates stay those of the user's model,
but a hypothesis is rejected only if both fits reject it.
"""

from dataclasses import replace

import numpy as np

from qreg_ts.ardl.layout import Columns
from qreg_ts.formula import Design, build_design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.results.testing import TestRequest, read_hypothesis
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.types import Array, Hypothesis

# The 1% point of the largest absolute value of a Brownian bridge.
_CLEAR_SHIFT = 1.63
_MOST_SHIFTS = 3


def error_sizes(columns: Columns) -> Array:
    """Return the absolute residuals of least squares."""
    basis = np.linalg.qr(columns.regressors())[0]
    return np.asarray(np.abs(columns.change - basis @ (basis.T @ columns.change)))


def spread_shifts(columns: Columns) -> list[int]:
    """Return the last row before each clear shift in the spread, the clearest first."""
    sizes, n = error_sizes(columns), len(columns.change)
    ends: list[int] = []
    while len(ends) < _MOST_SHIFTS:
        # A step among the fixed terms already lets each quantile shift with the spread.
        known = np.column_stack([columns.fixed, _steps(n, ends)])
        left = sizes - known @ np.linalg.lstsq(known, sizes)[0]
        sums = np.abs(left.cumsum()[:-1])
        is_rounding = not left.std() > 1e-9 * np.abs(columns.change).max()
        if is_rounding or sums.max() <= _CLEAR_SHIFT * left.std() * np.sqrt(n):
            break
        ends.append(int(sums.argmax()))
    return ends


def _steps(n: int, ends: list[int]) -> Array:
    """They are centred, so that the intercept keeps its meaning."""
    steps = 1.0 * (np.arange(n)[:, None] > np.array(ends, dtype=int))
    return np.asarray(steps - steps.mean(axis=0))


def fit_with_steps(design: Design, uncertainty: LinearInference, ends: list[int]) -> QuantileProcess:
    """Fit the same levels with a step after each of the rows ``ends``, as the last terms."""
    columns = np.column_stack([design.X[:, 1:], _steps(len(design.y), ends)])
    table = {"y": design.y} | {f"x{k}": column for k, column in enumerate(columns.T)}
    stepped = build_design("y ~ .", table, time=False)
    estimates = Sample(stepped.X, stepped.y, names=stepped.names).fit_quantiles(uncertainty.taus)
    inference = LinearInference(estimates, uncertainty.options)
    inference._raised = uncertainty._raised  # A caution that both fits share is raised once.
    return QuantileProcess(stepped, inference)


class WidenedFit(RegressionResults):
    """One level's fit, whose inference also allows for the same fit with steps."""

    def __init__(self, fit: RegressionResults, stepped: QuantileProcess) -> None:
        super().__init__(fit._design, fit._uncertainty, fit._position)
        self._use_t = fit._use_t
        self._stepped = stepped._member(fit._position)

    def _bias(self) -> Array:
        """Return what the steps take from the estimates. The median has no step, so it has no bias."""
        estimates = self._estimates()
        return np.asarray((self.tau != 0.5) * (estimates - self._stepped._estimates()[: len(estimates)]))

    def _estimate_covariance(self) -> Covariance:
        return _with_bias(super()._estimate_covariance(), self._bias())

    def _own_bounds(self, matrix: Array, alpha: float, method: str | None) -> Array:
        own = super()._own_bounds(matrix, alpha, method)
        if self.tau == 0.5:
            return own
        other = self._stepped._own_bounds(_padded(matrix, self._stepped), alpha, method)
        return np.column_stack([np.minimum(own, other)[:, 0], np.maximum(own, other)[:, 1]])

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        own = super()._test(hypothesis, request)
        if self.tau == 0.5:
            return own
        null = read_hypothesis(hypothesis, self._design.names)
        gaps = null.matrix @ self._estimates() - null.bound
        if len(null) == 1 and gaps[0] * (gaps - null.matrix @ self._bias())[0] < 0:
            # A value between the two estimates lies in every interval.
            return replace(own, statistic=0.0, pvalue=1.0)
        return _weaker(own, self._stepped._test((_padded(null.matrix, self._stepped), null.bound), request))


class WidenedProcess(QuantileProcess):
    """The same for several levels."""

    def __init__(self, process: QuantileProcess, stepped: QuantileProcess) -> None:
        super().__init__(process._design, process._uncertainty)
        self._use_t, self._stepped = process._use_t, stepped
        self._widened = [WidenedFit(fit, stepped) for fit in process]
        self._fits = list(self._widened)

    def _joint_covariance(self) -> Covariance:
        bias = np.concatenate([fit._bias() for fit in self._widened])
        return _with_bias(super()._joint_covariance(), bias)

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        own = super()._test(hypothesis, request)
        if len(self) == 1:
            return own
        null = read_hypothesis(hypothesis, self._design.names)
        matrix = _padded(null.matrix, self._stepped._member(0))
        return _weaker(own, self._stepped._test((matrix, null.bound), request))


def _padded(matrix: Array, stepped: RegressionResults) -> Array:
    return np.pad(matrix, [(0, 0), (0, len(stepped._estimates()) - matrix.shape[1])])


def _with_bias(covariance: Covariance, bias: Array) -> Covariance:
    return replace(covariance, root=np.column_stack([covariance.root, bias]))


def _weaker(own: TestResult, stepped: TestResult) -> TestResult:
    return replace(stepped, null=own.null) if stepped.pvalue > own.pvalue else own
