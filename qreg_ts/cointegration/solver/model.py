"""The additive single-index regression, profiled: given the directions it is a linear model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import hypot
from typing import NamedTuple, Protocol

import numpy as np

from qreg_ts.cointegration.solver.fitting import LinearFit, QuickFitter, certified_fit
from qreg_ts.losses import Loss
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

# Beyond this size the square of a column is no longer a float.
_LARGEST = 1e100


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

    @property
    def is_reversible(self) -> bool:
        """Whether a direction may be swapped for its opposite, so that its first entry needs no guard."""
        return self.link._is_symmetric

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
        if theta.size == 2:
            turn = np.array([-theta[1], theta[0]])
            lengths = hypot(*self.root.dot(theta).tolist()), hypot(*self.root.dot(turn).tolist())
            return (turn * (lengths[0] / lengths[1]))[:, None]
        # A Householder reflection swaps theta with an axis, and the other axes with its complement.
        axis = int(np.abs(theta).argmax())
        mirror = theta.copy()
        mirror[axis] += np.sign(theta[axis])
        others = np.arange(theta.size) != axis
        basis = (np.eye(theta.size) - np.outer(mirror, mirror / abs(mirror[axis])))[:, others]
        return self._in_units_of_index(basis, theta)

    def _in_units_of_index(self, basis: Array, theta: Array) -> Array:
        if not basis.size:
            return basis
        return basis @ whitener(self.root @ basis) * np.linalg.norm(self.root @ theta)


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

    def profile(self, thetas: Sequence[Array], *, certify: bool = False) -> Point:
        """Fit the coefficients exactly. Where a link is not finite, the objective is infinite."""
        columns = self.columns(thetas)
        found = None if certify or self._quick is None else self._quick.fit(columns, self.y)
        if found is None and np.abs(columns[:, self.X.shape[1] :]).max(initial=0.0) < _LARGEST:
            found = certified_fit(columns, self.y, self.weights, self.loss)
        return Point(tuple(thetas), columns, *(found or (np.zeros(columns.shape[1]), self.y, np.inf)))

    def profile_losses(self, thetas: Sequence[Array], varied: Mapping[int, Array]) -> Array:
        """Return the least loss as the indices in ``varied`` run through its rows, and the rest stay put."""
        count, n = len(next(iter(varied.values()))), len(self.y)
        losses = np.full(count, np.nan)
        if self._quick is not None:
            shared, own = [self.X], []
            for j, index in enumerate(self.indices):
                if j in varied:
                    curves = index.link._values((varied[j] @ index.regressors.T).ravel())
                    own.append(curves.reshape(count, n, -1).transpose(0, 2, 1))
                else:
                    shared.append(index.link._values(index.regressors @ thetas[j]))
            losses = self._quick.losses(np.hstack(shared), np.concatenate(own, axis=1), self.y)
        for k in np.flatnonzero(np.isnan(losses)):
            candidate = [varied[j][k] if j in varied else theta for j, theta in enumerate(thetas)]
            losses[k] = self.profile(candidate, certify=True).objective
        return losses

    def turning_columns(self, point: Point, tangents: Sequence[Array]) -> list[Array]:
        """Return the derivatives of the fitted values along each index's tangents."""
        columns = []
        for index, theta, basis, block in zip(self.indices, point.thetas, tangents, self.blocks, strict=True):
            slope = index.link._slopes(index.regressors @ theta) @ point.params[block]
            # A link with an infinite slope at some row says nothing there about which way to turn.
            slope[~(np.abs(slope) < _LARGEST)] = 0.0
            columns.append(slope[:, None] * (index.regressors @ basis))
        return columns

    @cached_property
    def _quick(self) -> QuickFitter | None:
        return QuickFitter.of(self.loss, self.weights, len(self.y))

    def __getstate__(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    def fit(self, columns: Array, y: Array, limits: Restrictions | None = None) -> LinearFit:
        """Fit other columns or another response, under the model's loss and weights."""
        found = None if limits or self._quick is None else self._quick.fit(columns, y)
        return found or certified_fit(columns, y, self.weights, self.loss, limits)

    def typical_loss(self, resid: Array) -> float:
        """Return the loss of a typical row: the unit of every tolerance, which outliers do not inflate."""
        losses = self.loss.rho(resid) * (1.0 if self.weights is None else self.weights)
        rank = 3 * len(losses) // 4
        losses.partition(rank)
        return float(losses[rank] or losses.mean())
