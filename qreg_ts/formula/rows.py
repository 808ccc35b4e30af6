"""Choose the rows of a fit: those in the subset on which every term is known."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pandas.api import types

from qreg_ts.errors import InputError
from qreg_ts.formula.encoder import check_valid, single_column
from qreg_ts.formula.evaluation import Evaluator, Memory
from qreg_ts.formula.frames import side_column
from qreg_ts.formula.syntax import parse_expression
from qreg_ts.formula.time import Subset
from qreg_ts.formula.time.spans import within_span
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import from_series, numeric
from qreg_ts.support.caller import caller_namespace
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


class Dropped(NamedTuple):
    """How many rows were left out, by cause."""

    lags: int
    missing: int
    zero_weight: int
    subset: int = 0

    def __str__(self) -> str:
        causes = zip(self, ("to lags", "missing", "of zero weight", "outside the subset"), strict=True)
        return ", ".join(f"{count:,} {cause}" for count, cause in causes if count) or "none"


def read_weights(data: pd.DataFrame, given: Any) -> Array:
    """Return one weight for each row of ``data``."""
    weights = numeric(from_series(side_column(data, given, "weights"), "weights"), "weights")
    bad = (weights < 0) | np.isinf(weights)
    if bad.any():
        raise InputError(f"weights are negative or infinite in rows {list_some(data.index[bad])}.")
    return weights


def read_groups(data: pd.DataFrame, given: Any, rows: Array) -> Array:
    """Return the groups of ``rows`` as integer codes."""
    codes = pd.factorize(side_column(data, given, "groups").iloc[rows])[0]
    if codes.min() < 0:
        raise InputError(
            f"groups is missing in rows {list_some(data.index[rows[codes < 0]])}. Drop those rows."
        )
    return codes


def read_subset(subset: Subset, data: pd.DataFrame, timeline: Timeline) -> Array:
    """Tell which rows are in the subset. ``data`` is as the caller gave it, and the answer in time order."""
    if isinstance(subset, slice):
        chosen = within_span(timeline, subset)
    elif isinstance(subset, str):
        chosen = _condition(subset, timeline.arrange(data), timeline)
    else:
        mask = side_column(data, subset, "subset")
        if types.infer_dtype(mask, skipna=True) != "boolean":
            raise InputError(
                "subset must be a condition such as 'x > 0', a slice of dates, or True or False for each "
                f"row, not values of type {mask.dtype}."
            )
        chosen = timeline.in_order(mask.to_numpy(dtype=bool, na_value=False))
    if not chosen.any():
        raise InputError(f"subset selects none of the {len(data):,} rows.")
    return chosen


def _condition(text: str, data: pd.DataFrame, timeline: Timeline) -> Array:
    try:
        node = parse_expression(text)
        # Dates that came as text must be compared as dates, not by their spelling.
        evaluator = Evaluator(timeline.with_dates(data), Memory(True), caller_namespace(), timeline=timeline)
        values = single_column(evaluator, node)
    except InputError as error:
        raise InputError(f"subset: {error}") from error
    if not np.isin(values[np.isfinite(values)], (0, 1)).all():
        raise InputError(f"subset must be true or false in each row, as 'x > 0' is, but {text!r} is not.")
    return values == 1


def usable_rows(
    evaluator: Evaluator,
    timeline: Timeline,
    needed: list[tuple[str, Array]],
    weights: Array | None,
    chosen: Array | None,
    missing: str,
) -> tuple[Array, Dropped]:
    """Return the positions of the ``chosen`` rows that have every ``needed`` column and some weight."""
    index = evaluator.data.index
    if weights is not None:
        needed = [*needed, ("weights", weights)]
    flawed = [(name, column) for name, column in needed if not np.isfinite(column).all()]
    unknown, no_past = np.zeros(len(index), bool), np.zeros(len(index), bool)
    for _, column in flawed:
        unknown |= np.isnan(column)
    inside = np.ones(len(index), bool) if chosen is None else chosen
    unknown &= inside
    for lag in set().union(*evaluator.lags.values()) - {0}:
        no_past |= unknown & (evaluator.clock.source(lag) < 0)
    weightless = inside & ~unknown & (weights == 0)
    absent, n_empty = unknown & ~no_past, timeline.n_given - len(index)
    if missing == "raise" and absent.any():
        name, column = next((name, column) for name, column in flawed if np.isnan(column[absent]).any())
        raise InputError(
            f"{name!r} is missing in rows {list_some(index[absent & np.isnan(column)])}. "
            "Mend them, or use missing='drop'."
        )
    if missing == "raise" and n_empty and chosen is None:
        raise InputError(f"The data has {n_empty:,} empty row(s). Remove them, or use missing='drop'.")
    used = inside & ~unknown & ~weightless
    check_valid(flawed, index, used)
    rows = np.flatnonzero(used)
    timeline.require_observations(rows)
    counts = no_past.sum(), absent.sum() + n_empty, weightless.sum(), len(index) - inside.sum()
    return rows, Dropped(*map(int, counts))
