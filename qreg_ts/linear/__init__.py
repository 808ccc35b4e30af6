"""Linear quantile regression and M-estimation."""

from qreg_ts.linear.estimators import mreg, rq, rq_fit
from qreg_ts.linear.prediction import Prediction
from qreg_ts.linear.process import QuantileProcess
from qreg_ts.linear.results import RegressionResults

__all__ = ["Prediction", "QuantileProcess", "RegressionResults", "mreg", "rq", "rq_fit"]
