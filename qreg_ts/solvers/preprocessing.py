"""Solve a large problem exactly on a band of its rows (Portnoy and Koenker 1997).

Rows far from the fit keep their side, so together they only add a linear term to the loss. The band is
solved, the sides outside it are checked, and it grows until none is wrong.
"""

from dataclasses import dataclass

import numpy as np

from qreg_ts.solvers.narrow import descend_narrow
from qreg_ts.solvers.passes import approach, choose_band
from qreg_ts.solvers.products import whitened_columns
from qreg_ts.solvers.simplex import OPTIMAL, UNBOUNDED, Vertex, descend_fully
from qreg_ts.support.types import Array

# Up to this many rows times squared terms, a band is solved by pivots alone.
_NARROW = 90_000


@dataclass
class Programme:
    """The arrays of :mod:`qreg_ts.solvers.simplex`, where ``Z = transform' columns``.

    A design too large to copy keeps its ``transform``, and only the band is ever multiplied out.
    ``closeness`` turns a residual into a distance from the fit, in units of that row's uncertainty.
    """

    columns: Array
    transform: Array | None
    closeness: Array
    upper: Array
    width: Array
    linear: Array
    noise: float

    def fitted(self, coef: Array) -> Array:
        return (coef if self.transform is None else self.transform @ coef) @ self.columns

    def score(self, dual: Array) -> Array:
        total = self.columns @ dual
        return self.linear + (total if self.transform is None else total @ self.transform)

    def subset(self, rows: Array, linear: Array) -> "Programme":
        """Return the programme on ``rows`` alone, multiplied out."""
        if self.transform is None:
            columns = self.columns.take(rows, axis=1)
        else:
            by_row = self.columns.T
            picked = by_row.take(rows, axis=0).T if by_row.flags.c_contiguous else self.columns[:, rows]
            columns = whitened_columns(picked.T, self.transform)
        return Programme(
            columns, None, self.closeness[rows], self.upper[rows], self.width[rows], linear, self.noise
        )

    def approach(self, y: Array, coef: Array) -> int:
        """Move ``coef`` near the optimum, and return the size of a band that should hold the rest."""
        p = coef.size
        transform = np.eye(p) if self.transform is None else np.ascontiguousarray(self.transform)
        columns = np.ascontiguousarray(self.columns)
        crossed = approach(columns, transform, y, self.upper, self.width, self.linear, coef, 2 * p)
        return smallest_band(p) + 5 * crossed


def smallest_band(p: int) -> int:
    return 12 * p + 60


def is_small(n: int, p: int) -> bool:
    """Tell whether pivoting on all the rows is quicker than finding a band first."""
    return n * p * p < 60_000 or n < 3 * smallest_band(p)


def descend_in_bands(programme: Programme, y: Array, basis: Array, size: int) -> Vertex:
    """Descend from zero coefficients, expecting no more than ``size`` rows to change side."""
    p, n = programme.columns.shape
    coef, resid = np.zeros(p), y
    if not is_small(n, p):
        inside, side, dual = np.zeros(n, np.bool_), np.empty(n), np.empty(n)
        if programme.transform is None and 2 * size < n and size * p * p < _NARROW:
            basis, arrays = (
                basis.copy(),
                (programme.closeness, programme.upper, programme.width, programme.linear),
            )
            if descend_narrow(programme.columns, y, *arrays, programme.noise, size, basis, coef, side, dual):
                return Vertex(OPTIMAL, basis, coef, side, dual)
            resid, size = y - programme.fitted(coef), 5 * size // 2
        fresh = size
        while 2 * size < n:
            inside[basis[basis >= 0]] = True
            choose_band(
                resid, programme.closeness, programme.upper, programme.width, fresh, inside, side, dual
            )
            rows = inside.nonzero()[0]
            if 3 * rows.size > 2 * n:
                break
            band = programme.subset(rows, programme.score(dual))
            local = _descend_band(band, resid[rows], np.where(basis < 0, -1, rows.searchsorted(basis)))
            if local.status not in (OPTIMAL, UNBOUNDED):
                break
            if local.status == OPTIMAL:
                moved = programme.fitted(local.coef)
                np.subtract(resid, moved, out=moved)
                side[rows] = 0.0
                wrong = (side * moved < 0).nonzero()[0]
                wrong = wrong[programme.width[wrong] > 0]
                if 4 * wrong.size <= rows.size:
                    coef, resid = coef + local.coef, moved
                    basis = np.where(local.basis < 0, -1, rows[local.basis])
                    if not wrong.size:
                        side[rows], dual[rows] = local.side, local.dual
                        return Vertex(OPTIMAL, basis, coef, side, dual)
                    inside[wrong] = True
                    fresh = max(smallest_band(p), size // 2)
                    continue
            # The band was too narrow to hold the fit, so where it went is no guide: widen it in place.
            size = fresh = 5 * max(size, rows.size) // 2
    if programme.transform is not None:
        programme = programme.subset(np.arange(n), programme.linear)
    return _descend_all(programme, y, basis, coef)


def _descend_band(band: Programme, y: Array, basis: Array) -> Vertex:
    p, n = band.columns.shape
    coef = np.zeros(p)
    if is_small(n, p):
        return _descend_all(band, y, basis, coef)
    size = band.approach(y, coef)
    inner = descend_in_bands(band, y - band.fitted(coef), np.full(p, -1), size)
    return inner._replace(coef=coef + inner.coef)


def _descend_all(programme: Programme, y: Array, basis: Array, coef: Array) -> Vertex:
    Z, upper, width, linear = programme.columns, programme.upper, programme.width, programme.linear
    return descend_fully(Z, y, upper, width, linear, basis, programme.noise, coef)
