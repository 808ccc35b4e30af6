"""Signs that inference about a threshold should not be trusted."""

import numpy as np

from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

_MOST_TIED = 0.05
_SERIAL_LEVEL = 0.005


def tie_cautions(groups: list[list[Estimate]]) -> list[str]:
    """Return a caution if some fit passes through many more rows than a continuous response allows."""
    for fit in (fit for group in groups for fit in group):
        (n, p), tied = fit.sample.X.shape, np.count_nonzero(fit.resid == 0)
        if tied - p > max(_MOST_TIED * n, p):
            return [
                f"A fit passes exactly through {tied:,} of its {n:,} rows. Inference about the threshold "
                "assumes a continuous response, and with so many ties it can be far too confident."
            ]
    return []


def serial_pvalue(X: Array, psi: Array) -> float:
    """Test for scores that are correlated over time at some level. ``psi`` is rows by levels."""
    rows = X @ whitener(X)
    pvalues = [serial_correlation_pvalue(rows * each[:, None], each) for each in psi.T if each.any()]
    return len(pvalues) * min(pvalues) if pvalues else 1.0


def is_serially_correlated(X: Array, psi: Array) -> bool:
    return serial_pvalue(X, psi) < _SERIAL_LEVEL
