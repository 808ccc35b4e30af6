"""The exhaustive search for a threshold, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from operator import methodcaller

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.support.checks import require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.prefixes import stretches

DEFAULT_TAUS = tuple(k / 20 for k in range(1, 20))
SILENT = Execution(1, False)
# Losses closer than this share are equal but for rounding.
_SAME_LOSS = 1e-13


def find_candidates(u: Array, n_terms: int, trim: float, name: str) -> Array:
    """Return the distinct values of ``u`` between its ``trim`` and ``1 - trim`` quantiles.

    Ties can make the largest of them leave too few rows above it for a fit. It is then no candidate.
    """
    n, ordered = len(u), np.sort(u)
    if ordered[0] == ordered[-1]:
        raise InputError(
            f"The threshold variable {name!r} is constant ({ordered[0]:g}) on the rows used, so it cannot "
            "split them into two regimes."
        )
    if trim * n <= n_terms:
        remedy = "fewer terms" if n <= 2.5 * n_terms else "fewer terms or a larger trim"
        raise InputError(
            f"The series is too short: with trim={trim:g} the smallest regime holds about {trim * n:.0f} of "
            f"the {n} usable rows, and it needs more than its {n_terms} coefficients. Use at least "
            f"{ceil(n_terms / trim + 1e-9)} rows, or {remedy}."
        )
    low, high = np.quantile(ordered, [trim, 1 - trim])
    values = np.unique(ordered[(ordered >= low) & (ordered <= high)])
    below = np.searchsorted(ordered, values, side="right")
    values = values[np.minimum(below, n - below) > n_terms]
    if not values.size:
        raise InputError(
            f"No value of the threshold variable {name!r} between its {trim:g} and {1 - trim:g} quantiles "
            f"leaves more than {n_terms} rows in each regime: it is nearly constant, or trim is too large."
        )
    return values


def first_minimum(losses: Array) -> Array:
    """Return the first row at which each column is least, so that rounding never decides a tie."""
    return np.argmax(losses <= losses.min(axis=0) * (1 + _SAME_LOSS), axis=0)


@dataclass(frozen=True, eq=False)
class Profile:
    """The least loss of the two regimes together, candidates by quantile levels."""

    candidates: Array
    losses: Array

    @property
    def composite(self) -> Array:
        """The loss summed over the levels. Candidates that tie for the least get the same number."""
        total = self.losses.sum(axis=1)
        return np.where(total <= total.min() * (1 + _SAME_LOSS), total.min(), total)

    @property
    def thresholds(self) -> Array:
        """The best candidate at each level."""
        return self.candidates[first_minimum(self.losses)]

    @property
    def disagreement(self) -> float:
        """How much more one common threshold loses than a threshold for each level."""
        regrets = self.losses - self.losses.min(axis=0)
        excess = float(regrets.sum(axis=1).min())
        return excess if excess > _SAME_LOSS * self.composite.min() else 0.0

    def estimate(self, method: str) -> float:
        """Return the threshold that ``method`` picks."""
        if method != "average":
            return float(self.candidates[self.composite.argmin()])
        thresholds = self.thresholds
        mean = thresholds.mean()
        # A mean that rounds to just under a candidate would move that candidate's rows to the upper regime.
        nearest = self.candidates[np.abs(self.candidates - mean).argmin()]
        return float(nearest if abs(nearest - mean) <= 1e-14 * np.abs(thresholds).max() else mean)


def search(
    X: Array,
    y: Array,
    u: Array,
    candidates: Array,
    taus: Sequence[float] | None,
    *,
    counts: Array | None = None,
    execution: Execution = SILENT,
) -> Profile:
    """Fit both regimes at every candidate and level. ``taus=None`` stands for least squares.

    In the order of ``u`` each lower regime is a prefix of the rows, and each upper one a prefix of the rows
    reversed. ``counts`` says how often each row occurs in a resample.
    """
    require_memory(len(y) * (8.0 * X.shape[1] + 8 * len(taus or [0])), "A threshold search of this size")
    order = np.argsort(u, kind="stable")
    if counts is not None:
        order = order[counts[order] > 0]
    weights = np.ones(len(u)) if counts is None else counts.astype(float)
    below = np.searchsorted(u[order], candidates, side="right")
    pieces = []
    for rows, stops in (order, below), (order[::-1], len(order) - below[::-1]):
        pieces += stretches(X[rows], y[rows], weights[rows], stops, len(taus) if taus else 1)
    losses = execution.map(methodcaller("losses", taus), pieces, "Threshold search", threads=True)
    lower, upper = np.split(np.concatenate(losses), 2)
    total = lower + upper[::-1]
    # What a perfect fit leaves is rounding, which must not decide between candidates.
    total[total <= (1e-15 * np.abs(y).sum() if taus else 1e-28 * y @ y)] = 0.0
    return Profile(candidates, total)
