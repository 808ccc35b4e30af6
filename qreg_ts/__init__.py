"""Exact, fast quantile and robust regression for time series."""

import gc as _gc
import importlib as _importlib
import typing as _typing

from qreg_ts import moved as _moved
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
from qreg_ts.support.spellings import unknown_function as _unknown_function

if _typing.TYPE_CHECKING:
    from qreg_ts import datasets, simulation
    from qreg_ts.ardl import qardl
    from qreg_ts.auction import first_price
    from qreg_ts.breaks import BreakTestResult, break_test
    from qreg_ts.cointegration import Link, single_index
    from qreg_ts.forecasting import backtest, compare_backtests, rolling, score_forecasts
    from qreg_ts.lasso import rq_lasso
    from qreg_ts.linear import Prediction, QuantileProcess, RegressionResults, mreg, rq, rq_fit
    from qreg_ts.projections import local_projections
    from qreg_ts.reporting.hypothesis import TestResult
    from qreg_ts.reporting.summary import Summary
    from qreg_ts.reporting.table import table
    from qreg_ts.results import load
    from qreg_ts.segments import rq_segments
    from qreg_ts.shape import Bounded, Concave, Convex, Decreasing, Increasing, rq_shape
    from qreg_ts.threshold import select_tqar, tqar
    from qreg_ts.unit_root import quantile_unit_root, unit_roots
    from qreg_ts.value_at_risk import caviar

__version__ = "0.2.0"
__all__ = [
    "Bounded",
    "BreakTestResult",
    "Concave",
    "ConvergenceError",
    "Convex",
    "DataWarning",
    "Decreasing",
    "Expectile",
    "Huber",
    "Increasing",
    "InferenceWarning",
    "InputError",
    "LeastSquares",
    "Link",
    "Loss",
    "Lq",
    "NonUniqueWarning",
    "Prediction",
    "QregError",
    "QregWarning",
    "Quantile",
    "QuantileProcess",
    "RegressionResults",
    "SolverWarning",
    "Summary",
    "TestResult",
    "backtest",
    "break_test",
    "caviar",
    "compare_backtests",
    "datasets",
    "first_price",
    "load",
    "local_projections",
    "mreg",
    "qardl",
    "quantile_unit_root",
    "rolling",
    "rq",
    "rq_fit",
    "rq_lasso",
    "rq_segments",
    "rq_shape",
    "score_forecasts",
    "select_tqar",
    "simulation",
    "single_index",
    "table",
    "tqar",
    "unit_roots",
]

# A family is imported when one of its names is first used, so that a script pays only for what it runs.
_FAMILIES = {
    "linear": ["Prediction", "QuantileProcess", "RegressionResults", "mreg", "rq", "rq_fit"],
    "breaks": ["BreakTestResult", "break_test"],
    "lasso": ["rq_lasso"],
    "segments": ["rq_segments"],
    "shape": ["Bounded", "Concave", "Convex", "Decreasing", "Increasing", "rq_shape"],
    "auction": ["first_price"],
    "threshold": ["select_tqar", "tqar"],
    "cointegration": ["Link", "single_index"],
    "ardl": ["qardl"],
    "unit_root": ["quantile_unit_root", "unit_roots"],
    "forecasting": ["backtest", "compare_backtests", "rolling", "score_forecasts"],
    "projections": ["local_projections"],
    "value_at_risk": ["caviar"],
    "results": ["load"],
    "reporting.table": ["table"],
    "reporting.hypothesis": ["TestResult"],
    "reporting.summary": ["Summary"],
}
_SUBPACKAGES = [
    "ardl",
    "auction",
    "breaks",
    "cointegration",
    "datasets",
    "forecasting",
    "lasso",
    "linear",
    "projections",
    "segments",
    "shape",
    "simulation",
    "threshold",
    "unit_root",
    "value_at_risk",
]

_moved.serve_former_modules()


def _load(family: str) -> object:
    """Import a family. The collector rests meanwhile, or it would search every object several times."""
    was_collecting = _gc.isenabled()
    _gc.disable()
    try:
        return _importlib.import_module(f"qreg_ts.{family}")
    finally:
        if was_collecting:
            _gc.enable()


def __getattr__(name: str) -> _typing.Any:
    if name in _SUBPACKAGES:
        return _importlib.import_module(f"qreg_ts.{name}")
    for family, names in _FAMILIES.items():
        if name in names:
            return globals().setdefault(name, getattr(_load(family), name))
    raise _unknown_function(name, __all__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
