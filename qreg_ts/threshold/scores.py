"""Score tests on a threshold fit. At a known threshold it is one linear fit, with a column set per regime."""

from dataclasses import dataclass, replace

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear import scores
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.regimes import Split


@dataclass(frozen=True, eq=False)
class RegimeScores:
    """That fit keeps the rows in time order, so its tests allow for dependence across the regimes too.

    ``known`` marks the terms that their regime identifies. The fit has only those.
    """

    linear: LinearInference
    known: Array

    @classmethod
    def of(cls, split: Split, options: CovarianceOptions) -> "RegimeScores":
        known = ~np.isnan(split.params(0))
        sample = Sample(split.expand(split.X, split.u)[:, known], split.y)
        resid, psi, estimates = split.by_row("resid"), split.by_row("psi"), []
        for k, (lower, upper) in enumerate(zip(*(each.estimates for each in split.regimes), strict=True)):
            params, objective = split.params(k)[known], lower.objective + upper.objective
            estimates.append(Estimate(sample, lower.loss, params, resid[:, k], psi[:, k], objective))
        return cls(LinearInference(estimates, options), known)

    def pvalues(self, level: int) -> Array:
        pvalues = np.full(len(self.known), np.nan)
        pvalues[self.known] = scores.pvalues(self.linear, level)
        return pvalues

    def bounds(self, level: int, matrix: Array, alpha: float) -> Array:
        bounds, rows = np.full((len(matrix), 2), np.nan), ~matrix[:, ~self.known].any(axis=1)
        if rows.any():
            bounds[rows] = scores.bounds(self.linear, level, matrix[rows][:, self.known], alpha)
        return bounds

    def test(self, level: int | None, null: Restrictions, label: str) -> TestResult:
        """Test independent equalities at one level, or with None at all of them."""
        if null.matrix[:, ~self.known].any():
            raise InputError(f"{label!r} needs a coefficient that its regime does not identify.")
        null = replace(null, matrix=null.matrix[:, self.known])
        if level is None:
            return scores.test_all_levels(self.linear, null, label)
        return scores.test_level(self.linear, level, null, label)
