"""The least loss of a regression on its first m rows, for many m: the work of a threshold search."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qreg_ts.losses import LeastSquares, check_loss
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.whitening import DependentColumnsError, row_lengths, whitener
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.sweep import sweep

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
    """Prefixes, ending at ``stops``, that one choice of ``columns`` spans and one whitening suits."""

    X: Array
    y: Array
    weights: Array
    stops: Array
    columns: Array

    def losses(self, taus: Sequence[float] | None) -> Array:
        """Return the least losses, prefixes by ``taus``. None stands for least squares."""
        if not self.columns.size:
            y = self.y[:, None]
            each = LeastSquares().rho(y) if taus is None else check_loss(y, np.array(taus))
            return np.cumsum(each * self.weights[:, None], axis=0)[self.stops - 1]
        X = self.X[:, self.columns]
        return self._squares(X)[:, None] if taus is None else self._quantiles(X, taus)

    def _quantiles(self, X: Array, taus: Sequence[float]) -> Array:
        y, first = self.y, self.stops[0]
        problem = QuantileProblem(X[:first], y[:first])
        # Residuals from a median fit carry neither the level of y nor the pull of its outliers.
        centre = problem.solve(0.5).params
        resid = y - X @ centre
        real = np.abs(resid) > 1e-13 * (np.abs(X) @ np.abs(centre))
        nudge = np.zeros(len(y))
        jitter(nudge, len(y), _NUDGE * float(np.median(np.abs(resid[real] if real.any() else resid))))
        Z = np.ascontiguousarray(problem.transform.T @ X.T)
        lengths = np.linalg.norm(Z, axis=0) + 1e-100
        losses = np.empty((len(taus), len(self.stops)))
        for tau, row in zip(taus, losses, strict=True):
            sweep(Z, resid + nudge, nudge, lengths, self.weights, tau, self.stops, row)
            for position in np.flatnonzero(np.isnan(row)):
                # The general solver gives the same loss more slowly, and raises if it cannot prove it.
                rows = slice(self.stops[position])
                row[position] = QuantileProblem(X[rows], y[rows], self.weights[rows]).solve(tau).objective
        return losses.T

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


def stretches(X: Array, y: Array, weights: Array, stops: Array, n_levels: int) -> list[Stretch]:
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
        pieces.append(Stretch(X[rows], y[rows], weights[rows], np.ascontiguousarray(reach), columns))
        stops = stops[reach.size :]
    return pieces
