"""Qu's (2008) SQ test, which takes the scores to be serially uncorrelated and stationary."""

import numpy as np
from scipy.special import kolmogi, kolmogorov

from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.support.types import Array


def sq_path(process: ScoreProcess, tau: float) -> Array:
    """Return the largest coordinate of the standardised, tied-down score process at each row.

    The regressors are scaled to unit length and whitened by the symmetric root, so that neither their order
    nor their units matter.
    """
    left, _, right = np.linalg.svd(process.units / np.linalg.norm(process.units, axis=0))
    scores = process.sandwich.scores @ (left @ right)
    return np.abs((scores - scores.mean(axis=0)).cumsum(axis=0)).max(axis=1) / np.sqrt(tau * (1 - tau))


def sq_pvalue(statistic: float, p: int) -> float:
    """Return the chance that the largest of p independent Kolmogorov variables exceeds ``statistic``."""
    tail = kolmogorov(statistic)
    return 1.0 if tail == 1 else float(-np.expm1(p * np.log1p(-tail)))


def sq_critical_value(level: float, p: int) -> float:
    return float(kolmogi(-np.expm1(np.log1p(-level) / p)))
