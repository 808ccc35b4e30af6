"""The exact quantile regression solver: prepare a design once, then solve it as often as needed.

Small products use ``dot``, whose overhead is half that of ``@``. Overhead is most of a small fit's time.
"""

from collections.abc import Sequence
from functools import cached_property
from math import isfinite, sqrt
from typing import NamedTuple

import numpy as np

from qreg_ts.errors import ConvergenceError, SolverWarning, warn
from qreg_ts.solvers.certificate import basis_duals, count_doubtful, interpolate, settle_ties
from qreg_ts.solvers.extremes import (
    central_weight,
    has_fill_values,
    has_graded_weights,
    tame_response,
    tame_weights,
)
from qreg_ts.solvers.passes import jitter, reciprocal_lengths, spread_rows
from qreg_ts.solvers.preprocessing import Programme, Vertex, descend_in_bands, is_small, smallest_band
from qreg_ts.solvers.products import WIDE, inner, whitened_columns
from qreg_ts.solvers.reference import solve_dual
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.simplex import OPTIMAL, UNBOUNDED, UNFINISHED
from qreg_ts.solvers.small import fit_small
from qreg_ts.solvers.solution import Corner, Solution
from qreg_ts.solvers.streaming.bands import pilot_size, solve_in_passes
from qreg_ts.solvers.streaming.sources import ArraySource, take_rows
from qreg_ts.solvers.tableau import CyclingError, NoMinimumError, finish_descent
from qreg_ts.solvers.trend import STEPS_FOR_TREND, Trend
from qreg_ts.solvers.whitening import row_lengths, whitener
from qreg_ts.support.checks import check_finite
from qreg_ts.support.types import Array

# Ties are broken by this share of a typical residual. Each retry uses a finer one.
_JITTERS = (1e-9, 1e-9, 1e-11, 1e-13, 1e-15, 1e-17, 1e-20, 1e-24)
# A violated constraint costs this much per observation. The penalty is exact once it is large enough.
_PENALTIES = (10.0, 1e4, 1e7, 1e10)
_MOST_WHITENED = 150_000
_ROWS_FOR_LEVERAGE = 400
_CLOSE_LEVELS = 0.02
_FEWEST_FOR_PASSES = 20_000
_INFEASIBLE = "The constraints could not be met: they are infeasible or nearly so."


class _Certified(NamedTuple):
    """An optimal vertex. ``corner`` holds its basis rows, and ``tied`` lists the others on the fit."""

    vertex: Vertex
    params: Array
    corner: Array
    resid: Array
    tied: Array


def fit_arrays(
    X: Array,
    y: Array,
    weights: Array | None,
    tau: float,
    tilt: Array | None = None,
    start: Solution | None = None,
) -> Solution | None:
    """Fit once, without preparing the whole design if it is long. None if a ``tilt`` leaves no minimum."""
    if weights is None and tilt is None and is_small(*X.shape) and not has_fill_values(y):
        small = fit_small(X, y, tau)
        if small is not None:
            return small
    if start is None and is_long(*X.shape) and not has_graded_weights(weights) and not has_fill_values(y):
        found = solve_in_passes(ArraySource(X, y, weights), tau, tilt, fit_arrays)
        if found is not None:
            return found.completed()
    check_finite(y, "y")
    try:
        return QuantileProblem(X, y, weights)._solve(
            tau, start, None, tilt, may_be_unbounded=tilt is not None
        )
    except NoMinimumError:
        return None


def is_long(n: int, p: int) -> bool:
    """Tell whether a fit is quicker in passes, with a pilot and a band."""
    return n > _FEWEST_FOR_PASSES and 10 * pilot_size(n, p) < n


class QuantileProblem:
    """A design and response, ready to be fitted at any tau and on any resample.

    Parameters
    ----------
    X, y : ndarray
        Float64, and ``y`` finite. Neither is changed.
    weights : ndarray, optional
        Positive multipliers of each row's loss.
    restrictions : Restrictions, optional
        Feasible linear constraints. Each becomes a row with a one-sided loss.
    names : sequence of str, optional
        Column names for error messages.
    may_have_fill_values : bool
        False solves the response as it is, however widely its sizes range.
    """

    def __init__(
        self,
        X: Array,
        y: Array,
        weights: Array | None = None,
        restrictions: Restrictions | None = None,
        names: Sequence[str] | None = None,
        *,
        may_have_fill_values: bool = True,
    ) -> None:
        self.n, self.p = X.shape
        self.weights, self._names, self._restrictions = weights, names, restrictions
        self.is_extreme = has_graded_weights(weights) or (may_have_fill_values and has_fill_values(y))
        if self.is_extreme:
            self._given = X, y
            self._tame = QuantileProblem(
                X, tame_response(y), tame_weights(weights, self.p), restrictions, names
            )
        if weights is not None:
            X, y = X * weights[:, None], y * weights
        if self.is_extreme:
            self.X, self.y = X, y
            return
        self.transform = whitener(X, names)
        if restrictions:
            matrix, bound = restrictions.one_sided()
            scale = sqrt(self.p / self.n) / np.linalg.norm(matrix @ self.transform, axis=1)
            X, y = np.vstack([X, matrix * scale[:, None]]), np.concatenate([y, bound * scale])
        # One layout, or the compiled checks would be compiled again for another.
        self.X, self.y = X, y if y.flags.carray else y.copy()
        self._pilot_size = pilot_size(self.n, self.p)
        self._has_pilot = 6 * self._pilot_size < self.n
        # Whitening every row costs as much as p passes, so a long or wide design whitens only its bands.
        self._is_large = X.size > _MOST_WHITENED and (self._has_pilot or self.p >= WIDE)
        self._columns = X.T if self._is_large else whitened_columns(X, self.transform)
        self._is_even = (self._is_large or self._has_pilot) and self._has_even_leverage()
        self._balance = self._score_tolerance()

    @cached_property
    def transform(self) -> Array:
        """The whitener of the weighted design. Graded weights may leave none, though the fit exists."""
        return whitener(self.X, self._names)

    @cached_property
    def _closeness(self) -> Array:
        """What turns a residual into a distance from the fit. It only guides the choice of a band."""
        if (self._is_even and self._is_large) or is_small(len(self.y), self.p):
            closeness = np.ones(len(self.y))
        elif self._is_large:
            closeness = 1 / (row_lengths(self.X, self.transform) + 1e-100)
        else:
            closeness = reciprocal_lengths(self._columns)
        closeness[self.n :] = 0.0  # Constraints are in every band.
        return closeness

    def _has_even_leverage(self) -> bool:
        """Judge from a few rows. The mean squared length is p / n, so rare long rows show as a shortfall."""
        rows = spread_rows(self.n, _ROWS_FOR_LEVERAGE)
        whitened = self.transform.T @ take_rows(self.X, rows).T
        squares = reciprocal_lengths(whitened) ** -2 * (self.n / self.p)
        return bool(squares.sum() > 0.85 * len(squares) and squares.dot(squares) < 1.5 * len(squares))

    def solve(
        self,
        tau: float | Array,
        *,
        start: Solution | None = None,
        counts: Array | None = None,
        tilt: Array | None = None,
    ) -> Solution:
        """Minimise the check loss, and certify the answer.

        Parameters
        ----------
        tau : float or ndarray
            The quantile level, or one for each row.
        start : Solution, optional
            An earlier solution of this problem to start from.
        counts : ndarray, optional
            How often each row occurs in a resample.
        tilt : ndarray, optional
            Minimise the loss less ``tilt @ params``. The minimum must exist.
        """
        is_plain = start is None and counts is None and tilt is None and len(self.y) == self.n
        if is_plain and isinstance(tau, float) and not self.is_extreme and is_long(self.n, self.p):
            found = solve_in_passes(ArraySource(self.X, self.y), tau, None, fit_arrays)
            if found is not None:
                if self.weights is not None:
                    found.resid /= self.weights
                return found.completed()
        return self._solve(tau, start, counts, tilt, may_be_unbounded=False)

    def _solve(
        self,
        tau: float | Array,
        start: Solution | None,
        counts: Array | None,
        tilt: Array | None,
        may_be_unbounded: bool,
    ) -> Solution:
        if self.is_extreme:
            try:
                return self._solve_extreme(tau, counts, tilt)
            except CyclingError:
                if has_graded_weights(self.weights):
                    raise
                # The regressors are as huge as the responses, as in an explosive series, so those are no
                # fill values. The ordinary descent whitens such rows, and certifies its answer too.
                X, y = self._given
                ordinary = QuantileProblem(
                    X, y, self.weights, self._restrictions, self._names, may_have_fill_values=False
                )
                return ordinary._solve(tau, None, counts, tilt, may_be_unbounded)
        for penalty in _PENALTIES:
            programme = self._programme(tau, counts, tilt, penalty)
            params, basis, size = self._start(programme, tau, start, counts)
            found = self._certified(programme, params, basis, size, may_be_unbounded)
            if len(self.y) == self.n or found.resid[self.n :].max() <= 0:
                return self._solution(programme, found, tau, counts)
        raise ConvergenceError(_INFEASIBLE)

    def _solve_extreme(self, tau: float | Array, counts: Array | None, tilt: Array | None) -> Solution:
        """Fit the tamed copy, and finish on the tableau with the weights and responses as given."""
        n, tame = self.n, self._tame
        weights = np.ones(n) if self.weights is None else self.weights
        unit = central_weight(weights)
        shares = weights / unit * (1.0 if counts is None else counts)
        penalties = np.full(len(tame.y) - n, _PENALTIES[-1] * shares.sum())
        upper, width = np.append(tau * shares, penalties), np.append(shares, penalties)
        X, y = np.vstack([self._given[0], tame.X[n:]]), np.append(self._given[1], tame.y[n:])
        linear = np.zeros(self.p) if tilt is None else tilt / unit
        start = tame.solve(tau, counts=counts)
        params, resid, dual, corner = finish_descent(
            X, y, upper, width, linear, start._corner, start.params, n
        )
        if (resid[n:] > 0).any():
            raise ConvergenceError(_INFEASIBLE)
        corner.matrix, corner.tied = corner.matrix * unit, corner.tied * unit
        objective = float((dual[:n] * unit).dot(resid[:n]))
        return Solution(
            params, objective, dual[:n] / np.where(shares > 0, shares, 1.0), resid[:n], tau, corner
        )

    def _programme(
        self, tau: float | Array, counts: Array | None, tilt: Array | None, penalty: float
    ) -> Programme:
        n = self.n
        upper, width = np.empty(len(self.y)), np.empty(len(self.y))
        width[:n] = 1.0 if counts is None else counts
        upper[:n] = tau if counts is None else tau * counts
        upper[n:] = width[n:] = penalty * n
        linear = np.zeros(self.p) if tilt is None else tilt @ self.transform
        noise = 1e-14 * sqrt(n) * max(1.0, 1e-3 * penalty)
        transform = self.transform if self._is_large else None
        return Programme(self._columns, transform, self._closeness, upper, width, linear, noise)

    def _start(
        self, programme: Programme, tau: float | Array, start: Solution | None, counts: Array | None
    ) -> tuple[Array, Array, int]:
        """Return coefficients and a basis to start from, and how many rows may change side."""
        n, p = self.n, self.p
        if start is not None:
            shift = tau - start._tau
            moved = n * float(abs(shift) if isinstance(shift, float) else np.abs(shift).max())
            size = 3 * moved + 3 * sqrt(p * (moved if counts is None else n)) + smallest_band(p)
            basis = start._corner.basis
            return start.params, basis if basis.min() >= 0 else np.full(p, -1), int(size)
        size, y = n, self.y
        if self._has_pilot and (self._is_even or is_long(n, p)):
            rows = spread_rows(n, self._pilot_size)
            share = self._pilot_size / n
            programme = programme.subset(np.append(rows, np.arange(n, len(y))), programme.linear * share)
            y = np.append(y[rows], y[n:])
            coef = programme.columns[:, : rows.size] @ y[: rows.size] / share
            programme.approach(y, coef)
            level = float(np.mean(tau))
            spread = sqrt(level * (1 - level) * p / self._pilot_size) + p / self._pilot_size
            size = int(6 * n * spread)
        else:
            coef = self._columns[:, :n].dot(y[:n])
            if self._is_large:
                coef = coef.dot(self.transform)
            if not is_small(n, p):
                size = programme.approach(np.array(y), coef)
        return self.transform.dot(coef), np.full(p, -1), size

    def _certified(
        self, programme: Programme, params: Array, basis: Array, size: int, may_be_unbounded: bool
    ) -> _Certified:
        """Descend with ties broken ever more finely, until the vertex is optimal for the true response."""
        for strength in (*_JITTERS, None):
            shifted = self.X @ params
            np.subtract(self.y, shifted, out=shifted)
            if strength is None:
                warn("The vertex descent could not certify its answer; using HiGHS instead.", SolverWarning)
                vertex = solve_dual(programme, shifted)
            else:
                jitter(shifted, self.n, strength)
                vertex = descend_in_bands(programme, shifted, basis, size)
            del shifted
            if vertex.status == UNBOUNDED and may_be_unbounded:
                raise NoMinimumError("The loss has no minimum.")
            basis, size = vertex.basis, smallest_band(self.p)
            if vertex.status == UNFINISHED and np.isfinite(vertex.coef).all():
                # It cycled, so the start's residuals gave too fine a scale for ties. These give a better one.
                params = params + self.transform @ vertex.coef
            if vertex.status != OPTIMAL:
                basis = np.full(self.p, -1)
                continue
            corner, found = self._corner(basis, params + self.transform.dot(vertex.coef))
            if not all(map(isfinite, found.tolist())):
                basis = np.full(self.p, -1)
                continue
            params = found
            if certified := self._check(programme, vertex, params, corner):
                return certified
        raise ConvergenceError(
            "No solution passed the optimality check. The design may be too ill-conditioned: centre or "
            "rescale its columns, or use poly() in place of raw powers."
        )

    def _corner(self, basis: Array, guess: Array) -> tuple[Array, Array]:
        """Return the basis rows, and the coefficients that pass through them."""
        matrix, target = take_rows(self.X, basis), self.y[basis]
        if -1 in basis.tolist():
            pinned = np.linalg.inv(self.transform)[basis < 0]
            matrix[basis < 0], target[basis < 0] = pinned, pinned @ guess
        return matrix, interpolate(matrix, target)

    def _check(self, programme: Programme, vertex: Vertex, params: Array, corner: Array) -> _Certified | None:
        """Check that the duals sum the rows to zero, and that each has the sign of its residual.

        The descent keeps the duals within their bounds, so there is then no duality gap.
        """
        resid, side, width = self.X @ params, vertex.side, programme.width
        count, near = count_doubtful(resid, self.y, side, width, corner, params)
        tied = np.empty(0, np.int64)
        if count:
            doubtful = (side * resid <= near).nonzero()[0]
            doubtful = doubtful[side[doubtful] * width[doubtful] != 0]
            settle_ties(self.X, self.y, params, corner, resid, doubtful)
            if (side[doubtful] * resid[doubtful]).min() < 0:
                return None
            tied = doubtful[resid[doubtful] == 0]
        score = programme.score(vertex.dual)
        balanced = score.dot(score) <= self._balance**2
        return _Certified(vertex, params, corner, resid, tied) if balanced else None

    def _score_tolerance(self) -> float:
        """How far from zero rounding can leave the whitened sum of the scores."""
        balance = 1e-9 * sqrt(self.n)
        if self._is_large:  # Summed before whitening, so an ill-conditioned design magnifies it.
            lengths = np.linalg.norm(np.linalg.inv(self.transform), axis=0)
            balance += 1e-14 * sqrt(self.n) * (lengths @ np.abs(self.transform)).max()
        return balance

    def _solution(
        self, programme: Programme, found: _Certified, tau: float | Array, counts: Array | None
    ) -> Solution:
        vertex, params, matrix, resid, tied = found
        n, basis, dual = self.n, vertex.basis, vertex.dual
        at_basis, lower, upper = basis_duals(basis, programme.upper, programme.width, dual)
        tolerance = 1e-10 + 100 * programme.noise * sqrt(n)
        corner = Corner(
            basis, matrix, at_basis, lower, upper, tolerance, take_rows(self.X, tied), vertex.side[tied]
        )
        dual, resid = dual[:n], resid[:n]
        objective = inner(dual, resid)  # With no duality gap this is the sum of the check losses.
        if self.weights is not None:
            resid /= self.weights
        if counts is not None:
            dual = dual / np.where(counts > 0, counts, 1.0)
        return Solution(params + 0.0, objective, dual, resid, tau, corner)

    def path(self, taus: Sequence[float]) -> list[Solution]:
        """Solve at each of ``taus``, starting from the neighbouring levels where those are close."""
        if len(taus) == 1:
            return [self.solve(taus[0])]
        solved: dict[float, Solution] = {}
        run: list[Solution] = []
        is_any_step_close, trend = is_small(self.n, self.p), None
        is_plain = self.weights is None and len(self.y) == self.n and not self.is_extreme
        # One block gets large pages from the system, which are several times cheaper to touch first.
        for tau, by_row in zip(sorted(taus), np.empty((len(taus), 2, self.n)), strict=True):
            if run and tau - run[-1]._tau > _CLOSE_LEVELS and not is_any_step_close:
                run = []
            if trend is None and len(run) > 1 and is_plain and not is_any_step_close:
                trend = Trend(self.X, self.y, self.transform, self._closeness)
            solution = None if trend is None else trend.follow(run, float(tau), by_row)
            if solution is None:
                solution = self.solve(tau, start=run[-1] if run else None)
                by_row[0], by_row[1] = solution.resid, solution.dual
                solution.resid, solution.dual = by_row
            solved[tau], run = solution, [*run[-STEPS_FOR_TREND:], solution]
        return [solved[tau] for tau in taus]
