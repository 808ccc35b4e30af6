"""The covariance of the slopes at one level or several, computed on first use and kept."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from qreg_ts.absorbed.sample import AbsorbedEstimate, AbsorbedSample
from qreg_ts.absorbed.sandwich import influence
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.bootstrap import bootstrap_covariance
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import one_by_one
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.support.types import Array

_DEFAULT_RESAMPLES = 499
_FEWEST_CLUSTERS = 20
# More than this share of the rows tied on the fit is the mark of a discrete response.
_MOST_TIED = 0.02


@dataclass(eq=False)
class AbsorbedInference:
    """The fits to one sample, and how their errors are measured. ``clusters`` names ``options.groups``."""

    sample: AbsorbedSample
    estimates: Sequence[AbsorbedEstimate]
    options: CovarianceOptions
    clusters: str
    #: The number of effects that the rows determine.
    n_effects: int
    _covariances: dict[int | None, Covariance] = field(default_factory=dict, init=False)
    _raised: set[str] = field(default_factory=set, init=False)

    @property
    def taus(self) -> list[float]:
        return [each.solution.tau for each in self.estimates]

    @property
    def df_resid(self) -> int:
        n, p = self.sample.X.shape
        return n - p - self.n_effects

    def covariance(self, k: int | None) -> Covariance:
        """Return the covariance of fit ``k``, or with None that of all the fits, stacked."""
        if k not in self._covariances:
            self._covariances[k] = self._estimate(self.estimates if k is None else [self.estimates[k]])
        for caution in self._covariances[k].cautions:
            if caution not in self._raised:
                self._raised.add(caution)
                warn(caution, InferenceWarning)
        return self._covariances[k]

    def _estimate(self, estimates: Sequence[AbsorbedEstimate]) -> Covariance:
        size, groups = len(estimates) * self.sample.X.shape[1], self.options.groups
        covariance = Covariance(np.full((size, 1), np.nan), self.df_resid, self.options.cov_type)
        try:
            if self.options.cov_type == "boot":
                self._resample(estimates, covariance)
            else:
                self._sandwich(estimates, covariance)
        except NoInferenceError as reason:
            covariance.cautions.append(f"There are no standard errors: {reason}.")
            return covariance
        if groups is not None:
            count = covariance.settings["clusters"] = int(groups.max()) + 1
            covariance.df = count - 1
            if count < _FEWEST_CLUSTERS:
                covariance.cautions.append(f"With only {count} clusters the standard errors are unreliable.")
        for estimate in estimates:
            covariance.cautions += self._tie_cautions(estimate)
        return covariance

    def _tie_cautions(self, estimate: AbsorbedEstimate) -> list[str]:
        solution, (n, p) = estimate.parts[0].solution, self.sample.X.shape
        tied = np.count_nonzero(solution.resid == 0) - self.n_effects - p
        if tied <= max(2 * p, _MOST_TIED * n):
            return []
        return [
            f"At tau={solution.tau:g}, {tied:,} of the {n:,} rows are tied on the fit, as with a discrete "
            "response. Standard errors assume continuous errors, and mean little here."
        ]

    def _sandwich(self, estimates: Sequence[AbsorbedEstimate], covariance: Covariance) -> None:
        options = self.options
        shares, bandwidths = zip(*(influence(each, options.density) for each in estimates), strict=True)
        if len(estimates) == 1:
            covariance.settings["density_bandwidth" if options.cov_type == "hac" else "bandwidth"] = (
                bandwidths[0]
            )
        # In coordinates where independent rows would give the identity, the regressors' units play no part.
        whitened, root = np.linalg.qr(np.hstack(shares))
        covariance.root, covariance.method = root.T, "ker (kernel sandwich)"
        if options.cov_type == "ker":
            return
        long_run = options.dependence.long_run(whitened, self.sample.X.shape[1])
        values, axes = np.linalg.eigh(long_run.variance)
        covariance.root = root.T @ (axes * np.sqrt(np.where(values > 1e-14 * values[-1], values, 0.0)))
        covariance.df, covariance.method = long_run.df, f"cluster (by {self.clusters})"
        if options.cov_type == "hac":
            across = "" if options.panel is None else ", by date and by unit"
            covariance.method = f"HAC ({options.kernel} kernel{across})"
            covariance.settings |= {"bandwidth": long_run.lags, "kernel": options.kernel}

    def _resample(self, estimates: Sequence[AbsorbedEstimate], covariance: Covariance) -> None:
        refit = partial(one_by_one, partial(_refit, self.sample, [each.solution.tau for each in estimates]))
        draws = bootstrap_covariance(refit, len(self.sample.y), self.options, int, _DEFAULT_RESAMPLES)
        covariance.root, covariance.method = draws.root, f"boot (cluster bootstrap, by {self.clusters})"
        covariance.settings, covariance.cautions = dict(draws.settings), draws.cautions


def _refit(sample: AbsorbedSample, taus: list[float], counts: Array) -> Array:
    """Return the stacked slopes on a resample, or NaN if it leaves one undetermined."""
    rows = np.flatnonzero(counts)
    try:
        estimates = sample.take(rows, counts[rows]).fit_quantiles(taus)
    except InputError:
        return np.full(len(taus) * sample.X.shape[1], np.nan)
    return np.concatenate([each.solution.params for each in estimates])
