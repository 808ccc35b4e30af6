"""Several quantiles fitted jointly so that they do not cross (Bondell, Reich and Wang 2010).

The joint problem is one quantile regression on a block-diagonal design, with a constraint for each row and
each pair of neighbouring levels. It is never written out in full. Rows far from a level's fit are summed
into one row above it and one below, and a constraint enters once it is violated. Both are relaxations, so
an answer that leaves every summed row on its side and breaks no constraint is the exact optimum.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import sqrt

import numpy as np
from scipy.linalg import block_diag, qr
from scipy.sparse import csr_array

from qreg_ts.losses import Quantile, check_loss
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.solvers.extremes import size_classes
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array

# Fitted values that differ by less than this share of the terms that make them up are equal.
_ROUNDING = 1e-12


def fit_noncrossing(
    sample: Sample, taus: Sequence[float], *, counts: Array | None = None, points: Array | None = None
) -> list[Estimate]:
    """Minimise the summed check losses, with the fitted quantiles in order at each of the points.

    Parameters
    ----------
    sample : Sample
        Its weights and restrictions apply at each level.
    taus : sequence of float
        Distinct levels in any order, which is also the order of the estimates.
    counts : ndarray, optional
        How often each row occurs in a resample. Rows that do not occur must still not cross.
    points : ndarray, optional
        Design rows at which to impose the order (Kono 2025, equation 12). By default the sample's.
    """
    levels = sorted(taus)
    if counts is None:
        separate = sample.fit_quantiles(levels)
    else:
        separate = [sample.fit(Quantile(tau), counts=counts) for tau in levels]
    joint = _JointProblem(sample, counts, sample.X if points is None else points, separate)
    by_level = dict(zip(levels, joint.solve(), strict=True))
    return [by_level[tau] for tau in taus]


def crossed(points: Array, lower: Array, upper: Array) -> Array:
    """Mark the rows where the fit of the lower level exceeds that of the upper by more than rounding."""
    excess = points @ (lower - upper)
    suspects = np.flatnonzero(excess > 0)
    marked = np.zeros(len(points), bool)
    sizes = np.abs(points[suspects]) @ (np.abs(lower) + np.abs(upper))
    marked[suspects] = excess[suspects] > _ROUNDING * sizes
    return marked


@dataclass
class _Level:
    """One level's share of the relaxed problem. ``side`` is 0 for the rows that are not summed."""

    tau: float
    estimate: Estimate
    side: Array
    watched: Array  # The points at which it must not fall below the level before.


class _JointProblem:
    def __init__(self, sample: Sample, counts: Array | None, points: Array, separate: list[Estimate]) -> None:
        self.sample, self.points, self.separate = sample, points, separate
        self.weights = np.ones(len(sample.y)) if sample.weights is None else sample.weights
        self.counts = np.ones(len(sample.y)) if counts is None else counts

    def solve(self) -> list[Estimate]:
        X, fits = self.sample.X, self.separate
        if not any(crossed(self.points, a.params, b.params).any() for a, b in pairwise(fits)):
            return fits
        self.whitened = X @ self.sample.transform
        self.reach = np.linalg.norm(self.whitened, axis=1) + 1e-100
        self.point_reach = np.linalg.norm(self.points @ self.sample.transform, axis=1) + 1e-100
        # These rows are never summed, so that each level's design keeps its rank.
        self.spanning = qr(self.whitened.T, mode="r", pivoting=True)[1][: X.shape[1]]
        self.size_class = size_classes(self.sample.y, self.weights)
        levels = [self._level(fit) for fit in fits]
        while runs := self._tighten(levels):
            for run in runs:
                self._solve_run(run)
        return [level.estimate for level in levels]

    def _level(self, fit: Estimate) -> _Level:
        assert isinstance(fit.loss, Quantile)
        n, p = self.sample.X.shape
        level = _Level(fit.loss.tau, fit, np.where(fit.resid > 0, 1, -1).astype(np.int8), np.zeros(0, int))
        level.side[self.spanning] = 0
        self._release(level, int(3 * sqrt(n * p)) + 5 * p)
        return level

    def _release(self, level: _Level, count: int) -> None:
        """Take the ``count`` summed rows that lie nearest the level's fit out of their sums."""
        rows = np.flatnonzero((level.side != 0) & (self.counts > 0))
        distance = np.abs(level.estimate.resid[rows]) / self.reach[rows]
        level.side[rows[_smallest(distance, count)]] = 0

    def _tighten(self, levels: list[_Level]) -> list[list[_Level]]:
        """Add what the current fits violate, and return the runs of linked levels that must be refitted."""
        p = self.sample.X.shape[1]
        runs: list[list[_Level]] = []
        stale: set[int] = set()
        for k, level in enumerate(levels):
            changed = self._mend_sides(level, self.separate[k])
            if k:
                below, params = levels[k - 1].estimate.params, level.estimate.params
                fresh = crossed(self.points, below, params)
                fresh[level.watched] = False
                if fresh.any():
                    gaps = self.points @ (params - below) / self.point_reach
                    rows = np.flatnonzero(fresh)
                    worst = rows[_smallest(gaps[rows], 4 * p)]
                    level.watched = np.union1d(level.watched, np.append(worst, _smallest(gaps, 4 * p)))
                    changed = True
            if not level.watched.size:
                runs.append([])
            runs[-1].append(level)
            if changed:
                stale.add(len(runs) - 1)
        return [runs[k] for k in sorted(stale)]

    def _mend_sides(self, level: _Level, separate: Estimate) -> bool:
        wrong = np.flatnonzero(level.side * level.estimate.resid * self.counts < 0)
        kept = int((level.side == 0).sum())
        if wrong.size > kept:
            # The fit escaped through too thin a band, so where it went is no guide.
            escaped, level.estimate = level.estimate, separate
            self._release(level, kept)
            level.estimate = escaped
        else:
            level.side[wrong] = 0
        return bool(wrong.size)

    def _solve_run(self, run: list[_Level]) -> None:
        sample, p = self.sample, self.sample.X.shape[1]
        blocks = [self._rows(level) for level in run]
        sizes = [len(block[1]) for block in blocks]
        height = sum(sizes) + sum(level.watched.size for level in run)
        require_memory(4 * height * p * len(run), f"Fitting {len(run)} quantiles jointly")
        designs, responses, weights, counts, places = zip(*blocks, strict=True)
        problem = QuantileProblem(
            block_diag(*designs), np.concatenate(responses), np.concatenate(weights), self._order(run)
        )
        taus = np.repeat([level.tau for level in run], sizes)
        solution = problem.solve(taus, counts=np.concatenate(counts))
        duals = np.split(solution.dual, np.cumsum(sizes)[:-1])
        for level, params, dual, place in zip(
            run, solution.params.reshape(-1, p), duals, places, strict=True
        ):
            resid = sample.y - sample.X @ params
            resid[np.abs(resid) <= 0.01 * _ROUNDING * (np.abs(sample.X) @ np.abs(params))] = 0.0
            psi = np.where(self.counts > 0, dual[place], 0.0)
            objective = float(check_loss(resid, level.tau) @ (self.weights * self.counts))
            level.estimate = Estimate(sample, Quantile(level.tau), params, resid, psi, objective)

    def _rows(self, level: _Level) -> tuple[Array, Array, Array, Array, Array]:
        """Return the relaxed design, response, weights and counts, and where each row of the sample went.

        Rows are summed by side, and only with others of their own size, so that none is lost to rounding.
        """
        n = len(level.side)
        keys = np.where(level.side == 0, np.arange(n), n + 2 * self.size_class + (level.side > 0))
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        # A sum enters as its mean row, counted many times, which keeps the design well scaled.
        counts = np.bincount(place, self.counts)
        copies = np.where(counts[place] > 0, self.counts, 1.0)
        relative = copies * (self.weights / self.weights[first][place])
        totals = np.bincount(place, relative)
        means = csr_array((relative / totals[place], (place, np.arange(n))))
        weights = self.weights[first] * (totals / np.bincount(place, copies))
        return means @ self.sample.X, means @ self.sample.y, weights, counts, place

    def _order(self, run: list[_Level]) -> Restrictions | None:
        """Return the watched order constraints of a run, and the sample's own at each of its levels."""
        slots = np.eye(len(run))
        rows = [np.kron(slots[k] - slots[k - 1], self.points[run[k].watched]) for k in range(1, len(run))]
        matrix = np.unique(np.vstack([np.zeros((0, len(run) * self.points.shape[1])), *rows]), axis=0)
        matrix = matrix[matrix.any(axis=1)]
        bound = np.zeros(len(matrix))
        if self.sample.restrictions:
            own, own_bound = self.sample.restrictions.one_sided()
            matrix = np.vstack([matrix, np.kron(slots, own)])
            bound = np.append(bound, np.tile(own_bound, len(run)))
        return Restrictions.inequalities(matrix, bound) if len(bound) else None


def _smallest(values: Array, count: int) -> Array:
    return np.arange(len(values)) if count >= len(values) else np.argpartition(values, count)[:count]
