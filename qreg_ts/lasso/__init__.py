"""Quantile regression with a lasso penalty, exact also where there are more terms than rows."""

from qreg_ts.lasso.estimator import rq_lasso
from qreg_ts.lasso.level import SelectedFit
from qreg_ts.lasso.process import LassoProcess, SelectedLevels
from qreg_ts.lasso.results import LassoResults

__all__ = ["LassoProcess", "LassoResults", "SelectedFit", "SelectedLevels", "rq_lasso"]
