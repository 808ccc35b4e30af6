"""The least loss of a regression on its first m rows, for many m."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from qreg_ts.losses import LeastSquares, check_loss
from qreg_ts.solvers.growing.sweep import sweep
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.whitening import DependentColumnsError, row_lengths, whitener
from qreg_ts.support.types import Array

# Ties are broken by this share of a typical residual. Twice the sum of the nudges bounds a loss's error.
_NUDGE = 1e-11
# A stretch ends once its new rows hold this many times the leverage of those that it was whitened on.
_MOST_LEVERAGE = 30.0
# The most fits of a small design in one stretch, which keeps progress and Ctrl-C within about a second.
_MOST_FITS = 300_000
# Each stretch starts cold, so however wide the design it is not cut shorter than this.
_LONG_ENOUGH = 500


def independent_columns(X: Array) -> Array:
    """Return the positions of the columns that the earlier ones do not determine."""
    kept = np.arange(X.shape[1])
    while kept.size:
        try:
            whitener(X[:, kept])
        except DependentColumnsError as error:
            kept = np.delete(kept, [group[-1] for group in error.groups])
        else:
            break
    return kept


@dataclass(frozen=True, eq=False)
class Stretch:
    """Prefixes, ending at ``stops``, that one choice of ``columns`` spans and one whitening suits.

    The response is ``y + excess``. The excess is zero but in remote rows, and its own loss is left out.
    """

    X: Array
    y: Array
    excess: Array
    weights: Array
    stops: Array
    columns: Array

    def losses(self, taus: Sequence[float] | None) -> Array:
        """Return the least losses, prefixes by ``taus``. None stands for least squares."""
        if not self.columns.size:
            y = self.y[:, None]
            each = LeastSquares().rho(y) if taus is None else check_loss(y, np.array(taus))
            return np.cumsum(each * self.weights[:, None], axis=0)[self.stops - 1]
        if taus is None:
            return self._squares(self.X[:, self.columns])[:, None]
        return np.column_stack([losses for losses, _ in self._quantiles(taus)])

    def coefs(self, taus: Sequence[float]) -> Array:
        """Return the fits, prefixes by ``taus`` by terms, with zero for a column that is left out."""
        coefs = np.zeros((len(self.stops), len(taus), self.X.shape[1]))
        if self.columns.size:
            coefs[:, :, self.columns] = np.stack([each for _, each in self._quantiles(taus)], axis=1)
        return coefs

    def _quantiles(self, taus: Sequence[float]) -> Iterator[tuple[Array, Array]]:
        """Yield each level's losses and coefficients."""
        X, y, first = self.X[:, self.columns], self.y, self.stops[0]
        problem = QuantileProblem(X[:first], y[:first])
        # Residuals from a median fit carry neither the level of y nor the pull of its outliers.
        centre = problem.solve(0.5).params
        resid = y - X @ centre
        real = np.abs(resid) > 1e-13 * (np.abs(X) @ np.abs(centre))
        nudge = _NUDGE * float(np.median(np.abs(resid[real] if real.any() else resid)))
        nudges = np.zeros(len(y))
        jitter(nudges, len(y), nudge)
        Z = np.ascontiguousarray(problem.transform.T @ X.T)
        lengths, remote = np.linalg.norm(Z, axis=0) + 1e-100, np.flatnonzero(self.excess)
        for tau in taus:
            losses, moves = np.empty(len(self.stops)), np.zeros((len(self.stops), len(Z)))
            sweep(Z, resid + nudges, nudges, lengths, self.weights, tau, self.stops, losses, moves)
            coefs = centre + moves.dot(problem.transform.T)
            for row in remote:
                # A fit is that of the true response as long as it stays clear of the rows that were drawn in.
                clearance = (y[row] - coefs @ X[row]) * np.sign(self.excess[row])
                losses[(self.stops > row) & (clearance <= 1e-9 * abs(resid[row]))] = np.nan
            for position in np.isnan(losses).nonzero()[0]:
                losses[position], coefs[position] = self._refit(X, resid, tau, self.stops[position])
            yield losses, coefs

    def _refit(self, X: Array, resid: Array, tau: float, stop: int) -> tuple[float, Array]:
        """Fit one prefix by the general solver, which is slower, and raises if it cannot prove its answer."""
        excess, weights = self.excess[:stop], self.weights[:stop]
        solution = QuantileProblem(X[:stop], self.y[:stop] + excess, weights).solve(tau)
        if not excess.any():
            return solution.objective, solution.params
        # In the dual objective the excess drops out exactly wherever the fit stays clear of its row.
        terms = solution.dual * resid[:stop] + (solution.dual - (tau - (excess < 0))) * excess
        return float(weights @ terms), solution.params

    def _squares(self, X: Array) -> Array:
        root, first = np.sqrt(self.weights), self.stops[0]
        X, y = X * root[:, None], self.y * root
        Z = X @ whitener(X[:first])
        # Residuals from the first fit leave little for the sums below to cancel.
        resid = y - Z @ np.linalg.lstsq(Z[:first], y[:first])[0]
        both = np.column_stack([Z, resid])
        moments = np.empty((len(self.stops), both.shape[1], both.shape[1]))
        for moment, start, stop in zip(moments, [0, *self.stops[:-1]], self.stops, strict=True):
            np.dot(both[start:stop].T, both[start:stop], out=moment)
        np.cumsum(moments, axis=0, out=moments)
        cross = moments[:, :-1, -1:]
        explained = (cross * np.linalg.solve(moments[:, :-1, :-1], cross)).sum(axis=(1, 2))
        return 0.5 * np.maximum(moments[:, -1, -1] - explained, 0.0)


def prefix_losses(
    X: Array, y: Array, stops: Array, taus: Sequence[float] | None, excess: Array | None = None
) -> Array:
    """Return the least loss of the first ``stops[k]`` rows, prefixes by ``taus``. None is least squares.

    ``stops`` must rise. For remote responses pass ``draw_in(y)``, and what that took away as ``excess``.
    """
    excess = np.zeros(len(y)) if excess is None else excess
    pieces = stretches(X, y, excess, np.ones(len(y)), np.asarray(stops, np.int64), len(taus or [0]))
    return np.concatenate([piece.losses(taus) for piece in pieces])


def stretches(
    X: Array, y: Array, excess: Array, weights: Array, stops: Array, n_levels: int
) -> list[Stretch]:
    """Share out the increasing prefix lengths ``stops`` into pieces of work that are independent.

    A column may be constant, or otherwise determined, in the early prefixes only. It is left out of those,
    which does not change their loss.
    """
    longest = max(_LONG_ENOUGH, int(_MOST_FITS / n_levels / (1 + (X.shape[1] / 6) ** 3)))
    pieces = []
    while stops.size:
        reach = stops[:longest]
        columns = independent_columns(X[: reach[0]])
        if columns.size < X.shape[1]:
            same = bisect_right(reach, columns.size, key=lambda m: independent_columns(X[:m]).size)
            reach = reach[: max(same, 1)]
        if columns.size:
            kept = X[: reach[-1], columns]
            leverage = np.cumsum(row_lengths(kept, whitener(kept[: reach[0]])) ** 2)[reach - 1]
            reach = reach[: max(int(np.searchsorted(leverage, _MOST_LEVERAGE * columns.size)), 1)]
        rows = slice(reach[-1])
        pieces.append(
            Stretch(X[rows], y[rows], excess[rows], weights[rows], np.ascontiguousarray(reach), columns)
        )
        stops = stops[reach.size :]
    return pieces
