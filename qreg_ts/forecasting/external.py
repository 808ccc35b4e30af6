"""Score quantile forecasts that were made elsewhere, so that they can compete with a backtest's."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.errors import InputError
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.results import BacktestResults, Refits
from qreg_ts.forecasting.shortfall import side
from qreg_ts.forecasting.windows import Window
from qreg_ts.losses import Quantile
from qreg_ts.support.checks import as_floats, check_count, check_taus, is_scalar, list_some
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels


@explains_arguments
def score_forecasts(
    actual: ArrayLike,
    forecasts: ArrayLike,
    tau: Levels = 0.05,
    *,
    shortfall: ArrayLike | None = None,
    horizon: int = 1,
) -> BacktestResults:
    """Score and test quantile forecasts from any source, as :func:`backtest` does its own.

    There are no windows, so the constant behind the pseudo R-squared is the quantile of the outcomes that
    are scored.

    Parameters
    ----------
    actual : Series or array
        The outcomes.
    forecasts : Series, DataFrame or array
        Their quantiles, with a column for each level, under the label of the outcome and not of the day on
        which they were made. A value-at-risk that is stated as a positive loss needs a minus sign. Labelled
        forecasts may cover only some of the outcomes; arrays are matched by position.
    tau : float or sequence of float
        The level of each column.
    shortfall : Series, DataFrame or array, optional
        Forecasts of the mean below the quantile, or above it for a level over one half.
    horizon : int
        How many rows ahead the forecasts were made. The tests allow for their overlap.

    Returns
    -------
    BacktestResults

    References
    ----------
    Engle, R. and Manganelli, S. (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. Journal of Business and Economic Statistics 22, 367-381.

    McNeil, A. and Frey, R. (2000). Estimation of tail-related risk measures for heteroscedastic financial
    time series: an extreme value approach. Journal of Empirical Finance 7, 271-300.

    Examples
    --------
    >>> from qreg_ts import datasets
    >>> returns = datasets.load_sse()["ret"]
    >>> historical = returns.rolling(250).quantile(0.05).shift()
    >>> round(score_forecasts(returns, historical, tau=0.05).hit_rate, 2)
    0.05
    """
    taus, horizon = check_taus(tau), check_count(horizon, "horizon")
    if isinstance(actual, pd.DataFrame) and actual.shape[1] == 1:
        actual = actual.iloc[:, 0]
    outcomes = _columns(actual, "actual", 1)
    labelled = [each for each in (actual, forecasts) if isinstance(each, pd.Series | pd.DataFrame)]
    index = (
        labelled[0].index if labelled and len(labelled[0]) == len(outcomes) else pd.RangeIndex(len(outcomes))
    )
    quantiles = _aligned(forecasts, "forecasts", index, taus)
    tails = None if shortfall is None else _aligned(shortfall, "shortfall", index, taus)
    if tails is not None and ((tails - quantiles) * [side(level) for level in taus] > 0).any():
        raise InputError(
            "shortfall must lie beyond the quantile: below it in the lower tail, and above it in the upper. "
            "Give both with the sign of the outcomes."
        )

    series = OneSeries.read(pd.DataFrame(outcomes, index, ["<outcome>"]), "score_forecasts")
    order = series.given
    known = np.flatnonzero(~np.isnan(np.hstack([outcomes, quantiles])[order]).any(axis=1))
    if not known.size:
        raise InputError("No row has both an outcome and a forecast.")
    span = slice(known[0], known[-1] + 1)
    rows = order[span]
    constants = np.quantile(outcomes[order[known], 0], taus, method="inverted_cdf")
    name = actual.name if isinstance(actual, pd.Series) else None
    window = Window(
        forecasts=quantiles[rows],
        actual=outcomes[rows, 0],
        constants=np.tile(constants, (len(rows), 1)),
        shortfall=None if tails is None else tails[rows],
        losses=[Quantile(level) for level in taus],
        levels=taus,
        formula="forecasts made elsewhere",
        response="outcome" if name is None else str(name),
        lags={},
    )
    return BacktestResults(
        [window],
        series.data.index[span],
        series.dates[span],
        Refits(),
        horizon=horizon,
        one_level=is_scalar(tau),
        facts=series.facts,
        notes=[
            *series.notes,
            "The constant is the quantile of the outcomes themselves, so it has hindsight.",
        ],
    )


def _columns(values: ArrayLike, name: str, width: int) -> Array:
    array = as_floats(values, name)
    array = array[:, None] if array.ndim == 1 else array
    if array.ndim != 2 or array.shape[1] != width:
        wanted = "one column" if width == 1 else f"{width} columns, one for each level of tau"
        raise InputError(f"{name} must have {wanted}, but its shape is {array.shape}.")
    if np.isinf(array).any():
        raise InputError(f"{name} is infinite in {np.isinf(array).any(axis=1).sum():,} rows.")
    return array


def _aligned(values: ArrayLike, name: str, index: pd.Index, taus: list[float]) -> Array:
    """Return a row for each outcome and a column for each level."""
    if isinstance(values, pd.DataFrame) and values.columns.dtype.kind == "f":
        matches = np.abs(np.subtract.outer(taus, values.columns.to_numpy())) < 1e-12
        if not matches.any(axis=1).all():
            raise InputError(f"{name} has the levels {list(values.columns)}, but tau is {taus}.")
        values = values.iloc[:, matches.argmax(axis=1)]
    array = _columns(values, name, len(taus))
    if not isinstance(values, pd.Series | pd.DataFrame) or values.index.equals(index):
        if len(array) != len(index):
            raise InputError(f"{name} has {len(array):,} rows, but actual has {len(index):,}.")
        return array
    if not (index.is_unique and values.index.is_unique):
        raise InputError(
            f"The labels of {name} and actual differ, and some repeat, so they cannot be matched."
        )
    found = values.index.get_indexer(index)
    if found.max(initial=-1) < 0:
        raise InputError(
            f"{name} and actual share no label: {list_some(values.index, 2)} against {list_some(index, 2)}."
        )
    return np.where(found[:, None] < 0, np.nan, array[found])
