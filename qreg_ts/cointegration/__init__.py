"""Additive single-index cointegration (Dong, Zhou and Tu 2025), and unit-root tests."""

from qreg_ts.cointegration.links import Link
from qreg_ts.cointegration.stationarity import unit_roots

__all__ = ["Link", "unit_roots"]
