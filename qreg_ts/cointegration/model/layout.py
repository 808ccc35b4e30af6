"""How a formula's terms become the solver's arrays, and the solver's answer becomes named parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qreg_ts.cointegration.model.terms import IndexTerm
from qreg_ts.cointegration.solver.model import Index, IndexModel, Point
from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.losses import Loss
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array


class Place(NamedTuple):
    """Where one index stands: among the parameters, and among the columns of the Jacobian.

    ``columns`` are its link's functions, or its regressors if it is linear. ``turns`` are its tangents.
    ``position`` counts the nonlinear indices, and is None for a linear one.
    """

    gamma: slice
    theta: slice
    columns: slice
    turns: slice
    position: int | None


@dataclass(eq=False)
class Layout:
    """A design with its indices, and the leads and lags of any ``differences`` by name.

    The parameters are the plain terms, each index's gamma and theta, and the differences. The Jacobian has
    the plain terms, the linear indices' regressors and the differences, then the links, and then the
    tangents.
    """

    design: Design
    terms: Sequence[IndexTerm]
    differences: dict[str, Array] = field(default_factory=dict)

    @staticmethod
    def regressors(term: IndexTerm, extra: Mapping[str, Array]) -> Array:
        return np.array([extra[expression] for expression in term.expressions]).T

    def linear_block(self, X: Array, extra: Mapping[str, Array], differences: Sequence[Array]) -> Array:
        linear = [self.regressors(term, extra) for term in self.terms if term.is_linear]
        return np.column_stack([X, *linear, *differences])

    @property
    def linear_names(self) -> list[str]:
        inside = [name for term in self.terms if term.is_linear for name in term.names]
        return [*self.design.names, *inside, *self.differences]

    @property
    def column_names(self) -> list[str]:
        """What each column of the Jacobian stands for."""
        nonlinear = [(j, term) for j, term in enumerate(self.terms, 1) if not term.is_linear]
        links = [f"gamma{j}" for j, term in nonlinear for _ in range(len(term.link))]
        turns = [f"theta{j}" for j, term in nonlinear for _ in term.names[1:]]
        return [*self.linear_names, *links, *turns]

    def model(
        self, loss: Loss, X: Array, extra: Mapping[str, Array], differences: Sequence[Array]
    ) -> IndexModel:
        """Return the solver's model on these columns. Its response is only of use on the design's own."""
        indices = [
            Index(self.regressors(term, extra), term.link) for term in self.terms if not term.is_linear
        ]
        return IndexModel(
            self.linear_block(X, extra, differences), self.design.y, self.design.weights, indices, loss
        )

    def checked_model(self, loss: Loss) -> IndexModel:
        """Return the model on the rows used, unless it is singular whatever the directions."""
        design = self.design
        if len(design.y) < self.n_free:
            raise InputError(
                f"There are fewer rows than parameters: {len(design.y):,} rows can be used (dropped: "
                f"{design.dropped}), for {self.n_free:,} parameters."
            )
        if len(set(self.names)) < len(self.names):
            repeated = next(name for name in self.names if self.names.count(name) > 1)
            raise InputError(f"Two parameters would be named {repeated!r}. Remove or rename one regressor.")
        model = self.model(loss, design.X, design.extra, list(self.differences.values()))
        if model.X.size:
            whitener(model.X, self.linear_names)
        for term in self.terms:
            if not term.is_linear:
                whitener(self.regressors(term, design.extra), term.names)
        return model

    @cached_property
    def places(self) -> list[Place]:
        parameter = linear = len(self.design.names)
        link = len(self.linear_names)
        turn = link + sum(len(term.link) for term in self.terms if not term.is_linear)
        places, position = [], 0
        for term in self.terms:
            size = len(term.names)
            gamma = slice(parameter, parameter := parameter + len(term.link))
            # One regressor leaves no direction to estimate.
            theta = slice(parameter, parameter := parameter + size * (size > 1))
            if term.is_linear:
                places.append(Place(gamma, theta, slice(linear, linear := linear + size), slice(0, 0), None))
            else:
                columns, turns = (
                    slice(link, link := link + len(term.link)),
                    slice(turn, turn := turn + size - 1),
                )
                places.append(Place(gamma, theta, columns, turns, position))
                position += 1
        return places

    @cached_property
    def names(self) -> list[str]:
        names = list(self.design.names)
        for j, term in enumerate(self.terms, 1):
            several = len(term.link) > 1
            names += [f"gamma{j}" + f"[{k + 1}]" * several for k in range(len(term.link))]
            names += [f"theta{j}[{name}]" for name in term.names if len(term.names) > 1]
        return names + list(self.differences)

    @property
    def n_free(self) -> int:
        """The number of parameters, less one for each direction's unit length."""
        return len(self.names) - sum(len(term.names) > 1 for term in self.terms)

    def label(self, j: int) -> str:
        return f"index {j + 1}, {self.terms[j]}"

    def direction_in(self, matrix: Array) -> int | None:
        """Return the index whose theta holds all the parameters that ``matrix`` uses, if there is one."""
        for j, place in enumerate(self.places):
            if matrix.any() and not np.delete(matrix, place.theta, axis=1).any():
                return j
        return None

    def thetas(self, point: Point) -> list[Array]:
        return [
            _split(point.params[place.columns])[1] if place.position is None else point.thetas[place.position]
            for place in self.places
        ]

    def parameters(self, point: Point, tangents: Sequence[Array]) -> tuple[Array, Array]:
        """Return the parameters, and their derivatives in the coefficients of the Jacobian's columns."""
        params, derivatives = np.empty(len(self.names)), np.zeros((len(self.names), self.n_free))
        plain, added = np.arange(len(self.design.names)), np.arange(-len(self.differences), 0)
        rows, columns = np.append(plain, added), np.append(plain, added + len(self.linear_names))
        params[rows], derivatives[rows, columns] = point.params[columns], 1.0
        for place in self.places:
            coef, size = point.params[place.columns], place.theta.stop - place.theta.start
            if place.position is None:
                gamma, theta = _split(coef)
                params[place.gamma], derivatives[place.gamma, place.columns] = gamma, theta
                turning = (np.eye(len(theta)) - np.outer(theta, theta)) / (gamma or np.nan)
                derivatives[place.theta, place.columns] = turning[:size]
            else:
                theta = point.thetas[place.position]
                params[place.gamma], derivatives[place.gamma, place.columns] = coef, np.eye(len(coef))
                derivatives[place.theta, place.turns] = tangents[place.position][:size]
            params[place.theta] = theta[:size]
        return params + 0.0, derivatives

    def gradient(self, params: Array, X: Array, extra: Mapping[str, Array]) -> Array:
        """Return the derivatives of predictions in the parameters, with any differences at their means.

        Each theta moves only along its sphere, so the product with ``params`` is the prediction itself.
        """
        columns = [X]
        for term, place in zip(self.terms, self.places, strict=True):
            regressors, is_single = self.regressors(term, extra), len(term.names) == 1
            theta = np.ones(1) if is_single else params[place.theta]
            index = regressors @ theta
            # A user's link may swallow a NaN.
            columns.append(np.where(np.isnan(index)[:, None], np.nan, term.link._values(index)))
            if not is_single:
                slope = term.link._slopes(index) @ params[place.gamma]
                slope[~np.isfinite(slope)] = 0.0
                columns.append(slope[:, None] * (regressors - np.outer(index, theta)))
        means = [np.full(len(X), values.mean()) for values in self.differences.values()]
        return np.column_stack([*columns, *means])


def _split(coef: Array) -> tuple[float, Array]:
    """Write coefficients as gamma times a direction whose first nonzero entry is positive."""
    if not coef.any():
        return 0.0, np.eye(len(coef))[0]
    gamma = float(np.copysign(np.hypot.reduce(coef), coef[np.flatnonzero(coef)[0]]))
    return gamma, coef / gamma
