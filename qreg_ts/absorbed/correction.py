"""Apply the half-panel jackknife to fits that have been made."""

from dataclasses import replace

from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.errors import InputError
from qreg_ts.formula import Design


def jackknifed(design: Design, inference: AbsorbedInference, taus: list[float]) -> AbsorbedInference:
    """Return the corrected fits at ``taus``, under the same choice of covariance."""
    if inference.sample.split_within is not None:
        raise InputError("These slopes have been corrected by the jackknife already.")
    design.require_time_order("The half-panel jackknife")
    units = design.extra[design.encoder.groupings[0].label] if design.units is None else design.units
    sample = replace(inference.sample, split_within=units)
    try:
        estimates = sample.fit_quantiles(taus)
    except InputError as error:
        raise InputError(f"The jackknife cannot fit half of each unit's rows. {error}") from error
    return replace(inference, sample=sample, estimates=estimates)
