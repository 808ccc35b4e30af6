"""The additive single-index regression, profiled: given the directions it is a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from qreg_ts.losses import LeastSquares, Loss
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.whitening import DependentColumnsError, whitener
from qreg_ts.support.types import Array

# Beyond these sizes the square of a column, or its coefficient, is no longer a float.
_SMALLEST, _LARGEST = 1e-100, 1e100


class Curves(Protocol):
    """The known functions of one index. Both methods return one column for each function."""

    @property
    def _is_symmetric(self) -> bool:
        """Whether every function is even or odd, so that a direction and its opposite fit alike."""

    @property
    def _is_homogeneous(self) -> bool:
        """Whether rescaling the index only rescales each function."""

    def __len__(self) -> int: ...

    def _values(self, index: Array) -> Array: ...

    def _slopes(self, index: Array) -> Array: ...


@dataclass(eq=False)
class Index:
    """The regressors of one index, and the functions that are applied to it."""

    regressors: Array
    link: Curves

    @property
    def dimension(self) -> int:
        return self.regressors.shape[1]

    @property
    def width(self) -> int:
        return len(self.link)

    @cached_property
    def transform(self) -> Array:
        return whitener(self.regressors)

    @cached_property
    def root(self) -> Array:
        """The matrix for which ``root @ theta`` is as long as ``regressors @ theta``."""
        return np.linalg.inv(self.transform)

    def normalised(self, theta: Array) -> Array:
        """Return the direction of ``theta`` on the half sphere whose first entry is not negative."""
        if theta[0] < 0:
            theta = -theta if self.link._is_symmetric else np.append(0.0, theta[1:])
        return theta / np.sqrt(theta @ theta)

    def tangents(self, theta: Array) -> Array:
        """Return a basis of the tangent space. A unit step moves the index by its own length.

        The moves are orthogonal in the data, so that a step means the same whatever the regressors' units.
        """
        # A Householder reflection swaps theta with an axis, and the other axes with its complement.
        axis = int(np.abs(theta).argmax())
        mirror = theta.copy()
        mirror[axis] += np.sign(theta[axis])
        others = np.arange(theta.size) != axis
        basis = (np.eye(theta.size) - np.outer(mirror, mirror / abs(mirror[axis])))[:, others]
        moves, index = self.root @ basis, self.root @ theta
        if theta.size <= 2:
            return basis * np.sqrt(index @ index / (moves * moves).sum(axis=0))
        return basis @ whitener(moves) * np.sqrt(index @ index)


class Point(NamedTuple):
    """Directions, with the best coefficients for them: the plain columns' first, then each index's."""

    thetas: tuple[Array, ...]
    columns: Array
    params: Array
    resid: Array
    objective: float


@dataclass(eq=False)
class IndexModel:
    """``y = X beta + sum_j link_j(V_j theta_j) gamma_j + error``, under one loss."""

    X: Array
    y: Array
    weights: Array | None
    indices: Sequence[Index]
    loss: Loss

    @cached_property
    def blocks(self) -> list[slice]:
        """Where each index's functions stand among the columns."""
        widths = [index.width for index in self.indices]
        ends = self.X.shape[1] + np.cumsum(widths, dtype=int)
        return [slice(int(end - width), int(end)) for end, width in zip(ends, widths, strict=True)]

    def without(self, position: int) -> "IndexModel":
        return replace(self, indices=[index for j, index in enumerate(self.indices) if j != position])

    def columns(self, thetas: Sequence[Array]) -> Array:
        pairs = zip(self.indices, thetas, strict=True)
        curves = [index.link._values(index.regressors @ theta) for index, theta in pairs]
        return np.concatenate([self.X, *curves], axis=1)

    def profile(self, thetas: Sequence[Array]) -> Point:
        """Fit the coefficients exactly. Where a link is not finite, the objective is infinite."""
        columns = self.columns(thetas)
        if not np.abs(columns[:, self.X.shape[1] :]).max(initial=0.0) < _LARGEST:
            return Point(tuple(thetas), columns, np.zeros(columns.shape[1]), self.y, np.inf)
        return Point(tuple(thetas), columns, *self.fit(columns, self.y))

    def turning_columns(self, point: Point, tangents: Sequence[Array]) -> list[Array]:
        """Return the derivatives of the fitted values along each index's tangents."""
        columns = []
        for index, theta, basis, block in zip(self.indices, point.thetas, tangents, self.blocks, strict=True):
            slope = index.link._slopes(index.regressors @ theta) @ point.params[block]
            # A link with an infinite slope at some row says nothing there about which way to turn.
            slope[~(np.abs(slope) < _LARGEST)] = 0.0
            columns.append(slope[:, None] * (index.regressors @ basis))
        return columns

    def fit(self, columns: Array, y: Array, limits: Restrictions | None = None) -> tuple[Array, Array, float]:
        """Return the coefficients, residuals and loss. A column that adds nothing gets a zero."""
        params = np.zeros(columns.shape[1])
        kept = np.flatnonzero(np.abs(columns.T, order="C").max(axis=1) > _SMALLEST)
        while kept.size:
            sample = Sample(columns, y, self.weights, limits)
            if kept.size < params.size:
                sample.X = columns[:, kept]
                if limits:
                    matrix = limits.matrix[:, kept]
                    sample.restrictions = replace(limits, matrix=matrix)[np.flatnonzero(matrix.any(axis=1))]
            try:
                params[kept], resid, objective = self._solve(sample)
            except DependentColumnsError as error:
                kept = np.delete(kept, [group[-1] for group in error.groups] or [-1])
                continue
            return params, resid, objective
        return params, y, self.total_loss(y)

    def _solve(self, sample: Sample) -> tuple[Array, Array, float]:
        if not isinstance(self.loss, LeastSquares) or sample.restrictions or self.weights is not None:
            estimate = sample.fit(self.loss)
            return estimate.params, estimate.resid, estimate.objective
        # A search makes hundreds of fits, and least squares needs no iteration: project, and refine once.
        transform = whitener(sample.X)
        whitened = sample.X @ transform
        params = transform @ (sample.y @ whitened)
        params += transform @ ((sample.y - sample.X @ params) @ whitened)
        resid = sample.y - sample.X @ params
        return params, resid, self.total_loss(resid)

    def total_loss(self, resid: Array) -> float:
        losses = self.loss.rho(resid)
        return float(losses.sum() if self.weights is None else losses @ self.weights)

    def typical_loss(self, resid: Array) -> float:
        """Return the loss of a typical row: the unit of every tolerance, which outliers do not inflate."""
        losses = self.loss.rho(resid) * (1.0 if self.weights is None else self.weights)
        rank = 3 * len(losses) // 4
        return float(np.partition(losses, rank)[rank] or losses.mean())
