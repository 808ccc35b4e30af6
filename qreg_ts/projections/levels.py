"""Repeat one horizon's fit at other quantile levels, as a law or a forecast may need."""

from dataclasses import replace
from typing import Any, Protocol, runtime_checkable

from qreg_ts.errors import InputError
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.results import Fit, LevelFits

HorizonFit = Fit | LevelFits[Any]


@runtime_checkable
class Refits(Protocol):
    """A fit that can repeat itself on the same rows at other levels."""

    def _at_levels(self, taus: list[float]) -> LevelFits[Any]: ...


def at_levels(fit: HorizonFit, taus: list[float]) -> LevelFits[Any]:
    """Return the same model, with the same options, at ``taus``."""
    if isinstance(fit, Refits):
        return fit._at_levels(taus)
    if not isinstance(fit, RegressionResults | QuantileProcess):
        raise InputError(f"This needs fits at tau={taus}. Pass those levels to local_projections.")
    inference = fit._uncertainty
    sample = inference.estimates[0].sample
    if inference.noncrossing and len(taus) > 1:
        from qreg_ts.linear.solver.noncrossing import fit_noncrossing

        estimates = fit_noncrossing(sample, taus, points=inference.points)
    else:
        estimates = sample.fit_quantiles(taus)
    return QuantileProcess(fit._design, replace(inference, estimates=estimates))
