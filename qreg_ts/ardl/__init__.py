"""Quantile autoregressive distributed lags (Cho, Kim and Shin 2015)."""

from qreg_ts.ardl.effects import Effects, EffectsByLevel
from qreg_ts.ardl.estimator import qardl
from qreg_ts.ardl.hypotheses import CointegrationTest
from qreg_ts.ardl.results import ARDLProcess, ARDLResults

__all__ = ["ARDLProcess", "ARDLResults", "CointegrationTest", "Effects", "EffectsByLevel", "qardl"]
