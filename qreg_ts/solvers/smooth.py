"""Newton's method for the losses that have a continuous derivative."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.losses import Loss
from qreg_ts.solvers.extremes import (
    central_weight,
    has_fill_values,
    has_graded_weights,
    tame_response,
    tame_weights,
)
from qreg_ts.solvers.graded import finish_newton
from qreg_ts.solvers.newton import MAX_STEPS, damped_curvature, line_search
from qreg_ts.solvers.projection import shortest_step
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_EPS = np.finfo(float).eps


class SmoothProblem:
    """A design and response, ready to be fitted under a smooth loss and on any resample.

    The arguments are those of :class:`qreg_ts.solvers.quantile.QuantileProblem`.
    """

    def __init__(
        self,
        X: Array,
        y: Array,
        weights: Array | None = None,
        restrictions: Restrictions | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.X, self.y, self._names = X, y, names
        self._weights = np.ones(len(y)) if weights is None else weights
        self._rules = (restrictions or Restrictions.none(X.shape[1])).one_sided()
        self._tame = None
        if has_graded_weights(weights) or has_fill_values(y):
            tame = tame_response(y), tame_weights(weights, X.shape[1])
            self._tame = SmoothProblem(X, *tame, restrictions, names)
            return
        self.transform = whitener(X if weights is None else X * np.sqrt(weights)[:, None], names)
        self._Z = X @ self.transform
        self._matrix, self._bound = self._rules[0] @ self.transform, self._rules[1]

    @cached_property
    def transform(self) -> Array:
        """The whitener of the weighted design. Graded weights may leave none, though the fit exists."""
        return whitener(self.X * np.sqrt(self._weights)[:, None], self._names)

    def solve(self, loss: Loss, *, start: Array | None = None, counts: Array | None = None) -> Array:
        """Return the coefficients that minimise ``loss``, or raise if they cannot be found."""
        return self.fit(loss, start=start, counts=counts)[0]

    def fit(
        self, loss: Loss, *, start: Array | None = None, counts: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the coefficients that minimise ``loss``, and their residuals."""
        if self._tame is not None:
            weights = self._weights / central_weight(self._weights) * (1.0 if counts is None else counts)
            X, y = np.vstack([self.X, self._rules[0]]), np.append(self.y, self._rules[1])
            start = self._tame.solve(loss, counts=counts)
            return finish_newton(X, y, weights, len(self.y), whitener(self.X), loss, start)
        params = self._newton(loss, start, counts)
        resid = self.y - self.X @ params
        if np.abs(resid).max() <= 1e-14 * (np.abs(self.X).max(axis=0) @ np.abs(params)):
            resid[:] = 0.0  # A perfect fit: what is left is rounding, and must not pass for noise.
        return params, resid

    def _newton(self, loss: Loss, start: Array | None, counts: Array | None) -> Array:
        Z, weights = self._Z, self._weights if counts is None else self._weights * counts
        coef = (self._weights * self.y) @ Z if start is None else np.linalg.solve(self.transform, start)
        coef = self._nearest_feasible(coef)
        # Updating the residuals, rather than recomputing them, keeps the level of y out of their rounding.
        resid = self.y - Z @ coef
        rounding = 16 * _EPS * np.abs(self.y)
        damping = 1e-8
        for _ in range(MAX_STEPS):
            if (np.abs(resid) <= rounding + 16 * _EPS * np.abs(self.y).mean()).all():
                return self.transform @ coef
            psi = loss.psi(resid)
            score, size = (weights * psi) @ Z, np.abs(resid)
            floor = 1e-13 * size.mean()
            hessian = (Z.T * (weights * damped_curvature(loss, resid, floor, damping))) @ Z
            step = self._feasible_step(hessian, score, coef)
            change, promised = Z @ step, float(score @ step)
            # The Newton decrement, against the loss of a typical row so that outliers do not set the scale.
            typical = float(np.median(psi * resid) or np.mean(psi * resid)) * weights.mean()
            if promised <= 1e-18 * typical:
                return self.transform @ self._nearest_feasible(coef + step)
            length = line_search(loss, resid, change, weights, promised)
            if length * promised <= 1e-16 * typical and promised <= 1e-12 * (weights @ loss.rho(resid)):
                return self.transform @ self._nearest_feasible(coef + length * step)
            coef, resid = coef + length * step, resid - length * change
            damping = min(1.0, 10 * damping) if length < 1e-3 else max(1e-10, 0.1 * damping)
        raise ConvergenceError(f"The fit under {loss!r} did not converge in {MAX_STEPS} Newton steps.")

    def _nearest_feasible(self, coef: Array) -> Array:
        """Project on the constraints. Steps in an ill-conditioned metric can miss them by a little."""
        if not len(self._bound):
            return coef
        return coef + self._feasible_step(np.eye(len(coef)), np.zeros(len(coef)), coef)

    def _feasible_step(self, hessian: Array, score: Array, coef: Array) -> Array:
        """Minimise the quadratic model of the loss within the constraints."""
        values, axes = np.linalg.eigh(hessian)
        root = axes / np.sqrt(np.maximum(values, 1e-15 * values[-1]))
        step = root @ (score @ root)
        if not len(self._bound):
            return step
        shortfall = self._bound - self._matrix @ (coef + step)
        # Rounding must not make the two halves of an equality contradict each other.
        shortfall -= 4 * _EPS * (np.abs(self._matrix) @ (np.abs(coef) + np.abs(step)))
        correction = shortest_step(self._matrix @ root, shortfall)
        if correction is None:
            raise ConvergenceError("The constraints could not be met: they are infeasible or nearly so.")
        return step + root @ correction
