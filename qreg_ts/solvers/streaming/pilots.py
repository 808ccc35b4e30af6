"""Fit a sample of the rows, and find the distance from that fit within which a given share of all lie."""

from collections.abc import Callable
from functools import partial

import numpy as np

from qreg_ts.solvers.passes import approach, reciprocal_lengths, scatter
from qreg_ts.solvers.products import inner, whitened_columns
from qreg_ts.solvers.solution import Solution
from qreg_ts.solvers.streaming import tasks
from qreg_ts.solvers.streaming.sources import Rows, Source, take_rows
from qreg_ts.solvers.whitening import DependentColumnsError, row_lengths, whitener
from qreg_ts.support.types import Array

#: Fits arrays in memory, given X, y, weights, tau, a tilt and a start. None means that there is no minimum.
Solver = Callable[[Array, Array, Array | None, float, Array | None, Solution | None], Solution | None]

# Leverage and ties are judged on about this many of the pilot's rows, and on more for a wide design.
_ROWS_JUDGED, _MORE_PER_COLUMN = 300, 20
# A larger pilot than this starts from the fit to one in every few of its rows.
_MOST_IN_ONE_STAGE, _THINNING = 4000, 7
# Tied responses are spread by this share of a small residual.
_NUDGE = 1e-3


def try_fit(
    solve: Solver, rows: Rows, tau: float, tilt: Array | None, start: Solution | None = None
) -> Solution | None:
    """Return None if the rows do not determine a fit."""
    if len(rows.y) < rows.X.shape[1]:
        return None
    try:
        return solve(rows.X, rows.y, rows.weights, tau, tilt, start)
    except DependentColumnsError:
        return None


def from_even_pilot(
    source: Source, size: int, share: float, tau: float, tilt: Array | None, solve: Solver
) -> tasks.Splitter | None:
    """Sample ``size`` rows evenly. None if they show that some rows count for much more than others."""
    rows = Rows.join(source.map(partial(tasks.even_sample, size / source.n)))
    if 2 * len(rows.y) < size:  # Most rows have no weight.
        return None
    tilt = None if tilt is None else tilt * (size / source.n)
    few = np.arange(0, len(rows.y), 1 + len(rows.y) // (_ROWS_JUDGED + _MORE_PER_COLUMN * source.p))
    X = rows.X if rows.weights is None else rows.X * rows.weights[:, None]
    try:
        transform = whitener(take_rows(X, few)) * np.sqrt(len(few) / len(X))
    except DependentColumnsError:
        return None
    Z = whitened_columns(X, transform)
    squares = reciprocal_lengths(Z) ** -2
    # The squared lengths of normal rows have a relative variance of 2 / p.
    if len(X) * inner(squares, squares) > (1.3 + 2 / source.p) * squares.sum() ** 2:
        return None
    if rows.weights is None and np.diff(np.sort(rows.y[few])).all():
        params = transform @ _near_optimum(
            Z, rows.y, tau, np.zeros(source.p) if tilt is None else tilt @ transform
        )
        found: tuple[Array, Array, float] | None = params, rows.y - rows.X @ params, 0.0
    else:
        found = _exact_fit(rows, share, tau, tilt, solve)
    if found is None:
        return None
    params, resid, nudge = found
    return tasks.Splitter(
        params, _limits(np.sort(resid), np.arange(1.0, len(resid) + 1), share), tau, None, nudge
    )


def _limits(ordered: Array, running: Array, share: float) -> tuple[float, float]:
    """Return the residuals that hold half of ``share`` each side of zero, given the rows counted up to each.

    A side with fewer rows than that, as in a far tail, is taken whole.
    """
    below, above = ordered.searchsorted(0.0), ordered.searchsorted(0.0, "right")
    reach = 0.5 * share * running[-1]
    first = running.searchsorted(running[below - 1] - reach) if below else 0
    last = running.searchsorted(running[above - 1 if above else 0] + reach)
    return float(ordered[first]) if first else -np.inf, float(ordered[last]) if last < len(
        ordered
    ) else np.inf


def _near_optimum(Z: Array, y: Array, tau: float, linear: Array) -> Array:
    """Without ties a pilot need not be exact, for its sampling error is far larger than what is left."""
    p, n = Z.shape
    if n > _MOST_IN_ONE_STAGE:
        coef = _near_optimum(
            np.ascontiguousarray(Z[:, ::_THINNING]), y[::_THINNING].copy(), tau, linear / _THINNING
        )
    else:
        gram = Z @ Z.T  # Thinning may have cost it its rank, hence the ridge.
        coef = np.linalg.solve(gram + 1e-9 * np.eye(p), Z @ y)
    ones, enough = np.ones(n), int(0.1 * np.sqrt(tau * (1 - tau) * n * p)) + p
    approach(Z, np.eye(p), y, tau * ones, ones, linear, coef, enough)
    return coef


def from_leverage_pilot(
    source: Source, size: int, share: float, tau: float, tilt: Array | None, solve: Solver, transform: Array
) -> tasks.Splitter | None:
    """Sample long rows more often, and measure distances in their lengths, once whitened."""
    usual = sum(source.map(partial(tasks.total_length, transform))) / source.n
    parts = source.map(partial(tasks.leverage_sample, transform, size / source.n, usual))
    rows, stands_for = Rows.join([each[0] for each in parts]), np.concatenate([each[1] for each in parts])
    rows = rows._replace(weights=stands_for if rows.weights is None else stands_for * rows.weights)
    found = _exact_fit(rows, share, tau, tilt, solve)
    if found is None:
        return None
    params, resid, nudge = found
    distances = resid / (row_lengths(rows.X, transform) + 1e-100)
    order = distances.argsort()
    limits = _limits(distances[order], stands_for[order].cumsum(), share)
    return tasks.Splitter(params, limits, tau, transform, nudge)


def _exact_fit(
    rows: Rows, share: float, tau: float, tilt: Array | None, solve: Solver
) -> tuple[Array, Array, float] | None:
    """Return the coefficients, the residuals, and the nudge that broke any ties on the fit."""
    fit = try_fit(solve, rows, tau, tilt)
    if fit is None:
        return None
    distances = np.abs(fit.resid)
    off_fit = distances[distances > 0]
    if len(distances) - len(off_fit) <= len(fit.params) + 0.1 * share * len(distances):
        return fit.params, fit.resid, 0.0
    nudge = _NUDGE * float(np.quantile(off_fit, 0.1) if off_fit.size else np.abs(rows.y).mean() or 1.0)
    move = try_fit(solve, rows._replace(y=fit.resid + nudge * scatter(~rows.positions)), tau, tilt)
    return None if move is None else (fit.params + move.params, move.resid, nudge)
