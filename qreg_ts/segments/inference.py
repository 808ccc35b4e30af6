"""Intervals for a break's date.

Moving a break by k rows gives them to the wrong regime, and raises the loss by a sum of k *penalties*: each
row's loss under the other regime's fit, less that under its own. The loss is thus a random walk that drifts
upwards on either side of the true date. The chance that such a walk ever falls by x is at most
``exp(-x / scale)`` (Lundberg's inequality), and the dates whose loss is near enough to the least form a
confidence set, as in Eo and Morley (2015). No density is needed, and each side has its own scale.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr

from qreg_ts.inference.blocks import block_sums, minimum_volatility
from qreg_ts.inference.sparsity import local_densities
from qreg_ts.linear import QuantileProcess
from qreg_ts.losses import check_loss
from qreg_ts.segments.search import TIE, Search
from qreg_ts.support.types import Array

# The penalties come from the rows that the fits saw, which overstates their drift, and a regime's block sums
# understate their dependence. These factors restored the coverage on designs other than those reported.
_DRIFT_FACTOR, _DEPENDENCE_FACTOR = 1.2, 1.3


@dataclass(frozen=True, eq=False)
class DateProfile:
    """The rise in the loss when one break moves to each of ``edges``, with the other breaks held still."""

    edges: Array
    rises: Array
    scales: tuple[float, float]

    @classmethod
    def between(
        cls, before: QuantileProcess, after: QuantileProcess, search: Search, start: int
    ) -> "DateProfile":
        # The true date need not respect the trimming, so the set may go beyond it.
        margin = min(search.shortest, max(search.shortest // 3, 2 * search.X.shape[1]))
        stop = start + before.nobs + after.nobs
        losses = search.profile(start, stop, margin)
        least = losses[before.nobs - margin]
        rises = np.where(np.abs(losses - least) <= TIE * least, 0.0, losses - least)
        scales = _scale(_penalties(before, after)), _scale(_penalties(after, before))
        return cls(np.arange(start + margin, stop - margin + 1), rises, scales)

    def critical_rise(self, alpha: float) -> float:
        """Return the fall that the walk on one side or the other reaches with probability ``alpha``."""
        from scipy.optimize import brentq

        largest = max(self.scales)
        if largest == 0 or np.isinf(largest):
            return largest
        relative = np.maximum(np.array(self.scales) / largest, 1e-9)

        def excess(fall: float) -> float:
            return alpha - 1 + float(np.prod(-np.expm1(-fall / relative)))

        return largest * float(brentq(excess, 0.0, np.log(4 / alpha)))

    def interval(self, alpha: float) -> tuple[int, int]:
        """Return the first and the last edge of the confidence set."""
        accepted = self.edges[self.rises <= self.critical_rise(alpha)]
        return int(accepted[0]), int(accepted[-1])


def _penalties(own: QuantileProcess, other: QuantileProcess) -> Array:
    X, total = own._design.X, np.zeros(own.nobs)
    for tau, fit, rival in zip(own.tau, own, other, strict=True):
        shift = X @ (fit._estimates() - rival._estimates())
        # Beyond both fits a row's penalty no longer changes. Clipping keeps a fill value from rounding it.
        resid = fit._residuals().clip(-np.abs(shift), np.abs(shift))
        total += check_loss(resid + shift, tau) - check_loss(resid, tau)
    return total


def _scale(penalties: Array) -> float:
    """Return the scale of the deepest fall of a walk with these steps, allowing for their dependence."""
    from scipy.optimize import brentq

    drift, variance = float(penalties.mean()), float(penalties.var())
    if not drift > 1e-9 * np.sqrt(variance):
        return np.inf
    if variance <= (1e-9 * drift) ** 2:
        return 0.0
    scale = variance / (2 * drift)  # Exact for a Brownian motion.

    def log_moment(trial: float) -> float:
        return float(logsumexp(-penalties / trial) - np.log(len(penalties)))

    # Rare steps far downwards, as in a tail or after a large break, call for Lundberg's own coefficient.
    upper = max(-float(penalties.min()), 4 * scale)
    if log_moment(scale) > 0 > log_moment(upper):
        scale = float(brentq(log_moment, scale, upper, xtol=1e-9 * scale))
    steps = penalties[:, None]
    long_run = float(np.sum(block_sums(steps, minimum_volatility(steps)) ** 2)) / len(steps)
    return _DRIFT_FACTOR * scale * (1 + _DEPENDENCE_FACTOR * max(long_run / variance - 1, 0.0))


def oka_qu_reaches(before: QuantileProcess, after: QuantileProcess, alpha: float) -> tuple[float, float]:
    """Return how many rows Oka and Qu's (2011) interval, for independent scores, reaches on each side."""
    from scipy.optimize import brentq

    quantile = float(brentq(lambda x: _argmax_tail(x) - alpha / 2, 0.0, 600.0))
    back, forward = (
        np.round(quantile * _rows_per_unit(*pair)) + 1 for pair in [(before, after), (after, before)]
    )
    return float(back), float(forward)


def _argmax_tail(x: float) -> float:
    """Return the chance that ``W(s) - |s| / 2`` peaks beyond x (Bai 1997)."""
    root = np.sqrt(x)
    normal_parts = (x + 5) / 2 * ndtr(-root / 2) - 1.5 * np.exp(x + log_ndtr(-1.5 * root))
    return float(normal_parts - root / np.sqrt(2 * np.pi) * np.exp(-x / 8))


def _rows_per_unit(own: QuantileProcess, other: QuantileProcess) -> float:
    moves = own._design.X @ (own.params - other.params).to_numpy()
    densities = [
        local_densities(fit._estimate, tau, "bofinger")[0] for fit, tau in zip(own, own.tau, strict=True)
    ]
    bridge = np.minimum.outer(own.tau, own.tau) - np.outer(own.tau, own.tau)
    curvature = np.sum(np.column_stack(densities) * moves**2)
    return float(np.sum(bridge * (moves.T @ moves)) * own.nobs / curvature**2) if curvature > 0 else np.inf
