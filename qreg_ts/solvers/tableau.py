"""The simplex method on a full tableau, for rows whose weights or responses differ by any factor.

The tableau writes each row as a combination of the basis rows. Entries that rounding alone can explain are
set to zero, so a heavy row that does not move along an edge adds exactly nothing to its slope, and a fill
value never reaches a residual that does not depend on it. Every tolerance belongs to one entry, row or edge.
Ties are broken by the lexicographic rule (Dantzig, Orden and Wolfe 1955), which has no scale either.

A pivot costs n p^2 operations, against n p in :mod:`qreg_ts.solvers.simplex`, so this only finishes a fit.
"""

from typing import NamedTuple

import numpy as np

from qreg_ts.errors import ConvergenceError
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.solution import Corner
from qreg_ts.support.types import Array

ROUNDING = 8 * np.finfo(float).eps
# What one step of refinement leaves of an entry that should be zero, relative to the largest in its row.
_REFINED = 1e-24


class NoMinimumError(ConvergenceError):
    """A tilted loss falls without end."""


class CyclingError(ConvergenceError):
    """Rounding hid the difference between some vertices, and the pivots went round them."""


class Tableau:
    """The rows of ``X`` in terms of the square matrix ``corner``: ``X = entries @ corner``.

    Values at the corner's rows are coordinates for the coefficients. ``error`` bounds each entry's rounding.
    """

    def __init__(self, X: Array, corner: Array) -> None:
        p = len(corner)
        inverse = np.linalg.inv(corner)
        inverse += inverse @ (np.eye(p) - corner @ inverse)
        self._corner, self._inverse = corner, inverse
        self.entries, self.error = self.express(X)

    def express(self, rows: Array) -> tuple[Array, Array]:
        """Return the weights that make ``rows`` from the corner's rows, and bounds on their rounding."""
        entries = rows @ self._inverse
        sizes = np.abs(entries)
        error = ROUNDING * (np.abs(rows) + sizes @ np.abs(self._corner)) @ np.abs(self._inverse)
        error += _REFINED * sizes.max(axis=1, keepdims=True, initial=0.0)
        significant = sizes > error
        return entries * significant, error * significant

    def residuals(self, y: Array, values: Array) -> tuple[Array, Array]:
        """Return the residuals of the fit that has ``values`` at the corner, and bounds on their rounding."""
        return _subtract(y, self.entries, self.error, values)

    def params(self, values: Array) -> Array:
        """Return the coefficients of the fit that has ``values`` at the corner."""
        p = len(values)
        return 0.0 - _subtract(np.zeros(p), *self.express(np.eye(p)), values)[0]


def _subtract(y: Array, entries: Array, error: Array, values: Array) -> tuple[Array, Array]:
    """Return ``y - entries @ values``, with zeros where it is only rounding, and bounds on that rounding.

    The multiples of each distinct value are collected first, so that a repeated fill value cancels exactly.
    """
    distinct = np.unique(values)
    in_y, in_values = y[:, None] == distinct, 1.0 * (values[:, None] == distinct)
    multiples, doubt = in_y - entries @ in_values, error @ in_values
    significant = np.abs(multiples) > doubt
    rest = np.where(in_y.any(axis=1), 0.0, y)
    resid = rest + (multiples * significant) @ distinct
    rounding = ROUNDING * np.abs(rest) + (doubt * significant) @ np.abs(distinct)
    return np.where(np.abs(resid) > rounding, resid, 0.0), rounding


class Optimum(NamedTuple):
    """An optimal vertex. ``dual`` is weighted, and like ``resid`` it covers the constraints' rows too."""

    params: Array
    resid: Array
    dual: Array
    corner: Corner


def finish_descent(
    X: Array, y: Array, upper: Array, width: Array, linear: Array, start: Corner, params: Array, n_data: int
) -> Optimum:
    """Pivot from the vertex ``start`` to an optimal one.

    The programme is that of :mod:`qreg_ts.solvers.simplex`, in the user's units. Rows from ``n_data`` on are
    constraints. Artificial rows of the start stay where ``params`` has them.
    """
    basis, corner = start.basis.copy(), start.matrix.copy()
    real, pinned = basis >= 0, start.matrix @ params
    perturbation = np.zeros(len(y))
    jitter(perturbation, n_data, 1.0)
    for _ in range(200 * len(basis) + 2000):
        corner[real] = X[basis[real]]
        tableau, values = Tableau(X, corner), np.where(real, y[basis], pinned)
        resid, _ = tableau.residuals(y, values)
        tie_break = perturbation - tableau.entries @ (real * perturbation[basis])
        side = np.where(np.where(resid == 0, tie_break, resid) > 0, 1.0, -1.0)
        side[basis[real]] = resid[basis[real]] = 0.0

        dual = np.abs(side) * upper - (side < 0) * width
        tilt, tilt_error = tableau.express(linear[None])
        balancing = -(dual @ tableau.entries + tilt[0])
        tolerance = 4 * (np.abs(dual) @ tableau.error + tilt_error[0])
        high, low = real * upper[basis], real * (upper - width)[basis]
        gain = real * np.maximum(low - balancing, balancing - high)
        if (gain <= tolerance).all():
            dual[basis[real]] = np.clip(balancing, low, high)[real]
            tied = (resid == 0) & (side != 0) & (width > 0)
            found = Corner(basis, corner, balancing, low, high, tolerance, X[tied], side[tied])
            return Optimum(tableau.params(values), resid, dual, found)

        lengths = np.linalg.norm(tableau.entries, axis=0).clip(min=1.0)
        slot = np.argmax((gain > tolerance) * gain / lengths)
        speed = side * tableau.entries[:, slot] * (1.0 if balancing[slot] < low[slot] else -1.0)
        # Stopping just short keeps rounding from carrying the step across a flat stretch.
        slope = gain[slot] - 0.5 * tolerance[slot]
        basis[slot] = _ratio_test(side * resid, side * tie_break, speed, width, slope)
    raise CyclingError("The fit did not converge: its weights or responses differ too much in size.")


def _ratio_test(distance: Array, tie_break: Array, speed: Array, width: Array, slope: float) -> int:
    """Return the row at whose breakpoint the downward ``slope`` of an edge is cancelled."""
    rows = np.flatnonzero((speed > 0) & (width > 0))
    rows = rows[np.lexsort((tie_break[rows] / speed[rows], distance[rows] / speed[rows]))]
    position = np.searchsorted(np.cumsum(speed[rows] * width[rows]), slope)
    if position == len(rows):
        raise NoMinimumError("The loss has no minimum.")
    return int(rows[position])
