"""A test that the errors have one spread, whatever the regressors."""

import numpy as np
from scipy.special import fdtrc

from qreg_ts.cointegration.variance.linearisation import Linearisation


def unequal_spread_pvalue(local: Linearisation) -> float:
    """Regress the residuals' sizes on the Jacobian and on its leverage, as in Koenker (1981).

    The sizes are ranked, so that heavy tails do no harm. Leverage catches a spread that grows on both sides.
    """
    resid, rows = local.point.resid * local.row_scale, local.rows
    sizes = np.abs(resid - np.median(resid))
    ranks = np.searchsorted(np.sort(sizes), sizes).astype(float)
    ranks -= ranks.mean()
    columns = np.column_stack([rows, np.sum(rows**2, axis=1)])
    columns -= columns.mean(axis=0)
    coef, _, count, _ = np.linalg.lstsq(columns, ranks, rcond=1e-8)
    fitted, spare = columns @ coef, len(ranks) - count - 1
    unexplained = np.sum((ranks - fitted) ** 2)
    if count == 0 or spare < 1 or unexplained == 0:
        return 1.0
    return float(fdtrc(count, spare, (fitted @ fitted / count) / (unexplained / spare)))
