"""The choice of an ARDL's order, and the least-squares pieces that its checks share."""

import numpy as np
import pandas as pd

from qreg_ts.ardl.layout import Columns
from qreg_ts.solvers.whitening import triangular_factor
from qreg_ts.support.types import Array

_MOST_LAGS = 8
_ROWS_PER_TERM = 5


def usual_max_order(n: int, n_regressors: int, n_fixed: int) -> int:
    """Return the largest order to try: up to eight, while five rows remain for each term."""
    spare = n // _ROWS_PER_TERM - n_fixed - n_regressors
    return int(np.clip(spare // (1 + n_regressors), 1, _MOST_LAGS))


def criteria(columns: Columns) -> pd.DataFrame:
    """Return Schwarz's criterion of the least-squares fit for each order, p by q, all on the same rows.

    The current change of each regressor always stays, for without it an endogenous one biases the long run.
    """
    n, most_p, most_q = len(columns.change), columns.own_changes.shape[1] + 1, columns.changes.shape[2]
    table, columns = np.empty((most_p, most_q)), _compressed(columns)
    for p, q in np.ndindex(most_p, most_q):
        X = columns.regressors(p + 1, q + 1)
        miss = triangular_factor(np.column_stack([X, columns.change]))[-1, -1]
        with np.errstate(divide="ignore"):
            table[p, q] = n * np.log(miss**2 / n) + X.shape[1] * np.log(n)
    return pd.DataFrame(table, pd.RangeIndex(1, most_p + 1, name="p"), pd.RangeIndex(1, most_q + 1, name="q"))


def _compressed(columns: Columns) -> Columns:
    """Return columns with the same cross-products, but only as many rows as there are columns."""
    parts = [part.reshape(len(part), -1) for part in columns]
    triangle = triangular_factor(np.hstack(parts))
    pieces = np.split(triangle, np.cumsum([part.shape[1] for part in parts[:-1]]), axis=1)
    pairs = zip(pieces, columns, strict=True)
    return Columns(*(piece.reshape(len(triangle), *part.shape[1:]) for piece, part in pairs))


def last_t_ratio(X: Array, y: Array) -> float:
    """Return the least-squares t ratio of the last column. It is NaN if the fit is perfect."""
    spare = len(y) - X.shape[1]
    if spare < 1:
        return np.nan
    (length, along), (_, miss) = triangular_factor(np.column_stack([X, y]))[-2:, -2:]
    if not abs(miss) > 1e-9 * np.linalg.norm(y):
        return np.nan
    return float(np.sign(length) * along / abs(miss) * np.sqrt(spare))
