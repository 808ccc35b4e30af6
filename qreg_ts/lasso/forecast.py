"""A lasso's forecasts from its last row."""

from collections.abc import Sequence

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.future import Future
from qreg_ts.linear.forecast import in_order
from qreg_ts.results.forecast import forecast_table, response_lags
from qreg_ts.support.checks import check_count
from qreg_ts.support.types import Array, Table


def forecast(design: Design, params: Array, taus: Sequence[float], steps: int, data: Table) -> pd.DataFrame:
    """Return steps by levels, as far as the regressors are known. ``params`` is terms by levels."""
    if min(response_lags(design), default=0) < 0:
        raise InputError(
            "The response is a lead, so predict at the last row is already a forecast. Use that."
        )
    future = Future(design, check_count(steps, "steps"), data)
    X, offset = future.known_steps()
    if len(X) < steps:
        raise InputError(
            f"Step {len(X) + 1} needs a lag of the response that is not yet known, and a lasso simulates no "
            "paths. Fit each horizon with qr.local_projections(..., estimator=qr.rq_lasso)."
        )
    quantiles = in_order(X @ params + offset[:, None], taus, "step", range(1, steps + 1))
    return forecast_table(quantiles, taus, future.dates)
