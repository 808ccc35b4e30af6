"""The linear model that a single-index fit behaves like, and its covariance (equations 3.4, 3.7 and 3.12).

The Jacobian's own cross-product takes care of the different rates of convergence.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from qreg_ts.cointegration.solver.model import IndexModel, Point
from qreg_ts.cointegration.variance.autoregression import Autoregression
from qreg_ts.inference.cautions import cautions, tail_cautions
from qreg_ts.inference.covariance import Covariance, estimate_covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, square_root
from qreg_ts.inference.score.sample import SampleScores
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.support.types import Array

# A column with less than this share outside the others is dependent. A derivative may be only numerical.
_EXACT_TOLERANCE, _DERIVATIVE_TOLERANCE = 2e-11, 1e-8
SCORE_REMEDY = "Use the score test: cov_type='hac' with cov_kwds={'inference': 'score'}."

Losses = TypeVar("Losses", float, Array)


@dataclass(eq=False)
class Linearisation:
    """A model around one point.

    ``density`` is the user's bandwidth for the errors' density, and ``names`` label the Jacobian's columns.
    """

    model: IndexModel
    point: Point
    density: str | float | None = None
    names: list[str] | None = None

    @cached_property
    def tangents(self) -> list[Array]:
        return [
            index.tangents(theta) for index, theta in zip(self.model.indices, self.point.thetas, strict=True)
        ]

    @cached_property
    def jacobian(self) -> Array:
        return np.hstack([self.point.columns, *self.model.turning_columns(self.point, self.tangents)])

    @cached_property
    def dependent(self) -> list[int]:
        """The columns of the Jacobian that the earlier ones determine."""
        sizes = np.abs(self.jacobian).max(axis=0, initial=0.0)
        root: Any = np.linalg.qr(self.jacobian / np.where(sizes > 1e-100, sizes, np.inf), mode="r")
        kept: list[int] = []
        for k, column in enumerate(root.T):
            triangle: Any = np.linalg.qr(root[:, [*kept, k]], mode="r")
            tolerance = _EXACT_TOLERANCE if k < self.point.columns.shape[1] else _DERIVATIVE_TOLERANCE
            if abs(triangle[-1, -1]) > tolerance * np.linalg.norm(column):
                kept.append(k)
        return [k for k in range(len(sizes)) if k not in kept]

    @cached_property
    def estimate(self) -> Estimate:
        """The residuals' fit on the Jacobian. Its coefficients are nil; its scores sum to zero."""
        columns = np.delete(self.jacobian, self.dependent, axis=1)
        names = None if self.dependent else self.names
        return Sample(columns, self.point.resid, self.model.weights, names=names).fit(self.model.loss)

    @cached_property
    def is_perfect(self) -> bool:
        reach = np.abs(self.point.columns).max(axis=0, initial=0.0) @ np.abs(self.point.params)
        return bool(np.abs(self.point.resid).max() <= 1e-12 * reach)

    @cached_property
    def sandwich(self) -> Sandwich:
        if self.is_perfect:
            raise NoInferenceError("the fit is perfect, so there are no errors to measure")
        if len(self.dependent) < self.jacobian.shape[1]:
            return Sandwich.of(self.estimate)
        resid, loss, weights = self.point.resid, self.model.loss, self.row_scale
        if isinstance(loss, Quantile):
            return Sandwich(
                loss, np.empty((0, 0)), np.empty((len(resid), 0)), resid * weights, loss.psi(resid)
            )
        return Sandwich(loss, np.empty((0, 0)), np.empty((len(resid), 0)), resid, loss.psi(resid), weights**2)

    @cached_property
    def row_scale(self) -> Array:
        """What the weights do to each row, if they have made the errors alike."""
        weights = self.model.weights
        if weights is None:
            return np.ones(len(self.model.y))
        return weights if isinstance(self.model.loss, Quantile) else np.sqrt(weights)

    @property
    def signs(self) -> Array:
        """The loss's derivative at each residual, on the scale that goes with :attr:`row_scale`."""
        return np.sqrt(self.sandwich.weights) * self.sandwich.psi

    @property
    def rows(self) -> Array:
        """An orthonormal basis of the Jacobian on that scale. Times :attr:`signs`, it gives the scores."""
        return self.sandwich.rows * np.reshape(np.sqrt(self.sandwich.weights), (-1, 1))

    @cached_property
    def autoregression(self) -> Autoregression:
        return Autoregression.of_residuals(self.signs, self.rows)

    @cached_property
    def bandwidth(self) -> float:
        return self.sandwich.bandwidth(self.density or "silverman")

    @property
    def _interpolated(self) -> Array:
        """The rows that a quantile fit passes through, whose zero residuals would inflate the density."""
        return np.abs(self.sandwich.resid).argsort()[: self.sandwich.rows.shape[1]]

    @cached_property
    def constants(self) -> tuple[float, float]:
        """The paper's a1, the variance of the loss's derivative, and a2, its mean slope."""
        sandwich, loss = self.sandwich, self.model.loss
        n, p = sandwich.rows.shape
        if n <= p:
            raise NoInferenceError(f"there are only {n} rows for {p} parameters")
        if isinstance(loss, Quantile):
            free = np.delete(sandwich.resid, self._interpolated)
            narrow, wide = (loss.curvature(free, self.bandwidth * k).mean() for k in (1, np.sqrt(2)))
            # Smoothing flattens a peak in proportion to the squared bandwidth. Extrapolating removes that.
            variance, slope = loss.tau * (1 - loss.tau), max(2 * narrow - wide, narrow / 2)
        else:
            variance = np.sum(self.signs**2) / (n - p)
            slope = np.mean(sandwich.curvature(self.bandwidth) / sandwich.weights)
        if not slope > 0:
            raise NoInferenceError("too few rows lie near the fit to estimate the curvature of the loss")
        return float(variance), float(slope)

    def likelihood_ratio(self, objective: Losses) -> Losses:
        """Put the excess of another loss on the chi-squared scale."""
        variance, slope = self.constants
        return 2 * slope / variance * (objective - self.point.objective)

    @property
    def iid_root(self) -> Array:
        """The root of ``(a1 / a2^2) (J'J)^-1``."""
        variance, slope = self.constants
        return np.sqrt(variance) / slope * self.sandwich.directions

    def covariance(
        self, options: CovarianceOptions, by_kernel: bool, scores: SampleScores | None
    ) -> Covariance:
        """Return the covariance of the Jacobian's coefficients: NaN, with the reason, if there is none."""
        n, p = self.jacobian.shape
        covariance = Covariance(np.full((p, 1), np.nan), n - p, options.cov_type)
        try:
            if self.dependent:
                raise NoInferenceError("some parameters are not identified")
            found = cautions(self.sandwich)
            if scores is not None:
                return estimate_covariance([self.estimate], options, scores=(scores, [0]))
            if options.cov_type == "ker" or by_kernel:
                return estimate_covariance([self.estimate], options, remedy=SCORE_REMEDY)
            covariance.cautions = found + tail_cautions(self.estimate, p, options.cov_type, SCORE_REMEDY)
            if options.cov_type == "iid":
                covariance.root, covariance.method = self.iid_root, "iid (Dong, Zhou and Tu)"
                if self.model.loss.needs_bandwidth:
                    covariance.settings["bandwidth"] = self.bandwidth
            else:
                self._autoregressive(covariance)
        except NoInferenceError as reason:
            covariance.cautions.append(f"There are no standard errors: {reason}.")
        return covariance

    def _autoregressive(self, covariance: Covariance) -> None:
        sandwich, process = self.sandwich, self.autoregression
        curvature = sandwich.curvature(self.bandwidth)
        if isinstance(self.model.loss, Quantile):
            curvature[self._interpolated] = self.constants[1]
        influence = process.increments(self.signs, self.rows) @ sandwich.bread(curvature)
        covariance.root = sandwich.directions @ square_root(influence.T @ influence)
        # The variance of an autoregressive spectrum at zero is that of a chi-squared law with this freedom.
        covariance.df = round(covariance.df / (2 * process.order + 1), 1)
        covariance.method, covariance.settings["order"] = "HAC (autoregressive)", process.order
        if self.model.loss.needs_bandwidth:
            covariance.settings["density_bandwidth"] = self.bandwidth
