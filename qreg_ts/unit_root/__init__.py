"""Tests for unit roots: in the mean, and at each quantile (Koenker and Xiao 2004)."""

from qreg_ts.unit_root.estimator import quantile_unit_root
from qreg_ts.unit_root.results import UnitRootResults
from qreg_ts.unit_root.stationarity import unit_roots

__all__ = ["UnitRootResults", "quantile_unit_root", "unit_roots"]
