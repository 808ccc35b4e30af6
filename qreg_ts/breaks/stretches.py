"""Stretches of time between which the scores' mean differs by more than dependence could explain.

A break leaves a fit's scores above zero in one stretch and below it in another. A block bootstrap takes that
for dependence, so that its critical value grows faster than the statistic (Vogelsang 1999). Centring the
scores within those stretches mends that. Centring them always would hide true dependence, and cost size.
"""

from collections.abc import Iterator

import numpy as np

from qreg_ts.breaks.partitions import extend_partitions
from qreg_ts.support.types import Array

_SHORTEST_SHARE, _SHORTEST_ROWS = 0.1, 10
_CANDIDATES = 200
_MOST_CORRELATION = 0.97
_CLIP = 4.0  # Median absolute deviations.
# The bar that the evidence for one to four shifts must clear. Scores with an autocorrelation of 0.8 and no
# break reach it in about 2% of samples of 200 rows.
_BARS, _BAR_PER_TERM = (26.0, 40.0, 70.0, 100.0), 2.0
# Lower bars, which both the scores and the residuals must clear. With an autocorrelation of 0.6 and no break
# they do in about 3% of samples of 160 rows.
_JOINT_BARS, _JOINT_BAR_PER_TERM = (11.0, 18.0, 22.0, 24.0), 1.5


def clear_stretches(scores: Array, rows: Array, resid: Array) -> Array:
    """Return the stretches' edges, from 0 to n. There is one stretch unless the evidence is clear.

    A quantile's scores keep only the residuals' signs, and so look alike after a small shift and a vast one.
    The evidence may therefore come from the clipped residuals too.
    """
    chosen, widest_margin = np.array([0, len(scores)]), 0.0
    for series in (scores, rows * _clipped(resid)[:, None]):
        white = _whitened(series)
        for bar, edges in zip(_BARS, _best_partitions(white, _SHORTEST_SHARE * len(white)), strict=False):
            margin = _margin(white, edges, bar + _BAR_PER_TERM * white.shape[1])
            if margin > widest_margin:
                chosen, widest_margin = edges, margin
    return chosen


def clearly_shifts(scores: Array, rows: Array, resid: Array, shortest: int, tries: int) -> bool:
    """Tell whether the fit clearly shifts between stretches of at least ``shortest`` rows.

    Shifts up and down nearly cancel in a running sum, and short samples hide them as dependence, so the
    gradient test can miss them. The bars rise with ``tries``, the number of fits that are asked.
    """
    extra = _JOINT_BAR_PER_TERM * scores.shape[1] + 2 * np.log(tries)

    def is_clear(series: Array) -> bool:
        white = _whitened(series)
        partitions = zip(_JOINT_BARS, _best_partitions(white, shortest), strict=False)
        return any(_margin(white, edges, bar + extra) > 0 for bar, edges in partitions)

    return is_clear(scores) and is_clear(rows * _clipped(resid)[:, None])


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


def _best_partitions(scores: Array, shortest: float) -> Iterator[Array]:
    """Yield the least-squares edges for one to four shifts, as far as there is room."""
    grid = np.unique(np.linspace(0, len(scores), _CANDIDATES + 1).round().astype(np.int64))
    totals = np.vstack([np.zeros(scores.shape[1]), scores.cumsum(axis=0)])[grid]
    best = np.full((len(_BARS) + 1, len(grid)), -np.inf)
    starts = np.zeros(best.shape, np.int64)
    extend_partitions(totals, grid, float(max(shortest, _SHORTEST_ROWS)), best, starts)
    for shifts in np.flatnonzero(best[:, -1] > -np.inf)[1:]:
        edges = [len(grid) - 1]
        for count in range(shifts, -1, -1):
            edges.append(starts[count, edges[-1]])
        yield grid[edges[::-1]]


def _margin(white: Array, edges: Array, bar: float) -> float:
    """Return by how much the evidence clears a bar, or zero where a quick bound shows that it cannot."""
    explained = float(np.diff(edges) @ np.sum(_means(white, edges) ** 2, axis=1))
    # Even without dependence the evidence is at most n times the ratio of explained to unexplained squares.
    return _evidence(white, edges) - bar if len(white) * explained > bar * (1 - explained) else 0.0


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
