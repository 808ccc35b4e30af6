"""Score tests across the levels of a quantile process."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag
from scipy.special import chdtri, fdtrc

from qreg_ts.inference.sandwich import inverse_root, square_root
from qreg_ts.inference.score.base import ScoreTest
from qreg_ts.inference.score.level import LevelScores
from qreg_ts.inference.score.variance import excess_variance
from qreg_ts.support.types import Array

_DRAWS = 4000


def adjusted_pvalue(smallest: float, correlation: Array, count: int) -> float:
    """Return the chance that any level's p-value is as small, when each level tests ``count`` restrictions.

    The levels' scores are jointly normal. The chance of a union is the sum of its events' chances times the
    mean reciprocal of how many occur, given that one does (Owen, Maximov and Chertkov 2019). So the answer
    lies between the smallest p-value and Bonferroni's bound, and is as accurate far out in the tail.
    """
    levels = len(correlation)
    if not 1e-290 < smallest < 1:
        return min(1.0, smallest * levels)
    # The draws only evaluate an integral, so they are the same every time.
    rng = np.random.default_rng(0)
    each = -(-_DRAWS // levels)
    root, cut, shares = square_root(correlation), chdtri(count, smallest), []
    for k in range(levels):
        draws = root @ rng.standard_normal((each, levels, count))
        radius = np.sqrt(chdtri(count, smallest * (np.arange(each) + 0.5) / each))
        forced = draws[:, k] * (radius / np.linalg.norm(draws[:, k], axis=1))[:, None]
        draws += correlation[k][:, None] * (forced - draws[:, k])[:, None]
        shares.append(1 / ((draws**2).sum(axis=2) >= cut).sum(axis=1).clip(min=1))
    return min(1.0, smallest * levels * float(np.mean(shares)))


def equal_slopes_test(levels: Sequence[LevelScores], matrix: Array) -> ScoreTest:
    """Test that ``matrix @ params`` is the same at every level.

    Each level is refitted at a common value. What a change in that value could do to the scores is projected
    out, as in Neyman's C(alpha) test, so its error does not count. There are too many contrasts to estimate
    their long-run covariance in full: the statistic is scaled by its trace, with Satterthwaite's df.
    """
    fits, directions = [level.fits for level in levels], levels[0].directions
    axes, triangle = np.linalg.qr((matrix @ directions).T)
    rules = axes.T
    estimates = [np.linalg.solve(triangle.T, matrix @ level.params) for level in levels]
    instruments = [each.instruments(rules) for each in fits]
    # How each level's summed scores change with the common value, by the wide kernel's Hessian.
    slopes = np.vstack(
        [
            z.T @ rules.T @ np.linalg.inv(rules @ each.bread @ rules.T)
            for z, each in zip(instruments, fits, strict=True)
        ]
    )
    whiten = inverse_root(_independent_covariance([each.tau for each in fits], instruments))
    basis, _ = np.linalg.qr(whiten @ slopes, mode="complete")
    contrasts = whiten @ basis[:, len(rules) :]

    at_estimates = block_diag(*np.split(slopes, len(fits))) @ np.concatenate(estimates)
    common = np.linalg.lstsq(whiten @ slopes, whiten @ at_estimates, rcond=None)[0]
    duals = [each.null_duals(rules, common - own) for each, own in zip(fits, estimates, strict=True)]
    scores = np.hstack(
        [a[:, None] * (each.rows @ z) for a, each, z in zip(duals, fits, instruments, strict=True)]
    )
    total = scores.sum(axis=0) @ contrasts

    # The dependence comes from the levels' own fits, whose duals a false null cannot make persistent.
    own_scores = [
        each.centre.dual[:, None] * (each.rows @ z) for each, z in zip(fits, instruments, strict=True)
    ]
    series = np.hstack(own_scores) @ contrasts
    series -= series.mean(axis=0)
    long_run = fits[0].dependence.long_run(series, 1)
    excess = np.mean(
        [
            np.trace(excess_variance(each.centre.dual, each.rows @ z, each.tau))
            for each, z in zip(fits, instruments, strict=True)
        ]
    ) / len(rules)
    ratio = np.trace(long_run.variance) / np.einsum("ij,ij->", series, series)
    count = len(total)
    effective = _effective_count(long_run.variance, long_run.df)
    statistic = float(total @ total / (count * ratio * excess))
    df = (effective, effective * long_run.df)
    return ScoreTest(statistic, float(fdtrc(*df, statistic)), df)


def _independent_covariance(taus: Sequence[float], instruments: Sequence[Array]) -> Array:
    """Return the covariance of all the levels' summed scores if rows are independent. It is known."""
    bridge = np.minimum.outer(taus, taus) - np.outer(taus, taus)
    stacked, count = np.hstack(instruments), instruments[0].shape[1]
    return np.kron(bridge, np.ones((count, count))) * (stacked.T @ stacked)


def _effective_count(long_run: Array, df: float) -> float:
    """Return how many equally variable contrasts would give a sum of squares as noisy as these."""
    trace, squares, count = np.trace(long_run), np.sum(long_run**2), len(long_run)
    if df <= 1 or not trace > 0:
        return 1.0
    # A Wishart matrix's eigenvalues are more spread than its mean's. These two moments undo that.
    true_squares = df * (df * squares - trace**2) / ((df + 2) * (df - 1))
    true_trace_squared = trace**2 - 2 * true_squares / df
    return float(np.clip(true_trace_squared / max(true_squares, 1e-300), 1, count))
