"""The linear fits inside a search: quick where that is safe, and certified otherwise."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qreg_ts.cointegration.solver.kernels import fit_each
from qreg_ts.losses import Expectile, Huber, LeastSquares, Loss, Quantile
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.whitening import DependentColumnsError
from qreg_ts.support.types import Array

# Below this size the square of a column, or its coefficient, is no longer a float.
_SMALLEST = 1e-100
# With more rows the certified solver's bands are quicker. Weights further apart need its care.
_MOST_ROWS, _WIDEST_WEIGHTS = 20_000, 1e6


class LinearFit(NamedTuple):
    params: Array
    resid: Array
    objective: float


def certified_fit(
    columns: Array, y: Array, weights: Array | None, loss: Loss, limits: Restrictions | None = None
) -> LinearFit:
    """Fit by the package's own solvers. A column that adds nothing gets a zero."""
    params = np.zeros(columns.shape[1])
    kept = np.flatnonzero(np.abs(columns.T, order="C").max(axis=1) > _SMALLEST)
    while kept.size:
        sample = Sample(columns, y, weights, limits)
        if kept.size < params.size:
            sample.X = columns[:, kept]
            if limits:
                matrix = limits.matrix[:, kept]
                sample.restrictions = replace(limits, matrix=matrix)[np.flatnonzero(matrix.any(axis=1))]
        try:
            estimate = sample.fit(loss)
        except DependentColumnsError as error:
            kept = np.delete(kept, [group[-1] for group in error.groups] or [-1])
            continue
        params[kept] = estimate.params
        return LinearFit(params, estimate.resid, estimate.objective)
    return LinearFit(params, y, float(np.sum(loss.rho(y) * (1.0 if weights is None else weights))))


@dataclass(frozen=True, eq=False)
class QuickFitter:
    """A loss as :func:`fit_each` takes it. Multiplying the rows by ``scale`` applies the weights."""

    shape: tuple[float, float, float, Array]
    scale: Array

    @classmethod
    def of(cls, loss: Loss, weights: Array | None, n: int) -> "QuickFitter | None":
        """Return None if only the certified solvers will do."""
        weights = np.ones(n) if weights is None else weights
        if n > _MOST_ROWS or weights.max() / _WIDEST_WEIGHTS > weights.min():
            return None
        no_cutoff, roots = np.full(n, np.inf), np.sqrt(weights)
        # A subclass may redefine the loss, so the types must match exactly.
        if type(loss) is Quantile:
            return cls((loss.tau, 0.0, 0.0, no_cutoff), weights)
        if type(loss) is LeastSquares:
            return cls((0.0, 1.0, 1.0, no_cutoff), roots)
        if type(loss) is Huber:
            return cls((0.0, 1.0, 1.0, loss.c * roots), roots)
        if type(loss) is Expectile:
            return cls((0.0, 2 * (1 - loss.alpha), 2 * loss.alpha, no_cutoff), roots)
        return None

    def fit(self, columns: Array, y: Array) -> LinearFit | None:
        """Return None if the fit is too delicate."""
        n, p = columns.shape
        params, resid = np.empty(p), np.empty(n)
        shared = np.multiply(columns.T, self.scale, order="C")
        objective = fit_each(shared, np.empty((1, 0, n)), y * self.scale, *self.shape, params, resid)[0]
        return LinearFit(params, resid / self.scale, float(objective)) if objective >= 0 else None

    def losses(self, shared: Array, own: Array, y: Array) -> Array:
        """Return the least loss for each set of columns in ``own``, which is sets by columns by rows."""
        params, resid = np.empty(shared.shape[1] + own.shape[1]), np.empty(len(y))
        shared, own = (np.multiply(columns, self.scale, order="C") for columns in (shared.T, own))
        return fit_each(shared, own, y * self.scale, *self.shape, params, resid)
