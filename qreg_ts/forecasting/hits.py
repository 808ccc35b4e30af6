"""Tests on the hits of quantile forecasts, with p-values simulated under the null.

A forecast h rows ahead shares its surprises with the next h - 1, so even the hits of the true quantile come
in clusters. Each statistic is divided by the variance that the clusters add, and is then compared with the
same statistic on simulated hits that cluster alike.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.special import ndtr, ndtri

from qreg_ts.forecasting.coverage import best_likelihood, log_likelihood
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

DQ_LAGS = 4
_CELLS_IN_A_BATCH = 250_000
# The clustering that the forecast errors imply counts for this many hits beside those observed.
_PRIOR_HITS = 5.0


@dataclass(frozen=True, eq=False)
class HitLaw:
    """The law of ``n`` hits under the null: a normal moving average that falls below its tau-quantile.

    ``correlations`` are those of the moving average at the lags 1 to h - 1, so none if h = 1.
    """

    n: int
    tau: float
    correlations: Array

    @classmethod
    def of(cls, errors: Array, tau: float, horizon: int) -> "HitLaw":
        """Take the correlations from the ranks of all the forecast errors, for hits alone are too few."""
        scores = ndtri((errors.argsort(kind="stable").argsort() + 0.5) / len(errors))
        products = [scores[lag:] @ scores[:-lag] for lag in range(1, horizon)]
        return cls(len(errors), tau, np.array(products) / (scores @ scores or 1.0))

    @property
    def horizon(self) -> int:
        return len(self.correlations) + 1

    def levels(self, rng: np.random.Generator, size: int) -> Array:
        """Return ``size`` series of the level, from 0 to 1, at which each outcome falls in its own law."""
        if self.horizon == 1:
            return rng.random((size, self.n))
        length = next_fast_len(self.n + 2 * self.horizon, real=True)
        one_sided = np.concatenate([[0.5], self.correlations])
        spectrum = np.maximum(2 * rfft(one_sided, length).real, 0.0)  # Estimates can imply a negative one.
        gain = np.sqrt(spectrum / irfft(spectrum, length)[0])
        return ndtr(irfft(rfft(rng.standard_normal((size, length))) * gain, length)[:, : self.n])

    def inflation(self, hits: Array) -> Array:
        """Return, for each series, the variance of its number of hits over that of independent hits."""
        if self.horizon == 1:
            return np.ones(len(hits))
        centred = hits - hits.mean(axis=1, keepdims=True)
        variance = np.einsum("ij,ij->i", centred, centred)
        total = variance.copy()
        for lag in range(1, self.horizon):
            total += 2 * np.einsum("ij,ij->i", centred[:, lag:], centred[:, :-lag])
        shrunk = (total + _PRIOR_HITS * self._implied_inflation()) / (variance + _PRIOR_HITS)
        return np.maximum(shrunk, 1.0)

    def _implied_inflation(self) -> float:
        from scipy.special import owens_t

        ratio = np.sqrt((1 - self.correlations) / (1 + self.correlations))
        both = self.tau - 2 * owens_t(ndtri(self.tau), ratio)  # The chance that two outcomes are both hits.
        return float(1 + 2 * np.sum(both - self.tau**2) / (self.tau * (1 - self.tau)))

    def simulate(self, statistic: Callable[[Array], Array], n_boot: int, seed: Seed) -> Array:
        """Return ``statistic`` of each of ``n_boot`` series of levels."""
        batch = max(1, _CELLS_IN_A_BATCH // self.n)

        def draw(rng: np.random.Generator, size: int) -> Array:
            return statistic(self.levels(rng, size))

        return Execution(1, False).replicate(draw, n_boot, seed, "Null", batch=batch)


def rate_ratio(hits: Array, law: HitLaw) -> Array:
    """Return Kupiec's likelihood ratio for each series."""
    count = hits.sum(axis=1)
    return 2 * (best_likelihood(count, law.n - count) - log_likelihood(count, law.n - count, law.tau))


def chain_ratio(hits: Array, law: HitLaw) -> Array:
    """Return Christoffersen's ratio, given the latest hit that was known when each forecast was made."""
    before, now = hits[:, : -law.horizon], hits[:, law.horizon :]
    n, count, earlier, repeats = now.shape[1], now.sum(axis=1), before.sum(axis=1), (before * now).sum(axis=1)
    after_hit = best_likelihood(repeats, earlier - repeats)
    after_calm = best_likelihood(count - repeats, n - earlier - count + repeats)
    return 2 * (after_hit + after_calm - log_likelihood(count, n - count, law.tau))


def dynamic_quantile(hits: Array, law: HitLaw, forecasts: Array) -> Array:
    """Return Engle and Manganelli's (2004) statistic for each series.

    It regresses the centred hits on a constant, the forecast and the four latest hits that were known.
    """
    first = law.horizon + DQ_LAGS - 1
    columns = np.ones((len(hits), DQ_LAGS + 2, law.n - first))
    columns[:, 1] = (forecasts[first:] - forecasts[first:].mean()) / (forecasts[first:].std() or 1.0)
    for k in range(DQ_LAGS):
        columns[:, 2 + k] = hits[:, k : k + law.n - first]
    moments = columns @ (hits[:, first:, None] - law.tau)
    inverse = np.linalg.pinv(columns @ columns.swapaxes(1, 2), 1e-11, hermitian=True)
    return (moments * (inverse @ moments)).sum(axis=(1, 2)) / (law.tau * (1 - law.tau))


Statistic = Callable[[Array, HitLaw], Array]


def deflated(statistic: Statistic, law: HitLaw, hits: Array) -> Array:
    """Return the statistic of each series of hits, over the variance that its clusters add."""
    hits = hits.astype(float)
    return np.maximum(statistic(hits, law), 0.0) / law.inflation(hits)


def simulated_pvalue(statistic: Statistic, law: HitLaw, observed: float, n_boot: int, seed: Seed) -> float:
    """Return the share of simulated series, the observed one among them, with so large a statistic."""
    of_hits = partial(deflated, statistic, law)
    draws = law.simulate(lambda levels: of_hits(levels <= law.tau), n_boot, seed)
    return float(1 + np.sum(draws >= observed - 1e-9 * (1 + observed))) / (1 + n_boot)
