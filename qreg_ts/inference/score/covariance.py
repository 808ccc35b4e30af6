"""The covariance that score intervals imply: their lengths give the errors, a sandwich the correlations."""

from collections.abc import Sequence

import numpy as np

from qreg_ts.inference.sandwich import square_root
from qreg_ts.inference.score.level import LevelScores
from qreg_ts.inference.score.variance import dependence_ratio
from qreg_ts.support.types import Array

# Of the estimates' correlation matrix. Two estimates reach it at a correlation of 0.95.
_LEAST_EIGENVALUE = 0.05


def level_root(level: LevelScores, X: Array) -> tuple[Array, float]:
    """Return a root of one fit's covariance, and the degrees of freedom of its long-run variance."""
    fits = level.fits
    ratio, df = dependence_ratio(fits.centre.dual[:, None] * fits.rows, fits.dependence, 1)
    size = len(ratio)
    # With about as many columns as degrees of freedom the ratio is mostly noise, so it is shrunk.
    steady = (df * ratio + np.trace(ratio) * np.eye(size)) / (df + size)
    pilot = fits.bread @ square_root(steady)
    rules = _measured_rules(level, X, pilot)
    errors = np.array([level.standard_error(rule) for rule in rules])
    shapes = rules @ pilot
    scaled = shapes * (errors / np.linalg.norm(shapes, axis=1))[:, None]
    return level.directions @ np.linalg.solve(rules, scaled), df


def _measured_rules(level: LevelScores, X: Array, pilot: Array) -> Array:
    """Return, whitened, the combinations whose errors are measured: as many as the constraints leave free.

    They are the coefficients, unless their estimates are so correlated that the noise in their errors would
    swamp a well-determined combination, such as a prediction. Then the fit at the average row replaces the
    intercept, and if that is not enough, they are made uncorrelated with the least change.
    """
    rules = _independent_rules(level, np.eye(X.shape[1]))
    correlation = _correlation(rules @ pilot)
    is_constant = np.ptp(X, axis=0) == 0
    if np.linalg.eigvalsh(correlation)[0] < _LEAST_EIGENVALUE and is_constant.any():
        rules = _independent_rules(level, np.vstack([X.mean(axis=0), np.eye(X.shape[1])[~is_constant]]))
        correlation = _correlation(rules @ pilot)
    if np.linalg.eigvalsh(correlation)[0] >= _LEAST_EIGENVALUE:
        return rules
    shapes = rules @ pilot
    left, _, right = np.linalg.svd(shapes / np.linalg.norm(shapes, axis=1, keepdims=True))
    return np.linalg.solve(pilot.T, (left @ right).T).T


def _correlation(root: Array) -> Array:
    unit = root / np.linalg.norm(root, axis=1, keepdims=True)
    return unit @ unit.T


def _independent_rules(level: LevelScores, rows: Array) -> Array:
    rules = np.array([row @ level.directions for row in rows if level.moves(row)])
    rules /= np.linalg.norm(rules, axis=1, keepdims=True)
    if len(rules) == rules.shape[1]:
        return rules
    kept: list[int] = []
    for k in range(len(rules)):
        if np.linalg.matrix_rank(rules[[*kept, k]], tol=1e-9) > len(kept):
            kept.append(k)
    return rules[kept]


def level_correlation(levels: Sequence[LevelScores], rules: Array | None = None) -> Array:
    """Return the correlation between the levels' scores for whitened ``rules``, or for all the coefficients.

    Independent rows give that of a Brownian bridge. The estimate is shrunk towards it, so that it stays
    regular however fine the grid.
    """
    fits = [level.fits for level in levels]
    taus = np.array([each.tau for each in fits])
    spreads = np.sqrt(taus * (1 - taus))
    bridge = (np.minimum.outer(taus, taus) - np.outer(taus, taus)) / np.outer(spreads, spreads)
    rows, dependence = fits[0].rows, fits[0].dependence
    duals = np.column_stack([each.centre.dual for each in fits]) / spreads
    # Any orthonormal basis of the same span gives the same sum over its columns.
    columns = rows if rules is None else rows @ np.linalg.qr(rules.T)[0]
    pooled = dependence.fixed_for(duals.mean(axis=1)[:, None] * columns)
    parts = [pooled.long_run(duals * column[:, None], 1) for column in columns.T]
    total, df = np.sum([part.variance for part in parts], axis=0), sum(part.df for part in parts)
    sizes = np.sqrt(total.diagonal())
    if not (sizes > 0).all():
        return bridge
    return (df * total / np.outer(sizes, sizes) + len(taus) * bridge) / (df + len(taus))


def joint_root(roots: Sequence[Array], correlation: Array) -> Array:
    """Return a root for the stacked levels whose diagonal blocks are each level's own covariance."""
    mixing = square_root(correlation)
    return np.vstack([np.kron(weights, root) for weights, root in zip(mixing, roots, strict=True)])
