"""What ``tqar`` returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import check_draws
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_choice, check_flag, check_probability, list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed
from qreg_ts.threshold.forecast import forecast_quantiles
from qreg_ts.threshold.hypotheses import ThresholdTest, common_test, effect_test
from qreg_ts.threshold.inference import RegimeErrors, by_term
from qreg_ts.threshold.intervals import LikelihoodRatio, bootstrap_interval
from qreg_ts.threshold.plots import plot_coefficients, plot_profile
from qreg_ts.threshold.solver.regimes import REGIMES, Split
from qreg_ts.threshold.solver.search import Profile
from qreg_ts.threshold.summary import summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ThresholdResults:
    """A fitted threshold model. Inference is computed on first use.

    Tables have one column for each quantile level, or the one column ``"mean"`` for least squares.

    Attributes
    ----------
    threshold : float
        Rows whose threshold variable is at or below it form the lower regime. All thresholds between two
        neighbouring values fit alike, and the left end is reported, unless the method is ``"average"``.
    thresholds : Series
        Each level's own best threshold.
    threshold_variable, regime : Series
        On the rows used: the variable, and ``"lower"`` or ``"upper"``.
    objective : float
        The check loss at ``threshold``, summed over rows and levels; for least squares, half the sum of
        squared residuals.
    profile : Series
        The least such loss at each candidate.
    params, bse, tvalues, pvalues : DataFrame
        Rows are (regime, term). The errors treat the threshold as known.
    fittedvalues, resid : DataFrame
    tau : list of float, or None for least squares
    method, cov_type : str
    trim : float
    nobs : int
    model : Model
    """

    def __init__(
        self,
        design: Design,
        split: Split,
        profile: Profile,
        method: str,
        trim: float,
        options: CovarianceOptions,
    ) -> None:
        self._design, self._split, self._profile, self._options = design, split, profile, options
        self._levels = pd.Index(["mean"] if split.taus is None else split.taus, name="tau")
        self._terms = pd.MultiIndex.from_product([REGIMES, design.names], names=["regime", "term"])
        (name,) = (node.label for node in design.encoder.extra.values())
        self.model, self.nobs, self.cov_type = Model(design), len(design.y), options.cov_type
        self.method, self.trim, self.tau = method, trim, None if split.taus is None else list(split.taus)
        self.threshold, self.objective = split.threshold, split.objective
        self.thresholds = pd.Series(profile.thresholds, self._levels, name="threshold")
        self.threshold_variable = pd.Series(split.u, design.index, name=name, copy=True)
        self.profile = pd.Series(
            profile.composite + profile.remote,
            pd.Index(profile.candidates, name=name, copy=True),
            name="loss",
        )
        self.params = self._by_level(
            np.vstack([by_term(each, each.coefs[each.columns]) for each in split.regimes])
        )

    def _by_level(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, self._terms, self._levels)

    @property
    def regime(self) -> pd.Series:
        return pd.Series(np.where(self._split.regimes[0].rows, *REGIMES), self._design.index, name="regime")

    @property
    def resid(self) -> pd.DataFrame:
        return pd.DataFrame(self._split.by_row("resid"), self._design.index, self._levels)

    @property
    def fittedvalues(self) -> pd.DataFrame:
        return self.model.endog[:, None] - self.resid

    @cached_property
    def _errors(self) -> RegimeErrors:
        return RegimeErrors.estimate(self._split, self._options)

    @cached_property
    def _best_split(self) -> Split:
        """The fit at the least loss, which the average estimator need not reach."""
        best = self._profile.estimate("composite")
        return self._split if best == self.threshold else replace(self._split, threshold=best)

    @cached_property
    def _likelihood_ratio(self) -> LikelihoodRatio:
        return LikelihoodRatio.of(self._best_split, self._profile)

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row for each level, regime and term, with its error, p-value and confidence bounds."""
        for caution in self._errors.cautions:
            warn(caution, InferenceWarning)
        return self._errors.table(self._design.names, self._levels, alpha)

    def _statistic(self, column: str, alpha: float = 0.05) -> pd.DataFrame:
        return self._by_level(self.tidy(alpha=alpha)[column].to_numpy().reshape(len(self._levels), -1).T)

    @property
    def bse(self) -> pd.DataFrame:
        return self._statistic("std_error")

    @property
    def tvalues(self) -> pd.DataFrame:
        return self._statistic("statistic")

    @property
    def pvalues(self) -> pd.DataFrame:
        return self._statistic("p_value")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return the coefficients' bounds as columns 0 and 1, with rows (tau, regime, term)."""
        table = self.tidy(alpha=alpha).set_index(["tau", "regime", "term"])
        return table[["conf_low", "conf_high"]].set_axis([0, 1], axis=1)

    @property
    def lr_profile(self) -> pd.Series:
        """The normalised likelihood ratio at each candidate. Those at or below 7.35 form the 95% set."""
        for caution in self._likelihood_ratio.cautions:
            warn(caution, InferenceWarning)
        return pd.Series(self._likelihood_ratio.ratios, self.profile.index, name="lr", copy=True)

    def threshold_conf_int(
        self,
        alpha: float = 0.05,
        method: str = "lr",
        *,
        n_boot: int | None = None,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> tuple[float, float]:
        """Return ``(low, high)`` for the threshold. It presumes that one exists.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        method : {"lr", "bootstrap"}
            The hull of the candidates that the likelihood ratio of the summed loss does not reject; or
            percentiles of the fit's own estimator over resamples of the rows. Both run up to the next value
            of the threshold variable.
        n_boot : int, optional
            The number of resamples, by default 499. Each is a whole search.
        seed, n_jobs, progress : optional
        """
        alpha, execution = check_probability(alpha, "alpha"), Execution(n_jobs, progress)
        if check_choice(method, "method", ["lr", "bootstrap"]) == "bootstrap":
            draws, candidates = check_draws(499 if n_boot is None else n_boot), self._profile.candidates
            return bootstrap_interval(self._split, candidates, self.method, alpha, draws, seed, execution)
        if n_boot is not None:
            raise InputError(
                "n_boot belongs to method='bootstrap'; the likelihood-ratio interval draws nothing."
            )
        bounds, cautions = self._likelihood_ratio.interval(alpha)
        for caution in cautions:
            warn(caution, InferenceWarning)
        return bounds

    def test_threshold(
        self,
        *,
        functional: str = "ave",
        volatility: str = "garch",
        block_size: int | None = None,
        n_boot: int = 999,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> ThresholdTest:
        """Test the null that the regimes have the same coefficients.

        The result's ``pvalue`` is for the maximum over the levels, and its ``table`` has each level's own.

        Parameters
        ----------
        functional : {"ave", "sup"}
            Whether the score statistic is averaged or maximised over the candidates.
        volatility : {"garch", "none"}
            Volatility that clusters bends the outer quantiles of a linear autoregression. With ``"garch"``,
            if the residuals show such clustering, their GARCH(1, 1) volatility is a regressor under the null.
            With ``"none"`` it never is, so clustering counts as evidence against the null. The least-squares
            test is valid under any volatility, and is the same for both.
        block_size : int, optional
            Allow for serially correlated errors, by giving the scores one random sign in each block of this
            many rows. It should be several times the span of the correlation.
        n_boot : int
            The number of draws from the null.
        seed, n_jobs, progress : optional
        """
        parts = self._design, self._best_split, self._profile, self._levels
        return effect_test(
            *parts, functional, volatility, block_size, n_boot, seed, Execution(n_jobs, progress)
        )

    def test_common_threshold(
        self, *, n_boot: int = 199, seed: Seed = None, n_jobs: int | None = None, progress: bool | None = None
    ) -> ThresholdTest:
        """Test the null that every level has the same threshold.

        The statistic is the least summed loss with one threshold, less that with one for each level. Each of
        the ``n_boot`` draws keeps the regressors, draws responses from the composite fit at some threshold in
        the 95% likelihood-ratio set, and searches again.
        """
        return common_test(
            self._best_split, self._profile, self._levels, n_boot, seed, Execution(n_jobs, progress)
        )

    def predict(self, data: Any = None, *, rearrange: bool = False) -> pd.DataFrame:
        """Return one-step predictions, rows by levels, for ``data`` or else for the rows that were fitted.

        Lags come from the rows of ``data``, so its first rows are NaN. ``rearrange`` sorts each row's
        quantiles, so that they do not cross.
        """
        if data is None:
            predicted, index = self.fittedvalues.to_numpy(copy=True), self._design.index
        else:
            X, offset, extra, index = self._design.encoder.encode(data)
            (u,) = extra.values()
            predicted = self._split.predict(X, u) + offset[:, None]
            unknown = np.isnan(predicted[:, 0]) & ~np.isnan(X[:, 0] + u)
            if unknown.any():
                message = (
                    f"Rows {list_some(index[unknown])} need a coefficient that their regime does not identify"
                )
                warn(f"{message}, and are predicted as NaN.", InferenceWarning)
        if check_flag(rearrange, "rearrange"):
            predicted[:, self._levels.argsort()] = np.sort(predicted, axis=1)
        return pd.DataFrame(predicted, index, self._levels)

    def forecast(
        self,
        steps: int = 1,
        *,
        tau: float | Sequence[float] | None = None,
        data: Any = None,
        n_paths: int = 10_000,
        seed: Seed = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Return quantiles of the response in the periods after the last row: steps by levels.

        A quantile fit gives the first step directly. Later steps are quantiles of simulated paths, on which
        each value is drawn from the fitted conditional distribution. The estimates are treated as known.

        Parameters
        ----------
        steps : int
        tau : float or sequence of float, optional
            Any levels; by default those fitted, or 0.05 to 0.95 for least squares.
        data : DataFrame, optional
            One row for each step, with the future values of any other variables, and the future dates if the
            formula has a trend or seasons.
        n_paths : int
        seed, n_jobs, progress : optional
        """
        execution = Execution(n_jobs, progress)
        return forecast_quantiles(self._design, self._split, steps, tau, data, n_paths, seed, execution)

    def summary(self, *, alpha: float = 0.05, tau: float | Sequence[float] | None = None) -> Summary:
        """Return the threshold, its interval and the coefficients.

        Up to three levels get full tables, and more get estimates with standard errors in brackets. ``tau``
        picks the levels to show in full.
        """
        return summarise(self, check_probability(alpha, "alpha"), tau)

    def plot(
        self, kind: str = "profile", *, alpha: float = 0.05, terms: str | Sequence[str] | None = None
    ) -> "Figure":
        """Draw the likelihood-ratio ``"profile"`` with its cut-off, or the ``"coefficients"`` by regime."""
        alpha = check_probability(alpha, "alpha")
        if check_choice(kind, "kind", ["profile", "coefficients"]) == "coefficients":
            return plot_coefficients(self, alpha, terms)
        if terms is not None:
            raise InputError("terms belongs to kind='coefficients'.")
        return plot_profile(self, alpha)

    def __repr__(self) -> str:
        levels = (
            ""
            if self.tau is None
            else f"{len(self.tau)} levels, "
            if self.tau[1:]
            else f"tau={self.tau[0]:g}, "
        )
        return (
            f"<ThresholdResults {self.model.formula!r}, {self.method}, {levels}"
            f"{self.threshold_variable.name} <= {self.threshold:.6g}, {self.nobs:,} rows>"
        )
