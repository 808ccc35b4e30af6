"""The result of a backtest."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.forecasting import inference, summary
from qreg_ts.forecasting.inference import CoverageMethod, Record
from qreg_ts.forecasting.plots import plot_backtest
from qreg_ts.forecasting.shortfall import joint_loss
from qreg_ts.forecasting.windows import Window
from qreg_ts.losses import Loss, Quantile
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import storage
from qreg_ts.support.checks import check_choice, check_probability, list_some
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


#: A Series by row, or with several levels a DataFrame.
ByRow: TypeAlias = pd.Series | pd.DataFrame
#: A number, or with several levels a Series.
ByLevel: TypeAlias = float | pd.Series


class Refits(NamedTuple):
    """How a model was refitted. Forecasts that were made elsewhere have no window and no fits."""

    window: int | None = None
    expanding: bool = False
    refit_every: int | None = None
    n_fits: int = 0


class BacktestResults:
    """Out-of-sample forecasts and their scores, from :func:`backtest` or :func:`score_forecasts`.

    With one forecast per row, the members are Series and numbers. With several quantile levels they are
    DataFrames, rows by tau, and Series by tau. A row whose response or forecast is missing is not scored.

    Attributes
    ----------
    nobs : int
        The rows that are scored.
    horizon : int
    window, refit_every : int or None
        None for forecasts that were made elsewhere.
    expanding : bool
    unlagged : list of str
        The regressors that a forecast reads at its own date.
    """

    # What a result that was stored by release 0.1.0 lacks.
    horizon = 1
    _shortfall: Array | None = None
    _facts: Mapping[str, str] = {}

    def __init__(
        self,
        windows: Sequence[Window],
        index: pd.Index,
        dates: pd.Index,
        refits: Refits,
        *,
        horizon: int,
        one_level: bool,
        facts: Mapping[str, str],
        notes: Sequence[str],
    ) -> None:
        self.window, self.expanding, self.refit_every, self._n_fits = refits
        self.horizon, self._index, self._dates, self._facts = horizon, index, dates, facts
        unlagged = (name for each in windows for name, lag in each.lags.items() if lag <= 0)
        self.unlagged = list(dict.fromkeys(unlagged))
        self._formulas = list(dict.fromkeys(each.formula for each in windows))
        self._response, self._warned = windows[0].response, list(notes)
        self._is_single = one_level or windows[0].levels is None
        # None where the loss changes from window to window, as Huber's does with a robust scale.
        self._scoring: list[Loss] | None = None
        if all(each.losses == windows[0].losses for each in windows):
            self._scoring = windows[0].losses
        self._taus = [loss.tau for loss in windows[0].losses if isinstance(loss, Quantile)]
        self._levels = pd.Index(windows[0].levels or self._taus or [np.nan], name="tau")

        self._actual = np.concatenate([each.actual for each in windows])
        self._forecasts = np.vstack([each.forecasts for each in windows])
        tails = [each.shortfall for each in windows if each.shortfall is not None]
        self._shortfall = np.vstack(tails) if len(tails) == len(windows) else None
        self._scored = np.isfinite(self._actual) & ~np.isnan(self._forecasts).any(axis=1)
        # A model's quantile is scored even where its shortfall does not exist, for those are its worst rows.
        if self._shortfall is not None and refits == Refits():
            self._scored &= ~np.isnan(self._shortfall).any(axis=1)
        self.nobs = int(self._scored.sum())
        if not self.nobs:
            raise InputError(
                "No row can be scored: each lacks its response or a regressor. A lead, such as L(x, -1), "
                "is never known in time."
            )
        self._windows = windows
        self._losses = self._score(self._forecasts)

    def _score(self, forecasts: Array) -> Array:
        errors = self._actual[:, None] - forecasts
        if self._scoring is not None:
            losses = _losses(errors, self._scoring)
        else:
            parts = np.split(errors, np.cumsum([len(each.actual) for each in self._windows])[:-1])
            losses = np.vstack(
                [_losses(part, each.losses) for part, each in zip(parts, self._windows, strict=True)]
            )
        losses[~self._scored] = np.nan
        return losses

    @cached_property
    def _constants(self) -> Array:
        constants = (each.constants for each in self._windows)
        return np.vstack([each() if callable(each) else each for each in constants])

    @cached_property
    def _constant_losses(self) -> Array:
        return self._score(self._constants)

    def _by_row(self, values: Array, name: str) -> ByRow:
        if self._is_single:
            return pd.Series(values[:, 0], self._index, name=name, copy=True)
        return pd.DataFrame(values, self._index, self._levels, copy=True)

    def _by_level(self, values: Array, name: str) -> ByLevel:
        return float(values[0]) if self._is_single else pd.Series(values, self._levels, name=name)

    @property
    def forecasts(self) -> ByRow:
        """The forecast of each row after the first window, under that row's label."""
        return self._by_row(self._forecasts, "forecast")

    @property
    def actual(self) -> pd.Series:
        """The response in those rows."""
        return pd.Series(self._actual, self._index, name=self._response, copy=True)

    @property
    def constant_forecasts(self) -> ByRow:
        """The forecasts of a constant, fitted to the same rows with the same weights and loss."""
        return self._by_row(self._constants, "constant")

    @property
    def losses(self) -> ByRow:
        """The loss of each forecast."""
        return self._by_row(self._losses, "loss")

    @property
    def constant_losses(self) -> ByRow:
        """The loss of each of the constant's forecasts."""
        return self._by_row(self._constant_losses, "constant_loss")

    def _shortfall_values(self) -> Array:
        if self._shortfall is None:
            raise InputError(
                "These forecasts have no expected shortfall. Backtest a model that gives one, such as "
                "caviar, or pass shortfall= to score_forecasts."
            )
        return self._shortfall

    @property
    def shortfall(self) -> ByRow | None:
        """The forecasts of the mean beyond the quantile, or None if the model gives none."""
        return None if self._shortfall is None else self._by_row(self._shortfall, "shortfall")

    def _joint_losses(self) -> Array:
        pairs = zip(self._forecasts.T, self._shortfall_values().T, self._taus, strict=True)
        return np.column_stack([joint_loss(self._actual, *pair) for pair in pairs])

    @property
    def joint_losses(self) -> ByRow | None:
        """The FZ0 loss of each quantile with its shortfall (Patton, Ziegel and Chen 2019), or None.

        It is NaN unless the shortfall is negative, or in the upper tail positive.
        """
        return None if self._shortfall is None else self._by_row(self._joint_losses(), "joint_loss")

    @property
    def _pseudo_r2(self) -> Array:
        total = np.nansum(self._constant_losses, axis=0)
        return 1 - np.nansum(self._losses, axis=0) / np.where(total > 0, total, np.nan)

    @property
    def pseudo_r2(self) -> ByLevel:
        """One less the ratio of the model's loss to the constant's. Above zero, the model forecast better."""
        return self._by_level(self._pseudo_r2, "pseudo_r2")

    @property
    def _hits(self) -> Array:
        return (self._actual[:, None] <= self._forecasts)[self._scored]

    @property
    def hit_rate(self) -> ByLevel:
        """The share of responses at or below their forecast. For a quantile it should be near tau."""
        return self._by_level(self._hits.mean(axis=0), "hit_rate")

    def _column(self, tau: float | None) -> int:
        if tau is None and len(self._levels) == 1:
            return 0
        if tau is not None:
            (matches,) = np.nonzero(np.abs(np.array(self._taus) - check_probability(tau, "tau")) < 1e-12)
            if matches.size:
                return int(matches[0])
        raise InputError(f"tau must be one of the levels that were scored, {self._taus}, not {tau!r}.")

    def _record(self, column: int) -> Record:
        rows = self._scored
        return Record(self._actual[rows], self._forecasts[rows, column], self._taus[column], self.horizon)

    @explains_arguments
    def coverage_test(
        self,
        *,
        tau: float | None = None,
        method: CoverageMethod = "unconditional",
        n_boot: int | None = None,
        seed: Seed = None,
    ) -> TestResult:
        """Test that the response falls at or below a quantile forecast as often as it should.

        At horizon 1 the first two tests have exact p-values. Otherwise the null is simulated, with hits that
        cluster as much as overlapping forecasts make them.

        Parameters
        ----------
        tau : float, optional
            The level, if there are several.
        method : {"unconditional", "conditional", "dq"}
            Kupiec's (1995) test of the rate; Christoffersen's (1998) joint test of the rate and of hits that
            follow hits; or Engle and Manganelli's (2004) dynamic quantile test, which asks whether the
            forecast or the last four hits predict a hit.
        n_boot : int, optional
            The series to simulate, 1,999 by default. With ``"dq"`` at horizon 1, zero gives the chi-squared
            p-value that papers report.
        seed : int or numpy.random.Generator, optional
            By default a fixed one, so that a p-value is the same each time.

        Returns
        -------
        TestResult
        """
        if not self._taus:
            raise InputError("Coverage tests need quantile forecasts, scored under the quantile loss.")
        return inference.coverage_test(self._record(self._column(tau)), method, n_boot, seed, self._ties())

    @explains_arguments
    def shortfall_test(
        self, *, tau: float | None = None, n_boot: int | None = None, seed: Seed = None
    ) -> TestResult:
        """Test that outcomes beyond the quantile have the mean that was forecast (McNeil and Frey 2000).

        Each excess over the quantile is divided by the one that was expected. The statistic is the t ratio
        for their mean being one, so it is positive if the risk was understated. The test is two-sided.

        Parameters
        ----------
        tau, n_boot, seed : optional
            As for :meth:`coverage_test`.

        Returns
        -------
        TestResult
        """
        shortfall, column = self._shortfall_values(), self._column(tau)
        return inference.shortfall_test(self._record(column), shortfall[self._scored, column], n_boot, seed)

    def _ties(self) -> tuple[str, ...]:
        return tuple(summary.tie_note(self._actual, self._forecasts, self.nobs)) if self._taus else ()

    def tidy(self) -> pd.DataFrame:
        """Return one row per level: mean losses, pseudo R-squared and any hit rate with its tests.

        A p-value is NaN if there are too few forecasts for its test.
        """
        table = pd.DataFrame({"loss": np.nanmean(self._losses, axis=0)})
        table["constant_loss"], table["pseudo_r2"] = (
            np.nanmean(self._constant_losses, axis=0),
            self._pseudo_r2,
        )
        if not self._taus:
            return table
        table.insert(0, "tau", self._taus)
        table["hit_rate"] = self._hits.mean(axis=0)
        table["kupiec_pvalue"] = self._pvalues(self.coverage_test)
        table["christoffersen_pvalue"] = self._pvalues(partial(self.coverage_test, method="conditional"))
        if self._shortfall is not None:
            table["joint_loss"] = self._joint_losses()[self._scored].mean(axis=0)
            table["shortfall_pvalue"] = self._pvalues(self.shortfall_test)
        return table

    def _pvalues(self, test: Callable[..., TestResult]) -> Array:
        pvalues = np.full(len(self._taus), np.nan)
        for column, tau in enumerate(self._taus):
            with suppress(InputError):  # The summary says what a missing p-value means.
                pvalues[column] = test(tau=tau).pvalue
        return pvalues

    def summary(self) -> Summary:
        """Return the scores as a table, which prints as text and exports to LaTeX, HTML and CSV."""
        loss = "each window's own" if self._scoring is None else repr(self._scoring[0])
        facts: dict[str, object] = {"Loss": "quantile" if self._taus else loss}
        if self.window is not None:
            facts = summary.model_facts(self._formulas, self.window, self.expanding, self._n_fits) | facts
        facts |= {"Horizon": self.horizon, "Forecasts scored": self.nobs}
        facts |= {"First": self._dates[0], "Last": self._dates[-1], **self._facts}
        notes = [*summary.look_ahead_note(self.unlagged), *self._ties(), *self._warned]
        unscored = len(self._index) - self.nobs
        return summary.backtest_summary(facts, self.tidy(), self._response, self.horizon, unscored, notes)

    def plot(
        self, kind: Literal["both", "forecasts", "loss"] = "both", *, ax: Panels = None, labels: Labels = None
    ) -> "Figure":
        """Draw the forecasts over the response, and the loss saved against the constant as it accumulates.

        Outcomes beyond the outermost quantile forecasts are marked as violations.

        Parameters
        ----------
        kind : {"both", "forecasts", "loss"}
            Which of the two panels to draw. Given a single ``ax``, the default draws the forecasts.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: an axis label or a legend entry.
        """
        if check_choice(kind, "kind", ["both", "forecasts", "loss"]) == "both" and ax is not None:
            kind = "forecasts" if np.size(np.asarray(ax, dtype=object)) == 1 else kind
        saved = np.nancumsum(self._constant_losses - self._losses, axis=0)
        actual = pd.Series(self._actual, self._dates, name=self._response)
        return plot_backtest(kind, actual, self._forecasts, self._shortfall, saved, self._taus, ax, labels)

    def save(self, path: storage.File) -> None:
        """Store the result in a file that :func:`qreg_ts.load` opens."""
        storage.save(self, path)

    def __repr__(self) -> str:
        scores = list_some([f"{value:.4f}" for value in self._pseudo_r2], 9)
        return f"<BacktestResults {self._formulas[0]!r}, nobs={self.nobs}: pseudo_r2={scores}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _losses(errors: Array, losses: Sequence[Loss]) -> Array:
    with np.errstate(over="ignore"):
        return np.column_stack([loss.rho(errors[:, k]) for k, loss in enumerate(losses)])
