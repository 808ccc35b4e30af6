"""Fit a design whose formula has absorbed effects. :func:`qreg_ts.rq` hands it over."""

from collections.abc import Mapping
from dataclasses import replace

from qreg_ts.absorbed.cautions import non_unique_notes, shortness_notes, singleton_notes
from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.absorbed.process import AbsorbedProcess
from qreg_ts.absorbed.sample import AbsorbedSample
from qreg_ts.errors import DataWarning, InferenceWarning, InputError, NonUniqueWarning, warn
from qreg_ts.formula import Design
from qreg_ts.inference.options import check_cov_keys, covariance_options
from qreg_ts.inference.panels import Panel
from qreg_ts.losses import Quantile
from qreg_ts.support.checks import check_choice
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

_METHODS = {
    "cluster": ("groups", "bandwidth"),
    "hac": ("bandwidth", "kernel", "density_bandwidth"),
    "boot": ("n_boot", "groups"),
    "ker": ("bandwidth",),
}


def fit_absorbed(
    design: Design,
    taus: list[float],
    cov_type: str | None,
    cov_kwds: Mapping[str, object] | None,
    seed: Seed,
    execution: Execution,
) -> AbsorbedProcess:
    """Fit each level, and raise what the user must know of the units."""
    cov_type = cov_type.lower() if isinstance(cov_type, str) else "cluster" if cov_type is None else cov_type
    check_choice(cov_type, "With absorbed effects, cov_type", _METHODS)
    groups, clusters = None, ""
    if "groups" in _METHODS[cov_type] and isinstance(cov_kwds, Mapping | None):
        groups, clusters = _clusters(design, (cov_kwds or {}).get("groups"))
        cov_kwds = {**(cov_kwds or {}), "groups": groups}
    cov_type, settings = check_cov_keys(cov_type, cov_kwds, _METHODS)
    panel = None
    if cov_type == "hac":
        design.require_time_order("cov_type='hac', unlike 'cluster',")
        panel = Panel.of(design.units, design.periods)
    n, p = design.X.shape
    options = covariance_options(
        cov_type,
        settings,
        Quantile(taus[0]),
        (n, p),
        groups,
        seed,
        execution,
        has_score_test=True,
        panel=panel,
    )
    options = replace(options, inference="wald")  # The cosine terms of the score test, without the test.

    codes = [design.extra[grouping.label] for grouping in design.encoder.groupings]
    sample = AbsorbedSample(design.X, design.y, codes, design.weights, design.names)
    estimates = sample.fit_quantiles(taus)
    inference = AbsorbedInference(sample, estimates, options, clusters, sample.problem.layout.rank)
    for note in singleton_notes(design):
        warn(note, DataWarning)
    for note in shortness_notes(design, inference):
        warn(note, InferenceWarning)
    for note in non_unique_notes(inference):
        warn(note, NonUniqueWarning)
    return AbsorbedProcess(design, inference)


def _clusters(design: Design, given: object) -> tuple[Array, str]:
    """Return the clusters and their name: those given, the panel's units, or the first factor's levels."""
    if design.groups is not None:
        return design.groups, given if isinstance(given, str) else "the groups given"
    if design.units is not None:
        entity = design.timeline.dating.entity
        return design.units, entity if isinstance(entity, str) else "unit"
    first = design.encoder.groupings[0]
    if len(first.levels) < 2:
        raise InputError(
            f"{first.label!r} has one level on the rows used, so there is nothing to cluster by."
        )
    return design.extra[first.label], first.label
