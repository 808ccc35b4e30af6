"""Minimise a quadratic under inequalities that hold on a continuum, by adding the points that fail."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from qreg_ts.errors import ConvergenceError
from qreg_ts.shape.solver.active_set import INFEASIBLE, SOLVED, advance
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.solvers.projection import InfeasibleError
from qreg_ts.support.types import Array

_ROUNDS = 3000
# Compiled code cannot be interrupted, so it returns to Python after taking in this many cuts.
_BUDGET = 500
# With fewer points than this, checking all of them costs no more than checking a short list.
_FEW_POINTS = 150


class CuttingPlanes:
    """The cuts found so far, which serve each of a sequence of quadratic programmes."""

    def __init__(self, inequalities: Sequence[Inequality], shape: tuple[int, int]) -> None:
        self.extend(inequalities)
        self.shape = shape
        size = shape[0] * shape[1]
        self.A, self.b = np.zeros((0, size)), np.zeros(0)
        self.owners, self.levels, self.multipliers = np.zeros(0, np.int64), np.zeros(0), np.zeros(0)

    def step(
        self, theta: Array, gradient: Array, hessian: Array, tolerance: float, damping: float = 1.0
    ) -> Array:
        """Return the move from ``theta`` that minimises the quadratic and ends within ``tolerance``."""
        ridge = 1e-5 * damping / max(1.0, float(np.abs(theta).max())) + 1e-15 * hessian.trace()
        identity = np.eye(theta.size)
        # The ridge gives a finite step where the loss is linear. A larger one trades length for accuracy.
        for boost in (1.0, 1e2, 1e4, 1e6):
            move = self._solve(theta, gradient, hessian + boost * ridge * identity, tolerance)
            if move is not None:
                return move
            self.require_feasible(theta, tolerance)
        raise ConvergenceError(
            "The restrictions leave so little room that rounding error stops the solver. Lower degree, or "
            "remove restrictions that together force an equality."
        )

    def extend(self, inequalities: Sequence[Inequality]) -> None:
        """Go on with the same inequalities on more points. The cuts stay valid, but not the numbering."""
        self.inequalities = list(inequalities)
        self.suspects = [np.zeros(0, np.int64) for _ in inequalities]

    def debt(self, theta: Array) -> float:
        """Return the failures of the last step's active cuts at ``theta``, priced by their multipliers."""
        return float(self.multipliers @ np.maximum(self.b - self.A @ theta.ravel(), 0.0))

    def binding(self) -> list[Array]:
        """Return the levels at which each inequality held back the last step."""
        held = self.multipliers * np.linalg.norm(self.A, axis=1) > 1e-8
        return [np.unique(self.levels[held & (self.owners == k)]) for k in range(len(self.inequalities))]

    def require_feasible(self, theta: Array, tolerance: float) -> None:
        """Raise an error that names a smallest set of inequalities that contradict each other."""

        def feasible(inequalities: list[Inequality]) -> bool:
            planes = CuttingPlanes(inequalities, self.shape)
            return planes._solve(theta, np.zeros(theta.size), np.eye(theta.size), tolerance) is not None

        if feasible(self.inequalities):
            return
        guilty = self.inequalities
        for inequality in self.inequalities:
            others = [other for other in guilty if other is not inequality]
            if not feasible(others):
                guilty = others
        raise InfeasibleError(
            f"The restrictions are contradictory: no quantile process of degree {self.shape[1]} satisfies "
            f"{' and '.join(repr(item.name) for item in guilty)} on the whole support. Remove or relax one."
        )

    def _solve(self, theta: Array, gradient: Array, hessian: Array, tolerance: float) -> Array | None:
        root, failed = lapack.dpotrf(hessian, lower=True)
        if failed:
            return None
        d, start = theta.size, theta.ravel()
        frame = np.ascontiguousarray(lapack.dtrtri(root, lower=True)[0])
        move = -(frame @ gradient) @ frame
        triangle, active, multipliers = np.empty((d, d)), np.empty(d + 1, np.int64), np.empty(d + 1)
        self._forget(start)
        count, status, fresh = 0, SOLVED, False
        for _ in range(_ROUNDS):
            bound = self.b - self.A @ start
            allowance = 0.25 * tolerance + 1e-15 * (np.abs(self.A) @ np.abs(start) + np.abs(self.b))
            status, count, taken = advance(
                self.A, bound, allowance, move, frame, triangle, active, multipliers, count, _BUDGET
            )
            if status == INFEASIBLE or not np.abs(move).max() < 1e12 * (1 + np.abs(bound).max(initial=0.0)):
                return None
            if status == SOLVED:
                # New cuts that move nothing are violated by rounding alone.
                fresh = self._add_cuts(theta + move.reshape(self.shape), tolerance, fresh and not taken)
                if not fresh:
                    self.multipliers[:] = 0.0
                    self.multipliers[active[:count]] = multipliers[:count]
                    return move.reshape(self.shape)
        return None

    def _add_cuts(self, theta: Array, tolerance: float, stalled: bool) -> bool:
        """Cut off ``theta`` where it fails. Long lists of points are read once the usual suspects pass."""
        if stalled:
            return False
        before = len(self.b)
        for thorough in (False, True):
            for k, inequality in enumerate(self.inequalities):
                long = len(inequality) > _FEW_POINTS
                if (thorough and not long) or (long and not thorough and not self.suspects[k].size):
                    continue
                among = self.suspects[k] if long and not thorough else None
                found = inequality.violations(theta, tolerance, theta.size, among)
                if found.levels.size:
                    if thorough:
                        recent = self.suspects[k][-3 * theta.size :]
                        self.suspects[k] = np.append(recent, np.setdiff1d(found.points, recent))
                    self._append(k, found.levels, *inequality.cuts(found.rows, found.levels))
            if len(self.b) > before:
                return True
        return False

    def _append(self, owner: int, levels: Array, A: Array, b: Array) -> None:
        self.A, self.b = np.concatenate([self.A, A]), np.concatenate([self.b, b])
        self.owners = np.concatenate([self.owners, np.full(len(b), owner)])
        self.levels = np.concatenate([self.levels, levels])
        self.multipliers = np.concatenate([self.multipliers, np.zeros(len(b))])

    def _forget(self, point: Array) -> None:
        """Keep the cuts that were active, and those that come nearest to it at ``point``."""
        most = 4 * len(point) + 50
        if len(self.b) > most:
            slack = np.where(self.multipliers > 0, -np.inf, self.A @ point - self.b)
            keep = np.argpartition(slack, most)[:most]
            self.A, self.b, self.owners = self.A[keep], self.b[keep], self.owners[keep]
            self.levels, self.multipliers = self.levels[keep], self.multipliers[keep]
