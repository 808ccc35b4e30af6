"""Linear quantile regression and M-estimation."""

from qreg_ts.linear.estimator import mreg, rq, rq_fit
from qreg_ts.linear.process import QuantileProcess
from qreg_ts.linear.results import RegressionResults
from qreg_ts.results.prediction import Prediction

__all__ = ["Prediction", "QuantileProcess", "RegressionResults", "mreg", "rq", "rq_fit"]
