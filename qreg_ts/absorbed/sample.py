"""The arrays of a regression with absorbed effects, and its fits: plain, or by the half-panel jackknife."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qreg_ts.absorbed.solver.problem import AbsorbedProblem, AbsorbedSolution
from qreg_ts.support.types import Array


class Part(NamedTuple):
    """A fit to some ``rows``, whose slopes enter an estimate with the weight ``share``."""

    share: float
    rows: Array | slice
    sample: "AbsorbedSample"
    solution: AbsorbedSolution


class AbsorbedEstimate(NamedTuple):
    """Slopes, with the best effects beside them. The first part is the fit to all the rows."""

    solution: AbsorbedSolution
    parts: list[Part]


@dataclass(eq=False)
class AbsorbedSample:
    """``codes`` has an array for each factor. Given ``split_within``, the units, fits are jackknifed."""

    X: Array
    y: Array
    codes: Sequence[Array]
    weights: Array | None = None
    names: Sequence[str] | None = None
    split_within: Array | None = field(default=None, repr=False)

    def __getstate__(self) -> dict[str, object]:
        # The solver's working copies are large, and can be rebuilt.
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def problem(self) -> AbsorbedProblem:
        return AbsorbedProblem(self.X, self.y, self.codes, self.weights, self.names)

    def take(self, rows: Array, counts: Array | None = None) -> "AbsorbedSample":
        """Return the sample on ``rows``, each perhaps counted several times."""
        weights = None if self.weights is None else self.weights[rows]
        if counts is not None:
            weights = counts if weights is None else weights * counts
        codes = [np.unique(each[rows], return_inverse=True)[1] for each in self.codes]
        units = None if self.split_within is None else self.split_within[rows]
        return AbsorbedSample(self.X[rows], self.y[rows], codes, weights, self.names, units)

    def fit_quantiles(self, taus: Sequence[float]) -> list[AbsorbedEstimate]:
        solutions = [self.problem.solve(tau) for tau in taus]
        if self.split_within is None:
            return [AbsorbedEstimate(each, [Part(1.0, slice(None), self, each)]) for each in solutions]
        halves = [(rows, self.take(rows)) for rows in _halves(self.split_within)]
        return [self._jackknife(each, halves) for each in solutions]

    def _jackknife(
        self, whole: AbsorbedSolution, halves: list[tuple[Array, "AbsorbedSample"]]
    ) -> AbsorbedEstimate:
        """Take twice the slopes less their mean over the halves, whose bias is twice as large."""
        parts = [Part(2.0, slice(None), self, whole)]
        parts += [Part(-1 / len(halves), rows, half, half.problem.solve(whole.tau)) for rows, half in halves]
        params = np.sum([part.share * part.solution.params for part in parts], axis=0)
        effects_only = AbsorbedProblem(self.X[:, :0], self.y - self.X @ params, self.codes, self.weights)
        unique = all(part.solution.unique for part in parts)
        return AbsorbedEstimate(replace(effects_only.solve(whole.tau), params=params, unique=unique), parts)


def _halves(units: Array) -> list[Array]:
    """Return the earlier and the later rows of every unit. An odd row in the middle joins each in turn."""
    order, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    places = np.empty(len(units), np.int64)
    places[order] = np.arange(len(units)) - np.repeat(sizes.cumsum() - sizes, sizes)
    cuts = [sizes // 2, (sizes + 1) // 2] if (sizes % 2).any() else [sizes // 2]
    return [np.flatnonzero((places < cut[units]) == is_early) for cut in cuts for is_early in (True, False)]
