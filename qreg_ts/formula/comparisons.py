"""Compare categories and text, by their order where they have one and never by the alphabet."""

import re
from collections.abc import Callable
from datetime import date
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.arguments import as_items, describe, kinds_of
from qreg_ts.formula.scanning import quote
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.values import Labels, inherit_status, is_column, numeric, tidy
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

# Dates with the year first and padded fields are the only text whose alphabetical order means something.
_SORTABLE_DATE = re.compile(r"\d{4}(-\d\d(-\d\d([ T]\d\d[\d:.]*)?)?|/\d\d(/\d\d)?|-?Q\d|-?M\d\d)?")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.]\d\d")


def are_sortable_dates(values: list[Any]) -> bool:
    return all(isinstance(value, str) and _SORTABLE_DATE.fullmatch(value) for value in values)


def refuse_ambiguous_date(text: Any) -> None:
    if isinstance(text, str) and (match := _YEAR_LAST.match(text.strip())):
        first, second = int(match[1]), int(match[2])
        if first != second and max(first, second) <= 12:
            raise InputError(f"day and month cannot be told apart in {text!r}. Write it as '2020-01-31'")


def read_date(text: Any) -> pd.Timestamp:
    refuse_ambiguous_date(text)
    try:
        if isinstance(text, str | date) and not pd.isna(stamp := pd.Timestamp(text)):
            return stamp
    except ValueError:
        pass
    raise InputError(f"{describe(text)} is not a date such as '2020-01-31'")


def warn_of_near_misses(node: Node, operands: list[Any]) -> None:
    """Point out a value that matches no category, but would in another case or type, as 'Mid' would."""
    labels, values = operands if isinstance(operands[0], Labels) else operands[::-1]
    if not isinstance(labels, Labels) or is_column(values):
        return
    levels = set(labels.levels)
    loosely = {str(tidy(level)).strip().casefold(): level for level in labels.levels}
    for value in as_items(values):
        if not isinstance(value, str | Real) or value in levels:
            continue
        if (near := loosely.get(str(tidy(value)).strip().casefold())) is not None:
            warn(f"In {quote(node.text)}, no row is {value!r}. Did you mean {tidy(near)!r}?", DataWarning)


def _is_among_dates(dates: pd.Series, members: tuple[Any, ...]) -> Array:
    found = np.zeros(len(dates), bool)
    for member in members:
        stamp = read_date(member)
        # pandas reads text in the column's own zone or frequency.
        found |= (dates == (member if isinstance(member, str) else stamp)).to_numpy()
    return inherit_status(found.astype(float), [dates])


def is_member(node: Node, left: Any, right: Any) -> Any:
    """``left %in% right``."""
    members = tuple(right.present) if isinstance(right, Labels) else as_items(right)
    if isinstance(right, np.ndarray):
        members = tuple(right.tolist())
    if isinstance(left, pd.Series):
        return _is_among_dates(left, members)
    kinds = kinds_of(members)
    if not isinstance(left, Labels) and not all(issubclass(kind, str | Real) for kind in kinds):
        raise InputError(f"%in% needs a list of values, as in c(1, 2), not {describe(right)}")
    label = node.children[0].label
    if isinstance(left, Labels):
        if not left.declared and any(issubclass(kind, Real) for kind in kinds):
            left.refuse_numbers_as_text(label)
        wanted = set(members)
        return left.spread([level in wanted for level in left.levels])
    if not isinstance(numeric(left, label), np.ndarray):
        raise InputError("%in% needs one column on its left")
    if any(issubclass(kind, str) for kind in kinds):
        raise InputError(f"{label!r} holds numbers, but the list holds text")
    return inherit_status(np.isin(left, members).astype(float), [left])


def compares_labels(operands: list[Any]) -> bool:
    """Tell whether these are labels beside text or labels, or declared categories beside one value."""
    if not any(isinstance(each, Labels) for each in operands):
        return False
    declared = any(isinstance(each, Labels) and each.declared for each in operands)
    return all(isinstance(each, Labels | str) or (declared and not is_column(each)) for each in operands)


def compare_labels(
    node: Node, function: Callable[[Any, Any], Any], operands: list[Any], states: dict[str, Any] | None
) -> Array:
    """Compare row by row. The order of the fitted categories is kept in ``states`` for prediction.

    Without ``states`` the order is the alphabet's, as in release 0.1.0.
    """
    if any(isinstance(each, tuple) for each in operands):
        raise InputError("to compare with several values write %in%")
    columns = [each for each in operands if isinstance(each, Labels)]
    values = [level for each in operands for level in (each.present if isinstance(each, Labels) else [each])]
    if node.value in ("==", "!="):
        order = list(dict.fromkeys(values))
    elif states is None:
        order = sorted(set(values))
    else:
        order = _order(node, operands, values, states)
    ranks = {level: rank for rank, level in enumerate(order)}
    if strays := [repr(value) for value in dict.fromkeys(values) if value not in ranks]:
        raise InputError(
            f"{list_some(strays)} is not among the ordered categories {list_some(list(map(repr, order)), 10)}"
        )
    sides = [
        each.spread([ranks.get(level, 0) for level in each.levels])
        if isinstance(each, Labels)
        else ranks[each]
        for each in operands
    ]
    return inherit_status(function(*sides).astype(float), columns)


def _order(node: Node, operands: list[Any], values: list[Any], states: dict[str, Any]) -> list[Any]:
    if node.text in states:
        return states[node.text]
    orders = [each.levels for each in operands if isinstance(each, Labels) and each.ordered]
    if orders and orders[0] != orders[-1]:
        raise InputError("the two sides have different ordered categories")
    are_numbers = all(isinstance(value, Real) for value in values)
    if orders and not (are_numbers and orders[0] == sorted(orders[0])):
        return states.setdefault(node.text, orders[0])
    if are_numbers or are_sortable_dates(values):
        return sorted(set(values))
    if not any(isinstance(value, str | Real) for value in values):  # Such as dates, which know their order.
        return sorted(set(values))
    name = next(child.label for child, each in zip(node.children, operands, strict=True) if is_column(each))
    raise InputError(
        f"the categories of {name!r} have no order, so {node.value} cannot compare them. Give one with "
        f"ordered({name}, levels=c(...)) or pandas.Categorical(..., ordered=True), or list them with %in%. "
        "If they are dates, convert them with pandas.to_datetime"
    )
