"""Stretches of time between which the scores' mean differs by more than dependence could explain.

A break leaves a fit's scores above zero in one stretch and below it in another. A block bootstrap takes that
for dependence, so that its critical value grows faster than the statistic (Vogelsang 1999). Centring the
scores within those stretches mends that. Centring them always would hide true dependence, and cost size.
"""

from collections.abc import Iterator

import numpy as np

from qreg_ts.support.types import Array

_SHORTEST_SHARE, _SHORTEST_ROWS = 0.1, 10
_CANDIDATES = 200
_MOST_CORRELATION = 0.97
_CLIP = 4.0  # Median absolute deviations.
# The bar that the evidence for one to four shifts must clear. Scores with an autocorrelation of 0.8 and no
# break reach it in about 2% of samples of 200 rows.
_BARS, _BAR_PER_TERM = (26.0, 40.0, 70.0, 100.0), 2.0


def clear_stretches(scores: Array, rows: Array, resid: Array) -> Array:
    """Return the stretches' edges, from 0 to n. There is one stretch unless the evidence is clear.

    A quantile's scores keep only the residuals' signs, and so look alike after a small shift and a vast one.
    The evidence may therefore come from the clipped residuals too.
    """
    chosen, widest_margin = np.array([0, len(scores)]), 0.0
    for series in (scores, rows * _clipped(resid)[:, None]):
        white = _whitened(series)
        for bar, edges in zip(_BARS, _best_partitions(white), strict=False):
            margin = _evidence(white, edges) - bar - _BAR_PER_TERM * white.shape[1]
            if margin > widest_margin:
                chosen, widest_margin = edges, margin
    return chosen


def centre_within(scores: Array, edges: Array) -> Array:
    """Return the scores less the mean of their stretch."""
    return scores - np.repeat(_means(scores, edges), np.diff(edges), axis=0)


def _clipped(resid: Array) -> Array:
    deviations = resid - np.median(resid)
    limit = _CLIP * np.median(np.abs(deviations))
    return deviations.clip(-limit, limit)


def _whitened(series: Array) -> Array:
    axes, lengths, _ = np.linalg.svd(series - series.mean(axis=0), full_matrices=False)
    return axes * (lengths > 1e-8 * lengths[0])


def _means(scores: Array, edges: Array) -> Array:
    return np.add.reduceat(scores, edges[:-1]) / np.diff(edges)[:, None]


def _best_partitions(scores: Array) -> Iterator[Array]:
    """Yield the least-squares edges for one shift, two shifts and so on, by dynamic programming."""
    n = len(scores)
    grid = np.unique(np.linspace(0, n, _CANDIDATES + 1).round().astype(int))
    totals = np.vstack([np.zeros(scores.shape[1]), scores.cumsum(axis=0)])[grid]
    products, lengths = totals @ totals.T, grid - grid[:, None]
    squares = products.diagonal() + products.diagonal()[:, None] - 2 * products
    shortest = max(_SHORTEST_SHARE * n, _SHORTEST_ROWS)
    explained = np.where(lengths >= shortest, squares / lengths.clip(min=1), -np.inf)
    best, starts = explained[0], []
    while True:
        extended = best[:, None] + explained
        best = extended.max(axis=0)
        if best[-1] == -np.inf:
            return
        starts.append(extended.argmax(axis=0))
        edges = [len(grid) - 1]
        for start in reversed(starts):
            edges.append(start[edges[-1]])
        yield grid[[0, *reversed(edges)]]


def _evidence(scores: Array, edges: Array) -> float:
    """Return the Wald statistic of the stretches' means, in the direction in which they differ most.

    Each long-run variance is that of an AR(1) fit within the stretch, or the average of all if that is
    larger: a short stretch can look calm by chance.
    """
    sizes, means = np.diff(edges), _means(scores, edges)
    direction = np.linalg.svd(np.sqrt(sizes)[:, None] * means, full_matrices=False)[2][0]
    noise = centre_within(scores, edges) @ direction
    long_run = np.array([_ar1_long_run_variance(part) for part in np.split(noise, edges[1:-1])])
    floor = max(np.average(long_run, weights=sizes), 1e-12 / len(scores))
    return float(np.sum(sizes * (means @ direction) ** 2 / long_run.clip(min=floor)))


def _ar1_long_run_variance(noise: Array) -> float:
    total = noise @ noise
    if total == 0:
        return 0.0
    rho = noise[1:] @ noise[:-1] / total
    rho = min(max(rho + (1 + 3 * rho) / len(noise), 0.0), _MOST_CORRELATION)  # Kendall's (1954) correction.
    return float(total / len(noise) * (1 + rho) / (1 - rho))
