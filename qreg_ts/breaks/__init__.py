"""Tests for structural change in a linear fit."""

from qreg_ts.breaks.estimator import break_test
from qreg_ts.breaks.results import BreakTestResult

__all__ = ["BreakTestResult", "break_test"]
