"""The result of a backtest."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.forecasting.coverage import conditional_coverage, unconditional_coverage
from qreg_ts.forecasting.plots import backtest_figure
from qreg_ts.forecasting.windows import Scheme, Window
from qreg_ts.formula.timeline import find_dates
from qreg_ts.losses import Loss, Quantile
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_choice, check_probability, list_some
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COVERAGE = {
    "unconditional": (unconditional_coverage, "Kupiec's coverage test", "hits have probability {:g}"),
    "conditional": (
        conditional_coverage,
        "Christoffersen's coverage test",
        "hits are independent, with probability {:g}",
    ),
}
_HEADINGS = {
    "loss": "mean loss",
    "constant_loss": "constant's",
    "pseudo_r2": "pseudo R2",
    "hit_rate": "hit rate",
    "kupiec_pvalue": "p-value rate",
    "christoffersen_pvalue": "p-value joint",
}


class BacktestResults:
    """Out-of-sample forecasts and their scores, from :func:`backtest`.

    With one forecast per row, the members are Series and numbers. With several quantile levels they are
    DataFrames, rows by tau, and Series by tau. A row whose response or forecast is missing is not scored.

    Attributes
    ----------
    nobs : int
        The rows that are scored.
    window, refit_every : int
    expanding : bool
    unlagged : list of str
        The regressors that a forecast reads at its own date.
    """

    def __init__(
        self, scheme: Scheme, windows: Sequence[Window], one_level: bool, warned: Sequence[str]
    ) -> None:
        self.window, self.expanding, self.refit_every = scheme.window, scheme.expanding, scheme.refit_every
        self.unlagged = list(dict.fromkeys(name for each in windows for name in each.unlagged))
        self._index, dates = scheme.data.index[scheme.window :], find_dates(scheme.data)
        self._dates = self._index if dates is None else dates[scheme.window :]
        self._formulas = list(dict.fromkeys(each.formula for each in windows))
        self._response, self._warned, self._n_fits = windows[0].response, list(warned), len(windows)
        self._is_single = one_level or windows[0].levels is None
        # None where the loss changes from window to window, as Huber's does with a robust scale.
        self._scoring: list[Loss] | None = None
        if all(each.losses == windows[0].losses for each in windows):
            self._scoring = windows[0].losses
        self._taus = [loss.tau for loss in windows[0].losses if isinstance(loss, Quantile)]
        self._levels = pd.Index(windows[0].levels or self._taus or [np.nan], name="tau")

        self._actual = np.concatenate([each.actual for each in windows])
        self._forecasts = np.vstack([each.forecasts for each in windows])
        self._constants = np.vstack([np.tile(each.constants, (len(each.actual), 1)) for each in windows])
        self._scored = np.isfinite(self._actual) & ~np.isnan(self._forecasts).any(axis=1)
        self.nobs = int(self._scored.sum())
        if not self.nobs:
            raise InputError(
                "No row can be scored: each lacks its response or a regressor. A lead, such as L(x, -1), "
                "is never known in time."
            )
        self._losses = np.vstack([_score(each, each.forecasts) for each in windows])
        self._constant_losses = np.vstack([_score(each, each.constants) for each in windows])
        self._losses[~self._scored] = self._constant_losses[~self._scored] = np.nan

    def _by_row(self, values: Array, name: str) -> Any:
        if self._is_single:
            return pd.Series(values[:, 0], self._index, name=name, copy=True)
        return pd.DataFrame(values, self._index, self._levels, copy=True)

    def _by_level(self, values: Array, name: str) -> Any:
        return float(values[0]) if self._is_single else pd.Series(values, self._levels, name=name)

    @property
    def forecasts(self) -> Any:
        """The forecast of each row after the first window, under that row's label."""
        return self._by_row(self._forecasts, "forecast")

    @property
    def actual(self) -> pd.Series:
        """The response in those rows."""
        return pd.Series(self._actual, self._index, name=self._response, copy=True)

    @property
    def constant_forecasts(self) -> Any:
        """The forecasts of a constant, fitted to the same rows with the same weights and loss."""
        return self._by_row(self._constants, "constant")

    @property
    def losses(self) -> Any:
        """The loss of each forecast."""
        return self._by_row(self._losses, "loss")

    @property
    def constant_losses(self) -> Any:
        """The loss of each of the constant's forecasts."""
        return self._by_row(self._constant_losses, "constant_loss")

    @property
    def _pseudo_r2(self) -> Array:
        total = np.nansum(self._constant_losses, axis=0)
        return 1 - np.nansum(self._losses, axis=0) / np.where(total > 0, total, np.nan)

    @property
    def pseudo_r2(self) -> Any:
        """One less the ratio of the model's loss to the constant's. Above zero, the model forecast better."""
        return self._by_level(self._pseudo_r2, "pseudo_r2")

    @property
    def _hits(self) -> Array:
        return (self._actual[:, None] <= self._forecasts)[self._scored]

    @property
    def hit_rate(self) -> Any:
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

    def coverage_test(self, *, tau: float | None = None, method: str = "unconditional") -> TestResult:
        """Test that the response falls at or below a quantile forecast as often as it should.

        Parameters
        ----------
        tau : float, optional
            The level, if there are several.
        method : {"unconditional", "conditional"}
            Kupiec's (1995) test of the rate, or Christoffersen's (1998) joint test of the rate and of hits
            that follow hits. Both p-values are exact for independent hits, not chi-squared approximations.

        Returns
        -------
        TestResult
        """
        test, title, null = _COVERAGE[check_choice(method, "method", _COVERAGE)]
        if not self._taus:
            raise InputError("Coverage tests need quantile forecasts, scored under the quantile loss.")
        column = self._column(tau)
        hits, level = self._hits[:, column], self._taus[column]
        details = {"Forecasts": self.nobs, "Hits": int(hits.sum()), "Hit rate": float(hits.mean())}
        notes = tuple(self._tie_note())
        return TestResult(
            *test(hits, level), null.format(level), title, distribution="exact", details=details, notes=notes
        )

    def _tie_note(self) -> list[str]:
        ties = int(np.isclose(self._actual[:, None], self._forecasts, rtol=1e-12, atol=0).sum(axis=0).max())
        if not self._taus or ties <= max(1, 0.01 * self.nobs):
            return []
        return [
            f"{ties:,} responses equal their forecast. A discrete response is hit more often than tau even "
            "by its true quantile, so the coverage tests are not valid."
        ]

    def tidy(self) -> pd.DataFrame:
        """Return one row per level: mean losses, pseudo R-squared and any hit rate with its tests."""
        table = {"tau": self._taus} if self._taus else {}
        table |= {"loss": list(np.nanmean(self._losses, axis=0))}
        table |= {
            "constant_loss": list(np.nanmean(self._constant_losses, axis=0)),
            "pseudo_r2": list(self._pseudo_r2),
        }
        if self._taus:
            table["hit_rate"] = list(self._hits.mean(axis=0))
            for name, method in (
                ("kupiec_pvalue", "unconditional"),
                ("christoffersen_pvalue", "conditional"),
            ):
                table[name] = [self.coverage_test(tau=tau, method=method).pvalue for tau in self._taus]
        return pd.DataFrame(table)

    @property
    def _loss_name(self) -> str:
        if self._scoring is None:
            return "each window's own"
        return "quantile" if self._taus else repr(self._scoring[0])

    def _look_ahead_note(self) -> list[str]:
        if not self.unlagged:
            return []
        return [
            f"The formula uses {list_some(self.unlagged)} unlagged, so each forecast reads its own date's "
            "value. Unless that is known beforehand, as a calendar dummy or a column that is already "
            f"lagged is, these are not forecasts: use L({self.unlagged[0]})."
        ]

    def summary(self) -> Summary:
        """Return the scores as a table, which prints as text and exports to LaTeX, HTML and CSV."""
        more = f" and {len(self._formulas) - 1} more" * (len(self._formulas) > 1)
        facts: dict[str, Any] = {"Formula": self._formulas[0] + more, "Loss": self._loss_name}
        facts |= {"Window": f"{'expanding from' if self.expanding else 'rolling,'} {self.window:,} rows"}
        facts |= {"Fits": self._n_fits, "Forecasts scored": self.nobs}
        facts |= {"First": self._dates[0], "Last": self._dates[-1]}
        table, notes = self.tidy().rename(columns=_HEADINGS), self._look_ahead_note() + self._tie_note()
        if self.nobs < len(self._index):
            notes.append(
                f"{len(self._index) - self.nobs:,} rows lack the response or a forecast, and are not scored."
            )
        if self._taus:
            notes.append(
                "The p-values are exact: Kupiec's for the hit rate, and Christoffersen's jointly for the "
                "rate and for hits that follow hits."
            )
        table = table.drop(columns="tau", errors="ignore")
        table.index = [f"tau={tau:g}" for tau in self._taus] or [self._response]
        return Summary("Backtest", facts, {"": table}, notes + self._warned)

    def plot(self) -> "Figure":
        """Draw the forecasts over the response, and the loss saved against the constant as it accumulates."""
        labels = [f"τ = {tau:g}" for tau in self._taus] or ["forecast"]
        saved = np.nancumsum(self._constant_losses - self._losses, axis=0)
        return backtest_figure(self._dates, self.actual, self._forecasts, saved, labels)

    def __repr__(self) -> str:
        scores = ", ".join(f"{value:.4f}" for value in self._pseudo_r2[:9]) + ", ..." * (
            len(self._levels) > 9
        )
        return f"<BacktestResults {self._formulas[0]!r}, nobs={self.nobs}: pseudo_r2={scores}>"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _score(window: Window, forecasts: Array) -> Array:
    errors = window.actual[:, None] - forecasts
    with np.errstate(over="ignore"):
        return np.column_stack([loss.rho(errors[:, k]) for k, loss in enumerate(window.losses)])
