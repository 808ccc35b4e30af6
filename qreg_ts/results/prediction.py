"""Predictions with their confidence bounds."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Encoded
from qreg_ts.results.testing import apply_rows
from qreg_ts.support.checks import check_probability
from qreg_ts.support.types import Array, Table


def new_rows(data: Table, exog: Table) -> Table:
    """Return the table to predict for, under our name for it or statsmodels'."""
    if data is not None and exog is not None:
        raise InputError("data and exog are two names for the new rows. Give one.")
    return exog if data is None else data


class Prediction:
    """Fitted values at new rows, and the uncertainty that comes from the coefficients.

    The bounds are for the conditional quantile or location, not for a new observation.

    Attributes
    ----------
    predicted, se : Series
        One value per row. ``predicted_mean`` and ``se_mean`` are statsmodels' names for them.
    """

    def __init__(
        self,
        encoded: Encoded,
        params: Array,
        root: Array,
        interval: Callable[[Array, float], Array],
        alpha: float,
    ) -> None:
        self._encoded, self._interval, self._alpha = encoded, interval, check_probability(alpha, "alpha")
        predicted = apply_rows(encoded.X, params) + encoded.offset
        self.predicted = self.predicted_mean = pd.Series(predicted, encoded.index)
        self.se = self.se_mean = pd.Series(np.linalg.norm(apply_rows(encoded.X, root), axis=1), encoded.index)

    def conf_int(self, alpha: float | None = None) -> pd.DataFrame:
        """Return lower and upper bounds in the columns ``0`` and ``1``."""
        X, offset, _, index = self._encoded
        alpha = self._alpha if alpha is None else check_probability(alpha, "alpha")
        known, bounds = self.predicted.notna().to_numpy(), np.full((len(X), 2), np.nan)
        bounds[known] = self._interval(X[known], alpha) + offset[known, None]
        return pd.DataFrame(bounds, index)

    def summary_frame(self, alpha: float | None = None) -> pd.DataFrame:
        """Return ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``, as in statsmodels."""
        values = np.column_stack([self.predicted, self.se, self.conf_int(alpha)])
        return pd.DataFrame(
            values, self.predicted.index, ["mean", "mean_se", "mean_ci_lower", "mean_ci_upper"]
        )

    def __len__(self) -> int:
        return len(self.predicted)

    def __repr__(self) -> str:
        return repr(self.summary_frame())

    def _repr_html_(self) -> str:
        return self.summary_frame().to_html(max_rows=20)
