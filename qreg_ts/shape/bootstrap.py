"""Refit a quantile process on resampled rows, clusters or blocks."""

from typing import Literal, NamedTuple, TypeAlias

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.bootstrap import usable_draws
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import Resampler, check_draws
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.shape.inference import RESAMPLES, ShapeInference
from qreg_ts.support.checks import check_choice, check_count
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Column, Seed

Resampling: TypeAlias = Literal["pairs", "cluster", "block"]


class Draws(NamedTuple):
    """The fitted polynomials on each resample, how they were drawn, and any cautions."""

    polynomials: Array
    method: str
    block_size: int | None
    notes: list[str]


def resample(
    design: Design,
    uncertainty: ShapeInference,
    n_boot: int | None,
    method: Resampling | None,
    groups: Column | None,
    block_size: int | None,
    seed: Seed,
    execution: Execution,
) -> Draws:
    """Check the arguments of ``bootstrap``, and run it."""
    options, panel, n = uncertainty.options, uncertainty.options.panel, len(design.y)
    n_boot = check_draws(
        (options.n_boot or RESAMPLES) if n_boot is None else n_boot, 3 * uncertainty.theta.size
    )
    if method is None:
        method = _usual_method(options, groups, block_size)
    check_choice(method, "method", ["pairs", "cluster", "block"])
    for name, given, user in (("groups", groups, "cluster"), ("block_size", block_size, "block")):
        if given is not None and method != user:
            raise InputError(f"{name} has no effect on a {method} bootstrap.")
    clusters = _clusters(design, groups) if method == "cluster" else None
    if method == "block":
        design.require_time_order("A block bootstrap")
        most = max(1, (n if panel is None else panel.length) // 2)
        block_size = (
            uncertainty.block_size() if block_size is None else check_count(block_size, "block_size", 1, most)
        )
    try:
        notes = uncertainty.cautions(clusters)
        if method == "block":
            notes += uncertainty.dependence_cautions("block")
            clusters = None if panel is None else panel.periods
        resampler = Resampler(n, clusters, block_size)
        seed = options.seed if seed is None else seed
        draws, lost = usable_draws(resampler.run(uncertainty.refit_each, n_boot, seed, execution))
    except NoInferenceError as reason:
        raise InputError(f"There can be no bootstrap bands: {reason}.") from None
    for note in notes + lost:
        warn(note, InferenceWarning)
    notes += lost + (uncertainty.serial_note() if method == "pairs" else [])
    if binding := uncertainty.binding:
        notes.append(
            f"Some restrictions bind: {binding}. Bands are unreliable if the truth is on such a boundary."
        )
    return Draws(draws, method, block_size, notes)


def _usual_method(options: CovarianceOptions, groups: Column | None, block_size: int | None) -> Resampling:
    if groups is not None:
        return "cluster"
    if block_size is not None:
        return "block"
    if options.groups is not None:
        return "cluster"
    return "pairs" if options.assumes_independence else "block"


def _clusters(design: Design, given: Column | None) -> Array:
    if isinstance(given, str) and given not in design.data.columns and given not in design.data.index.names:
        raise InputError(
            f"The fit keeps only the columns that its formula uses, and {given!r} is not among them. Pass "
            f"groups=data[{given!r}], or fit with cov_type='cluster' and cov_kwds={{'groups': {given!r}}}."
        )
    groups = design.groups if given is None else design.read_groups(given)
    if groups is None or groups.max() < 1:
        raise InputError("A cluster bootstrap needs groups, with at least two clusters on the rows used.")
    return groups
