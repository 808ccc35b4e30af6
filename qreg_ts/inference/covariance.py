"""The covariance of the coefficients of one fit, or jointly of several fits to the same sample."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from qreg_ts.inference.blocks import block_sums, minimum_volatility
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.long_run import automatic_lags, is_too_persistent, long_run_sum
from qreg_ts.inference.options import SERIAL, CovarianceOptions
from qreg_ts.inference.resampling import Resampler, one_by_one, refit_each, stationary_block_size
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, cluster_sums, square_root
from qreg_ts.inference.sparsity import common_density, local_densities
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.whitening import triangular_factor
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Array

_DEFAULT_RESAMPLES = 999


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

    @property
    def bse(self) -> Array:
        return np.linalg.norm(self.root, axis=1)


def estimate_covariance(
    estimates: Sequence[Estimate], options: CovarianceOptions, refit: Callable[[Array], Array] | None = None
) -> Covariance:
    """Return the covariance of the stacked coefficients: all NaN, with the reason, if there is none.

    Inequality constraints play no part, except in a bootstrap's refits. ``refit`` replaces those.
    """
    refit = partial(refit_each, estimates) if refit is None else partial(one_by_one, refit)
    estimator = _Estimator(estimates, options, refit)
    covariance = estimator.covariance
    try:
        for sandwich in estimator.sandwiches:
            covariance.cautions += cautions(sandwich, options.groups)
            if options.cov_type in SERIAL and is_too_persistent(sandwich.psi):
                covariance.cautions.append(
                    "The residuals are so persistent that no correction for serial correlation is reliable, "
                    "and these standard errors are likely to be too small. Add lags or take differences, "
                    "and check for unit roots."
                )
        if estimator.sandwiches[0].rows.size:
            covariance.root = estimator.root()
        else:
            covariance.root = np.zeros_like(covariance.root)  # Equalities fix every coefficient.
    except NoInferenceError as reason:
        covariance.cautions.append(f"There are no standard errors: {reason}.")
    return covariance


class _Estimator:
    def __init__(
        self, estimates: Sequence[Estimate], options: CovarianceOptions, refit: Callable[[Array], Array]
    ):
        self.estimates, self.options, self.refit = estimates, options, refit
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
        if kind in ("boot", "block"):
            return self._resampled()
        if kind in ("iid", "nid", "ker") and self.taus.size:
            whitened = self._independent_quantiles()
        elif kind == "iid":
            whitened = self._homoscedastic()
        else:
            whitened = self._variance_of_sum(self._influence)
        return self._directions @ square_root(whitened)

    @cached_property
    def _directions(self) -> Array:
        return block_diag(*(sandwich.directions for sandwich in self.sandwiches))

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
        return np.kron(bridge, np.ones((self.free, self.free))) * (stacked @ stacked.T)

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
            lags = options.lags
            if lags is None:
                lags = automatic_lags(influence @ self._directions.T, options.kernel)
            covariance.method = f"HAC ({options.kernel} kernel)"
            covariance.settings |= {"bandwidth": lags, "kernel": options.kernel}
            return long_run_sum(influence, lags, options.kernel)
        if options.groups is not None:
            covariance.method, sums = "cluster (sandwich)", cluster_sums(influence, options.groups)
        elif options.cov_type == "multiplier":
            size = options.block_size or minimum_volatility(
                np.hstack([each.scores for each in self.sandwiches])
            )
            covariance.method, sums = "multiplier (block sums)", block_sums(influence, size)
            covariance.settings["block_size"] = size
        else:
            covariance.method, sums = f"{options.cov_type} (heteroscedasticity-robust sandwich)", influence
        return sums.T @ sums

    def _resampled(self) -> Array:
        options, covariance, size = self.options, self.covariance, self.options.block_size
        covariance.method = f"boot ({'pairs' if options.groups is None else 'cluster'} bootstrap)"
        if options.cov_type == "block":
            covariance.method = "block (stationary bootstrap)"
            if size is None:
                # The influence on least-squares coefficients needs no density, and is as persistent.
                size = stationary_block_size(
                    np.hstack([each.scores @ each.directions.T for each in self.sandwiches])
                )
            covariance.settings["block_size"] = size
        n_boot = covariance.settings["n_boot"] = options.n_boot or _DEFAULT_RESAMPLES
        draws = Resampler(self.n, options.groups, size).run(
            self.refit, n_boot, options.seed, options.execution
        )
        draws = draws[np.isfinite(draws).all(axis=1)]
        if len(draws) < max(2, n_boot / 10):
            raise NoInferenceError(
                "nearly every resample leaves some coefficient undetermined, as a rare dummy does"
            )
        if len(draws) < n_boot:
            covariance.cautions.append(
                f"{n_boot - len(draws):,} of the {n_boot:,} resamples left some coefficient undetermined, as "
                "a rare dummy does, and were not used."
            )
        centred = (draws - draws.mean(axis=0)) * self._directions.any(axis=1)
        return triangular_factor(centred).T / np.sqrt(len(draws) - 1)
