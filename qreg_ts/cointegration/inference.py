"""The inference behind a single-index fit, computed on first use and kept."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qreg_ts.cointegration.model.layout import Layout
from qreg_ts.cointegration.testing.endogeneity import correlation_test, integrated_series, shifted_differences
from qreg_ts.cointegration.testing.profile import DirectionProfile
from qreg_ts.cointegration.testing.spread import unequal_spread_pvalue
from qreg_ts.cointegration.variance.linearisation import SCORE_REMEDY, Linearisation
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.cautions import serial_note
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.inference.score.base import Scores
from qreg_ts.inference.score.sample import SampleScores
from qreg_ts.losses import Quantile
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.support.types import Array

_ALARM_LEVEL = 0.01
_TAIL = 0.2  # Levels this near 0 or 1 have too few rows for a kernel to follow a changing density.


@dataclass(eq=False)
class IndexInference:
    """``stated`` lists the integrated regressors, if they are known, and ``order`` counts the leads and lags.

    ``by_kernel`` asks for the kernel HAC covariance. ``findings`` are the warnings that the fit raised.
    ``by_profile`` takes tests of an integrable link's direction from the loss, not the standard errors.
    """

    layout: Layout
    local: Linearisation
    options: CovarianceOptions
    by_kernel: bool
    stated: list[str] | None
    order: int | None
    findings: list[str]
    by_profile: bool = False
    _warned: bool = False

    @cached_property
    def parameters(self) -> tuple[Array, Array]:
        return self.layout.parameters(self.local.point, self.local.tangents)

    @cached_property
    def integrated(self) -> dict[str, Array]:
        return {} if self.stated == [] else integrated_series(self.layout, self.stated)

    @cached_property
    def _sample_scores(self) -> SampleScores | None:
        is_wanted = self.options.inference == "score" and not self.local.dependent
        return SampleScores([self.local.estimate], self.options) if is_wanted else None

    @property
    def scores(self) -> Scores | None:
        """The score test on the Jacobian's coefficients, if it was asked for and can be made."""
        if self._sample_scores is None or not np.isfinite(self.free_covariance.root).all():
            return None
        return self._sample_scores[0]

    @cached_property
    def _free_covariance(self) -> Covariance:
        covariance = self.local.covariance(self.options, self.by_kernel, self._sample_scores)
        if np.isfinite(covariance.root).all():
            covariance.cautions += self._endogeneity_caution()
        return covariance

    @property
    def free_covariance(self) -> Covariance:
        """The covariance of the Jacobian's coefficients. Its cautions are raised the first time."""
        if not self._warned:
            for caution in self._free_covariance.cautions:
                warn(caution, InferenceWarning)
            self._warned = True
        return self._free_covariance

    @property
    def covariance(self) -> Covariance:
        """The covariance of the parameters, which is singular along each direction."""
        free = self.free_covariance
        return replace(free, root=self.parameters[1] @ free.root)

    @cached_property
    def profiles(self) -> dict[int, DirectionProfile]:
        """The profile loss of each nonlinear index that has a direction, if there are standard errors."""
        covariance, profiles = self.covariance, {}
        if not np.isfinite(self.free_covariance.root).all():
            return {}
        for j, place in enumerate(self.layout.places):
            if place.position is not None and place.theta.start < place.theta.stop:
                roots = covariance.root[place.theta], self.parameters[1][place.theta] @ self.local.iid_root
                profiles[j] = DirectionProfile(self.local, place.position, *roots, covariance.df)
        return profiles

    @property
    def profiled(self) -> list[int]:
        """The indices whose directions are tested by their profile loss by default."""
        terms = self.layout.terms
        return [j for j in self.profiles if terms[j].link._is_integrable] if self.by_profile else []

    def endogeneity(self) -> TestResult:
        if not self.integrated:
            raise InputError(
                "There is nothing to test: no regressor is integrated, by the ADF test or by `integrated`."
            )
        lags = [-1, 0, 1] if self.order is None else [-self.order - 1, self.order + 1]
        differences = shifted_differences(self.layout.design, self.integrated, lags)
        try:
            statistic, pvalue, df = correlation_test(self.local, differences)
        except NoInferenceError as reason:
            raise InputError(f"Endogeneity cannot be tested: {reason}.") from None
        return TestResult(
            statistic,
            pvalue,
            f"the errors are uncorrelated with the changes in {', '.join(self.integrated)}",
            "Endogeneity test",
            distribution=f"F({df[0]}, {df[1]:g})",
            df=df,
            details={"Lags of the changes": ", ".join(map(str, lags))},
        )

    @cached_property
    def endogeneity_pvalue(self) -> float | None:
        try:
            return self.endogeneity().pvalue
        except InputError:
            return None

    def _endogeneity_caution(self) -> list[str]:
        if self.endogeneity_pvalue is None or not self.endogeneity_pvalue < _ALARM_LEVEL:
            return []
        more = 2 if self.order is None else self.order + 2
        return [
            f"The integrated regressors ({', '.join(self.integrated)}) are endogenous: their changes are "
            f"correlated with the errors (p = {self.endogeneity_pvalue:.2g}), so the standard errors and "
            f"p-values are not valid. Refit with leads_lags={more}."
        ]

    def notes(self) -> list[str]:
        """Return every reason to doubt a p-value."""
        return [*self.findings, *self.free_covariance.cautions, *self._serial_note(), *self._spread_note]

    @cached_property
    def _spread_note(self) -> list[str]:
        """Say so if the errors' spread varies, and the covariance cannot be trusted to allow for that."""
        loss, cov_type = self.local.model.loss, self.options.cov_type
        in_tail = isinstance(loss, Quantile) and min(loss.tau, 1 - loss.tau) < _TAIL + 1e-9
        is_robust = cov_type != "iid" and not in_tail
        if is_robust or not np.isfinite(self._free_covariance.root).all():
            return []
        pvalue = unequal_spread_pvalue(self.local)
        if not pvalue < _ALARM_LEVEL:
            return []
        finding = f"The errors' spread changes with the regressors (p = {pvalue:.2g})"
        if self.options.inference == "score":
            return [f"{finding}. In a tail, even score tests of gamma and theta can then reject too often."]
        remedy = SCORE_REMEDY if in_tail else "Use cov_type='ker' or 'hac'."
        return [f"{finding}, so tests with cov_type={cov_type!r} can reject far too often. {remedy}"]

    def _serial_note(self) -> list[str]:
        if self.options.cov_type == "hac" or not np.isfinite(self._free_covariance.root).all():
            return []
        pvalue = serial_correlation_pvalue(self.local.sandwich.scores, self.local.sandwich.psi)
        return serial_note(pvalue, self.options.cov_type, 'cov_type="hac"')
