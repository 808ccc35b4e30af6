"""A possible time column, and the choice between readings that compete."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.formula.time.calendar import Calendar, count
from qreg_ts.formula.time.dating import Key, spell
from qreg_ts.formula.time.numbers import Reading
from qreg_ts.support.types import Array


class Unclear(Exception):
    """The rows cannot be put in order. The message follows "needs the rows in time order, but"."""


@dataclass(eq=False)
class Candidate:
    """One reading of the columns ``keys``. All but ``stamps`` and ``dated`` concern the dated rows."""

    keys: tuple[Key, ...]
    stamps: pd.Index
    spelling: str
    all_units: Array | None
    #: Whether day and month could be swapped without a change in the order or the gaps.
    swappable: bool = False

    @cached_property
    def dated(self) -> Array:
        return ~np.asarray(self.stamps.isna())

    @cached_property
    def known(self) -> pd.Index:
        return self.stamps if self.dated.all() else self.stamps[self.dated]

    @cached_property
    def times(self) -> Array:
        return self.known.asi8 if isinstance(self.known, pd.DatetimeIndex) else count(self.known, "number")

    @cached_property
    def units(self) -> Array:
        return np.zeros(len(self.times), np.int64) if self.all_units is None else self.all_units[self.dated]

    @cached_property
    def order(self) -> Array:
        """What sorts the rows by unit, then time."""
        if self.all_units is None:
            return np.argsort(self.times, kind="stable")
        return np.lexsort((self.times, self.units))

    def steps(self, order: Array) -> Array:
        """Return the changes of time within the units, with the rows in this order."""
        return np.diff(self.times[order])[np.diff(self.units[order]) == 0]

    @cached_property
    def given_steps(self) -> Array:
        """The changes of time within the units, as the rows were given."""
        if self.all_units is None:
            return np.diff(self.times)
        return self.steps(np.argsort(self.units, kind="stable"))

    @cached_property
    def n_repeats(self) -> int:
        return 0 if self.is_sorted else int(np.count_nonzero(self.steps(self.order) == 0))

    @cached_property
    def is_sorted(self) -> bool:
        """Whether this is one series whose every row has a later date than the row before."""
        is_whole = self.all_units is None and self.known is self.stamps
        return is_whole and bool((self.times[1:] > self.times[:-1]).all())

    @cached_property
    def distinct(self) -> pd.Index:
        return self.known.unique().sort_values()

    @cached_property
    def fill(self) -> float:
        """The share of its span that the series would cover if every step were a typical one."""
        steps = np.diff(np.unique(count(self.known, "day")))
        return min(1.0, float(np.median(steps) / steps.mean())) if steps.size else 1.0

    @property
    def is_regular(self) -> bool:
        """Whether most steps are of one period, as in a series and unlike in a sample of years."""
        calendar = Calendar.infer(self.distinct)
        steps = np.diff(calendar.ticks(self.distinct, len(self.distinct)))
        return len(steps) > 1 and calendar.unit != "row" and bool(np.mean(steps == 1) > 0.8)

    def gives_same_fit(self, other: "Candidate") -> bool:
        """Tell whether both put the same rows in the same order, with the same gaps."""
        if not np.array_equal(self.dated, other.dated) or not np.array_equal(self.order, other.order):
            return False
        return np.array_equal(self._gaps, other._gaps)

    @cached_property
    def _gaps(self) -> Array:
        ticks = Calendar.infer(self.distinct).ticks(self.distinct, len(self.distinct))
        return np.diff(ticks[self.distinct.get_indexer(self.known)][self.order])


def choose_reading(keys: Sequence[Key], readings: Sequence[Reading], units: Array | None) -> Candidate:
    """Return the only reading, or the one that gives a regular series where the others are full of holes."""
    candidates = [Candidate(tuple(keys), *reading, units) for reading in readings]
    if len(candidates) == 1:
        return candidates[0]
    best = max(candidates, key=lambda candidate: round(candidate.fill, 1))
    # Trading days fill about 0.69 of their span.
    rivals = [each for each in candidates if best.fill < max(0.62, 3 * each.fill)]
    rivals = [each for each in rivals if not each.stamps.equals(best.stamps)]
    for rival in rivals:
        if not best.gives_same_fit(rival):
            row = int(np.argmax((best.stamps != rival.stamps) & best.dated))
            one, other = (f"{each.stamps[row]:%d %B %Y}".lstrip("0") for each in (best, rival))
            raise Unclear(
                f"day and month cannot be told apart in {spell(keys)}: "
                f"one date could be {one} or {other}, and "
                "the fits differ. Convert it with pandas.to_datetime and format= or dayfirst=, name another "
                "column with time=, or trust the order of the rows with time=False."
            )
    best.swappable = bool(rivals)
    return best


def choose_column(found: list[Candidate]) -> Candidate:
    """Return the finest of several dates, if no other could be the time and give another fit."""
    if len(found) == 1:
        return found[0]
    found = [each for each in found if len(each.distinct) > 1] or found
    plain = next((each for each in found if str(each.keys[0]).lower() == "date"), None)
    if plain is not None and plain.n_repeats and not any(len(each.keys) > 1 for each in found):
        return plain  # Some other stamp that happens to be distinct must not hide a panel.
    finest = max(each.dated.sum() - each.n_repeats for each in found)
    best = [each for each in found if each.dated.sum() - each.n_repeats == finest]
    if plain is not None and plain in best:
        is_undisputed = (plain.given_steps > 0).all() or all(_same_order(plain, each) for each in best)
        if is_undisputed:
            return plain
    # A second date, such as that of delivery, often repeats by chance and is still a rival.
    rivals = [each for each in found if each.dated.sum() - each.n_repeats > finest / 2]
    rivals = [each for each in rivals if each in best or not _same_order(best[0], each)]
    if all(best[0].gives_same_fit(each) for each in rivals):
        return best[0]
    keys = best[0].keys
    raise Unclear(
        f"the time could be {' or '.join(spell(each.keys) for each in rivals)}, and the fits differ. Choose "
        f"with time=, as in time={keys[0] if len(keys) == 1 else keys!r}."
    )


def _same_order(first: Candidate, second: Candidate) -> bool:
    """Tell whether the second never runs backwards when the rows are sorted by the first."""
    return np.array_equal(first.dated, second.dated) and bool((second.steps(first.order) >= 0).all())
