"""Out-of-sample evaluation of any model that predicts, and the comparison of several."""

from qreg_ts.forecasting.comparison import BacktestComparison, compare_backtests
from qreg_ts.forecasting.estimator import backtest
from qreg_ts.forecasting.external import score_forecasts
from qreg_ts.forecasting.moving.estimator import rolling
from qreg_ts.forecasting.moving.results import RollingResults
from qreg_ts.forecasting.results import BacktestResults

__all__ = [
    "BacktestComparison",
    "BacktestResults",
    "RollingResults",
    "backtest",
    "compare_backtests",
    "rolling",
    "score_forecasts",
]
