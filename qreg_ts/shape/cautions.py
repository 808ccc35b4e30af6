"""A check that the polynomials follow the data, which every standard error and band takes for granted."""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtri

from qreg_ts.shape.solver.problem import ProcessProblem
from qreg_ts.support.types import Array

_BINS = 20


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


def tail_cautions(problem: ProcessProblem, degree: int, levels: Sequence[float]) -> list[str]:
    return []
