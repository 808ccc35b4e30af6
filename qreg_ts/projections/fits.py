"""What projections need of each kind of fit beyond the shared members: other levels, and influences."""

from dataclasses import replace
from typing import Any

from qreg_ts.absorbed import AbsorbedProcess, AbsorbedResults
from qreg_ts.absorbed.sandwich import influence as absorbed_influence
from qreg_ts.errors import InputError
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.lasso import SelectedFit, SelectedLevels
from qreg_ts.lasso import process as lasso
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.results import Fit, LevelFits
from qreg_ts.support.types import Array

HorizonFit = Fit | LevelFits[Any]
#: The single fits that have bands, and whose rows' influences are known.
WithBands = RegressionResults | AbsorbedResults


def at_levels(fit: HorizonFit, taus: list[float]) -> LevelFits[Any]:
    """Return the same model, with the same options, at ``taus``."""
    if isinstance(fit, AbsorbedResults | AbsorbedProcess):
        absorbed = replace(fit._inference, estimates=fit._inference.sample.fit_quantiles(taus))
        return AbsorbedProcess(fit._design, absorbed)
    if isinstance(fit, SelectedFit | SelectedLevels):
        return lasso.at_levels(fit, taus)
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


def sparing_unseen(fit: HorizonFit) -> HorizonFit:
    """Return a fit that predicts NaN for an effect that it lacks, such as a year with no outcome yet."""
    if not isinstance(fit, AbsorbedResults | AbsorbedProcess):
        return fit
    design = replace(fit._design, encoder=replace(fit._design.encoder, refuses_unseen=False))
    return AbsorbedProcess(design, fit._inference)


def options_of(fit: WithBands) -> CovarianceOptions:
    return fit._uncertainty.options if isinstance(fit, RegressionResults) else fit._inference.options


def influence(fit: WithBands) -> Array:
    """Return each row's effect on the coefficients, up to a common factor."""
    if isinstance(fit, AbsorbedResults):
        return absorbed_influence(fit._inference.estimates[fit._position], None)[0]
    sandwich = Sandwich.of(fit._estimate)
    # A wide kernel is steady, and a correlation does not depend on the density's level.
    bread = sandwich.bread(sandwich.curvature(2 * sandwich.bandwidth()))
    return sandwich.scores @ bread @ sandwich.directions.T
