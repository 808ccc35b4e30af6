"""Quantile local projections: responses by horizon, direct forecasts, and their laws by date."""

from qreg_ts.projections.distribution import Distribution
from qreg_ts.projections.estimator import local_projections
from qreg_ts.projections.responses import Responses
from qreg_ts.projections.results import LocalProjections

__all__ = ["Distribution", "LocalProjections", "Responses", "local_projections"]
