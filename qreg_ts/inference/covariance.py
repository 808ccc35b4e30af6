"""The covariance of the coefficients of one fit, or jointly of several fits to the same sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from qreg_ts.inference.blocks import block_sums, minimum_volatility
from qreg_ts.inference.bootstrap import bootstrap_covariance
from qreg_ts.inference.cautions import FEWER_TERMS, cautions, dependence_cautions, tail_cautions
from qreg_ts.inference.cosine import fewest_terms
from qreg_ts.inference.long_run import automatic_lags, lags_for_degrees, varying_columns
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.panels import by_date
from qreg_ts.inference.resampling import one_by_one, refit_each, stationary_block_size
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, cluster_sums, square_root
from qreg_ts.inference.score.sample import SampleScores
from qreg_ts.inference.sparsity import common_density, local_densities
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array

_DEFAULT_RESAMPLES = 999
_MOST_LEVERAGE = 0.9


@dataclass(eq=False)
class Covariance:
    """A covariance kept as ``root @ root.T``, which stays accurate on ill-conditioned designs.

    ``df`` is that of the t distribution. ``settings`` holds what was used under the keys of ``cov_kwds``,
    and ``cautions`` the reasons not to trust it.
    """

    root: Array
    df: float
    method: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    cautions: list[str] = field(default_factory=list)
    #: Whether it is an average of ``df`` outer products, so that a joint test follows Hotelling's law.
    is_wishart: bool = False

    @property
    def bse(self) -> Array:
        return np.linalg.norm(self.root, axis=1)


def estimate_covariance(
    estimates: Sequence[Estimate],
    options: CovarianceOptions,
    refit: Callable[[Array], Array] | None = None,
    *,
    scores: tuple[SampleScores, Sequence[int]] | None = None,
    tested: int = 1,
    remedy: str = FEWER_TERMS,
) -> Covariance:
    """Return the covariance of the stacked coefficients: all NaN, with the reason, if there is none.

    Inequality constraints play no part, except in a bootstrap's refits. ``refit`` replaces those. ``scores``
    holds score tests already begun, and the estimates' places among them. ``tested`` is how many restrictions
    the covariance must serve at once, and ``remedy`` ends the warning of too few rows in a tail.
    """
    refit = partial(refit_each, estimates) if refit is None else partial(one_by_one, refit)
    estimator = _Estimator(estimates, options, refit, scores, tested)
    covariance = estimator.covariance
    try:
        for estimate, sandwich in zip(estimates, estimator.sandwiches, strict=True):
            covariance.cautions += cautions(sandwich, options.groups)
            covariance.cautions += dependence_cautions(sandwich, options)
            if options.inference != "score":
                covariance.cautions += tail_cautions(estimate, estimator.free, options.cov_type, remedy)
        if estimator.sandwiches[0].rows.size:
            covariance.root = estimator.root()
        else:
            covariance.root = np.zeros_like(covariance.root)  # Equalities fix every coefficient.
    except NoInferenceError as reason:
        covariance.cautions.append(f"There are no standard errors: {reason}.")
    return covariance


class _Estimator:
    def __init__(
        self,
        estimates: Sequence[Estimate],
        options: CovarianceOptions,
        refit: Callable[[Array], Array],
        scores: tuple[SampleScores, Sequence[int]] | None,
        tested: int,
    ) -> None:
        self.estimates, self.options, self.refit = estimates, options, refit
        self.scores, self.tested = scores, tested
        self.sandwiches = [Sandwich.of(estimate) for estimate in estimates]
        self.n, self.free = self.sandwiches[0].rows.shape
        self.taus = np.array([each.loss.tau for each in estimates if isinstance(each.loss, Quantile)])
        size = sum(len(estimate.params) for estimate in estimates)
        self.covariance = Covariance(np.full((size, 1), np.nan), self.n - self.free, options.cov_type)

    def root(self) -> Array:
        kind, groups = self.options.cov_type, self.options.groups
        if groups is not None:
            clusters = self.covariance.settings["clusters"] = int(groups.max()) + 1
            self.covariance.df = clusters - 1
        if self.options.inference == "score" and self.taus.size:
            return self._from_score_intervals()
        if kind in ("boot", "block"):
            return self._resampled()
        if kind in ("iid", "nid", "ker") and self.taus.size:
            whitened = self._independent_quantiles()
        elif kind == "iid":
            whitened = self._homoscedastic()
        else:
            whitened = self._variance_of_sum(self._influence)
        return self._directions @ square_root(whitened)

    def _from_score_intervals(self) -> Array:
        options, covariance = self.options, self.covariance
        scores, positions = self.scores or (SampleScores(self.estimates, options), range(len(self.estimates)))
        root, df = scores.root(positions)
        # The intervals' lengths already allow for the noise in the long-run variance.
        covariance.df = self.n - self.free
        covariance.settings["inference"] = "score"
        if options.groups is not None:
            covariance.method = "cluster (score test)"
            covariance.settings["bandwidth"] = scores.level(positions[-1]).fits.bandwidth
            return root
        length = self.n if options.panel is None else options.panel.length
        if options.cov_type == "multiplier":
            covariance.method = "multiplier (score test)"
            covariance.settings["block_size"] = options.block_size or max(round(length / df), 1)
            covariance.settings["bandwidth"] = scores.level(positions[-1]).fits.bandwidth
            return root
        lags = lags_for_degrees(length, df, options.kernel) if options.lags is None else options.lags
        covariance.method = self._hac_name("score test")
        covariance.settings |= {"bandwidth": lags, "kernel": options.kernel}
        covariance.settings["density_bandwidth"] = scores.level(positions[-1]).fits.bandwidth
        return root

    def _hac_name(self, *features: str) -> str:
        kernel = "cosine terms" if self.options.kernel == "cosine" else f"{self.options.kernel} kernel"
        return f"{'HAC' if self.options.panel is None else 'panel HAC'} ({', '.join([*features, kernel])})"

    @cached_property
    def _directions(self) -> Array:
        blocks = [sandwich.directions for sandwich in self.sandwiches]
        return blocks[0] if len(blocks) == 1 else block_diag(*blocks)

    def _kernel_bread(self, sandwich: Sandwich) -> Array:
        bandwidth = sandwich.bandwidth(self.options.density)
        if sandwich.loss.needs_bandwidth:
            key = "density_bandwidth" if self.options.cov_type == "hac" else "bandwidth"
            self.covariance.settings[key] = bandwidth
        return sandwich.bread(sandwich.curvature(bandwidth))

    @cached_property
    def _influence(self) -> Array:
        require_memory(5.0 * self.n * self.free * len(self.sandwiches), "The joint covariance of these fits")
        return np.hstack([sandwich.scores @ self._kernel_bread(sandwich) for sandwich in self.sandwiches])

    def _independent_quantiles(self) -> Array:
        """The scores' covariance is known here, and whitening has made that of the rows the identity."""
        kind, given, breads = self.options.cov_type, self.options.density, []
        settings = self.covariance.settings
        for estimate, sandwich, tau in zip(self.estimates, self.sandwiches, self.taus, strict=True):
            if kind == "iid":
                density, settings["bandwidth"] = common_density(sandwich.resid, self.free, tau, given)
                breads.append(np.eye(self.free) / density)
            elif kind == "nid":
                densities, settings["bandwidth"] = local_densities(estimate, tau, given)
                crossed = int((densities == 0).sum())
                if crossed > max(self.free, 0.1 * self.n):
                    self.covariance.cautions.append(
                        f"At tau={tau:g} the density estimate is not positive in {crossed:,} of the "
                        f"{self.n:,} rows, and is set to zero there. Compare with cov_type='ker' or 'boot'."
                    )
                breads.append(sandwich.bread(densities))
            else:
                breads.append(self._kernel_bread(sandwich))
        names = {"iid": "iid (one sparsity for all rows)", "nid": "nid (Hendricks-Koenker sandwich)"}
        self.covariance.method = names.get(kind, "ker (Powell kernel sandwich)")
        bridge = np.minimum.outer(self.taus, self.taus) - np.outer(self.taus, self.taus)
        stacked = np.vstack(breads)
        return bridge.repeat(self.free, axis=0).repeat(self.free, axis=1) * (stacked @ stacked.T)

    def _homoscedastic(self) -> Array:
        (sandwich,) = self.sandwiches
        self.covariance.method = "iid (one variance for all rows)"
        bandwidth = sandwich.bandwidth(self.options.density)
        if sandwich.loss.needs_bandwidth:
            self.covariance.settings["bandwidth"] = bandwidth
        bread = sandwich.bread(sandwich.weights * np.mean(sandwich.curvature(bandwidth) / sandwich.weights))
        return np.sum(sandwich.weights * sandwich.psi**2) / (self.n - self.free) * bread @ bread

    def _variance_of_sum(self, influence: Array) -> Array:
        options, covariance = self.options, self.covariance
        if options.cov_type == "hac":
            return self._long_run(influence)
        if options.groups is not None:
            covariance.method, sums = "cluster (sandwich)", cluster_sums(influence, options.groups)
        elif options.cov_type == "multiplier":
            size = options.block_size or minimum_volatility(
                by_date(np.hstack([each.scores for each in self.sandwiches]), options.panel)
            )
            covariance.method = "multiplier (block sums)"
            sums = block_sums(by_date(influence, options.panel), size)
            covariance.settings["block_size"] = size
        else:
            covariance.method, sums = f"{options.cov_type} (heteroscedasticity-robust sandwich)", influence
        return sums.T @ sums

    def _long_run(self, influence: Array) -> Array:
        options, covariance, lags = self.options, self.covariance, self.options.lags
        if lags is None:
            # Each coefficient's own influence decides, so that the choice does not depend on their units.
            series = by_date(influence @ self._directions.T, options.panel)
            if options.kernel == "cosine":
                lags = len(series) / fewest_terms(varying_columns(series), self.tested)
            else:
                lags = automatic_lags(series, options.kernel)
        if options.kernel == "cosine":
            # A row draws the fit towards itself, and its score is smaller than its error by this much.
            first = self.sandwiches[0]
            leverage = first.weights * np.einsum("ij,ij->i", first.rows, first.rows)
            influence = influence / (1 - np.minimum(leverage, _MOST_LEVERAGE))[:, None]
        long_run = replace(options.dependence, lags=lags).long_run(influence, self.tested)
        if options.kernel == "cosine" or options.panel is not None:
            covariance.df, covariance.is_wishart = long_run.df, True
        covariance.method = self._hac_name()
        covariance.settings |= {"bandwidth": lags, "kernel": options.kernel}
        return long_run.variance

    @property
    def _is_compiled(self) -> bool:
        """Whether the refits are plain quantile fits to continuous data, which release the GIL."""
        first = self.estimates[0]
        is_usual = isinstance(self.refit, partial) and self.refit.func is refit_each
        is_plain = is_usual and first.solution is not None and not first.sample.restrictions
        return is_plain and int(np.count_nonzero(first.resid == 0)) <= len(first.params)

    def _choose_block_size(self) -> int:
        # The influence on least-squares coefficients needs no density, and is as persistent.
        influence = np.hstack([each.scores @ each.directions.T for each in self.sandwiches])
        return stationary_block_size(by_date(influence, self.options.panel))

    def _resampled(self) -> Array:
        covariance = self.covariance
        found = bootstrap_covariance(
            self.refit, self.n, self.options, self._choose_block_size, _DEFAULT_RESAMPLES, self._is_compiled
        )
        covariance.method = found.method
        covariance.settings |= found.settings
        covariance.cautions += found.cautions
        return found.root * self._directions.any(axis=1, keepdims=True)
