"""Find the columns that date a table's rows when the user has not named them.

Dates speak for themselves. Numbers count only under a name such as ``year`` or ``date``, and only if they
behave like time, so that a regressor or an identifier never reorders a sample.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.formula.time.candidates import Candidate, Unclear, choose_column, choose_reading
from qreg_ts.formula.time.columns import (
    as_numbers,
    fetch,
    holds_dates,
    holds_years,
    is_numeric,
    level_keys,
    read_dates,
    read_keys,
    sample_cells,
)
from qreg_ts.formula.time.dating import Key, spell
from qreg_ts.formula.time.names import role
from qreg_ts.formula.time.numbers import MOSTLY, Reading
from qreg_ts.formula.time.panels import likely_entity
from qreg_ts.support.types import Array

#: A column of this name that never exceeds its limit may be a place in the year, which starts again.
_CYCLES = {"quarter": 4, "month": 12, "week": 53, "day": 366}
_MOST_ROWS_PROBED = 1000
_NAMED_TWICE = "several columns are named {!r}. Keep one, or trust the order of the rows with time=False."
#: A date with the name of its month in a language that we do not know.
_DAY_WORD_YEAR = re.compile(r"\d\d?\W+[^\W\d]{3,}\W+(19|20)\d\d")


class Search:
    """One look through a table. ``variables`` are the columns that the formula reads."""

    def __init__(
        self, data: pd.DataFrame, units: Array | None, variables: Collection[str], entity: Key | None
    ):
        self.data, self.units, self.variables = data, units, variables
        self.levels = [key for key in level_keys(data) if key != entity]
        repeated = set() if data.columns.is_unique else set(data.columns[data.columns.duplicated()])
        self.repeated = sorted(repeated)
        self.columns = [name for name in data.columns.tolist() if name != entity and name not in repeated]
        self.roles = {key: role(key) for key in (*self.levels, *self.columns)}
        self._doubts: list[Unclear] = []

    @cached_property
    def kinds(self) -> dict[Key, str]:
        """NumPy's letter for the type of each column."""
        dtypes = zip(self.data.columns.tolist(), self.data.dtypes.tolist(), strict=True)
        return {name: dtype.kind for name, dtype in dtypes}

    def find(self, numbers: bool = True) -> Candidate | None:
        """Return the time, or None if there is none. Raise :class:`Unclear` if it cannot be settled."""
        found = list(self._dates(self.levels))
        if not found and not self._doubts:
            self._doubts += [
                Unclear(_NAMED_TWICE.format(name)) for name in self.repeated if role(name) == "date"
            ]
            found = list(self._dates([key for key in self.columns if self.kinds[key] not in "fiubcm"]))
            if numbers and not any(
                self.roles[each.keys[0]] == "date" and not each.n_repeats for each in found
            ):
                found += self._numbers(coarse_too=not found)
        if self._doubts and not any(self.roles[each.keys[0]] == "date" for each in found):
            raise self._doubts[0]
        return choose_column([self._with_time_of_day(each) for each in found]) if found else None

    def _read(self, keys: Sequence[Key], spelling: str | None = None) -> Candidate | None:
        return self._accept(keys, read_keys(self.data, keys, spelling))

    def _accept(self, keys: Sequence[Key], readings: list[Reading]) -> Candidate | None:
        """Return the reading of ``keys`` if most of their cells can be read."""
        if not readings:
            return None
        if readings[0].stamps.hasnans:
            read, present = readings[0].stamps.notna().sum(), fetch(self.data, keys[0]).notna().sum()
            if not read or read < min(MOSTLY * present, present - 1):
                return None
        try:
            return choose_reading(keys, readings, self.units)
        except Unclear as doubt:
            self._doubts.append(doubt)
            return None

    def _dates(self, keys: Sequence[Key]) -> Iterator[Candidate]:
        for key in keys:
            values = fetch(self.data, key)
            if self.roles[key] == "event" or is_numeric(values):
                continue
            candidate = self._accept([key], read_dates(values)) if holds_dates(values) else None
            if candidate is None:
                self._check_legible(key, values)
            # A column that is mostly empty dates something else, such as dividends.
            elif self.roles[key] == "date" or key in self.levels or 2 * candidate.dated.sum() >= len(values):
                yield candidate

    def _check_legible(self, key: Key, values: pd.Index) -> None:
        """Note a doubt if text is named and written like a date, but cannot be read."""
        its = self.roles[key]
        cells = [cell for cell in sample_cells(values) if re.search(r"\d", cell)]
        if its in ("date", "period", "year", *_CYCLES):
            cells = [cell for cell in cells if its == "date" or re.search(r"(19|20)\d\d", cell)]
        else:
            cells = [cell for cell in cells if its != "identifier" and _DAY_WORD_YEAR.fullmatch(cell)]
        is_text = cells and np.isnan(as_numbers(values[:_MOST_ROWS_PROBED])).all()
        if is_text and (its == "date" or values.is_unique):
            self._doubts.append(Unclear(illegible([key], cells[0])))

    def _named(self, *roles: str) -> list[Key]:
        """Return the first column of each of these roles that there is."""
        found = (next((key for key, its in self.roles.items() if its == wanted), None) for wanted in roles)
        return [key for key in found if key is not None]

    def _numbers(self, coarse_too: bool) -> list[Candidate]:
        """Return dates written as numbers. Years and plain counts serve only if there is nothing finer."""
        spelt: list[Sequence[Key]] = []
        if year := self._named("year"):
            within = self._named("month", "week", "quarter", "half", "period")[:1]
            day = self._named("day") if not within or self.roles[within[0]] == "month" else []
            if within or day:
                spelt += [[*year, *within, *day], *([[*year, *within]] if within and day else [])]
        parts = next(filter(None, map(self._read, spelt)), None)
        found = [] if parts is None else [parts]
        for key, its in self.roles.items():
            if its in ("date", "period", "year", "unnamed", *_CYCLES) and not (parts and key in parts.keys):
                found += self._single(key)
        if not found and coarse_too:
            found = list(self._under_other_names())
        fine = [each for each in found if each.spelling not in ("yyyy", "count") and self._is_time(each)]
        if fine or not coarse_too:
            return fine
        return [each for each in found if each.spelling in ("yyyy", "count") and self._is_time(each)]

    def _single(self, key: Key) -> list[Candidate]:
        values, its = fetch(self.data, key), self.roles[key]
        if values.dtype.kind in "bcmM" or holds_dates(values):
            return []
        if its == "unnamed" and not _starts_like_a_date(values):
            return []
        candidate = self._read([key], "count" if key in ("t", "T") else None)
        if candidate is None or candidate.spelling == "real":
            return []
        if its == "unnamed" and not (_is_calendar(candidate) or holds_years(values)):
            return []
        return [candidate]

    def _under_other_names(self) -> Iterator[Candidate]:
        for place, (key, its) in enumerate(self.roles.items()):
            is_early = place <= len(self.levels)  # One empty row turns integers into floats.
            if its is None and key not in self.variables and (is_early or self.kinds[key] in "iu"):
                values = fetch(self.data, key)
                candidate = self._read([key]) if _starts_like_a_date(values) else None
                if candidate is not None and _is_calendar(candidate):
                    yield candidate

    def _is_time(self, candidate: Candidate) -> bool:
        """Tell whether numbers behave like time. Note a doubt if they may, and would reorder the rows."""
        key, steps = candidate.keys[0], candidate.given_steps
        its, is_count = self.roles[key], candidate.spelling == "count"
        is_cycle = is_count and candidate.known.max() <= _CYCLES.get(str(its), -np.inf)
        if candidate.n_repeats:
            return not is_cycle and its is not None and self._repeats_like_time(candidate)
        if its == "unnamed" and key in self.levels and candidate.spelling == "yyyy" and (steps > 0).all():
            return False  # Any rising index counts periods, and nothing says that these are years.
        is_variable = all(key in self.variables for key in candidate.keys)
        if (is_count and its != "date") or is_variable or its is None:
            if not candidate.is_regular:
                return False
            # The year of a panel is its time even if the formula has year effects.
            is_regressor = is_variable and self.units is None
            is_plain = len(candidate.keys) > 1 or not (is_cycle or is_regressor or its is None)
            if not (is_plain or (steps > 0).all() or (steps < 0).all()):
                self._doubts.append(
                    Unclear(
                        f"{spell(candidate.keys)} may or may not be the time, and is out of order. Pass "
                        f"time={key!r} to sort by it, or time=False to trust the order of the rows."
                    )
                )
                return False
        return True

    def _repeats_like_time(self, candidate: Candidate) -> bool:
        """Tell the time of a panel, or a year beside monthly rows, from years drawn at random."""
        steps, sizes = candidate.given_steps, np.unique(candidate.times, return_counts=True)[1]
        is_count = candidate.spelling == "count"
        if len(sizes) < 2:
            return False
        if (steps >= 0).all() or (steps <= 0).all():
            return not is_count or likely_entity(self.data, candidate) is not None
        in_runs = max(np.mean(steps > 0), np.mean(steps < 0)) > 0.75
        is_even = not is_count and np.mean(sizes == sizes.max()) > 0.7
        return bool(in_runs or is_even) or likely_entity(self.data, candidate) is not None

    def _with_time_of_day(self, candidate: Candidate) -> Candidate:
        clock = self._named("hour", "minute", "second") or self._named("period")
        if not clock or clock[0] in candidate.keys or not candidate.n_repeats:
            return candidate
        finer = self._read([*candidate.keys, *clock], candidate.spelling)
        return finer if finer is not None and finer.n_repeats < candidate.n_repeats else candidate


def illegible(keys: Sequence[Key], cell: object) -> str:
    return (
        f"{cell!r} in {spell(keys)} cannot be read as a date. "
        "Convert the column with pandas.to_datetime, name "
        "another with time=, or trust the order of the rows with time=False."
    )


def _starts_like_a_date(values: pd.Index) -> bool:
    if values.dtype.kind in "bcmM" or not len(values):
        return False
    middle = values[len(values) // 2] if is_numeric(values) else as_numbers(values[len(values) // 2 :][:1])[0]
    if pd.isna(middle):
        middle = np.nanmax(as_numbers(values[:_MOST_ROWS_PROBED]), initial=0)
    return any(1500 * size <= middle < 2400 * size for size in (1, 100, 10_000))


def _is_calendar(candidate: Candidate) -> bool:
    """Tell whether numbers are a run of months or days that no identifier would be by chance."""
    if candidate.spelling not in ("yyyypp month", "yyyypp quarter", "yyyymmdd"):
        return False
    return len(candidate.distinct) > 2 and candidate.fill > 0.5
