"""The two regressions on either side of a given threshold, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import LeastSquares
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.solvers.growing.prefixes import independent_columns
from qreg_ts.support.types import Array

REGIMES = ("lower", "upper")


@dataclass(frozen=True, eq=False)
class Regime:
    """The fits on one side of the threshold, one for each level.

    ``rows`` marks its rows. ``columns`` leaves out those that others determine on these rows, such as a dummy
    that is constant there.
    """

    rows: Array
    columns: Array
    estimates: list[Estimate]
    #: Row by row, the combinations of all the columns that are zero throughout the regime.
    null_space: Array

    @classmethod
    def fit(cls, X: Array, y: Array, rows: Array, taus: Sequence[float] | None) -> "Regime":
        X = X[rows]
        columns = independent_columns(X)
        if not columns.size:
            raise InputError("Every term is zero throughout one regime. Keep the intercept in the formula.")
        sample = Sample(X[:, columns], y[rows])
        estimates = [sample.fit(LeastSquares())] if taus is None else sample.fit_quantiles(taus)
        null_space = np.delete(np.eye(X.shape[1]), columns, axis=0)
        if null_space.size:
            whitened = sample.X @ sample.transform
            null_space[:, columns] = -(sample.transform @ np.linalg.lstsq(whitened, X @ null_space.T)[0]).T
        return cls(rows, columns, estimates, null_space)

    @cached_property
    def coefs(self) -> Array:
        """Terms by levels, with zero for a column that is left out."""
        coefs = np.zeros((self.null_space.shape[1], len(self.estimates)))
        coefs[self.columns] = np.column_stack([estimate.params for estimate in self.estimates])
        return coefs

    def cannot_predict(self, X: Array) -> Array:
        """Mark the rows whose prediction would need a coefficient that this regime does not identify."""
        lengths = np.abs(self.estimates[0].sample.X).mean(axis=0) @ np.abs(self.null_space[:, self.columns]).T
        scale = np.abs(X) @ np.abs(self.null_space).T + lengths
        return (np.abs(X @ self.null_space.T) > 1e-7 * scale).any(axis=1)


@dataclass(frozen=True, eq=False)
class Split:
    """Both regimes at one threshold. ``taus=None`` stands for least squares."""

    X: Array
    y: Array
    u: Array
    threshold: float
    taus: Sequence[float] | None

    @cached_property
    def regimes(self) -> list[Regime]:
        lower = self.u <= self.threshold
        return [Regime.fit(self.X, self.y, rows, self.taus) for rows in (lower, ~lower)]

    @property
    def objective(self) -> float:
        return sum(estimate.objective for regime in self.regimes for estimate in regime.estimates)

    def by_row(self, member: str, levels: Sequence[int] | None = None) -> Array:
        """Return the fits' ``"resid"`` or ``"psi"``, rows by levels."""
        levels = range(len(self.taus or [0])) if levels is None else levels
        values = np.empty((len(self.y), len(levels)))
        for regime in self.regimes:
            values[regime.rows] = np.column_stack([getattr(regime.estimates[k], member) for k in levels])
        return values

    def places(self, n_levels: int = 1) -> list[Array]:
        """Return where each regime's own columns stand among all the terms, stacked by level and regime."""
        p = self.X.shape[1]
        starts = 2 * p * np.arange(n_levels)[:, None]
        return [(starts + number * p + each.columns).ravel() for number, each in enumerate(self.regimes)]

    def params(self, level: int) -> Array:
        """Return the lower regime's coefficients and then the upper's, with NaN for those left out."""
        params = np.full(2 * self.X.shape[1], np.nan)
        for regime, places in zip(self.regimes, self.places(), strict=True):
            params[places] = regime.estimates[level].params
        return params

    def expand(self, X: Array, u: Array) -> Array:
        """Return the design that multiplies ``params``: a row stands under its own regime's terms.

        It is NaN where a row is incomplete, or its regime cannot predict it.
        """
        expanded = np.full((len(X), 2 * X.shape[1]), np.nan)
        sides = u <= self.threshold, u > self.threshold
        for regime, places, side in zip(self.regimes, self.places(), sides, strict=True):
            rows = np.flatnonzero(side & ~regime.cannot_predict(X) & ~np.isnan(X).any(axis=1))
            expanded[rows] = 0.0
            expanded[np.ix_(rows, places)] = X[np.ix_(rows, regime.columns)]
        return expanded

    def predict(self, X: Array, u: Array) -> Array:
        """Return rows by levels, with NaN where a row is incomplete or its regime cannot predict it."""
        return self.expand(X, u) @ np.vstack([regime.coefs for regime in self.regimes])
