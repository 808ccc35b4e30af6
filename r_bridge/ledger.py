"""The rows of a comparison, and the rule by which two numbers agree."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.support.types import Array

#: Relative tolerances.
DESIGN, LOSS, COEFFICIENT, INFERENCE = 1e-9, 1e-9, 1e-7, 1e-6

AGREES, DIFFERS, NON_UNIQUE = "agrees", "DIFFERS", "non-unique"
NO_COUNTERPART, NOT_COMPARED = "no counterpart", "not compared"
_COLUMNS = ["quantity", "tau", "term", "qreg_ts", "R", "difference", "tolerance", "status"]


def relative_difference(ours: Any, theirs: Any, floor: Any = 0.0) -> Array:
    """Return ``|ours - theirs|`` over the larger of ``|theirs|`` and ``floor``.

    Equal infinities, and NaN on both sides, give zero. Either on one side alone gives inf.
    """
    ours, theirs = np.atleast_1d(np.asarray(ours, float)), np.atleast_1d(np.asarray(theirs, float))
    with np.errstate(all="ignore"):
        difference = np.abs(ours - theirs) / np.maximum(np.abs(theirs), floor)
    same = (ours == theirs) | (np.isnan(ours) & np.isnan(theirs))
    return np.where(same, 0.0, np.where(np.isnan(difference), np.inf, difference))


class Ledger:
    """Collects what a check compares, and the notes that explain it."""

    def __init__(self) -> None:
        self._rows: list[tuple[Any, ...]] = []
        self.notes: list[str] = []

    def compare(
        self,
        quantity: str,
        ours: Any,
        theirs: Any,
        tolerance: float,
        *,
        terms: Sequence[str] = ("",),
        tau: float = np.nan,
        floor: Any = 0.0,
        excuse: Any = None,
    ) -> bool:
        """Add a row for each term, and tell whether all agree.

        Sizes below ``floor`` count as that size, so that rounding near zero is no disagreement. An
        ``excuse``, for all terms or for each, is evidence that both sides can be right and still differ.
        """
        differences = relative_difference(ours, theirs, floor)
        excuses = np.broadcast_to(np.array(excuse, dtype=object), differences.shape)
        rows = zip(terms, np.ravel(ours), np.ravel(theirs), differences, excuses, strict=True)
        for term, mine, other, gap, reason in rows:
            status = AGREES if gap <= tolerance else NON_UNIQUE if reason else DIFFERS
            if status == NON_UNIQUE:
                self.notes.append(reason)
            self._rows.append((quantity, tau, term, float(mine), float(other), gap, tolerance, status))
        return bool((differences <= tolerance).all())

    def compare_worst(self, quantity: str, ours: Any, theirs: Any, tolerance: float, *, term: str) -> bool:
        """Add one row for two long series: their widest gap, relative to the largest of R's values."""
        ours, theirs = np.asarray(ours), np.asarray(theirs)
        size = np.abs(theirs).max()
        worst = relative_difference(ours, theirs, size).argmax()
        return self.compare(quantity, ours[worst], theirs[worst], tolerance, terms=[term], floor=size)

    def omit(self, quantity: str, status: str, reason: str, *, tau: float = np.nan) -> None:
        """Record a quantity that is not compared, and why."""
        self._rows.append((quantity, tau, "", np.nan, np.nan, np.nan, np.nan, status))
        self.notes.append(reason)

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=_COLUMNS)
