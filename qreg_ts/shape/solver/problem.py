"""The data and inequalities of one programme, in units in which every tolerance means the same."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt

import numpy as np

from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.shape.solver.loss import row_losses
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_LIGHTEST = 1e-6


class ProcessProblem:
    """A design with orthonormal columns, and a response centred on its median regression and rescaled.

    The solvers work on ``theta``, one row for each column of ``Z`` and one column for each Legendre
    polynomial. :meth:`params` turns it back into the user's units.
    """

    def __init__(self, X: Array, y: Array, weights: Array | None, names: Sequence[str] | None = None) -> None:
        self.weights = np.ones(len(y)) if weights is None else weights
        # The centre need only lie among the heavy rows, so the lightest weights may be raised.
        floored = None if weights is None else np.maximum(self.relative_weights, _LIGHTEST)
        median = QuantileProblem(X, y, floored, names=names).solve(0.5)
        self.centre = median.params
        sizes = np.abs(median.resid[median.resid != 0])
        self.is_perfect = not sizes.size
        # The mean takes over where most residuals are zero, so that the scale never exceeds y's spread.
        typical = min(np.median(sizes), sizes.sum() / len(y)) if sizes.size else 1e-3 * np.abs(y).max()
        self.scale = float(typical) or 1.0
        self.transform = whitener(X, names) * sqrt(len(y))
        self.Z, self.y = X @ self.transform, median.resid / self.scale

    @cached_property
    def relative_weights(self) -> Array:
        """The weights over the largest, so that their squares stay within the range of floats."""
        return self.weights / self.weights.max()

    def location_shift(self, degree: int) -> Array:
        """Return a first guess: errors that are uniform over the bulk of the residuals."""
        theta = np.zeros((self.Z.shape[1], degree))
        theta[:, 1] = self.Z.mean(axis=0) * np.quantile(np.abs(self.y), 0.75)
        return theta

    def restate(self, rows: Array, operators: int) -> Array:
        """Turn the rows of an inequality on the coefficients into rows of one on ``theta``."""
        p, width = len(self.centre), rows.shape[-1]
        change = np.eye(width) / self.scale
        for k in range(operators):
            change[k * p : (k + 1) * p, k * p : (k + 1) * p] = self.transform
            change[k * p : (k + 1) * p, operators * p + k] = self.centre / self.scale
        return (rows.reshape(-1, width) @ change).reshape(rows.shape)

    def standardise(self, inequality: Inequality) -> Inequality:
        """Restate an inequality, scaled so that its tolerance is a small share of a typical residual."""
        operators, fixed = inequality.operators, inequality.fixed
        blocks = tuple(self.restate(block, len(operators)) for block in inequality.blocks)
        # The lowest basis function that an operator does not annihilate shows the size of its weights.
        strengths = [next(filter(None, np.abs(operator).max(axis=(1, 2))), 0.0) for operator in operators]
        weights = np.append(np.repeat(strengths, len(self.centre)), np.zeros(len(fixed)))
        lengths = np.sqrt(np.concatenate([(block**2 @ weights**2).max(axis=1) for block in blocks]))
        unit = 0.25 * np.quantile(lengths[lengths > 0], 0.1) if lengths.any() else 1.0
        unit = min(unit, 0.25 * max(strengths) or 1.0)
        return Inequality(inequality.name, blocks, operators / unit, fixed / unit)

    def params(self, theta: Array) -> Array:
        """Return the Legendre coefficients of each term. ``theta`` may be a stack of solutions."""
        params = self.scale * self.transform @ theta
        params[..., 0] += self.centre
        return params

    def losses(self, theta: Array) -> Array:
        """Return each row's weighted check loss, integrated over all levels, in the user's units."""
        return self.scale * self.weights * row_losses(self.Z, self.y, theta)


@dataclass(eq=False)
class ProcessSolution:
    """The optimal ``theta``, the levels at which each inequality binds, and the steps that it took."""

    theta: Array
    binding: list[Array]
    steps: int
