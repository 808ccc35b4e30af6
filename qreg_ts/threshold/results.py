"""What ``tqar`` returns."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import check_draws
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.coefficients import flat_names
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import Model
from qreg_ts.reporting.plots import band_name, plot_paths
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import LevelFits
from qreg_ts.results.testing import TestRequest, independent_rows, read_hypothesis
from qreg_ts.support.checks import check_choice, check_flag, check_probability, check_taus
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Hypothesis, Levels, Seed, Table, TermNames
from qreg_ts.threshold.effect.procedure import effect_test
from qreg_ts.threshold.forecast import forecast_quantiles
from qreg_ts.threshold.hypotheses import ThresholdTest, common_test
from qreg_ts.threshold.inference import RegimeErrors
from qreg_ts.threshold.intervals import LikelihoodRatio, bootstrap_interval
from qreg_ts.threshold.level import ThresholdLevel
from qreg_ts.threshold.plots import plot_profile, plot_regimes
from qreg_ts.threshold.solver.regimes import REGIMES, Split
from qreg_ts.threshold.solver.search import Profile
from qreg_ts.threshold.summary import (
    compact_tables,
    regime_conditions,
    regime_tables,
    threshold_summary,
    variable_name,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FULL_TABLES = 3


class ThresholdResults(LevelFits[ThresholdLevel]):
    """A fitted threshold model, from :func:`tqar`.

    It has the members of every fit with levels, and those below. Tables have a row for each (regime, term),
    and a column for each level, or the one column ``"mean"`` for least squares. ``fit[0.5]`` is one level. A
    hypothesis names the regime, as in ``test("lower: x = upper: x")``.

    Inference is computed on first use, and treats the threshold as known. Whatever draws at random takes the
    fit's ``seed`` unless it is given its own.

    Attributes
    ----------
    threshold : float
        Rows whose threshold variable is at or below it form the lower regime. All thresholds between two
        neighbouring values fit alike, and the left end is reported, unless the method is ``"average"``.
    thresholds : Series
        Each level's own best threshold.
    threshold_variable : Series
        Its values on the rows used.
    objective : float
        The check loss at ``threshold``, summed over rows and levels; for least squares, half the sum of
        squared residuals.
    profile : Series
        The least such loss at each candidate.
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
        name = variable_name(design)
        self.model, self.nobs, self.cov_type = Model(design), len(design.y), options.cov_type
        self.method, self.trim, self.tau = method, trim, None if split.taus is None else list(split.taus)
        self.threshold, self.objective = split.threshold, split.objective
        self.thresholds = pd.Series(profile.thresholds, self._levels, name="threshold")
        self.threshold_variable = design.labelled(split.u, name)
        self.profile = pd.Series(
            profile.composite + profile.remote,
            pd.Index(profile.candidates, name=name, copy=True),
            name="loss",
        )

    @cached_property
    def _inference(self) -> RegimeErrors:
        return RegimeErrors(self._split, self._options)

    @cached_property
    def _members(self) -> list[ThresholdLevel]:
        return [ThresholdLevel(self._design, self._inference, k, self._summarise) for k in range(len(self))]

    def _keys(self) -> pd.Index:
        return self._levels.copy()

    def _member(self, position: int) -> ThresholdLevel:
        return self._members[position]

    def _joint_covariance(self) -> Covariance:
        return self._inference.covariance(range(len(self)))

    def _test(self, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
        if len(self) == 1 or not self._inference.wants_scores(self._design, request):
            return super()._test(hypothesis, request)
        stated = read_hypothesis(hypothesis, flat_names(self._member(0)._terms()))
        return self._inference.scores.test(None, independent_rows(stated), self._everywhere(stated.labels))

    def _seed(self, seed: Seed) -> int:
        return self._options.seed if seed is None else fix_seed(seed)

    @cached_property
    def _best_split(self) -> Split:
        """The fit at the least loss, which the average estimator need not reach."""
        best = self._profile.estimate("composite")
        return self._split if best == self.threshold else replace(self._split, threshold=best)

    @cached_property
    def _likelihood_ratio(self) -> LikelihoodRatio:
        return LikelihoodRatio.of(self._best_split, self._profile)

    @property
    def regime(self) -> pd.Series:
        """``"lower"`` or ``"upper"``, on the rows used."""
        return self._design.labelled(np.where(self._split.regimes[0].rows, *REGIMES), "regime")

    @property
    def lr_profile(self) -> pd.Series:
        """The normalised likelihood ratio at each candidate. Those at or below 7.35 form the 95% set."""
        self._warn_of_ratio()
        return pd.Series(self._likelihood_ratio.ratios, self.profile.index, name="lr", copy=True)

    def _warn_of_ratio(self) -> None:
        for caution in self._likelihood_ratio.cautions:
            warn(caution, InferenceWarning)

    @explains_arguments
    def threshold_conf_int(
        self,
        alpha: float = 0.05,
        method: Literal["lr", "bootstrap"] = "lr",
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

        References
        ----------
        Hansen (2000). Sample splitting and threshold estimation. Econometrica 68, 575-603.
        """
        alpha, execution = check_probability(alpha, "alpha"), Execution(n_jobs, progress)
        if check_choice(method, "method", ["lr", "bootstrap"]) == "bootstrap":
            draws, candidates = check_draws(499 if n_boot is None else n_boot), self._profile.candidates
            seed = self._seed(seed)
            return bootstrap_interval(self._split, candidates, self.method, alpha, draws, seed, execution)
        if n_boot is not None:
            raise InputError(
                "n_boot belongs to method='bootstrap'; the likelihood-ratio interval draws nothing."
            )
        bounds, cautions = self._likelihood_ratio.interval(alpha)
        for caution in cautions:
            warn(caution, InferenceWarning)
        return bounds

    @explains_arguments
    def test_threshold(
        self,
        *,
        method: Literal["score", "wald"] = "score",
        functional: Literal["ave", "sup"] = "ave",
        volatility: Literal["garch", "none"] = "garch",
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
        method : {"score", "wald"}
            The score statistic fits the linear model alone. Wald's compares the two regimes' coefficients
            at each candidate; with ``volatility="none"`` it is the test of Zhang and others (2022).
        functional : {"ave", "sup"}
            Whether ``pvalue`` is for the statistic's average or its supremum over the candidates. The summary
            gives both. The supremum has more power against a jump, and the average against a gradual change.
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

        Returns
        -------
        ThresholdTest

        References
        ----------
        Hansen (1996). Inference when a nuisance parameter is not identified under the null hypothesis.
        Econometrica 64, 413-430.

        Galvao, Montes-Rojas and Olmo (2011). Threshold quantile autoregressive models. Journal of Time
        Series Analysis 32, 253-267.
        """
        return effect_test(
            self._design,
            self._best_split,
            self._profile.candidates,
            self._keys(),
            method=method,
            functional=functional,
            volatility=volatility,
            block_size=block_size,
            n_boot=n_boot,
            seed=self._seed(seed),
            execution=Execution(n_jobs, progress),
        )

    @explains_arguments
    def test_common_threshold(
        self, *, n_boot: int = 199, seed: Seed = None, n_jobs: int | None = None, progress: bool | None = None
    ) -> ThresholdTest:
        """Test the null that every level has the same threshold.

        The statistic is the least summed loss with one threshold, less that with one for each level.

        Parameters
        ----------
        n_boot : int
            The number of draws. Each keeps the regressors, draws responses from the composite fit at some
            threshold in the 95% likelihood-ratio set, and searches again.
        seed, n_jobs, progress : optional

        Returns
        -------
        ThresholdTest
        """
        execution = Execution(n_jobs, progress)
        return common_test(self._best_split, self._profile, self._keys(), n_boot, self._seed(seed), execution)

    @explains_arguments
    def forecast(
        self,
        steps: int = 1,
        *,
        tau: Levels | None = None,
        data: Table = None,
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
        seed, execution = self._seed(seed), Execution(n_jobs, progress)
        return forecast_quantiles(self._design, self._split, steps, tau, data, n_paths, seed, execution)

    @explains_arguments
    def summary(self, *, alpha: float = 0.05, tau: Levels | None = None) -> Summary:
        """Return the threshold, its interval, and the coefficients of each regime.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        tau : float or sequence of float, optional
            The levels to show in full. By default up to three are, and more get only their estimates and
            standard errors.
        """
        if tau is not None:
            return self._summarise([self[level] for level in check_taus(tau)], alpha)
        return self._summarise(list(self), alpha, compact=len(self) > _MOST_FULL_TABLES)

    def _summarise(self, members: Sequence[ThresholdLevel], alpha: float, compact: bool = False) -> Summary:
        alpha, shown = check_probability(alpha, "alpha"), [member._position for member in members]
        self._inference.announce(shown)
        if compact:
            tables = compact_tables(self._design, self.threshold, self.params, self.bse)
        else:
            printed = {self._levels[member._position]: member._table(alpha) for member in members}
            tables = regime_tables(self._design, self.threshold, printed)
        parts = self._design, self._inference, self._profile, self._likelihood_ratio, tables
        return threshold_summary(*parts, shown=shown, method=self.method, trim=self.trim, alpha=alpha)

    @explains_arguments
    def plot(
        self,
        kind: Literal["profile", "coefficients", "fitted"] = "profile",
        *,
        alpha: float | None = 0.05,
        terms: TermNames | None = None,
        least_squares: bool = False,
        x: str | None = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the likelihood ratio with its confidence set, each regime's coefficients, or the fit.

        Parameters
        ----------
        kind : {"profile", "coefficients", "fitted"}
        alpha : float
            One less the confidence level of the set, or of the coefficients' bands.
        terms, least_squares : optional
            For the coefficients: which to draw, and whether to add as a line the least-squares estimate of
            the model without a threshold.
        x : str, optional
            For the fit: the regressor to draw it against. By default the only regressor, or else time.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        alpha = check_probability(0.05 if alpha is None else alpha, "alpha")
        check_choice(kind, "kind", ["profile", "coefficients", "fitted"])
        if kind != "coefficients" and (terms is not None or least_squares):
            raise InputError("terms and least_squares belong to kind='coefficients'.")
        if kind != "fitted" and x is not None:
            raise InputError("x belongs to kind='fitted'.")
        if kind == "profile":
            self._warn_of_ratio()
            return plot_profile(self._likelihood_ratio, self.profile, self.threshold, alpha, ax, labels)
        if kind == "fitted":
            if self.tau is None:
                return self._member(0).plot(x=x, ax=ax, labels=labels)
            return super().plot("fitted", x=x, ax=ax, labels=labels)
        self._inference.announce(range(len(self)))
        table, conditions = self.tidy(alpha=alpha), regime_conditions(self._design, self.threshold)
        tables = {condition: table[table["regime"] == regime] for regime, condition in conditions.items()}
        line = self._least_squares() if check_flag(least_squares, "least_squares") else None
        if len(self) == 1:
            return plot_regimes(tables, terms, alpha, line, ax, labels)
        return plot_paths(tables, terms, band=band_name(alpha), least_squares=line, ax=ax, labels=labels)

    def __repr__(self) -> str:
        parts = [repr(self.model.formula), self.method]
        if self.tau is not None:
            parts.append(f"{len(self.tau)} levels" if len(self.tau) > 1 else f"tau={self.tau[0]:g}")
        parts += [regime_conditions(self._design, self.threshold)["lower"], f"{self.nobs:,} rows"]
        return f"<ThresholdResults {', '.join(parts)}>"
