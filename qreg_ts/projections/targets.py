"""What is forecast at each horizon, as the left side of a formula that is dated at the origin."""

from collections.abc import Iterable
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.support.checks import check_choice, check_count, is_scalar
from qreg_ts.support.types import Array

TargetKind = Literal["level", "mean", "sum", "change"]

MOST_HORIZONS = 1000


class Target(NamedTuple):
    """The user's response, and how its later values make one outcome."""

    response: str
    kind: str

    @classmethod
    def of(cls, response: str, kind: str) -> "Target":
        return cls(response.strip(), check_choice(kind, "target", ["level", "mean", "sum", "change"]))

    def expression(self, horizon: int) -> str:
        """Return the outcome in the language of formulas, where a negative lag is a lead."""
        lead = f"L({self.response}, {-horizon})"
        if self.kind == "change":
            return f"I({lead} - L({self.response}, 1))"
        if self.kind == "level" or horizon == 1:
            return lead
        return f"{'rowMeans' if self.kind == 'mean' else 'rowSums'}(L({self.response}, {-horizon}:-1))"

    def name(self, horizon: int | str = "h") -> str:
        """Return the outcome as tables and plots call it."""
        later = f"{self.response}[t+{horizon}]" if horizon else f"{self.response}[t]"
        if self.kind == "change":
            return f"{later} - {self.response}[t-1]"
        if self.kind == "level" or horizon == 1:
            return later
        return f"{self.kind} of {self.response}[t+1 to t+{horizon}]"

    def check_horizons(self, horizons: int | Iterable[int], n_rows: int) -> list[int]:
        """Return the horizons in rising order."""
        given = [horizons] if is_scalar(horizons) else list(islice(horizons, MOST_HORIZONS + 1))  # type: ignore[arg-type]
        if not 0 < len(given) <= MOST_HORIZONS:
            raise InputError(
                f"horizons must hold from 1 to {MOST_HORIZONS:,} horizons, such as range(1, 13)."
            )
        least = 1 if self.kind in ("mean", "sum") else 0
        checked = sorted(
            check_count(each, f"With target={self.kind!r}, each horizon", least) for each in given
        )
        if len(set(checked)) < len(checked):
            raise InputError("horizons repeats a horizon; give each once.")
        if checked[-1] >= n_rows:
            raise InputError(f"Horizon {checked[-1]:,} leaves no rows to fit: the data has {n_rows:,}.")
        return checked


def ending_within(design: Design, horizon: int) -> Array:
    """Mark the caller's rows that lie in a span of dates, and whose outcome does too."""
    timeline, inside = design.timeline, design.selected
    assert inside is not None
    periods = timeline.periods(timeline.calendar)
    units = np.zeros(len(periods), int) if timeline.units is None else timeline.units
    last = np.full(units.max() + 1, periods.min())
    np.maximum.at(last, units[inside], periods[inside])
    return timeline.restore(inside & (periods + horizon <= last[units]), False).astype(bool)
