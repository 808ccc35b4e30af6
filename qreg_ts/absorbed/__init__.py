"""Quantile regression with absorbed fixed effects: ``y ~ x | firm + year`` in :func:`qreg_ts.rq`."""

from qreg_ts.absorbed.process import AbsorbedProcess
from qreg_ts.absorbed.results import AbsorbedResults

__all__ = ["AbsorbedProcess", "AbsorbedResults"]
