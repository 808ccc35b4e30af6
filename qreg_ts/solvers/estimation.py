"""One way to fit any loss, for the code that does not care which solver does it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import Huber, Loss, Quantile
from qreg_ts.solvers.extremes import has_fill_values
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.smooth import SmoothProblem
from qreg_ts.solvers.solution import Solution
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_MAD_OF_NORMAL = 0.6744897501960817


@dataclass(eq=False)
class Sample:
    """The arrays of one regression, with its constraints. Solvers are set up on first use and kept."""

    X: Array
    y: Array
    weights: Array | None = None
    restrictions: Restrictions | None = None
    names: Sequence[str] | None = None

    def __getstate__(self) -> dict[str, Any]:
        # The solvers' working copies are large, and can be rebuilt.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def quantile_problem(self) -> QuantileProblem:
        return QuantileProblem(self.X, self.y, self.weights, self.restrictions, self.names)

    @cached_property
    def smooth_problem(self) -> SmoothProblem:
        return SmoothProblem(self.X, self.y, self.weights, self.restrictions, self.names)

    @cached_property
    def transform(self) -> Array:
        """The whitener of X. Inference works on ``X @ transform``, where no accuracy is lost to its scale."""
        return whitener(self.X, self.names)

    def restricted(self, extra: Restrictions) -> "Sample":
        """Return the same data under further constraints."""
        return replace(self, restrictions=self.restrictions + extra if self.restrictions else extra)

    def fit(self, loss: Loss, *, start: "Estimate | None" = None, counts: Array | None = None) -> "Estimate":
        """Minimise ``loss``, perhaps from an earlier estimate, or on a resample given by row counts."""
        if isinstance(loss, Quantile):
            warm = start.solution if start else None
            return self.wrap(loss, self.quantile_problem.solve(loss.tau, start=warm, counts=counts))
        loss = self.calibrate(loss)
        params, resid = self.smooth_problem.fit(loss, start=start.params if start else None, counts=counts)
        params = self._snapped(params)
        losses = loss.rho(resid) * (1.0 if self.weights is None else self.weights)
        objective = float(losses.sum() if counts is None else losses @ counts)
        return Estimate(self, loss, params, resid, loss.psi(resid), objective)

    def fit_quantiles(self, taus: Sequence[float]) -> list["Estimate"]:
        solutions = self.quantile_problem.path(taus)
        return [self.wrap(Quantile(tau), solution) for tau, solution in zip(taus, solutions, strict=True)]

    def wrap(self, loss: Quantile, solution: Solution) -> "Estimate":
        params = self._snapped(solution.params)
        return Estimate(self, loss, params, solution.resid, solution.dual, solution.objective, solution)

    def binding(self, params: Array) -> Array:
        """Mark the constraints that hold with equality in a fit to this sample."""
        if not self.restrictions:
            return np.zeros(0, bool)
        return self.restrictions.binding(params, None if has_fill_values(self.y) else self.transform)

    def _snapped(self, params: Array) -> Array:
        return self.restrictions.snap(params, self.binding(params)) if self.restrictions else params

    def calibrate(self, loss: Loss) -> Loss:
        """Put a loss that is stated in robust standard deviations into the units of the response."""
        if not (isinstance(loss, Huber) and loss.scale):
            return loss
        # The median regression passes through p rows, whose zero residuals say nothing about the spread.
        sizes = np.sort(np.abs(self.quantile_problem.solve(0.5).resid))[self.X.shape[1] :]
        if not sizes.size or not np.median(sizes) > 0:
            raise InputError(
                "Huber(scale='mad') cannot be used: most residuals are zero, so their robust scale is too. "
                "Give c in the units of the response instead."
            )
        return Huber(loss.c * float(np.median(sizes)) / _MAD_OF_NORMAL)


@dataclass(eq=False)
class Estimate:
    """A fit under one loss. ``psi`` is the loss's derivative at each residual, or the dual for a quantile."""

    sample: Sample = field(repr=False)
    loss: Loss
    params: Array
    resid: Array = field(repr=False)
    psi: Array = field(repr=False)
    objective: float
    solution: Solution | None = field(default=None, repr=False)

    def without_inequalities(self) -> "Estimate":
        """Return the fit under the equality constraints alone."""
        rules = self.sample.restrictions
        if not rules or not rules.has_inequalities:
            return self
        return replace(self.sample, restrictions=rules[rules.equal] or None).fit(self.loss)
