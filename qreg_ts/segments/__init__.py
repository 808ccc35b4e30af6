"""Quantile regression with several dated breaks."""

from qreg_ts.segments.estimator import rq_segments
from qreg_ts.segments.level import SegmentedFit
from qreg_ts.segments.results import SegmentedProcess

__all__ = ["SegmentedFit", "SegmentedProcess", "rq_segments"]
