"""Exact, fast quantile and robust regression for time series."""

from importlib import import_module
from typing import Any

from qreg_ts.errors import (
    ConvergenceError,
    DataWarning,
    InferenceWarning,
    InputError,
    NonUniqueWarning,
    QregError,
    QregWarning,
    SolverWarning,
)
from qreg_ts.losses import Expectile, Huber, LeastSquares, Loss, Lq, Quantile

__version__ = "0.1.0"

_HOMES = {
    "rq": "linear",
    "RegressionResults": "linear",
    "table": "reporting.comparison",
    "mreg": "linear",
    "rq_fit": "linear",
    "break_test": "breaks",
    "rq_shape": "shape",
    "Increasing": "shape",
    "Decreasing": "shape",
    "Convex": "shape",
    "Concave": "shape",
    "Bounded": "shape",
    "first_price": "auction",
    "tqar": "threshold",
    "select_tqar": "threshold",
    "single_index": "cointegration",
    "Link": "cointegration",
    "unit_roots": "cointegration",
    "backtest": "forecasting",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'qreg_ts' has no attribute {name!r}")
    return getattr(import_module(f"qreg_ts.{_HOMES[name]}"), name)
