"""What the exact solver returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qreg_ts.solvers.certificate import is_only_optimum
from qreg_ts.support.types import Array


@dataclass(eq=False)
class Corner:
    """The geometry at a vertex: its basis rows, the bounds on their duals, and the other rows on the fit."""

    basis: Array
    matrix: Array
    dual: Array
    lower: Array
    upper: Array
    tolerance: float | Array
    tied: Array
    tied_side: Array

    @property
    def identified(self) -> bool:
        """False if the rows that count leave some combination of the coefficients open."""
        return bool((self.upper > self.lower).all())


@dataclass(eq=False)
class Solution:
    """An exact quantile regression on arrays, with its certificate.

    Attributes
    ----------
    params : ndarray
        The coefficients.
    objective : float
        The minimised sum of weighted check losses.
    dual : ndarray
        One number per row, in ``[tau - 1, tau]``: the upper bound above the fit and the lower one below it.
        Without constraints, ``X.T @ (weights * dual)`` is zero, which proves that the fit is optimal.
    resid : ndarray
        ``y - X @ params``, exactly zero for the rows that the fit passes through.
    unique : bool
        False if other coefficients reach the same loss.
    """

    params: Array
    objective: float
    dual: Array = field(repr=False)
    resid: Array = field(repr=False)
    _tau: float | Array = field(repr=False)
    _corner: Corner = field(repr=False)

    @cached_property
    def unique(self) -> bool:
        corner = self._corner
        at_upper, at_lower = corner.upper - corner.dual, corner.dual - corner.lower
        if (np.minimum(at_upper, at_lower) > corner.tolerance).all():
            return True
        slack_side = (at_upper <= corner.tolerance) * 1.0 - (at_lower <= corner.tolerance)
        return corner.identified and is_only_optimum(corner.matrix, slack_side, corner.tied, corner.tied_side)


class LazySolution(Solution):
    """A solution whose ``resid`` and ``dual``, the two rows of ``by_row()``, wait to be asked for."""

    def __init__(
        self, params: Array, objective: float, tau: float | Array, corner: Corner, by_row: Callable[[], Array]
    ) -> None:
        self.params, self.objective, self._tau, self._corner, self._by_row = (
            params,
            objective,
            tau,
            corner,
            by_row,
        )

    def __getattr__(self, name: str) -> Array:
        if name not in ("resid", "dual"):
            raise AttributeError(f"'Solution' object has no attribute {name!r}")
        self.resid, self.dual = self._by_row()
        return vars(self)[name]

    def completed(self) -> Solution:
        """Return a plain solution, which no longer refers to the data."""
        return Solution(self.params, self.objective, self.dual, self.resid, self._tau, self._corner)
