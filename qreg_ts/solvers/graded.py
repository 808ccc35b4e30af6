"""Newton's method for a smooth loss, on rows whose weights or responses differ by any factor.

The coordinates are the fitted values at the heaviest independent rows, in which weighted least squares is
well conditioned whatever the weights (Vavasis 1994, "Stable numerical algorithms for equilibrium systems").
Binding constraints count as the heaviest rows of all, and come and go as in an active-set method. A
coordinate that has converged is held still, so that its rounding cannot hide the lighter ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from qreg_ts.errors import ConvergenceError
from qreg_ts.losses import Loss
from qreg_ts.solvers.newton import MAX_STEPS, damped_curvature, line_search
from qreg_ts.solvers.tableau import ROUNDING, Tableau
from qreg_ts.support.types import Array

# A row depends on others if less than this share of its whitened length lies outside their span.
_DEPENDENT = 1e-9


@dataclass
class _Face:
    """A fit whose values at the basis rows are ``anchor + offset``.

    Once a value reaches its row's response, that becomes its anchor. A fill value then costs it no digits.
    """

    tableau: Tableau
    y: Array
    targets: Array
    anchor: Array
    offset: Array

    def __post_init__(self) -> None:
        self.move(np.zeros_like(self.offset))

    def move(self, step: Array) -> None:
        self.offset += step
        reached = (self.anchor == 0) & (np.abs(self.offset - self.targets) <= 1e-10 * np.abs(self.targets))
        self.anchor[reached] = self.targets[reached]
        self.offset[reached] -= self.targets[reached]

    def residuals(self) -> tuple[Array, Array]:
        anchored, first_error = self.tableau.residuals(self.y, self.anchor)
        resid, error = self.tableau.residuals(anchored, self.offset)
        return resid, first_error + error

    def fitted(self, rows: Array) -> Array:
        return self.tableau.entries[rows] @ (self.anchor + self.offset)

    def params(self) -> Array:
        return self.tableau.params(self.anchor) + self.tableau.params(self.offset)


def finish_newton(
    X: Array, y: Array, weights: Array, n_data: int, transform: Array, loss: Loss, start: Array
) -> tuple[Array, Array]:
    """Return the coefficients that minimise the loss, and their residuals, from the feasible ``start``.

    Rows from ``n_data`` on are constraints, whose residuals must not be positive. ``weights`` covers the
    other rows, and ``transform`` whitens them without it.
    """
    Z, active = X @ transform, np.empty(0, np.int64)
    typical = np.abs(y[:n_data][y[:n_data] != 0]).min(initial=1.0)
    face = None
    for _ in range(20 * (len(y) - n_data) + 1):
        basis = np.concatenate([active, _heaviest_rows(Z[:n_data], weights, Z[active])])
        values = X[basis] @ start if face is None else face.fitted(basis)
        values[: len(active)] = y[active]
        face = _Face(Tableau(X, X[basis]), y, y[basis], np.zeros(len(basis)), values)
        blocking, multipliers = _minimise(face, weights, loss, len(active), typical)
        excess = face.residuals()[0][n_data:]
        if blocking is not None:
            active = np.append(active, blocking)
        elif excess.max(initial=0.0) > 0:
            # A step as long as a fill value can pass a constraint within its rounding.
            row = n_data + int(excess.argmax())
            entries = face.tableau.entries[row]
            if not entries[len(active) :].any():
                active = np.delete(active, entries.argmax())
            active = np.append(active, row)
        elif multipliers.min(initial=0.0) < 0:
            active = np.delete(active, multipliers.argmin())
        else:
            return face.params(), face.residuals()[0][:n_data]
    raise ConvergenceError(f"The fit under {loss!r} did not settle on the constraints that bind.")


def _heaviest_rows(Z: Array, weights: Array, given: Array) -> Array:
    """Complete the rows ``given`` to a basis, by pivoted Gram-Schmidt on the weighted rows."""
    lengths, p = np.linalg.norm(Z, axis=1), Z.shape[1]
    spanned = np.linalg.qr(given.T)[0]
    rest, chosen = Z - Z @ spanned @ spanned.T, []
    for _ in range(p - len(given)):
        left = np.linalg.norm(rest, axis=1)
        # A row left out of a resample still comes before one that adds nothing.
        row = np.argmax(np.where(left > _DEPENDENT * lengths, np.sqrt(weights) * left, -1.0))
        direction = rest[row] / left[row]
        rest -= np.outer(rest @ direction, direction)
        chosen.append(row)
    return np.array(chosen, np.int64)


def _minimise(
    face: _Face, weights: Array, loss: Loss, fixed: int, typical: float
) -> tuple[int | None, Array]:
    """Move all but the first ``fixed`` coordinates of ``face`` towards the minimum.

    Returns the constraint that blocks the way, if one does, and the multipliers of the fixed coordinates.
    """
    n, tableau = len(weights), face.tableau
    rows, free = tableau.entries[:n], tableau.entries[:n, fixed:]
    for _ in range(MAX_STEPS):
        resid, error = face.residuals()
        slack, resid, error = -resid[n:], resid[:n], np.maximum(error[:n], ROUNDING * typical)
        psi, size = loss.psi(resid), np.abs(resid)
        psi_error = loss.psi(size + error) - loss.psi(size) + loss.psi(-size) - loss.psi(-size - error)
        score = (weights * psi) @ rows
        noise = (weights * psi_error) @ np.abs(rows) + (weights * np.abs(psi)) @ tableau.error[:n]
        score[np.abs(score) <= noise] = 0.0
        if not score[fixed:].any():
            return None, -score[:fixed]

        hessian = (free.T * (weights * damped_curvature(loss, resid, error, 1e-10))) @ free
        # The ridge is for coordinates that no row of a resample determines, and for rounding.
        hessian += np.diag(np.where(hessian.diagonal() > 0, 1e-14 * hessian.diagonal(), 1.0))
        step = cho_solve(cho_factor(hessian), score[fixed:])
        step[np.abs(step) <= ROUNDING * np.maximum(np.abs(face.offset[fixed:]), 1e-3 * typical)] = 0.0
        promised = float(score[fixed:] @ step)
        if not promised > 0:
            return None, -score[:fixed]

        approach = -tableau.entries[n:, fixed:] @ step
        closing = np.flatnonzero(approach > tableau.error[n:, fixed:] @ np.abs(step))
        limits = slack[closing].clip(min=0.0) / approach[closing]
        length = line_search(loss, resid, free @ step, weights, promised)
        face.move(np.append(np.zeros(fixed), limits.min(initial=length) * step))
        if limits.min(initial=np.inf) <= length:
            return n + int(closing[limits.argmin()]), -score[:fixed]
    raise ConvergenceError(f"The fit under {loss!r} did not converge in {MAX_STEPS} Newton steps.")
