"""Weights so uneven that the heavy rows hide the light ones from any tolerance on the total loss.

The heavy rows settle the coefficients in the directions that they span. Those directions are then held,
and the rows that reach beyond them are fitted on their own scale.
"""

from collections.abc import Iterator

import numpy as np

from qreg_ts.shape.solver.loss import Local, SmoothedLoss
from qreg_ts.support.types import Array

# Rows within this factor of the heaviest form a tier.
_TIER = 100.0
# A row lies within a span if no more than this share of its length is outside it.
_ROUNDING = 1e-9
# The curvature that holds a direction. Lighter rows can still move it by about the inverse of this.
_STIFFNESS = 1e8


def are_uneven(weights: Array) -> bool:
    """Tell whether positive weights span more than one tier."""
    return bool(weights.min() < weights.max() / _TIER)


def lighter_tiers(Z: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """Yield the rows of each further fit, and the projection on the directions that are settled by then."""
    rows, free = np.flatnonzero(weights > 0), np.eye(Z.shape[1])
    while rows.size and are_uneven(weights[rows]):
        heavy = Z[rows[weights[rows] >= weights[rows].max() / _TIER]]
        _, sizes, axes = np.linalg.svd(np.linalg.qr(heavy @ free, mode="r"))
        rank = max(1, int((sizes > _ROUNDING * np.linalg.norm(heavy)).sum()))
        free = free @ axes[rank:].T
        rows = rows[np.linalg.norm(Z[rows] @ free, axis=1) > _ROUNDING * np.linalg.norm(Z[rows], axis=1)]
        if rows.size:
            yield rows, np.eye(len(free)) - free @ free.T


class AnchoredLoss(SmoothedLoss):
    """The loss of some rows, plus a stiff penalty for leaving ``anchor`` in the ``settled`` directions.

    Equalities would do that too, but can contradict a restriction that ``anchor`` meets only to a tolerance.
    """

    def __init__(self, Z: Array, y: Array, weights: Array, settled: Array, anchor: Array) -> None:
        super().__init__(Z, y, weights)
        self.settled, self.anchor = settled, anchor

    def at(self, theta: Array, smoothing: float) -> Local:
        local, gap = super().at(theta, smoothing), self.settled @ (theta - self.anchor)
        return Local(
            local.value + 0.5 * _STIFFNESS * float(np.sum(gap**2)),
            local.gradient + _STIFFNESS * (self.settled @ gap).ravel(),
            local.drift,
            local.hessian + _STIFFNESS * np.kron(self.settled, np.eye(theta.shape[1])),
        )
