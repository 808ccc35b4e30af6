"""Put rows in order once their dates are read, or say why that cannot be done."""

import re
from collections.abc import Collection
from itertools import islice

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.time.candidates import Candidate
from qreg_ts.formula.time.columns import fetch
from qreg_ts.formula.time.dating import Dating, spell
from qreg_ts.formula.time.names import plain
from qreg_ts.formula.time.panels import likely_entity
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_TOTAL = re.compile(r"total|\bsum|average|\bavg|\bmean|median|overall|gesamt|\ball\b")
_JUST_TOTAL = re.compile(r"((grand )?totals?|sum|summe|gesamt|average|mean):?")
_BLANK = re.compile(r"\W*(n/?a|nan|nat|null|none|missing|unknown|tbd)?\W*")


def order_rows(
    data: pd.DataFrame,
    dating: Dating,
    time: Candidate | None,
    units: Array | None,
    variables: Collection[str] | None,
) -> Timeline:
    """Return the timeline of a table whose dates and units have been read."""
    if time is not None and time.is_sorted:
        dates = _own_dates(time, slice(None))
        return Timeline(dating, data.index, data.index, None, dates, dates, swappable=time.swappable)
    unplaced = np.zeros(len(data), bool) if time is None else ~time.dated
    if units is not None:
        unplaced = unplaced | (units < 0)
    rows, flawed = np.arange(len(data)), np.flatnonzero(unplaced)
    if flawed.size:
        empty = _are_empty(data, flawed, dating, variables)
        rows, flawed = np.delete(rows, flawed[empty]), flawed[~empty]
    if units is not None and (units[flawed] < 0).any():
        lacking = flawed[units[flawed] < 0]
        raise InputError(
            f"The unit is missing in rows {list_some(data.index[lacking])}, "
            f"such as {_quote(data, lacking[0])}. "
            "Name it there, or drop those rows."
        )

    problem = repeats = None
    if time is not None and flawed.size:
        problem = _undated(data, time, flawed)
    elif time is not None and time.n_repeats:
        problem, repeats = _repeated(data, dating, time)
    is_ordered = time is not None and problem is None and repeats is None
    if time is not None and is_ordered:
        order = np.flatnonzero(time.dated)[time.order]
        rows = order if len(order) == len(rows) else order[np.isin(order, rows)]
    elif units is not None:
        rows = rows[np.argsort(units[rows], kind="stable")]

    source = None if np.array_equal(rows, np.arange(len(data))) else rows
    pick = slice(None) if source is None else source
    timeline = Timeline(dating, data.index[pick], data.index, source, problem=problem, repeats=repeats)
    timeline.units = None if units is None else units[pick]
    if time is not None:
        timeline.dates = _own_dates(time, pick)
        timeline.swappable = time.swappable
        timeline.strays = {
            int(np.argmax(rows == row)): text for row, text in _strays(data, time, flawed).items()
        }
    if len(rows) > 2 and (time is None or flawed.size) and (complaint := _closing_total(data, rows.max())):
        timeline.strays = {int(rows.argmax()): complaint} | (timeline.strays or {})
    if is_ordered:
        timeline.stamps = timeline.dates
    elif units is None and problem is None:
        timeline.stamps = counting_index(timeline.index, consecutive=dating.by_row or source is not None)
    if repeats is not None:
        timeline.dating = dating._replace(by_row=True)
    return timeline


def _own_dates(time: Candidate, rows: Array | slice) -> pd.Index:
    """Return a copy of the stamps under their column's name, with counts as integers."""
    name = time.keys[0] if len(time.keys) == 1 and isinstance(time.keys[0], str) else None
    dates = time.stamps[rows].copy(name=name or time.stamps.name, deep=True)
    return dates.astype(np.int64) if dates.dtype.kind == "f" and not dates.hasnans else dates


def counting_index(index: pd.Index, consecutive: bool = False) -> pd.Index | None:
    """Return an index of rising integers, which counts the periods of rows that have no dates."""
    if index.dtype.kind not in "iu" or not (index.is_monotonic_increasing and index.is_unique):
        return None
    return None if consecutive and len(index) and index[-1] - index[0] >= len(index) else index


def _are_empty(data: pd.DataFrame, rows: Array, dating: Dating, variables: Collection[str] | None) -> Array:
    wanted = [name not in dating.names and (variables is None or name in variables) for name in data.columns]
    if not any(wanted):
        wanted = [name not in dating.names for name in data.columns]
    cells = data.iloc[rows, np.flatnonzero(wanted)].astype(object)
    return (
        (cells.isna() | cells.map(lambda cell: isinstance(cell, str) and not cell.strip()))
        .all(axis=1)
        .to_numpy()
    )


def _quote(data: pd.DataFrame, row: int) -> str:
    cells = data.iloc[[row], :6].astype(object).iloc[0].items()
    return "(" + ", ".join(f"{name}={cell!r:.40}" for name, cell in cells) + ")"


def _cell(data: pd.DataFrame, time: Candidate, row: int) -> str:
    cells = (fetch(data, key)[row] for key in time.keys)
    return " ".join(str(cell).removesuffix(".0") for cell in cells if not pd.isna(cell))


def _undated(data: pd.DataFrame, time: Candidate, rows: Array) -> str:
    cell, quoted = _cell(data, time, rows[0]), _quote(data, rows[0])
    if _BLANK.fullmatch(plain(cell)):
        cause = f"some dates are missing from {spell(time.keys)}"
    else:
        cause = f"{cell!r} in {spell(time.keys)} is not a date"
    return (
        f"{cause}: see row {list_some(data.index[rows])}, with {quoted}. Mend or drop such rows; "
        "pandas.read_csv skips them with skiprows= or skipfooter=."
    )


def _strays(data: pd.DataFrame, time: Candidate, rows: Array) -> dict[int, str]:
    """Return the complaint about the rows that have a word such as "Total" for a date."""
    if not rows.size:
        return {}
    strays, dated = {}, np.flatnonzero(time.dated)
    for row in np.union1d(rows[:20], rows[-20:]):
        cell = _cell(data, time, row)
        is_word = not any(map(str.isdigit, cell)) and not _BLANK.fullmatch(plain(cell))
        if _TOTAL.search(plain(cell)) or (is_word and not dated[0] < row < dated[-1]):
            strays[int(row)] = (
                f"Row {data.index[row]} has {cell!r} for its date, so it is no observation: "
                f"{_quote(data, row)}. "
                "Drop it; pandas.read_csv skips such rows with skiprows= or skipfooter=."
            )
    return strays


def _closing_total(data: pd.DataFrame, row: int) -> str | None:
    """Return the complaint if the last row alone is labelled as a total, in the index or the first column."""
    for labels in (data.index, *(column.array for _, column in islice(data.items(), 1))):
        label = labels[row]
        if (
            isinstance(label, str)
            and _JUST_TOTAL.fullmatch(plain(label))
            and pd.Index(labels).isin([label]).sum() == 1
        ):
            return (
                f"Row {data.index[row]} is labelled {label!r}, so it is no observation: {_quote(data, row)}. "
                "Drop it, as pandas.read_csv does with skipfooter=1, or else rename it."
            )
    return None


def _repeated(data: pd.DataFrame, dating: Dating, time: Candidate) -> tuple[str | None, str | None]:
    """Return the error for dates that start again, or else the warning for dates that only repeat."""
    times, units = time.times[time.order], time.units[time.order]
    first = time.order[1:][(np.diff(times) == 0) & (np.diff(units) == 0)][0]
    row = np.flatnonzero(time.dated)[first]
    repeat = f"{spell(time.keys)} repeats {_cell(data, time, row).removesuffix(' 00:00:00')}"
    if dating.entity is not None:
        repeat += f" within the unit {fetch(data, dating.entity)[[row]].tolist()[0]!r}"
        advice = "Keep one row per date in each unit, or name finer dates with time=."
    else:
        likely = likely_entity(data, time)
        example = "" if likely is None else f", as in entity={likely!r}"
        advice = (
            f"If this is a panel, name its units with entity={example}. Otherwise keep one row per date, or "
            "name finer dates with time=."
        )
    advice += " With time=False the order of the rows is trusted."
    if (time.given_steps >= 0).all():
        return None, f"{repeat}, so the row order is trusted, and each row counts as a period. {advice}"
    return f"{repeat}, and runs backwards or starts again. {advice}", None
