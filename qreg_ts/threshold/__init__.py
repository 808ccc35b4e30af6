"""Threshold quantile autoregression (Zhang, Cheng, Xue and Yang 2022)."""

from qreg_ts.threshold.estimator import tqar
from qreg_ts.threshold.hypotheses import ThresholdTest
from qreg_ts.threshold.level import ThresholdLevel
from qreg_ts.threshold.results import ThresholdResults
from qreg_ts.threshold.selection import ThresholdSelection, select_tqar

__all__ = ["ThresholdLevel", "ThresholdResults", "ThresholdSelection", "ThresholdTest", "select_tqar", "tqar"]
