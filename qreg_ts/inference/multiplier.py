"""The projected multiplier bootstrap (Sun and Zhou), for intervals and tests under inequality constraints.

To first order, a constrained estimate is the unconstrained one projected on the feasible set in the metric of
the Hessian. The draws mimic that in coordinates where the metric is Euclidean.

A constraint's true slack cannot be estimated well enough to plug in. The paper shrinks it by n^(-1/4), which
is right on the boundary and far from it. In between, that treats a loose constraint as tight, and its
intervals cover far too seldom. There are three answers, named as in ``cov_kwds["inference"]``:

- ``"projected"``: the paper's, as published.
- ``"wald"``: the more cautious of that and the answer with the doubtful constraints removed.
- ``"score"``: tests redraw only the tested part of the estimate. The rest is independent of it and stays as
  observed, so the slack need not be known (Ketz 2018).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qreg_ts.inference.blocks import block_sums, minimum_volatility
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.panels import by_date
from qreg_ts.inference.resampling import bootstrap_pvalue
from qreg_ts.inference.sandwich import Sandwich, cluster_sums, inverse_root, square_root
from qreg_ts.inference.wald import standardiser
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.projection import project, shortest_step
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array

DEFAULT_DRAWS = 2000
_NEGLIGIBLE = 1e-9


def _split(rows: Array) -> tuple[Array, Array]:
    """Return orthonormal bases, as columns, of the span of ``rows`` and of what is left."""
    _, values, axes = np.linalg.svd(rows / np.linalg.norm(rows, axis=1, keepdims=True))
    rank = int((values > _NEGLIGIBLE).sum())
    return axes[:rank].T, axes[rank:].T


class _Draws(NamedTuple):
    """Draws of the fit: without the inequalities, with them, and with the null too."""

    free: Array
    fit: Array
    under_null: Array


@dataclass(eq=False)
class Multiplier:
    """Draws around one fit. A draw ``u`` stands for an error of ``axes @ u`` in the coefficients."""

    estimate: Estimate
    sandwich: Sandwich
    hessian: Array
    metric: Array
    score_root: Array
    free_draws: Array
    settings: dict[str, Any]
    #: Release 0.1.0 stored none.
    inference: str = "wald"

    @classmethod
    def around(cls, estimate: Estimate, options: CovarianceOptions) -> "Multiplier":
        """Draw with the Hessian and scores of ``estimate``.

        The tests use these for the null model too. With its own, as printed, the likelihood ratio's draws
        are often negative, which the statistic never is.
        """
        sandwich = Sandwich.of(estimate)
        scores = sandwich.scores
        bandwidth = sandwich.bandwidth(options.density)
        if options.inference == "score" and options.density is None:
            # Hall and Sheather's flattens the density's peak, and the tests reject too seldom. Silverman's is
            # too noisy, and they reject too often.
            bandwidth = float(np.sqrt(bandwidth * sandwich.bandwidth("silverman")))
        settings: dict[str, Any] = {"bandwidth": bandwidth} if estimate.loss.needs_bandwidth else {}
        if options.groups is None:
            scores = by_date(scores, options.panel)
            settings["block_size"] = options.block_size or minimum_volatility(scores)
            sums = block_sums(scores, settings["block_size"])
        else:
            sums = cluster_sums(scores, options.groups)
            settings["clusters"] = len(sums)
        settings["n_boot"] = options.n_boot or DEFAULT_DRAWS
        hessian = sandwich.hessian(sandwich.curvature(bandwidth))
        metric, score_root = inverse_root(hessian), square_root(sums.T @ sums)
        # Given the data the sum of blocks times normal draws is exactly normal, so p numbers make a draw.
        normal = generator(options.seed).standard_normal((settings["n_boot"], len(hessian)))
        draws = normal @ score_root @ metric
        return cls(estimate, sandwich, hessian, metric, score_root, draws, settings, options.inference)

    @cached_property
    def axes(self) -> Array:
        return self.sandwich.directions @ self.metric

    @cached_property
    def free_root(self) -> Array:
        """The root of the covariance that the coefficients would have without the inequalities."""
        return self.axes @ self.metric @ self.score_root

    @cached_property
    def _inequalities(self) -> Restrictions:
        given = self.estimate.sample.restrictions or Restrictions.none(len(self.axes))
        return given[~given.equal & self.moves(given.matrix)]

    def moves(self, matrix: Array) -> Array:
        """Mark the combinations of coefficients that the equality constraints leave free."""
        reach = np.linalg.norm(np.abs(matrix) @ np.abs(self.axes), axis=1)
        return np.linalg.norm(matrix @ self.axes, axis=1) > 1e-13 * reach

    def _shrunk_slack(self, params: Array) -> Array:
        return np.maximum(self._inequalities.slack(params), 0.0) * len(self.sandwich.rows) ** -0.25

    @cached_property
    def errors(self) -> Array:
        """The paper's draws of the estimate less the truth, one row each."""
        rules = self._inequalities.matrix @ self.axes
        return project(self.free_draws, rules, -self._shrunk_slack(self.estimate.params)) @ self.axes.T

    def interval(self, matrix: Array, alpha: float, cautious: bool = True) -> Array:
        """Return lower and upper bounds, as two columns, for ``matrix @ params``."""
        bounds = []
        for first in range(0, len(matrix), 500):  # In pieces, because each row needs all the draws.
            rows, levels = matrix[first : first + 500], [1 - alpha / 2, alpha / 2]
            high, low = np.quantile(rows @ self.errors.T, levels, axis=1)
            if cautious and self.inference != "projected":
                free_high, free_low = np.quantile(rows @ self.axes @ self.free_draws.T, levels, axis=1)
                high, low = np.maximum(high, free_high), np.minimum(low, free_low)
            bounds.append((rows @ self.estimate.params)[:, None] - np.column_stack([high, low]))
        return np.vstack(bounds) if bounds else np.empty((0, 2))

    def nearest_null(self, null: Restrictions) -> Array | None:
        """Return the feasible coefficients nearest the estimate that satisfy ``null``, or None."""
        params = self.estimate.params
        matrix, bound = (null + self._inequalities).one_sided()
        step = shortest_step(matrix @ self.axes, bound - matrix @ params)
        return None if step is None else params + self.axes @ step

    def _null_draws(self, null: Restrictions, centre: Array) -> list[_Draws]:
        """Return draws of the fit for each view of the doubtful constraints."""
        rules, free = self._inequalities.matrix @ self.axes, _split(null.matrix @ self.axes)[1]
        # Where the null itself fixes a constraint's slack there is nothing to doubt, or to shrink.
        doubtful = np.linalg.norm(rules @ free, axis=1) > _NEGLIGIBLE * np.linalg.norm(rules, axis=1)
        draws, slack = self.free_draws, np.maximum(self._inequalities.slack(centre), 0.0)
        if self.inference != "score":
            slack = np.where(doubtful, self._shrunk_slack(centre), slack)
        elif doubtful.any():
            draws = self._given_the_rest(null, centre)
        kept = [np.ones(len(rules), bool)]
        if self.inference == "wald" and doubtful.any():
            kept.append(~doubtful)
        views = []
        for keep in kept:
            fit = project(draws, rules[keep], -slack[keep])
            under_null = project(draws @ free, rules[keep & doubtful] @ free, -slack[keep & doubtful])
            views.append(_Draws(draws, fit, under_null @ free.T))
        return views

    def _given_the_rest(self, null: Restrictions, centre: Array) -> Array:
        """Return draws whose part that is independent of the tested one is that of the unconstrained fit."""
        lengths = np.linalg.norm(self.axes, axis=1)
        moves, gap = lengths > 0, self.estimate.without_inequalities().params - centre
        observed = np.linalg.lstsq(self.axes[moves] / lengths[moves, None], gap[moves] / lengths[moves])[0]
        root = self.metric @ self.score_root
        tested = standardiser(null.matrix @ self.free_root) @ null.matrix @ self.axes
        return observed + (self.free_draws - observed) @ tested.T @ (tested @ root @ root.T)

    def _pvalue(self, statistic: float, draws: list[Array]) -> float:
        # On the boundary the statistic and many draws are zero, up to rounding.
        return max(bootstrap_pvalue(statistic, each, _NEGLIGIBLE * each.mean()) for each in draws)

    def wald_test(self, null: Restrictions, centre: Array) -> tuple[float, float]:
        """Return the statistic and p-value. ``centre`` holds coefficients that satisfy the null."""
        scale = standardiser(null.matrix @ self.free_root)
        statistic = float(np.sum((scale @ null.slack(self.estimate.params)) ** 2))
        tested = (scale @ null.matrix @ self.axes).T
        draws = [np.sum((fit @ tested) ** 2, axis=1) for _, fit, _ in self._null_draws(null, centre)]
        return statistic, self._pvalue(statistic, draws)

    def likelihood_ratio_test(self, null: Restrictions, restricted: Estimate) -> tuple[float, float]:
        """Return the rise in the loss under the null, and its p-value."""
        statistic = self._rise(restricted)
        draws = [
            np.sum((under_null - fit) * (under_null + fit - 2 * free), axis=1) / 2
            for free, fit, under_null in self._null_draws(null, restricted.params)
        ]
        return statistic, self._pvalue(statistic, draws)

    def rank_test(self, null: Restrictions, restricted: Estimate) -> tuple[float, float]:
        """Return the squared change in the tested terms' scores under the null, and its p-value."""
        sandwich = self.sandwich
        tested = _split(null.matrix @ sandwich.directions)[0]
        change = (sandwich.weights * (sandwich.psi - restricted.psi)) @ sandwich.rows @ tested
        statistic = float(change @ change) if self._rise(restricted) > 0 else 0.0
        response = self.metric @ self.hessian @ tested
        draws = [
            np.sum(((fit - under_null) @ response) ** 2, axis=1)
            for _, fit, under_null in self._null_draws(null, restricted.params)
        ]
        return statistic, self._pvalue(statistic, draws)

    def _rise(self, restricted: Estimate) -> float:
        rise = restricted.objective - self.estimate.objective
        return rise if rise > 1e-13 * restricted.objective else 0.0
