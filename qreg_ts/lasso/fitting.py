"""Fit one level: set the penalty's loadings, choose its size, and solve."""

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from qreg_ts.formula import Design
from qreg_ts.lasso import selection
from qreg_ts.lasso.solver.descent import Descent
from qreg_ts.lasso.solver.path import Path, follow, usual_path
from qreg_ts.lasso.solver.problem import LassoProblem, LassoSolution, spreads
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array


@dataclass(frozen=True, eq=False)
class LassoModel:
    """A design and the user's options. ``free`` marks the unpenalised terms, and ``alphas`` fall."""

    design: Design
    free: Array
    alphas: list[float] | None
    is_alpha_given: bool
    select: str
    adaptive: bool
    standardize: bool
    seed: int
    execution: Execution

    def fit(self, tau: float) -> "Chosen":
        first = None
        if self.adaptive:
            first = replace(self, alphas=None, is_alpha_given=False, adaptive=False).fit(tau).solution
        prepare = partial(self._problem, tau, first)
        problem, path, criterion = prepare(None), None, None
        if self.alphas is not None and self.is_alpha_given:
            alpha = self.alphas[0]
        elif self.select == "pivotal":
            alpha = selection.pivotal_alpha(problem, tau, self.seed)
        else:
            if self.alphas is None:
                path = usual_path(problem, tau, self.execution)
            else:
                path = follow(problem, tau, self.alphas, self.execution)
            if self.select == "bic":
                criterion = selection.bic(path, problem)
            else:
                criterion = selection.held_out_loss(self.design, prepare, tau, path.alphas, self.execution)
            alpha = float(path.alphas[_first_minimum(criterion)])
        return Chosen(self, tau, problem.loadings, Descent(problem, tau).solve(alpha), path, criterion)

    def _problem(self, tau: float, first: LassoSolution | None, rows: Array | None) -> LassoProblem:
        """Set up the problem on all rows, or on a fold, whose loadings then know nothing of the others."""
        X, y, weights = self.design.X, self.design.y, self.design.weights
        if rows is not None:
            X, y, weights = X[rows], y[rows], None if weights is None else weights[rows]
        loadings = np.where(self.free, 0.0, spreads(X, weights) if self.standardize else 1.0)
        if first is not None:
            if rows is not None:
                alpha = first.alpha * selection.for_fewer_rows(rows)
                first = Descent(LassoProblem(X, y, weights, loadings), tau).solve(alpha)
            with np.errstate(divide="ignore"):
                loadings = np.where(self.free, 0.0, 1 / np.abs(first.params))
        return LassoProblem(X, y, weights, loadings)


@dataclass(eq=False)
class Chosen:
    """One level's fit. If its penalty was chosen along a path, ``searched`` is that path."""

    model: LassoModel = field(repr=False)
    tau: float
    loadings: Array
    solution: LassoSolution
    searched: Path | None
    criterion: Array | None

    @cached_property
    def path(self) -> Path:
        """The path that was searched, or else the usual one, through the fit itself."""
        path = self.searched or usual_path(self._problem(self.loadings), self.tau, self.model.execution)
        return path.including(self.solution)

    @property
    def kept(self) -> Array:
        """Marks the terms that are selected or unpenalised."""
        return (self.solution.params != 0) | self.model.free

    def refit(self) -> "Chosen":
        """Return the fit to the kept terms with no penalty."""
        loadings = np.where(self.kept, 0.0, np.inf)
        solution = Descent(self._problem(loadings), self.tau).solve(0.0)
        return Chosen(self.model, self.tau, loadings, solution, None, None)

    def _problem(self, loadings: Array) -> LassoProblem:
        design = self.model.design
        return LassoProblem(design.X, design.y, design.weights, loadings)


def _first_minimum(values: Array) -> int:
    """Return the largest penalty among those that give the same fit, whatever their rounding."""
    return int(np.isclose(values, values.min(), rtol=1e-12, atol=0).argmax())
