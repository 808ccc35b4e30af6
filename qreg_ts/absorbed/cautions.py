"""What a reader of a fit with absorbed effects must know about its units."""

import numpy as np

from qreg_ts.absorbed.inference import AbsorbedInference
from qreg_ts.formula import Design
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

# Below this many rows of a level beyond the quantile, its effect is far from normal, and biases the slopes.
_FEWEST_IN_TAIL = 5
# A lagged response has a bias of order 1 / T and an error of order 1 / sqrt(N T), so T must exceed N.
# Past the second figure the bias is too small to matter in any case.
_PERIODS_PER_UNIT, _ENOUGH_PERIODS = 4, 200


def singleton_notes(design: Design) -> list[str]:
    """Name the levels that have a single row."""
    notes = []
    for grouping in design.encoder.groupings:
        alone = np.flatnonzero(np.bincount(design.extra[grouping.label]) == 1)
        if alone.size:
            notes.append(
                f"{grouping.label!r} has {alone.size:,} level(s) with a single row: {grouping.spell(alone)}. "
                "Each is fitted exactly by its own effect, and says nothing about the slopes."
            )
    return notes


def shortness_notes(design: Design, inference: AbsorbedInference) -> list[str]:
    """Say so if the levels have too few rows for the slopes to be trusted."""
    is_corrected = inference.sample.split_within is not None
    remedy = "The jackknife removes only part of that." if is_corrected else "Compare with jackknife()."
    sizes = {each.label: _mean_size(design.extra[each.label]) for each in design.encoder.groupings}
    label = min(sizes, key=sizes.__getitem__)
    thin = [f"{tau:g}" for tau in inference.taus if sizes[label] * min(tau, 1 - tau) < _FEWEST_IN_TAIL - 1e-9]
    notes = []
    if thin:
        notes.append(
            f"The units are too short for tau={list_some(thin)}: with {sizes[label]:.3g} rows for each level "
            f"of {label!r}, fewer than {_FEWEST_IN_TAIL} lie beyond the quantile. The slopes may be biased "
            f"towards those of the centre, and their intervals mislead. {remedy}"
        )
    parsed = design.encoder.parsed
    is_dynamic = set(parsed.response.names()) & {name for node in parsed.factors for name in node.names()}
    if is_dynamic and design.units is not None and not is_corrected:
        periods, units = _mean_size(design.units), int(design.units.max()) + 1
        if periods < min(_PERIODS_PER_UNIT * units, _ENOUGH_PERIODS):
            notes.append(
                f"The units are short for a model with the response's own past: {periods:.3g} periods each. "
                f"The slopes are biased by an amount of the order of 1/{periods:.0f}. {remedy}"
            )
    return notes


def non_unique_notes(inference: AbsorbedInference) -> list[str]:
    levels = [f"{each.solution.tau:g}" for each in inference.estimates if not each.solution.unique]
    if not levels:
        return []
    return [f"The solution is non-unique at tau={list_some(levels)}: other slopes reach the same loss."]


def _mean_size(codes: Array) -> float:
    """Return the mean number of rows of the levels that have more than one."""
    sizes = np.bincount(codes)
    return float(sizes[sizes > 1].mean()) if sizes.max() > 1 else 1.0
