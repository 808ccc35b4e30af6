"""Tests for structural change in a linear fit."""

from qreg_ts.breaks.results import BreakTestResult
from qreg_ts.breaks.testable import break_test

__all__ = ["BreakTestResult", "break_test"]
