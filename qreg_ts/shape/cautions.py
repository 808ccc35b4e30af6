"""Checks that the polynomials follow the data, and that the tails hold enough rows for inference."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri, lambertw

from qreg_ts.shape.solver.problem import ProcessProblem
from qreg_ts.support.types import Array

_BINS = 20
# The rows that each slope needs beyond the quantile, times -log(tau). A level borrows from its neighbours, so
# fewer will do than for a linear fit, unless they come in runs or clusters.
_TAIL_ROWS_PER_SLOPE, _DEPENDENT_ROWS_PER_SLOPE = 2.5, 6.0


def misfit_caution(problem: ProcessProblem, ranks: Array) -> list[str]:
    """Say so if, at some level, the fit is too far from solving that level's own quantile regression.

    The score there is scaled by its variance at the truth. Fitting removes most of that variance, so
    passing the chi-squared cut-off means a bias of several standard errors, and seldom chance.
    """
    rows, levels = problem.Z * problem.relative_weights[:, None], np.arange(1, _BINS) / _BINS
    bins = np.minimum((ranks * _BINS).astype(int), _BINS - 1)
    below = np.array([np.bincount(bins, column, _BINS) for column in rows.T]).cumsum(axis=1)
    scores = below[:, :-1] - below[:, -1:] * levels
    statistics = np.sum(scores * np.linalg.lstsq(rows.T @ rows, scores)[0], axis=0) / (levels * (1 - levels))
    if statistics.max() < chdtri(rows.shape[1], 0.01):
        return []
    return [
        f"Near tau={levels[statistics.argmax()]:g} the fit misses the data by more than chance allows, and "
        "standard errors and bands leave that bias out. Raise degree, transform a heavy-tailed response, or "
        "check the restrictions."
    ]


def tail_cautions(
    problem: ProcessProblem, degree: int, levels: Sequence[float], are_independent: bool
) -> list[str]:
    """Say so if a level lies too far out for the rows or for the degree. The text is the same for each."""
    (n, p), found = problem.Z.shape, []
    share = min((min(level, 1 - level) for level in levels), default=0.5)
    needed = (_TAIL_ROWS_PER_SLOPE if are_independent else _DEPENDENT_ROWS_PER_SLOPE) * (p - 0.5) / n
    least = float(lambertw(1 / needed).real) * needed  # The solution of share = -log(share) * needed.
    if share < least:
        where = "At every level" if least > 0.5 else f"Below tau={least:.2g} and above {1 - least:.3g}"
        found.append(
            f"{where}, too few of the {n:,} rows lie beyond the quantile for {p} term{'s' * (p > 1)}, and "
            "tests can reject far too often. For one level, use rq with cov_type='hac'."
        )
    reach = min(1 / degree**2, 1 / _BINS)  # Further in, misfit_caution looks at the data.
    if share < reach - 1e-12:
        found.append(
            f"Below tau={reach:.2g} and above {1 - reach:.3g}, a polynomial of degree {degree} cannot "
            "follow an unbounded tail, and the intervals leave that bias out. Raise degree, or use rq."
        )
    return found
