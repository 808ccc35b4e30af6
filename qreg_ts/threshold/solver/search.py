"""The exhaustive search for a threshold, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil
from operator import methodcaller

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import check_loss
from qreg_ts.solvers.growing.outliers import draw_in
from qreg_ts.solvers.growing.prefixes import Stretch, stretches
from qreg_ts.support.checks import require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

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


def is_least(losses: Array) -> Array:
    """Mark the rows at which each column is least, so that rounding never decides a tie."""
    least = losses.min(axis=0)
    return losses <= least + _SAME_LOSS * np.abs(least)


@dataclass(frozen=True, eq=False)
class Profile:
    """The least loss of the two regimes together, candidates by quantile levels.

    ``remote`` is a part of the summed loss that is the same at every candidate: that of remote responses.
    It is kept apart from ``losses``, whose differences it would round away.
    """

    candidates: Array
    losses: Array
    remote: float = 0.0

    @property
    def composite(self) -> Array:
        """The loss summed over the levels. Candidates that tie for the least get the same number."""
        total = self.losses.sum(axis=1)
        return np.where(is_least(total), total.min(), total)

    @property
    def thresholds(self) -> Array:
        """The best candidate at each level."""
        return self.candidates[is_least(self.losses).argmax(axis=0)]

    @property
    def disagreement(self) -> float:
        """How much more one common threshold loses than a threshold for each level."""
        regrets = self.losses - self.losses.min(axis=0)
        excess = float(regrets.sum(axis=1).min())
        return excess if excess > _SAME_LOSS * abs(self.composite.min()) else 0.0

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

    ``counts`` says how often each row occurs in a resample.
    """
    require_memory(len(y) * (8.0 * X.shape[1] + 8 * len(taus or [0])), "A threshold search of this size")
    weights = np.ones(len(u)) if counts is None else counts.astype(float)
    near = y if taus is None else draw_in(y)
    pieces = _pieces(X, near, y - near, weights, u, candidates, len(taus or [0]))
    losses = execution.map(methodcaller("losses", taus), pieces, "Threshold search", threads=True)
    lower, upper = np.split(np.concatenate(losses), 2)
    total = lower + upper[::-1]
    # What a perfect fit leaves is rounding, which must not decide between candidates.
    total[np.abs(total) <= (1e-15 * np.abs(near).sum() if taus else 1e-28 * y @ y)] = 0.0
    remote = 0.0 if near is y else sum(weights @ check_loss(y - near, tau) for tau in taus or ())
    return Profile(candidates, total, float(remote))


def fit_candidates(
    X: Array, y: Array, u: Array, candidates: Array, taus: Sequence[float], execution: Execution = SILENT
) -> tuple[Array, Array]:
    """Return the lower and the upper regime's coefficients, each as candidates by levels by terms."""
    near = draw_in(y)
    pieces = _pieces(X, near, y - near, np.ones(len(y)), u, candidates, len(taus))
    coefs = execution.map(methodcaller("coefs", taus), pieces, "Threshold search", threads=True)
    lower, upper = np.split(np.concatenate(coefs), 2)
    return lower, upper[::-1]


def _pieces(
    X: Array, y: Array, excess: Array, weights: Array, u: Array, candidates: Array, n_levels: int
) -> list[Stretch]:
    """Share out the search. In the order of u a lower regime is a prefix of the rows, an upper a suffix."""
    order = np.argsort(u, kind="stable")
    order = order[weights[order] > 0]
    below = np.searchsorted(u[order], candidates, side="right")
    pieces = []
    for rows, stops in (order, below), (order[::-1], len(order) - below[::-1]):
        pieces += stretches(X[rows], y[rows], excess[rows], weights[rows], stops, n_levels)
    return pieces
