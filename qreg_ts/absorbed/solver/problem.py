"""Prepare a design with absorbed effects once, and solve it exactly at any level."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qreg_ts.absorbed.solver.interior import approach
from qreg_ts.absorbed.solver.layout import Layout, partial_out
from qreg_ts.absorbed.solver.uniqueness import free_sides, has_unique_slopes
from qreg_ts.absorbed.solver.vertex import DUAL_ROUNDING, KeyedDescent
from qreg_ts.errors import ConvergenceError, InputError
from qreg_ts.losses import check_loss
from qreg_ts.solvers.certificate import interpolate
from qreg_ts.solvers.extremes import tame_response, tame_weights
from qreg_ts.solvers.passes import jitter
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

# Ties are broken by this share of a typical residual. The first is coarse enough for the interior method to
# see, so that it settles most ties; each retry uses a finer one.
_JITTERS = (1e-5, 1e-8, 1e-10, 1e-12, 1e-14)
# The interior method stops at this duality gap, as a share of the mean residual.
_GAP = 1e-6
# A regressor is absorbed if the effects leave less than this share of its length.
_ABSORBED = 1e-11
_EPS = np.finfo(float).eps


@dataclass(eq=False)
class AbsorbedSolution:
    """An exact fit. ``effects`` has an array for each factor, and ``unique`` concerns the slopes alone."""

    tau: float
    params: Array
    effects: list[Array] = field(repr=False)
    resid: Array = field(repr=False)
    dual: Array = field(repr=False)
    objective: float
    unique: bool


class AbsorbedProblem:
    """A design without a constant, a response, each factor's codes from 0 without a gap, and any weights."""

    def __init__(
        self,
        X: Array,
        y: Array,
        codes: Sequence[Array],
        weights: Array | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        self.layout = layout = Layout(codes)
        self.columns, self.y = X.T.take(layout.order, axis=1), y[layout.order]
        self.weights = np.ones(len(y)) if weights is None else weights[layout.order]
        self._shares = self.weights / self.weights.mean()
        tame = tame_weights(self.weights, layout.rank + X.shape[1])
        assert tame is not None
        self._tame_shares = tame / tame.mean()
        within = partial_out(layout, self.columns, self._tame_shares)
        absorbed = np.linalg.norm(within, axis=1) <= _ABSORBED * np.linalg.norm(self.columns, axis=1)
        if absorbed.any():
            terms = [repr(names[j]) if names else f"column {j}" for j in np.flatnonzero(absorbed).tolist()]
            raise InputError(
                f"The absorbed effects leave nothing of {list_some(terms)}, as happens to a regressor that "
                "never varies within a unit, or within a date. Remove it: its slope cannot be estimated."
            )
        self.transform = whitener(within.T, names) if len(within) else np.empty((0, 0))
        self.whitened = self.transform.T @ within

    def solve(self, tau: float) -> AbsorbedSolution:
        """Minimise the check loss, and certify the answer."""
        y = tame_response(self.y)
        start = partial_out(self.layout, y[None], self._tame_shares)[0]
        start -= (self.whitened @ start) @ self.whitened
        nudges = np.zeros(len(y))
        jitter(nudges, len(y), float(np.quantile(np.abs(start), 0.75) or np.abs(start).mean() or 1.0))
        start += _JITTERS[0] * nudges
        gap = _GAP * float(np.abs(nudges).mean())
        resid = approach(self.layout, self.whitened, start, self._tame_shares, tau, gap)
        descent = KeyedDescent(self.layout, self.whitened, self._shares, tau, resid)
        for finer in (*_JITTERS[1:], 0.0):
            if not descent.run():
                break
            coef, resid = self._interpolate(descent, y)
            if self._is_certified(descent, resid):
                return self._solution(descent, y, coef, resid)
            descent.resid = resid + finer * nudges
        raise ConvergenceError(
            "No solution passed the optimality check. The regressors may be too ill-conditioned, or the "
            "weights or responses too different in size: rescale them, or write the effects as C(...) terms."
        )

    def _interpolate(self, descent: KeyedDescent, y: Array) -> tuple[Array, Array]:
        """Return the coefficients of the vertex on the data as given, and residuals free of rounding."""
        layout, p, basis = self.layout, len(self.columns), descent.basis
        resid, coef = descent.less_keys(y), np.empty(0)
        if basis.size:
            coef = interpolate(descent.differences(self.columns, basis).T, resid[basis])
        size, stored = np.abs(resid) + layout.level_fit(np.abs(coef[p:])), np.abs(y)
        resid -= descent.less_keys(layout.level_fit(coef[p:]))
        for column, slope in zip(self.columns, coef, strict=False):
            part = slope * descent.less_keys(column)
            resid -= part
            size += np.abs(part)
            stored += np.abs(slope * column)
        rounding = 500 * _EPS * size + 4 * _EPS * stored
        resid[np.abs(resid) <= rounding + rounding[basis].max(initial=0.0)] = 0.0
        return coef, resid

    def _is_certified(self, descent: KeyedDescent, resid: Array) -> bool:
        """Check that the duals are within bounds, have their residuals' signs, and balance every column."""
        layout, dual, shares = self.layout, descent.dual, self._shares
        psi, tau = dual / shares, descent.tau
        return bool(
            np.abs(psi - tau + 0.5).max() <= 0.5 + 100 * DUAL_ROUNDING
            and (np.sign(resid) == free_sides(psi, tau))[resid != 0].all()
            and (np.abs(self.whitened @ dual) <= 1e-9 * (np.abs(self.whitened) @ shares)).all()
            and (np.abs(layout.level_sums(dual)) <= 1e-9 * layout.level_sums(shares)).all()
        )

    def _solution(self, descent: KeyedDescent, y: Array, coef: Array, resid: Array) -> AbsorbedSolution:
        layout, tau, p = self.layout, descent.tau, len(self.columns)
        psi = np.clip(descent.dual / self._shares, tau - 1, tau)
        sides, pulled_in = free_sides(psi, tau), self.y - y
        if (resid * pulled_in <= 0)[pulled_in != 0].any():
            raise InputError(
                f"The fit passes through responses as large as {np.abs(self.y).max():.3g}, which look like "
                "codes for missing values. Replace them by NaN."
            )
        unique = not p or has_unique_slopes(descent, resid, sides)
        # Where a range of values suits a unit's effect, take the middle, as the median of an even count does.
        highest = np.minimum.reduceat(np.where(sides >= 0, resid, np.inf), layout.starts[:-1])
        lowest = np.maximum.reduceat(np.where(sides <= 0, resid, -np.inf), layout.starts[:-1])
        shift = np.where(np.isfinite(highest - lowest), 0.5 * (highest + lowest), 0.0)
        resid = resid - layout.by_row(shift) + pulled_in
        explained = coef[:p] @ self.columns + layout.level_fit(coef[p:])
        effects = layout.by_factor((y - explained)[descent.keys] + shift, layout.all_levels(coef[p:]))
        objective = float(self.weights @ check_loss(resid, tau))
        return AbsorbedSolution(
            tau, coef[:p] + 0.0, effects, layout.restore(resid), layout.restore(psi), objective, unique
        )
