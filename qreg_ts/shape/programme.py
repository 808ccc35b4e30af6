"""Solve the programme for a design and its conditions: once, on resamples, and across folds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import ConvergenceError
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.shape.restrictions.conditions import Stated
from qreg_ts.shape.restrictions.refinement import BoxRefiner
from qreg_ts.shape.solver.grid_lp import solve_grid_lp
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.shape.solver.newton import ROUGH, solve_newton
from qreg_ts.shape.solver.problem import ProcessProblem, ProcessSolution
from qreg_ts.support.types import Array

_FOLDS = 5
_SERIAL_BLOCKS = 20


@dataclass(eq=False)
class Programme:
    """A solved programme, with the inequalities as they ended. It holds only arrays, so it pickles."""

    problem: ProcessProblem
    inequalities: list[Inequality]
    solution: ProcessSolution
    solver: str

    @classmethod
    def solve(
        cls, problem: ProcessProblem, stated: Sequence[Stated], degree: int, solver: str
    ) -> "Programme":
        inequalities = [problem.standardise(each.inequality(degree)) for each in stated]
        refine = BoxRefiner(problem, stated, inequalities)
        method = solve_newton if solver == "newton" else solve_grid_lp
        solution = method(problem, inequalities, degree, refine=refine)
        return cls(problem, refine.inequalities, solution, solver)

    @property
    def params(self) -> Array:
        return self.problem.params(self.solution.theta)

    @property
    def binding(self) -> dict[str, Array]:
        """The levels at which each condition binds, by its name."""
        levels: dict[str, Array] = {}
        for inequality, found in zip(self.inequalities, self.solution.binding, strict=True):
            levels[inequality.name] = np.union1d(levels.get(inequality.name, []), found)
        return levels

    def refit(self, counts: Array) -> Array:
        """Return the coefficients on a resample, with the same support. NaN if they are not determined."""
        theta, rows = self.solution.theta, self.problem.Z[counts > 0]
        if np.linalg.eigvalsh(rows.T @ rows)[0] > 1e-12 * len(counts):
            try:
                return self.problem.params(self._reweighted(counts, theta))
            except ConvergenceError:
                pass  # The caller counts and reports the resamples that were lost.
        return np.full(theta.shape, np.nan)

    def _reweighted(self, counts: Array, start: Array) -> Array:
        problem, degree = self.problem, start.shape[1]
        return solve_newton(
            problem, self.inequalities, degree, counts=counts, start=start, accuracy=ROUGH
        ).theta

    def held_out_losses(self, folds: Array) -> Array:
        """Return each row's loss under the fit to the other folds. Its quantiles do not cross either."""
        losses = np.empty(len(folds))
        for fold in np.unique(folds):
            theta = self._reweighted(1.0 * (folds != fold), self.problem.location_shift(self.params.shape[1]))
            losses[folds == fold] = self.problem.losses(theta)[folds == fold]
        return losses


def cross_validate(
    problem: ProcessProblem, stated: Sequence[Stated], degrees: Sequence[int], options: CovarianceOptions
) -> pd.Series:
    """Return the held-out integrated check loss of each degree. Clusters and stretches of time stay whole."""
    n = len(problem.y)
    dates = np.arange(n) if options.panel is None else options.panel.periods
    units = np.arange(n) if options.assumes_independence else dates * _SERIAL_BLOCKS // (dates.max() + 1)
    units = units if options.groups is None else options.groups
    # Evenly spread, so that sorted data is no special case, but with no period to alias a season.
    folds = (units * 0.6180339887498949 % 1 * _FOLDS).astype(int)
    programmes = [Programme.solve(problem, stated, degree, "newton") for degree in degrees]
    losses = options.execution.map(partial(Programme.held_out_losses, folds=folds), programmes, "degrees")
    return pd.Series(np.sum(losses, axis=1), pd.Index(degrees, name="degree"), name="loss")
