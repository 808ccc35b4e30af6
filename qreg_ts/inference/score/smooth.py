"""The score test under a smooth loss, and the intervals that invert it."""

import numpy as np
from scipy.special import fdtrc

from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, inverse_root
from qreg_ts.inference.score.base import Scores, ScoreTest, split_null
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.support.types import Array

# A null's own scores give the variance up to this many standard errors from the estimate. Further out they
# hold mostly the null's error, which would pass for dependence and cost the test its power.
_FARTHEST = 3.0
_MOST_DOUBLINGS = 30


class SmoothScores(Scores):
    """Score tests and intervals for linear functions of a smooth fit's coefficients."""

    def __init__(
        self, estimate: Estimate, dependence: Dependence, density: float | str | None = None
    ) -> None:
        self.sandwich = sandwich = Sandwich.of(estimate)
        self.params, self.directions = estimate.params, sandwich.directions
        self.weights, self.dependence = estimate.sample.weights, dependence
        self.bread = sandwich.bread(sandwich.curvature(sandwich.bandwidth(density)))

    def _null_scores(self, rules: Array, gap: Array) -> Array:
        sandwich = self.sandwich
        move, free = split_null(rules, gap)
        resid = sandwich.resid - sandwich.rows @ move
        if free.size:
            resid = Sample(sandwich.rows @ free, resid, self.weights).fit(sandwich.loss).resid
        z = sandwich.rows @ self.bread @ rules.T
        return (sandwich.weights * sandwich.loss.psi(resid))[:, None] * z

    def _standardiser(self, scores: Array) -> tuple[Array, float]:
        """Return the matrix that gives the summed scores unit variance, and that variance's df."""
        whiten = inverse_root(scores.T @ scores)
        long_run = self.dependence.long_run(scores @ whiten)
        if long_run.df < scores.shape[1]:
            raise NoInferenceError("the restrictions are too many for the clusters or dates in the data")
        return inverse_root(long_run.variance) @ whiten, long_run.df

    def _test(self, rules: Array, gap: Array) -> ScoreTest:
        at_fit, _ = self._standardiser(self.sandwich.scores @ self.bread @ rules.T)
        distance, count = float(np.linalg.norm(at_fit @ gap)), len(rules)
        scores = self._null_scores(rules, gap)
        reach = _FARTHEST * np.sqrt(count)
        nearer = scores if distance <= reach else self._null_scores(rules, gap * reach / distance)
        standardise, df = self._standardiser(nearer)
        spare = df - count + 1
        statistic = float(np.sum((standardise @ scores.sum(axis=0)) ** 2)) * spare / (df * count)
        return ScoreTest(statistic, float(fdtrc(count, spare, statistic)), (count, spare))

    def _reach(self, rule: Array, alpha: float) -> float:
        from scipy.optimize import brentq

        length = float(np.linalg.norm(rule))
        rules = rule[None] / length
        error = 1 / float(self._standardiser(self.sandwich.scores @ self.bread @ rules.T)[0][0, 0])

        def excess(errors: float) -> float:
            return self._test(rules, np.array([errors * error])).pvalue - alpha

        inside, outside = 0.0, 2.0
        for _ in range(_MOST_DOUBLINGS):
            if excess(outside) <= 0:
                return length * error * (brentq(excess, inside, outside) if excess(inside) > 0 else inside)
            inside, outside = outside, 2 * outside
        return np.inf
