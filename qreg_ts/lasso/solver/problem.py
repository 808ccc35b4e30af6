"""A design prepared for the lasso, and what solving it gives."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from qreg_ts.solvers.extremes import has_fill_values, has_graded_weights, tame_response
from qreg_ts.support.types import Array

# A column of which the unpenalised ones leave less than this share has nothing of its own.
_NOTHING_LEFT = 1e-12


class LassoSolution(NamedTuple):
    """An optimum. ``loss`` is the mean check loss, and ``dual`` lies between ``tau - 1`` and ``tau``."""

    alpha: float
    params: Array
    resid: Array
    dual: Array
    loss: float


class LassoProblem:
    """The programme ``mean check loss + alpha * sum(loadings * |b|)``, ready for any tau and alpha.

    A loading of zero leaves a column unpenalised, and an infinite one leaves it out. The descent works on
    ``columns``: first the unpenalised ones, whitened, and then what these leave of the others, at unit size.
    That changes only the unpenalised coefficients and the units, and spares the accuracy that a regressor's
    mean would cost. ``order`` gives their places in ``X``.
    """

    def __init__(self, X: Array, y: Array, weights: Array | None, loadings: Array) -> None:
        n = len(y)
        self.X, self.y, self.loadings = X, y, loadings
        self.weights = relative_weights(weights, n)
        self.is_extreme = has_graded_weights(weights) or has_fill_values(y)

        free, axes = _independent(X, np.flatnonzero(loadings == 0))
        penalised = np.flatnonzero((loadings > 0) & (loadings < np.inf))
        rest = X[:, penalised]
        whole = _sizes(rest)
        rest = rest - axes @ (axes.T @ rest)
        sizes = _sizes(rest)
        kept = sizes > _NOTHING_LEFT * whole
        self.free, self.order = len(free), np.concatenate([free, penalised[kept]])
        self.rows = np.ascontiguousarray(np.hstack([axes * np.sqrt(n), rest[:, kept] / sizes[kept]]))
        self.columns = np.ascontiguousarray(self.rows.T)
        #: Each working column's penalty for an alpha of one, beside the sum of the losses.
        self.costs = np.concatenate([np.zeros(len(free)), n * loadings[penalised[kept]] / sizes[kept]])
        tame = tame_response(y)
        self.response = tame - axes @ (axes.T @ tame)

    def first_basis(self) -> Array:
        """Return rows that determine the unpenalised coefficients."""
        if not self.free:
            return np.zeros(0, np.int64)
        return qr(self.columns[: self.free], mode="r", pivoting=True)[1][: self.free].astype(np.int64)

    def penalties(self, alpha: float) -> Array:
        return np.concatenate([self.costs[: self.free], alpha * self.costs[self.free :]])

    def least_alpha(self, scores: Array) -> Array:
        """Return the least alpha at which no penalised term gains from ``scores``, for each row of them."""
        gradients = (scores * self.weights) @ self.rows[:, self.free :]
        return np.max(np.abs(gradients) / self.costs[self.free :], axis=-1, initial=0.0)

    def solution(self, tau: float, alpha: float, params: Array, resid: Array, dual: Array) -> LassoSolution:
        loss = float((self.weights * (tau - (resid < 0))) @ resid) / len(resid)
        return LassoSolution(alpha, params, resid, dual, loss)


def relative_weights(weights: Array | None, n: int) -> Array:
    """Return the weights with a mean of one."""
    if weights is None:
        return np.ones(n)
    shares = weights / weights.max()
    return np.maximum(shares / shares.mean(), np.finfo(float).tiny)


def spreads(X: Array, weights: Array | None) -> Array:
    """Return each column's standard deviation; for a constant its size, and for a column of zeros one."""
    shares = relative_weights(weights, len(X)) / len(X)
    largest = np.abs(X).max(axis=0)
    largest[largest == 0] = 1.0
    scaled = X / largest
    deviations = np.sqrt(shares @ (scaled - shares @ scaled) ** 2)
    return largest * np.where(deviations > _NOTHING_LEFT, deviations, 1.0)


def _sizes(X: Array) -> Array:
    """Return each column's root mean square, without overflow."""
    largest = np.abs(X).max(axis=0).clip(min=np.finfo(float).tiny)
    return largest * np.sqrt(np.mean((X / largest) ** 2, axis=0))


def _independent(X: Array, columns: Array) -> tuple[Array, Array]:
    """Return as many of the columns as are independent, and orthonormal axes that span them."""
    columns = columns[X[:, columns].any(axis=0)]
    if not columns.size:
        return columns, np.zeros((len(X), 0))
    axes, triangle, order = qr(X[:, columns] / _sizes(X[:, columns]), mode="economic", pivoting=True)
    diagonal = np.abs(triangle.diagonal())
    rank = int((diagonal > _NOTHING_LEFT * diagonal[0]).sum())
    return columns[order[:rank]], axes[:, :rank]
