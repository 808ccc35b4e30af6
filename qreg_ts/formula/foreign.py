"""Find out whether functions that are not ours, such as ``x.rolling(4).mean()``, read other rows."""

from typing import Any, NamedTuple

import numpy as np

from qreg_ts.errors import DataWarning, InputError, collect_warnings, warn
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Labels, status
from qreg_ts.support.checks import list_some


class Reach(NamedTuple):
    """The terms that change when the first rows are left out.

    ``unrepeatable`` ones, such as a rank or a running sum, take other values. Those that ``look_back``, such
    as ``x.shift(1)``, become missing for a while.
    """

    unrepeatable: tuple[str, ...] = ()
    look_back: tuple[str, ...] = ()


def check_reach(evaluator: Evaluator, timeline: Timeline, terms: list[tuple[Node, Any]]) -> Reach:
    """Return the reach of evaluated terms. Those that look back need an order, and one unit."""
    half, units = len(evaluator.data) // 2, timeline.units
    reach = _reach(evaluator, terms, half)
    if reach.look_back:
        timeline.require_order(f"The term {reach.look_back[0]!r}")
    if any(reach) and units is not None and units[-1] > units[0]:
        crossing = _reach(evaluator, terms, int(units.searchsorted(max(units[half], units[0] + 1))))
        if names := dict.fromkeys((*crossing.look_back, *crossing.unrepeatable)):
            warn(
                f"{list_some(list(map(repr, names)))} reads the rows of other units. Only L(), d() and "
                "trend() stay within a unit; build any other such column first, with groupby().",
                DataWarning,
            )
    return reach


def _reach(evaluator: Evaluator, terms: list[tuple[Node, Any]], first: int) -> Reach:
    unrepeatable, look_back = [], []
    later = Evaluator(evaluator.data.iloc[first:], evaluator.memory)
    # Any warning was given for the whole table.
    with collect_warnings(), np.errstate(all="ignore"):
        for node, value in terms:
            later.lags.clear()
            try:
                whole, part = status(value)[first:], status(later.column(node))
            except InputError:
                unrepeatable += [] if isinstance(value, Labels) else [node.label]
                continue
            known = np.isfinite(whole) & np.isfinite(part)
            if np.abs(whole[known] - part[known]).max(initial=0) > 1e-8 * np.abs(whole[known]).max(initial=0):
                unrepeatable.append(node.label)
            lost = np.isfinite(whole) & np.isnan(part)
            for lag in set().union(*later.lags.values()) - {0}:
                lost &= later.clock.source(lag) >= 0
            if lost.any():
                look_back.append(node.label)
    return Reach(tuple(unrepeatable), tuple(look_back))
