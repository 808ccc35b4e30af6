"""Unit-root and stationarity tests, from arch."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Time
from qreg_ts.support.checks import check_choice, check_count, check_probability
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Table
from qreg_ts.unit_root.series import read_columns

_FEWEST_ROWS = 20
_VERDICTS = {
    (False, True): "unit root",
    (True, False): "stationary",
    (True, True): "conflicting",
    (False, False): "inconclusive",
}


@explains_arguments
def unit_roots(
    data: Table,
    *,
    trend: Literal["c", "ct"] = "c",
    lags: int | None = None,
    alpha: float = 0.05,
    time: Time = None,
) -> pd.DataFrame:
    """Run the augmented Dickey-Fuller, Phillips-Perron and KPSS tests on each column.

    The null of the first two is a unit root. The null of KPSS is stationarity.

    Parameters
    ----------
    data : DataFrame or Series
        Numeric series, and perhaps their dates. Missing values at either end of a series are left out.
    trend : {"c", "ct"}
        Allow for a constant, or for a constant and a linear trend.
    lags : int, optional
        The number of lags in all three tests. By default ADF chooses by AIC, Phillips-Perron takes
        ``12 (n / 100) ** 0.25``, and KPSS follows Hobijn, Franses and Ooms (1998).
    alpha : float
        The level behind ``verdict``.
    time : optional
        The dates, as in :func:`qreg_ts.rq`.

    Returns
    -------
    DataFrame
        One row per series: ``nobs``, the statistics ``adf``, ``pp`` and ``kpss``, each followed by its
        ``_pvalue``, and a ``verdict``. That is "unit root" or "stationary" where ADF and KPSS agree,
        "conflicting" where both reject and "inconclusive" where neither does. KPSS p-values come from a
        table that stops at 0.0001.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> unit_roots({"noise": noise, "walk": noise.cumsum()})["verdict"].to_dict()
    {'noise': 'stationary', 'walk': 'unit root'}
    """
    check_choice(trend, "trend", ["c", "ct"])
    lags = None if lags is None else check_count(lags, "lags", 0)
    alpha = check_probability(alpha, "alpha")
    series = read_columns(data, time)
    rows = [run_tests(values, name, trend, lags, alpha) for name, values in series]
    return pd.DataFrame(rows, index=[name for name, _ in series])


def run_tests(values: Array, name: str, trend: str, lags: int | None, alpha: float) -> dict[str, Any]:
    """Return one row of the table."""
    from arch.unitroot import ADF, KPSS, PhillipsPerron

    row: dict[str, Any] = {"nobs": len(values)}
    for key, test in (("adf", ADF), ("pp", PhillipsPerron), ("kpss", KPSS)):
        row[key], row[f"{key}_pvalue"] = _run(test, values, name, trend, lags)
    return row | {"verdict": _VERDICTS[row["adf_pvalue"] < alpha, row["kpss_pvalue"] < alpha]}


def may_be_integrated(values: Array) -> bool:
    """Tell whether ADF, allowing for a trend, fails to reject a unit root at the 1% level."""
    from arch.unitroot import ADF

    # A dummy or a staircase can pass for a random walk, but it has no innovations to correct for.
    if 4 * np.count_nonzero(np.diff(values)) < len(values):
        return False
    try:
        return _run(ADF, values, "", "ct", None)[1] > 0.01
    except InputError:
        return len(values) < _FEWEST_ROWS and not _is_deterministic(values)


def check_testable(values: Array, name: str, lags: int | None) -> None:
    """Refuse a series that is too short for its lags, or that has no shocks."""
    fewest = max(_FEWEST_ROWS, 2 * (lags or 0) + 10)
    if len(values) < fewest:
        raise InputError(f"{name!r} has {len(values)} values, but a unit-root test needs at least {fewest}.")
    if _is_deterministic(values):
        raise InputError(f"{name!r} is constant or follows its own past exactly, so it cannot be tested.")


def _run(test: Any, values: Array, name: str, trend: str, lags: int | None) -> tuple[float, float]:
    from arch.utility.exceptions import InfeasibleTestException

    check_testable(values, name, lags)
    try:
        # Standardising changes no statistic, and keeps arch's rank checks free of the units.
        result = test((values - values.mean()) / values.std(), lags=lags, trend=trend)
        return float(result.stat), float(result.pvalue)
    except (InfeasibleTestException, np.linalg.LinAlgError) as error:
        raise InputError(f"{name!r} cannot be tested: {' '.join(str(error).split())}") from error


def _is_deterministic(values: Array) -> bool:
    """Detect constants, polynomial and exponential trends and waves: their changes obey a short recursion."""
    changes = np.diff(values)
    if len(changes) < 10:
        return not changes.any()
    windows = np.lib.stride_tricks.sliding_window_view(changes, 4)
    miss = windows[:, 3] - windows[:, :3] @ np.linalg.lstsq(windows[:, :3], windows[:, 3])[0]
    return bool(np.abs(miss).max() <= 1e-9 * np.abs(changes).max() + 1e-13 * np.abs(values).max())
