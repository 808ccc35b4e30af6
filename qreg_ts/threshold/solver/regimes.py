"""The two regressions on either side of a given threshold, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import LeastSquares
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.prefixes import independent_columns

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

    def by_row(self, member: str) -> Array:
        """Return the fits' ``"resid"`` or ``"psi"``, rows by levels."""
        values = np.empty((len(self.y), len(self.regimes[0].estimates)))
        for regime in self.regimes:
            values[regime.rows] = np.column_stack([getattr(each, member) for each in regime.estimates])
        return values

    def predict(self, X: Array, u: Array) -> Array:
        """Return rows by levels, with NaN where a row is incomplete or its regime cannot predict it."""
        predicted = np.full((len(X), len(self.regimes[0].estimates)), np.nan)
        for regime, rows in zip(self.regimes, (u <= self.threshold, u > self.threshold), strict=True):
            rows &= ~regime.cannot_predict(X)
            predicted[rows] = X[rows] @ regime.coefs
        return predicted
