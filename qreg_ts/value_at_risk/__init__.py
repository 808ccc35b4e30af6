"""Quantiles that follow their own recursion (CAViaR), with forecasts and expected shortfall."""

from qreg_ts.value_at_risk.estimator import caviar
from qreg_ts.value_at_risk.results import CaviarProcess, CaviarResults

__all__ = ["CaviarProcess", "CaviarResults", "caviar"]
