"""Additive single-index cointegration (Dong, Zhou and Tu 2025), and unit-root tests."""

from qreg_ts.cointegration.estimator import single_index
from qreg_ts.cointegration.links import Link
from qreg_ts.cointegration.results import SingleIndexResults
from qreg_ts.unit_root.stationarity import unit_roots

__all__ = ["Link", "SingleIndexResults", "single_index", "unit_roots"]
