"""The functions of a formula that make categories."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.arguments import as_items, describe, read_count, read_flag, read_numbers
from qreg_ts.formula.bases import State, from_formulaic, known_values
from qreg_ts.formula.limits import MOST_TERMS, require_at_most
from qreg_ts.formula.values import Block, Labels, inherit_status, is_column, numeric, tidy
from qreg_ts.support.checks import list_some

CONTRASTS = ("Treatment", "Sum", "Helmert", "Diff", "Poly", "contr")


def _as_labels(values: Any) -> Labels:
    if not is_column(values) or isinstance(values, Block):
        raise InputError("it takes one column")
    return Labels.of(values)


def _read_levels(levels: Any, name: str) -> list[Any]:
    if any(is_column(item) or isinstance(item, tuple) for item in as_items(levels)) or levels == ():
        raise InputError(f"{name} must be a list of values, as in c('a', 'b'), not {describe(levels)}")
    return list(as_items(levels))


def _renamed(labels: Labels, names: list[Any]) -> Labels:
    """Give the levels new names. Those that get the same name become one."""
    places, levels = pd.factorize(pd.Series(names, dtype=object))
    return replace(labels, codes=np.append(places, [-2, -1])[labels.codes], levels=levels.tolist())


def _categorical(x: Any, contrasts: Any = None, *, levels: Any = None) -> Labels:
    labels = _as_labels(x)
    if levels is not None:
        levels = _read_levels(levels, "levels")
        if len(set(levels)) < len(levels):
            raise InputError("its levels name a value twice")
        if strays := set(labels.present) - set(levels):
            raise InputError(f"its levels leave out {list_some(sorted(repr(tidy(each)) for each in strays))}")
        labels = labels.with_levels(levels)
    if contrasts is None:
        return labels
    if not hasattr(contrasts, "get_coding_matrix"):
        raise InputError(
            "its second argument must be contrasts: contr.treatment, contr.sum, contr.helmert, contr.poly, "
            f"contr.diff or contr.SAS, not {describe(contrasts)}"
        )
    return replace(labels, contrasts=contrasts() if isinstance(contrasts, type) else contrasts)


def _factor(x: Any, levels: Any = None, labels: Any = None, *, ordered: Any = None, state: State) -> Labels:
    if levels is None and labels is not None:  # New data may lack some of the levels that the labels name.
        levels = state.setdefault("levels", tuple(_as_labels(x).present))
    result = _categorical(x, levels=levels)
    if labels is not None:
        names, count = _read_levels(labels, "labels"), len(result.levels)
        if len(names) == 1 < count:
            names = [f"{names[0]}{k + 1}" for k in range(count)]
        if len(names) != count:
            raise InputError(f"it has {len(names):,} labels for {count:,} levels")
        result = _renamed(result, names)
    return result if ordered is None else replace(result, ordered=read_flag(ordered, "ordered"))


def _ordered(x: Any, levels: Any = None, labels: Any = None, *, state: State) -> Labels:
    return _factor(x, levels, labels, ordered=True, state=state)


def _relevel(x: Any, ref: Any) -> Labels:
    labels = _as_labels(x)
    if not isinstance(ref, str | Real):
        raise InputError(f"ref must be one of its levels, not {describe(ref)}")
    base = next((level for level in labels.levels if str(tidy(ref)) in (str(level), str(tidy(level)))), ref)
    return replace(labels, contrasts=from_formulaic("Treatment")(base))


def _cut(
    x: Any,
    breaks: Any,
    labels: Any = None,
    include_lowest: Any = False,
    right: Any = True,
    dig_lab: Any = 3,
    ordered_result: Any = False,
    *,
    state: State,
) -> Any:
    values, right = known_values(x, state), read_flag(right, "right")
    if not state:
        state["breaks"] = _breaks(values, breaks)
    edges = state["breaks"]
    count = len(edges) - 1
    codes = edges.searchsorted(x, side="left" if right else "right") - 1
    if closes_end := read_flag(include_lowest, "include.lowest"):
        codes[x == edges[0 if right else -1]] = 0 if right else count - 1
    codes[codes >= count] = -1
    if labels is False:
        return inherit_status(np.where(codes < 0, np.nan, codes + 1.0), [x])
    if labels is None:
        names = _interval_names(edges, right, closes_end, read_count(dig_lab, "dig.lab", 1, 17))
    elif len(names := _read_levels(labels, "labels")) != count:
        raise InputError(f"it has {len(names):,} labels for {count:,} intervals")
    result = Labels(codes, list(range(count)), ordered=read_flag(ordered_result, "ordered_result"))
    return inherit_status(_renamed(result, names), [x])


def _breaks(values: Any, breaks: Any) -> Any:
    if len(as_items(breaks)) == 1:
        count = read_count(as_items(breaks)[0], "the number of intervals", 2, MOST_TERMS)
        edges = np.linspace(values.min(), values.max(), count + 1)
        edges[[0, -1]] += np.array([-1, 1]) * np.ptp(values) / 1000  # As in R, so that both ends lie inside.
    else:
        require_at_most(len(breaks), MOST_TERMS, "breaks")
        edges = np.sort(read_numbers(breaks, "breaks", infinite=True))
    if len(edges) < 2 or (edges[1:] == edges[:-1]).any():
        raise InputError("its breaks must be two or more distinct numbers")
    return edges


def _interval_names(edges: Any, right: bool, closes_end: bool, least_digits: int) -> list[str]:
    for digits in range(least_digits, 18):
        ends = [f"{edge:.{digits}g}".replace("inf", "Inf") for edge in edges]
        if len(set(ends)) == len(ends):
            break
    names = [f"({a},{b}]" if right else f"[{a},{b})" for a, b in pairwise(ends)]
    if closes_end:
        end = 0 if right else -1
        names[end] = f"[{names[end][1:-1]}]"
    return names


def _interaction(x: Any, *more: Any, drop: Any = True, sep: Any = ".") -> Labels:
    read_flag(drop, "drop")  # Combinations that do not occur are always left out, as in R's model frames.
    factors = [_as_labels(each) for each in (x, *more)]
    table = np.column_stack([factor.codes for factor in reversed(factors)])  # The first varies fastest.
    known = (table >= 0).all(axis=1)
    combinations, places = np.unique(table[known], axis=0, return_inverse=True)
    names = [
        str(sep).join(str(tidy(each.levels[code])) for each, code in zip(factors, row[::-1], strict=True))
        for row in combinations
    ]
    if len(set(names)) < len(names):
        raise InputError("two combinations get the same name. Choose another sep")
    codes = np.full(len(table), -1)
    codes[known] = places.ravel()
    return inherit_status(Labels(codes, names), factors)


def if_else(test: Any, yes: Any, no: Any) -> Any:
    """Choose by row. The branch not taken may be missing or invalid."""
    test = numeric(test, "the test")
    if any(not isinstance(each, np.ndarray | Real | str | Labels) for each in (yes, no)) or not isinstance(
        test, np.ndarray | Real
    ):
        raise InputError("the test and both branches must each be one column or one value")
    if isinstance(test, Real):
        return yes if test else no
    if not any(isinstance(branch, str | Labels) for branch in (yes, no)):
        return inherit_status(np.where(test != 0, yes, no).astype(float), [test])
    branches = [_as_text(branch, len(test)) for branch in (yes, no)]
    levels = sorted({*branches[0].levels, *branches[1].levels})
    codes = np.where(test != 0, *(branch.with_levels(levels).codes for branch in branches))
    return inherit_status(Labels(codes, levels), [test])


def _as_text(branch: Any, n: int) -> Labels:
    if isinstance(branch, str):
        return Labels(np.zeros(n, np.int64), [branch])
    if isinstance(branch, Labels):
        branch.refuse_numbers_as_text("a branch")
    labels = Labels.of(branch if is_column(branch) else np.full(n, float(branch)))
    return _renamed(labels, [str(tidy(level)) for level in labels.levels])


CATEGORIES: dict[str, Callable[..., Any]] = {
    "C": _categorical,
    "factor": _factor,
    "as.factor": _as_labels,
    "as.character": _as_labels,
    "droplevels": _as_labels,  # Levels that do not occur are always left out.
    "ordered": _ordered,
    "as.ordered": _ordered,
    "relevel": _relevel,
    "cut": _cut,
    "interaction": _interaction,
    "ifelse": if_else,
}
