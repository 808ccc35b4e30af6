"""The units of a panel, and which level of an index names them."""

import numpy as np
import pandas as pd

from qreg_ts.formula.time.candidates import Candidate, Unclear
from qreg_ts.formula.time.columns import fetch, holds_dates, holds_years, level_keys, read_column
from qreg_ts.formula.time.dating import Key
from qreg_ts.formula.time.names import role
from qreg_ts.support.types import Array

_NOT_TIME = (None, "unnamed", "identifier", "event")
_MOST_COLUMNS_TRIED = 50


def read_units(values: pd.Index) -> Array:
    """Return codes that do not depend on the order of the rows, and -1 where the unit is missing."""
    try:
        return pd.factorize(values, sort=True)[0]
    except TypeError:  # Labels of several types have no order.
        return pd.factorize(values.map(repr).where(values.notna()), sort=True)[0]


def split_levels(data: pd.DataFrame, entity: Key | None) -> tuple[list[Key], Key | None]:
    """Return the levels of an index of several that tell the time, and the unit's unless it is known."""
    levels = {key: fetch(data, key) for key in level_keys(data) if key != entity}
    timed = [key for key, values in levels.items() if _tells_time(key, values)]
    timed = timed or [key for key, values in levels.items() if holds_years(values)]
    if len(timed) == len(levels) and any(
        role(key) not in _NOT_TIME or holds_dates(levels[key]) for key in timed
    ):
        return timed, entity
    if len(timed) in (0, len(levels)):
        timed = [key for key, values in levels.items() if values.dtype.kind in "iu"]
        timed = [key for key in timed if role(key) != "identifier"] or timed
    others = [key for key in levels if key not in timed]
    if entity is not None:
        return timed, entity
    if len(levels) == 2 and len(timed) == 2:
        raise Unclear(
            "the index has two levels of numbers, and either could be the time. Name its levels, and pass "
            "entity= and time=."
        )
    if len(others) != 1 or not timed:
        return [], None
    labels = levels[others[0]]
    if role(others[0]) == "unnamed" and timed == [0] and holds_years(levels[0]) and _fills_a_year(labels):
        return list(levels), None
    return timed, None if labels.is_unique else others[0]


def _tells_time(key: Key, values: pd.Index) -> bool:
    if role(key) not in _NOT_TIME or (role(key) != "event" and holds_dates(values)):
        return True
    if role(key) not in (None, "unnamed") or values.dtype.kind not in "iu":
        return False
    readings = read_column(values.unique())
    return any(each.spelling in ("yyyypp month", "yyyymmdd") and not each.stamps.hasnans for each in readings)


def _fills_a_year(labels: pd.Index) -> bool:
    return set(labels.unique()) in (set(range(1, 5)), set(range(1, 13)))


def likely_entity(data: pd.DataFrame, time: Candidate) -> str | None:
    """Return a column of labels within each of which the dates are distinct, if there is one."""
    periods, found = pd.factorize(time.times)[0], []
    names = [
        name
        for name in (*data.index.names, *data.columns.drop_duplicates(keep=False))
        if isinstance(name, str)
    ]
    for name in names[:_MOST_COLUMNS_TRIED]:
        try:
            codes, labels = pd.factorize(fetch(data, name)[time.dated])
        except TypeError:
            continue
        if 1 < len(labels) <= len(codes) / 2 and pd.Index(periods * (len(labels) + 1) + codes).is_unique:
            found.append((len(labels), name))
    return min(found)[1] if found else None


def places_within(units: Array) -> Array:
    """Number the rows of each unit from 0. A unit's rows must be adjacent."""
    starts = np.flatnonzero(np.diff(units, prepend=-1))
    return np.arange(len(units)) - np.repeat(starts, np.diff(starts, append=len(units)))
