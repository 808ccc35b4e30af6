"""Dummies that are never written out, and weighted least squares on them.

The rows are sorted by the factor with the most levels, whose levels are called units here. Its block of the
normal equations is diagonal, and is eliminated. What remains has a column for each regressor and for each
level of the other factors.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from qreg_ts.support.checks import require_memory
from qreg_ts.support.compiled import compiled
from qreg_ts.support.types import Array

# A dummy is redundant if the others leave less than this share of its sum of squares.
_REDUNDANT = 1e-10
# Weights that span many digits can leave the normal equations singular but for this share of their diagonal.
_RIDGE = 1e-13


class Layout:
    """The factors of a sample, given as codes that rise from 0 without a gap.

    Attributes
    ----------
    order : ndarray
        The sample's rows as they are sorted here. Every other array is in that order.
    unit, starts : ndarray
        Each row's unit, and each unit's first row, followed by the number of rows.
    levels : ndarray
        For each other factor, each row's place in one list of all those factors' levels.
    free : ndarray
        The places in that list that are estimated. The rest are redundant, and their effects are zero.
    """

    def __init__(self, codes: Sequence[Array]) -> None:
        self.counts = [int(each.max()) + 1 for each in codes]
        self.main = int(np.argmax(self.counts))
        self.others = [k for k in range(len(codes)) if k != self.main]
        self.order = np.lexsort([*(codes[k] for k in self.others), codes[self.main]])
        self.unit = codes[self.main][self.order].astype(np.int64)
        self.sizes = np.bincount(self.unit)
        self.starts = np.append(0, self.sizes.cumsum())
        self.firsts = np.cumsum([0, *(self.counts[k] for k in self.others)])
        self.n_levels = int(self.firsts[-1])
        require_memory(
            25.0 * self.n_levels**2, f"Absorbing {self.n_levels:,} levels beside the largest factor"
        )
        self.levels = np.empty((len(self.others), len(self.unit)), np.int64)
        for place, k in enumerate(self.others):
            self.levels[place] = self.firsts[place] + codes[k][self.order]
        self.free = self._independent_levels()

    @property
    def rank(self) -> int:
        """The number of effects that the rows determine."""
        return len(self.sizes) + len(self.free)

    def _independent_levels(self) -> Array:
        if not self.n_levels:
            return np.empty(0, np.int64)
        ones = np.ones(len(self.unit))
        scale = self.level_sums(ones) ** -0.5
        gram = self.level_gram(ones) * np.outer(scale, scale)
        # Each factor's first level is its baseline, as for ordinary dummies.
        gram[self.firsts[:-1]] = gram[:, self.firsts[:-1]] = 0.0
        if gram.diagonal().max() <= _REDUNDANT:
            return np.empty(0, np.int64)
        _, pivots, rank, _ = lapack.dpstrf(gram, tol=_REDUNDANT)
        return np.sort(pivots[:rank] - 1).astype(np.int64)

    def unit_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self.starts[:-1], axis=-1)

    def by_row(self, by_unit: Array) -> Array:
        return np.repeat(by_unit, self.sizes, axis=-1)

    def level_sums(self, values: Array) -> Array:
        total = np.zeros(self.n_levels)
        for places in self.levels:
            total += np.bincount(places, values, self.n_levels)
        return total

    def all_levels(self, free_effects: Array) -> Array:
        effects = np.zeros(self.n_levels)
        effects[self.free] = free_effects
        return effects

    def level_fit(self, free_effects: Array) -> Array:
        """Return the sum of each row's effects of the other factors."""
        return self.all_levels(free_effects).take(self.levels).sum(axis=0)

    def level_gram(self, weights: Array) -> Array:
        """Return the weighted cross-products of the other factors' dummies, centred within units."""
        gram = np.zeros((self.n_levels, self.n_levels))
        _add_centred_products(self.levels, self.starts, weights, gram)
        return gram

    def by_factor(self, by_unit: Array, by_level: Array) -> list[Array]:
        """Return each factor's values, in the order in which the factors were given."""
        values = np.split(by_level, self.firsts[1:])[:-1]
        values.insert(self.main, by_unit)
        return values

    def idle_effects(self) -> list[Array]:
        """Return effects that sum to zero at just those combinations of levels that the rows determine."""
        redundant = np.cos(np.arange(self.n_levels))
        redundant[self.free] = 0.0
        ones = np.ones(len(self.unit))
        fit = Projection(self, np.empty((0, len(ones))), ones).fit(redundant.take(self.levels).sum(axis=0))
        return self.by_factor(-fit.unit_effects, redundant - self.all_levels(fit.free_effects))

    def restore(self, values: Array) -> Array:
        """Put one value for each sorted row back in the sample's order."""
        restored = np.empty_like(values)
        restored[self.order] = values
        return restored


class LeastSquaresFit(NamedTuple):
    """``unit_effects`` are those beside regressors that are centred within units."""

    fitted: Array
    unit_effects: Array
    free_effects: Array


class Projection:
    """The factored normal equations of the dummies and of ``columns``, which is p by n, under ``weights``."""

    def __init__(self, layout: Layout, columns: Array, weights: Array) -> None:
        self.layout, self.weights, self.totals = layout, weights, layout.unit_sums(weights)
        self.centred, weighted = np.empty_like(columns), np.empty_like(columns)
        _centre(columns, layout.starts, weights, self.centred, weighted)
        gram, free = weighted @ self.centred.T, layout.free
        if free.size:
            cross = np.array([layout.level_sums(column)[free] for column in weighted]).reshape(-1, free.size)
            gram = np.block([[gram, cross], [cross.T, layout.level_gram(weights)[np.ix_(free, free)]]])
        gram[np.diag_indices_from(gram)] *= 1 + _RIDGE
        self._factor = cho_factor(gram, overwrite_a=True, check_finite=False) if gram.size else None

    def fit(self, weighted: Array) -> LeastSquaresFit:
        """Regress a response on the dummies and the columns, given its products with the weights."""
        layout, p = self.layout, len(self.centred)
        means, sums = layout.unit_sums(weighted) / self.totals, self.centred @ weighted
        if layout.free.size:
            within = weighted - self.weights * layout.by_row(means)
            sums = np.append(sums, layout.level_sums(within)[layout.free])
        coef = sums if self._factor is None else cho_solve(self._factor, sums, check_finite=False)
        fitted = coef[:p] @ self.centred
        if layout.free.size:
            level_fit = layout.level_fit(coef[p:])
            means -= layout.unit_sums(self.weights * level_fit) / self.totals
            fitted += level_fit
        fitted += layout.by_row(means)
        return LeastSquaresFit(fitted, means, coef[p:])


def partial_out(layout: Layout, columns: Array, weights: Array) -> Array:
    """Return what weighted least squares on the dummies leaves of each of ``columns``, which is p by n."""
    projection, left = Projection(layout, columns[:0], weights), columns.copy()
    for column in left:
        for _ in range(2):  # The second pass removes the rounding of the first.
            column -= projection.fit(weights * column).fitted
    return left


@compiled
def _centre(columns: Array, starts: Array, weights: Array, centred: Array, weighted: Array) -> None:
    """Subtract each unit's weighted mean, and also give the results' products with the weights."""
    for j in range(len(columns)):
        for unit in range(len(starts) - 1):
            total = mass = 0.0
            for i in range(starts[unit], starts[unit + 1]):
                total += weights[i] * columns[j, i]
                mass += weights[i]
            mean = total / mass
            for i in range(starts[unit], starts[unit + 1]):
                centred[j, i] = columns[j, i] - mean
                weighted[j, i] = weights[i] * centred[j, i]


@compiled
def _add_centred_products(levels: Array, starts: Array, weights: Array, gram: Array) -> None:
    """Add each unit's centred cross-products. Rows enter less the heaviest, which would swamp the rest."""
    factors, width = len(levels), len(gram)
    sums, seen, touched = np.zeros(width), np.full(width, -1), np.empty(width, np.int64)
    for unit in range(len(starts) - 1):
        top, mass, count = starts[unit], 0.0, 0
        for i in range(starts[unit], starts[unit + 1]):
            mass += weights[i]
            top = i if weights[i] > weights[top] else top
        for i in range(starts[unit], starts[unit + 1]):
            for j in range(factors):
                own, base = levels[j, i], levels[j, top]
                if seen[own] != unit:
                    seen[own], touched[count] = unit, own
                    count += 1
                if own == base:
                    continue
                sums[own] += weights[i]
                sums[base] -= weights[i]
                for k in range(factors):
                    if levels[k, i] != levels[k, top]:
                        gram[own, levels[k, i]] += weights[i]
                        gram[own, levels[k, top]] -= weights[i]
                        gram[base, levels[k, i]] -= weights[i]
                        gram[base, levels[k, top]] += weights[i]
        for a in range(count):
            row, share = gram[touched[a]], sums[touched[a]] / mass
            if 4 * count > width:  # A whole row vectorises.
                for b in range(width):
                    row[b] -= share * sums[b]
            else:
                for b in range(count):
                    row[touched[b]] -= share * sums[touched[b]]
        for a in range(count):
            sums[touched[a]] = 0.0
