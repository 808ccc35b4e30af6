"""One check per kind of fit. To cover another kind, subclass `Check` and return it from `choose_check`."""

from typing import Any

from qreg_ts.absorbed import AbsorbedProcess, AbsorbedResults
from qreg_ts.ardl import ARDLProcess, ARDLResults
from qreg_ts.errors import InputError
from qreg_ts.lasso import SelectedFit, SelectedLevels
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.losses import Huber, LeastSquares, Quantile
from qreg_ts.projections import LocalProjections
from qreg_ts.segments import SegmentedFit, SegmentedProcess
from qreg_ts.threshold import ThresholdResults
from r_bridge.checks.absorbed import AbsorbedCheck
from r_bridge.checks.ardl import ARDLCheck
from r_bridge.checks.base import Check
from r_bridge.checks.constrained import ConstrainedCheck
from r_bridge.checks.huber import HuberCheck
from r_bridge.checks.lasso import LassoCheck
from r_bridge.checks.least_squares import LeastSquaresCheck
from r_bridge.checks.quantile import QuantileCheck
from r_bridge.checks.segments import SegmentsCheck
from r_bridge.checks.threshold import ThresholdCheck


def choose_check(fit: Any, exhaustive: bool = False) -> Check:
    """Return the check for ``fit``, or say that R has nothing to compare it with."""
    what = f"a {type(fit).__name__}"
    if isinstance(fit, ARDLResults | ARDLProcess):
        return ARDLCheck(fit, exhaustive)
    if isinstance(fit, LocalProjections):
        raise InputError(f"R fits one horizon at a time. Choose one, as in lp[{fit.horizons[0]}].")
    if isinstance(fit, SegmentedFit | SegmentedProcess):
        return SegmentsCheck(fit, exhaustive)
    if isinstance(fit, AbsorbedResults | AbsorbedProcess):
        return AbsorbedCheck(fit, exhaustive)
    if isinstance(fit, SelectedFit | SelectedLevels):
        return LassoCheck(fit, exhaustive)
    if isinstance(fit, ThresholdResults):
        return ThresholdCheck(fit, exhaustive)
    if isinstance(fit, RegressionResults | QuantileProcess):
        loss, constrained = fit._uncertainty.estimates[0].loss, bool(fit._uncertainty.restrictions)
        if fit._uncertainty.noncrossing:
            what = "a non-crossing fit"
        elif isinstance(loss, Quantile):
            return (ConstrainedCheck if constrained else QuantileCheck)(fit, exhaustive)
        elif isinstance(loss, LeastSquares | Huber) and not constrained:
            return (HuberCheck if isinstance(loss, Huber) else LeastSquaresCheck)(fit, exhaustive)
        else:
            what = f"a fit under {loss!r}" + " with constraints" * constrained
    raise InputError(
        f"The bridge has no counterpart in R for {what}. It takes a fit from rq, rq_lasso, rq_segments, "
        "tqar or qardl, or from mreg with LeastSquares or Huber and no constraints. A least-squares fit's "
        "report covers its break test."
    )
