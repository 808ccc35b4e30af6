"""Newton's method for the losses that have a continuous derivative."""

from collections.abc import Sequence

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.losses import Loss
from qreg_ts.solvers.projection import shortest_step
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_MAX_STEPS = 1000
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
        self.X, self.y = X, y
        self._weights = np.ones(len(y)) if weights is None else weights
        self.transform = whitener(X if weights is None else X * np.sqrt(weights)[:, None], names)
        self._Z = X @ self.transform
        matrix, self._bound = (restrictions or Restrictions.none(X.shape[1])).one_sided()
        self._matrix = matrix @ self.transform

    def solve(self, loss: Loss, *, start: Array | None = None, counts: Array | None = None) -> Array:
        """Return the coefficients that minimise ``loss``, or raise if they cannot be found."""
        Z, weights = self._Z, self._weights if counts is None else self._weights * counts
        coef = (self._weights * self.y) @ Z if start is None else np.linalg.solve(self.transform, start)
        coef = self._nearest_feasible(coef)
        # Updating the residuals, rather than recomputing them, keeps the level of y out of their rounding.
        resid = self.y - Z @ coef
        rounding = 16 * _EPS * np.abs(self.y)
        damping = 1e-8
        for _ in range(_MAX_STEPS):
            if (np.abs(resid) <= rounding + 16 * _EPS * np.abs(self.y).mean()).all():
                return self.transform @ coef
            psi = loss.psi(resid)
            score, size = (weights * psi) @ Z, np.abs(resid)
            floor = 1e-13 * size.mean()
            # The secant slope psi / e bounds the curvature. A little of it keeps flat regions solvable.
            secant = loss.psi(np.maximum(size, floor)) / np.maximum(size, floor)
            hessian = (Z.T * (weights * (loss.curvature(resid, floor) + damping * secant))) @ Z
            step = self._feasible_step(hessian, score, coef)
            change, promised = Z @ step, float(score @ step)
            # The Newton decrement, against the loss of a typical row so that outliers do not set the scale.
            typical = float(np.median(psi * resid) or np.mean(psi * resid)) * weights.mean()
            if promised <= 1e-18 * typical:
                return self.transform @ self._nearest_feasible(coef + step)
            length = _line_search(loss, resid, change, weights, promised)
            if length * promised <= 1e-16 * typical and promised <= 1e-12 * (weights @ loss.rho(resid)):
                return self.transform @ self._nearest_feasible(coef + length * step)
            coef, resid = coef + length * step, resid - length * change
            damping = min(1.0, 10 * damping) if length < 1e-3 else max(1e-10, 0.1 * damping)
        raise ConvergenceError(f"The fit under {loss!r} did not converge in {_MAX_STEPS} Newton steps.")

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


def _line_search(loss: Loss, resid: Array, change: Array, weights: Array, promised: float) -> float:
    """Return a step of at most 1 at which the slope along ``change`` has all but vanished, or is negative."""
    weighted = weights * change
    low, high, at_low, at_high = 0.0, 1.0, promised, float(weighted @ loss.psi(resid - change))
    if at_high >= -1e-3 * promised:
        return 1.0
    for attempt in range(200):
        share = at_low / (at_low - at_high) if attempt % 2 == 0 else 0.5
        length = low + share * (high - low)
        descent = float(weighted @ loss.psi(resid - length * change))
        if 0 <= descent <= 1e-2 * promised or high - low <= 1e-9 * high:
            return length
        if descent > 0:
            low, at_low = length, descent
        else:
            high, at_high = length, descent
    return low
