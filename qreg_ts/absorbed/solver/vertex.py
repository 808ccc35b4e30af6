"""Go from near the optimum to an optimal vertex, with one key row for each unit.

At a vertex each unit's effect puts the fit through one of its rows, the key (Dantzig and Van Slyke 1967).
With the keys held, the other rows less their keys are an ordinary quantile regression without the units'
effects, which the shared descent solves on a band. A key's dual is what balances its unit. Keys whose duals
are out of bounds are replaced, all at once, and each round lowers the loss.
"""

import numpy as np

from qreg_ts.absorbed.solver.layout import Layout
from qreg_ts.solvers.simplex import OPTIMAL, descend_fully, select
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

_MOST_ROUNDS = 500
#: How far outside its bounds rounding can leave a key's dual, as a share of the row's weight.
DUAL_ROUNDING = 1e-8


class KeyedDescent:
    """The state of the descent. ``columns`` is p by n and about orthonormal; ``resid`` must have no ties."""

    def __init__(self, layout: Layout, columns: Array, weights: Array, tau: float, resid: Array) -> None:
        self.layout, self.columns, self.weights, self.tau = layout, columns, weights, tau
        self.resid, self.dual = resid, np.zeros(len(resid))
        self.keys = np.empty(len(layout.sizes), np.int64)
        self.basis = np.full(len(columns) + len(layout.free), -1)
        self._level_scale = layout.level_sums(weights)[layout.free] ** -0.5
        self._move_to_quantiles(np.arange(len(self.keys)))

    def run(self) -> bool:
        """Descend from ``resid``, and tell whether an optimal vertex was reached."""
        layout, tau = self.layout, self.tau
        for _ in range(_MOST_ROUNDS):
            if not self._solve_with_keys_held():
                return False
            share = self.dual[self.keys] / self.weights[self.keys]
            wrong = (share > tau + DUAL_ROUNDING) | (share < tau - 1 - DUAL_ROUNDING)
            if not wrong.any():
                return True
            # Where a unit has another row on the fit, they trade places, and the descent frees the old key.
            units, slots = np.unique(layout.unit[self.basis], return_index=True)
            units, slots = units[wrong[units]], slots[wrong[units]]
            self.keys[units], self.basis[slots] = self.basis[slots], self.keys[units]
            wrong[units] = False
            self._move_to_quantiles(np.flatnonzero(wrong))
        return False

    def less_keys(self, values: Array) -> Array:
        """Return values along the last axis, each less that of its unit's key."""
        return values - self.layout.by_row(values[..., self.keys])

    def differences(self, columns: Array, rows: Array) -> Array:
        """Return the ``columns`` and the free dummies at ``rows``, less those at their keys, by column."""
        layout, each = self.layout, np.arange(len(rows))
        keys, dummies = self.keys[layout.unit[rows]], np.zeros((layout.n_levels, len(rows)))
        for places in layout.levels:
            dummies[places[rows], each] += 1.0
            dummies[places[keys], each] -= 1.0
        return np.ascontiguousarray(np.vstack([columns[:, rows] - columns[:, keys], dummies[layout.free]]))

    def _move_to_quantiles(self, units: Array) -> None:
        _key_at_quantiles(self.resid, self.weights, self.layout.starts, self.tau, units, self.keys)

    def _balance_keys(self) -> None:
        self.dual[self.keys] = 0.0
        self.dual[self.keys] = -self.layout.unit_sums(self.dual)

    def _distances(self) -> Array:
        """Return how far the coefficients must move to reach each row. Keys are never reached."""
        layout, squares = self.layout, np.zeros(len(self.resid))
        for column in self.columns:
            squares += self.less_keys(column) ** 2
        reach = layout.all_levels(self._level_scale**2)
        for places in layout.levels:
            at_key = layout.by_row(places[self.keys])
            squares += (places != at_key) * (reach[places] + reach[at_key])
        distances = np.full(len(squares), np.inf)
        return np.divide(np.abs(self.resid), np.sqrt(squares), out=distances, where=squares > 0)

    def _solve_with_keys_held(self) -> bool:
        layout, n, p = self.layout, len(self.resid), len(self.columns)
        self.resid = self.less_keys(self.resid)
        distances, size = self._distances(), 3 * len(self.basis) + 100
        inside = np.zeros(n, bool)
        while True:
            inside[np.argpartition(distances, size)[:size] if size < n else slice(None)] = True
            inside[self.basis[self.basis >= 0]], inside[self.keys] = True, False
            rows = np.flatnonzero(inside)
            found = self._descend_band(rows)
            if found is None and size >= n:
                return False
            if found is not None:
                coef, basis, band_dual = found
                change = coef[:p] @ self.columns + layout.level_fit(coef[p:] * self._level_scale)
                moved = self.resid - self.less_keys(change)
                crossed = ((moved > 0) != (self.resid > 0)) & ~inside
                if not crossed.any():
                    self.resid, self.basis, self.dual[rows] = moved, basis, band_dual
                    self._balance_keys()
                    return True
                if 2 * np.count_nonzero(crossed) < len(rows):
                    inside |= crossed
                    self.resid, self.basis = moved, basis
                    continue
            size = 2 * max(size, len(rows))

    def _descend_band(self, rows: Array) -> tuple[Array, Array, Array] | None:
        """Return the move, the basis and the duals that are optimal if no other row changes side."""
        layout, weights = self.layout, self.weights
        self.dual = weights * (self.tau - (self.resid <= 0))
        self.dual[rows] = 0.0
        self._balance_keys()
        linear = np.append(
            self.columns @ self.dual, layout.level_sums(self.dual)[layout.free] * self._level_scale
        )
        band = self.differences(self.columns, rows)
        band[len(self.columns) :] *= self._level_scale[:, None]
        basis = np.where(self.basis < 0, -1, rows.searchsorted(self.basis))
        noise = 1e-14 * np.sqrt(len(weights))
        vertex = descend_fully(
            band, self.resid[rows], self.tau * weights[rows], weights[rows], linear, basis, noise
        )
        if vertex.status != OPTIMAL or (vertex.basis < 0).any():
            return None
        return vertex.coef, rows[vertex.basis], vertex.dual


@compiled
def _key_at_quantiles(
    resid: Array, weights: Array, starts: Array, tau: float, units: Array, keys: Array
) -> None:
    """Make the key of each of ``units`` the row at its weighted quantile."""
    values, masses, rows = np.empty(resid.size), np.empty(resid.size), np.empty(resid.size, np.int64)
    for unit in units:
        count, total = starts[unit + 1] - starts[unit], 0.0
        for k in range(count):
            rows[k] = starts[unit] + k
            values[k], masses[k] = resid[rows[k]], weights[rows[k]]
            total += masses[k]
        keys[unit] = rows[select(values, masses, rows, count, tau * total * (1 - 1e-13))]
