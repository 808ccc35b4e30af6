"""Quantile processes that never cross, under shape restrictions (Kono 2025)."""

from qreg_ts.shape.bands import Bands
from qreg_ts.shape.estimator import rq_shape
from qreg_ts.shape.level import LevelResults
from qreg_ts.shape.process import PolynomialProcess
from qreg_ts.shape.restrictions.expressions import Expression, Q, Restriction, beta, u
from qreg_ts.shape.restrictions.shapes import Bounded, Concave, Convex, Decreasing, Increasing
from qreg_ts.shape.results import ShapeResults

__all__ = [
    "Bands",
    "Bounded",
    "Concave",
    "Convex",
    "Decreasing",
    "Expression",
    "Increasing",
    "LevelResults",
    "PolynomialProcess",
    "Q",
    "Restriction",
    "ShapeResults",
    "beta",
    "rq_shape",
    "u",
]
