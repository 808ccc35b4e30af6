"""The solutions along a falling sequence of penalties."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qreg_ts.lasso.solver.descent import Descent
from qreg_ts.lasso.solver.problem import LassoProblem, LassoSolution
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

_POINTS, _SPAN = 50, 300.0
# At the very penalty where a term enters, both fits are optimal.
_JUST_ABOVE = 1 + 1e-6


class Path(NamedTuple):
    """For each penalty, the coefficients and their mean check loss."""

    alphas: Array
    params: Array
    losses: Array

    @classmethod
    def of(cls, solutions: Iterable[LassoSolution]) -> "Path":
        kept = [(each.alpha, each.params, each.loss) for each in solutions]
        return cls(*map(np.array, zip(*kept, strict=True)))

    @property
    def sizes(self) -> Array:
        """How many coefficients are not zero."""
        return np.count_nonzero(self.params, axis=1)

    def including(self, solution: LassoSolution) -> "Path":
        """Return the path with one more point, in place of any that has the same penalty."""
        before, after = self.alphas > solution.alpha, self.alphas < solution.alpha
        pairs = zip(self, Path.of([solution]), strict=True)
        return Path(*(np.concatenate([old[before], new, old[after]]) for old, new in pairs))


def follow(problem: LassoProblem, tau: float, alphas: Sequence[float], execution: Execution) -> Path:
    """Solve at each of some falling penalties."""
    return Path.of(map(Descent(problem, tau).solve, execution.track(alphas, len(alphas), "Penalties")))


def usual_path(problem: LassoProblem, tau: float, execution: Execution) -> Path:
    """Go from where no term is selected until half the spare rows are fitted exactly, or the grid ends."""
    descent, most = Descent(problem, tau), (len(problem.y) + problem.free) / 2
    top = float(problem.least_alpha(descent.solve(np.inf).dual))
    # If no term can ever enter, any penalty gives the same fit.
    alphas = top * _JUST_ABOVE * np.geomspace(1, 1 / _SPAN, _POINTS) if top > 0 else np.ones(1)

    def solutions() -> Iterable[LassoSolution]:
        for solution in map(descent.solve, execution.track(alphas.tolist(), len(alphas), "Penalties")):
            if np.count_nonzero(solution.params) > most and solution.alpha < alphas[0]:
                return
            yield solution

    return Path.of(solutions())
