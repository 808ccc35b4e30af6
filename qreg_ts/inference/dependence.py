"""The variance of a sum of scores that depend on each other: in a series, a panel or clusters."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qreg_ts.inference.cosine import cosine_terms, count_flat_terms, count_terms, terms_needed
from qreg_ts.inference.long_run import automatic_lags, kernel_degrees, long_run_sum
from qreg_ts.inference.panels import Panel, by_date, group_sums
from qreg_ts.support.types import Array

# Each unit gives its own terms, so a few of them are enough.
_TERMS_WITHIN_UNITS = 8


class LongRun(NamedTuple):
    """An estimate of the variance of a sum, its degrees of freedom, and about how many lags it covers."""

    variance: Array
    df: float
    lags: float = np.nan


@dataclass(frozen=True, eq=False)
class Dependence:
    """How rows may depend on each other: within ``groups``, or else over time, perhaps in a ``panel``."""

    kernel: str = "cosine"
    lags: float | None = None
    groups: Array | None = None
    panel: Panel | None = None
    most_terms: int | None = None

    def allowing_for(self, series: Array) -> "Dependence":
        """Return the same, but using no faster cosine terms than a related series would allow."""
        if self.groups is not None or self.kernel != "cosine" or self.lags is not None:
            return self
        return replace(self, most_terms=count_flat_terms(cosine_terms(by_date(series, self.panel))))

    def fixed_for(self, scores: Array) -> "Dependence":
        """Return the same, but always with the number of lags that it would choose for ``scores``."""
        return self if self.groups is not None else replace(self, lags=self.long_run(scores, 1).lags)

    def long_run(self, scores: Array, tested: int | None = None) -> LongRun:
        """Estimate the variance of the sum of ``scores``, whose columns should be of similar size.

        ``tested`` is how many restrictions it must serve at once; by default one for each column.
        """
        centred = scores - scores.mean(axis=0)
        if self.groups is not None:
            sums = group_sums(centred, self.groups)
            return LongRun(sums.T @ sums * len(sums) / (len(sums) - 1), len(sums) - 1)
        fewest = terms_needed(scores.shape[1] if tested is None else tested)
        if self.panel is None:
            return self._over_time(centred, fewest)
        return self._in_panel(centred, self.panel, fewest)

    def _over_time(self, series: Array, fewest: int) -> LongRun:
        n = len(series)
        if self.kernel != "cosine":
            lags = automatic_lags(series, self.kernel) if self.lags is None else self.lags
            return LongRun(
                long_run_sum(series, lags, self.kernel), kernel_degrees(n, lags, self.kernel), lags
            )
        terms = cosine_terms(series)
        if self.lags is None:
            count = min(max(min(count_terms(terms), self.most_terms or n), fewest), n - 1)
        else:
            count = min(max(round(n / max(self.lags, 1)), 1), n - 1)
        slow = terms[:count]
        return LongRun(slow.T @ slow * (n / count), count, n / count)

    def _in_panel(self, scores: Array, panel: Panel, fewest: int) -> LongRun:
        """Allow for shocks common to nearby dates (Driscoll and Kraay 1998), and for lasting unit effects.

        Sums by date miss what stays constant within a unit. That part is the excess of the units' totals over
        what their own slow movements explain, in the manner of two-way clustering.
        """
        dates = self._over_time(group_sums(scores, panel.periods), fewest)
        totals = group_sums(scores, panel.units)
        count = int(min(max(dates.df, 1), _TERMS_WITHIN_UNITS))
        length = panel.length
        within = np.zeros_like(dates.variance)
        for frequency in range(1, count + 1):
            wave = np.sqrt(2) * np.cos(np.pi * frequency * (np.arange(length) + 0.5) / length)
            moves = group_sums(scores * wave[panel.periods, None], panel.units)
            within += moves.T @ moves / count
        values, axes = np.linalg.eigh(totals.T @ totals - within)
        lasting = (axes * values.clip(min=0)) @ axes.T * len(totals) / (len(totals) - 1)
        variance = dates.variance + lasting
        # Satterthwaite's degrees of freedom for a sum of two estimates.
        noise = np.trace(dates.variance) ** 2 / dates.df + np.trace(lasting) ** 2 / (len(totals) - 1)
        df = float(np.trace(variance) ** 2 / noise) if noise > 0 else dates.df
        return LongRun(variance, max(df, min(dates.df, fewest)), dates.lags)
