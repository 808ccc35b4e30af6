"""The inference behind a set of fits to one sample, computed on first use and kept."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.inference.cautions import common_shock_note, serial_note
from qreg_ts.inference.covariance import Covariance, estimate_covariance
from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.inference.multiplier import DEFAULT_DRAWS, Multiplier
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import spans_design
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.inference.score.sample import SampleScores
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


@dataclass(eq=False)
class LinearInference:
    """Each fit's covariance, and their joint one. Every caution is raised once, and kept for the summary."""

    estimates: Sequence[Estimate]
    options: CovarianceOptions
    noncrossing: bool = False
    points: Array | None = None  # Where a non-crossing fit is kept in order, unless at the fitted rows.
    _covariances: dict[int | None, Covariance] = field(default_factory=dict, init=False)
    _multipliers: dict[int, Multiplier] = field(default_factory=dict, init=False)
    _raised: set[str] = field(default_factory=set, init=False)

    def __getstate__(self) -> dict[str, object]:
        # The refits are large, and come out the same when they are run again.
        return {name: value for name, value in vars(self).items() if name != "scores"}

    @cached_property
    def scores(self) -> SampleScores:
        return SampleScores(self.estimates, self.options)

    @property
    def uses_scores(self) -> bool:
        """Tell whether the default p-values and intervals are those of the score test."""
        return self.options.inference == "score"

    @property
    def is_conditional(self) -> bool:
        """Tell whether they also make use of inequalities, through the conditional likelihood ratio."""
        return (
            self.uses_scores and self.options.cov_type == "multiplier" and self.restrictions.has_inequalities
        )

    @property
    def restrictions(self) -> Restrictions:
        sample = self.estimates[0].sample
        return sample.restrictions or Restrictions.none(sample.X.shape[1])

    @property
    def taus(self) -> list[float]:
        return [each.loss.tau for each in self.estimates if isinstance(each.loss, Quantile)]

    def binding(self, k: int) -> Array:
        """Mark the constraints that hold with equality in fit ``k``."""
        estimate = self.estimates[k]
        return estimate.sample.binding(estimate.params)

    def covariance(self, k: int | None) -> Covariance:
        """Return the covariance of fit ``k``, or with None that of all the fits, stacked."""
        if k not in self._covariances:
            self._covariances[k] = self._joint() if k is None else self._single(k)
        self.raise_once(self._covariances[k].cautions)
        return self._covariances[k]

    def raise_once(self, cautions: Sequence[str]) -> None:
        for caution in cautions:
            if caution not in self._raised:
                warn(caution, InferenceWarning)
                self._raised.add(caution)

    def multiplier(self, k: int) -> Multiplier | None:
        """Return the projected draws of fit ``k``, if its intervals and p-values come from them."""
        self.covariance(k)
        return self._multipliers.get(k)

    def _estimate(self, fits: Sequence[int], refit: Callable[[Array], Array] | None = None) -> Covariance:
        estimates = [self.estimates[k] for k in fits]
        scores = self.scores, fits
        return estimate_covariance(estimates, self.options, refit, scores=scores, remedy=self._remedy)

    @property
    def _remedy(self) -> str:
        if self.options.groups is not None or self.options.cov_type == "hac":
            return "Use the score test, which holds there: method='score' in test and conf_int."
        return (
            "Use the score test, which holds there: cov_type='hac', or method='score' in test and conf_int."
        )

    def _joint(self) -> Covariance:
        refit = (
            partial(_refit_noncrossing, self.estimates[0], self.taus, self.points)
            if self.noncrossing
            else None
        )
        return self._estimate(range(len(self.estimates)), refit)

    def _single(self, k: int) -> Covariance:
        estimate, options = self.estimates[k], self.options
        if self.noncrossing and options.cov_type in ("boot", "block"):
            joint, p = self.covariance(None), len(estimate.params)
            covariance = replace(joint, root=joint.root[k * p : (k + 1) * p], cautions=list(joint.cautions))
        else:
            covariance = self._estimate([k])
        if options.cov_type == "multiplier" and self.uses_scores:
            covariance.settings["n_boot"] = options.n_boot or DEFAULT_DRAWS
        elif options.cov_type == "multiplier":
            if np.isfinite(covariance.root).all() and covariance.root.any():
                draws = self._multipliers[k] = Multiplier.around(estimate, options)
                covariance.method, covariance.settings = "multiplier (projected bootstrap)", draws.settings
        elif (tight := self.restrictions[self.binding(k) & ~self.restrictions.equal]).labels:
            covariance.cautions.append(
                f"The constraint {list_some([repr(label) for label in tight.labels])} binds, so the estimate "
                f"is not normal and cov_type={options.cov_type!r} is not valid. Use cov_type='multiplier'."
            )
        return covariance

    def serial_note(self, fits: Sequence[int]) -> list[str]:
        """Say so if the scores are serially correlated and the covariance assumes that they are not."""
        shocks = []
        if self.options.panel is not None:
            shocks = common_shock_note(Sandwich.of(self.estimates[fits[len(fits) // 2]]), self.options)
        if not self.options.assumes_independence:
            return shocks
        sandwiches = (Sandwich.of(self.estimates[k]) for k in fits if self.estimates[k].resid.any())
        pvalue = len(fits) * min(
            (serial_correlation_pvalue(each.scores, each.psi) for each in sandwiches), default=1
        )
        return serial_note(pvalue, self.options.cov_type) + shocks


def _refit_noncrossing(estimate: Estimate, taus: list[float], points: Array | None, counts: Array) -> Array:
    from qreg_ts.linear.solver.noncrossing import fit_noncrossing

    if not spans_design(estimate, counts):
        return np.full(len(taus) * len(estimate.params), np.nan)
    return np.concatenate(
        [refit.params for refit in fit_noncrossing(estimate.sample, taus, counts=counts, points=points)]
    )
