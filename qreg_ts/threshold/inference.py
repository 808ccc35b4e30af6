"""Standard errors within each regime, as if the threshold were known."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance, estimate_covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear.scores import wants_scores
from qreg_ts.results.testing import TestRequest
from qreg_ts.support.checks import check_choice
from qreg_ts.support.seeds import fix_seed, generator
from qreg_ts.support.types import Array
from qreg_ts.threshold.scores import RegimeScores
from qreg_ts.threshold.solver.regimes import REGIMES, Split

_MOST_CAUTIONS = 3
_REMEDY = "The score test holds there: use method='score' in test and conf_int."


@dataclass(eq=False)
class RegimeErrors:
    """The covariance of the coefficients, computed on first use. Each caution is raised once."""

    split: Split
    options: CovarianceOptions
    _parts: dict[tuple[int, ...], list[Covariance]] = field(default_factory=dict, init=False)
    _raised: set[int] = field(default_factory=set, init=False)

    @cached_property
    def scores(self) -> RegimeScores:
        return RegimeScores.of(self.split, self.options)

    @property
    def uses_scores(self) -> bool:
        """Tell whether the default p-values and intervals are those of the score test."""
        return self.options.inference == "score"

    def wants_scores(self, design: Design, request: TestRequest) -> bool:
        """Tell whether a request is for the score test, and if so refuse what that cannot do."""
        if request.method is not None:
            check_choice(request.method, "For this fit, method", ["score", "wald"])
        if request.method != "score" and not self.uses_scores:
            return False
        design.require_one_series("The score test of a threshold fit")
        return wants_scores(design, self.scores.linear, request)

    def by_regime(self, levels: Sequence[int]) -> list[Covariance]:
        """Return each regime's covariance of its own columns, stacked over the ``levels``."""
        if tuple(levels) not in self._parts:
            parts = []
            for number, regime in enumerate(self.split.regimes):
                options = replace(self.options, seed=fix_seed(generator(self.options.seed, number)))
                estimates = [regime.estimates[k] for k in levels]
                parts.append(estimate_covariance(estimates, options, remedy=_REMEDY))
            self._parts[tuple(levels)] = parts
        return self._parts[tuple(levels)]

    def covariance(self, levels: Sequence[int]) -> Covariance:
        """Return the covariance of all the terms, stacked by level and then by regime."""
        parts, places = self.by_regime(levels), self.split.places(len(levels))
        self.announce(levels)
        blocks = block_diag(*(part.root for part in parts))
        root = np.full((2 * len(levels) * self.split.X.shape[1], blocks.shape[1]), np.nan)
        root[np.concatenate(places)] = blocks
        lower, upper = (part.settings for part in parts)
        settings = {key: value for key, value in lower.items() if upper.get(key) == value}
        df = min(part.df for part in parts)
        return Covariance(root, df, parts[0].method, settings, _digest([parts]), parts[0].is_wishart)

    def degrees(self, level: int, matrix: Array) -> Array:
        """Return for each combination of the terms the fewest degrees of freedom of a regime in it."""
        reads = matrix.reshape(len(matrix), len(REGIMES), -1).any(axis=2)
        degrees = np.array([part.df for part in self.by_regime([level])], dtype=float)
        return np.where(reads, degrees, degrees.max()).min(axis=1)

    def cautions(self, levels: Sequence[int]) -> list[str]:
        return _digest([self.by_regime([k]) for k in levels])

    def announce(self, levels: Sequence[int]) -> None:
        """Raise the cautions of those levels whose cautions have not been raised."""
        fresh = [k for k in levels if k not in self._raised]
        for caution in self.cautions(fresh):
            warn(caution, InferenceWarning)
        self._raised.update(fresh)


def _digest(levels: Sequence[Sequence[Covariance]]) -> list[str]:
    """Return each regime's cautions. Where they run to many levels, a few stand for the rest."""
    found = []
    for number, name in enumerate(REGIMES):
        own = list(dict.fromkeys(caution for parts in levels for caution in parts[number].cautions))
        if len(own) > _MOST_CAUTIONS:
            own = [*own[:2], f"There are {len(own) - 2} more such cautions."]
        if own:
            found.append(f"In the {name} regime: {' '.join(own)}")
    return found
