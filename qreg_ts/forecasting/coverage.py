"""Exact tests that quantile forecasts are hit as often, and as unpredictably, as their level says."""

import numpy as np
from scipy.special import gammaln, xlogy

from qreg_ts.support.types import Array

# Counts further than this many standard deviations from their mean have no probability worth adding.
_REACH = 12


def unconditional_coverage(hits: Array, tau: float) -> tuple[float, float]:
    """Return Kupiec's (1995) likelihood ratio, and its p-value under the binomial law of the hits."""
    n, counts = len(hits), np.arange(len(hits) + 1)
    ratios = 2 * (best_likelihood(counts, n - counts) - log_likelihood(counts, n - counts, tau))
    chances = np.exp(_log_choose(n, counts) + log_likelihood(counts, n - counts, tau))
    observed = ratios[int(hits.sum())]
    return max(float(observed), 0.0), min(_tail(ratios, chances, observed), 1.0)


def conditional_coverage(hits: Array, tau: float) -> tuple[float, float]:
    """Return Christoffersen's (1998) likelihood ratio against a Markov chain, and its exact p-value.

    The ratio depends only on the number of hits, the number of their runs, and the two ends of the series.
    Counting the series that share those gives its law, which in the tails is far from chi-squared.
    """
    n, hits = len(hits), hits.astype(int)
    runs = np.array([np.count_nonzero(np.diff(hits, prepend=0) == 1)])
    observed = float(_markov_ratio(n, int(hits.sum()), runs, hits[0], hits[-1], tau)[0])
    pvalue = 0.0
    for count in _plausible(n * tau, n * tau * (1 - tau), n):
        expected = count * (n - count + 1) / n
        runs = _plausible(expected, expected**2 / n, count)
        for first, last in ((0, 0), (0, 1), (1, 0), (1, 1)):
            ways = _log_splits(count, runs) + _log_splits(n - count, runs + 1 - first - last)
            possible = np.isfinite(ways) & (runs >= max(first, last))
            chances = np.exp(ways[possible] + log_likelihood(count, n - count, tau))
            pvalue += _tail(_markov_ratio(n, count, runs[possible], first, last, tau), chances, observed)
    return max(observed, 0.0), min(pvalue, 1.0)


def _markov_ratio(n: int, count: int, runs: Array, first: int, last: int, tau: float) -> Array:
    entries, exits, repeats = runs - first, runs - last, count - runs
    calm = n - 1 - entries - exits - repeats
    chain = best_likelihood(entries, calm) + best_likelihood(repeats, exits)
    return 2 * (chain - log_likelihood(entries + repeats, calm + exits, tau))


def _tail(ratios: Array, chances: Array, observed: float) -> float:
    return float(chances[ratios >= observed - 1e-9 * (1 + observed)].sum())


def _plausible(mean: float, variance: float, most: int) -> Array:
    reach = _REACH * np.sqrt(variance) + 2 * _REACH
    return np.arange(max(int(mean - reach), 0), min(int(mean + reach), most) + 1)


def log_likelihood(hits: Array | int, misses: Array | int, rate: Array | float) -> Array:
    return xlogy(hits, rate) + xlogy(misses, 1 - rate)


def best_likelihood(hits: Array, misses: Array) -> Array:
    return log_likelihood(hits, misses, hits / np.maximum(hits + misses, 1))


def _log_choose(n: int, k: Array) -> Array:
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def _log_splits(length: int, runs: Array) -> Array:
    """Return the log of the number of ways to cut ``length`` items into ``runs`` runs."""
    if length == 0:
        return np.where(runs == 0, 0.0, -np.inf)
    inside = (runs >= 1) & (runs <= length)
    return np.where(inside, _log_choose(length - 1, np.clip(runs, 1, length) - 1), -np.inf)
