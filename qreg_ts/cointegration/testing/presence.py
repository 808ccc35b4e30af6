"""The test that a nonlinear index has no effect.

Its direction means nothing under that null, and the search picks the one that fits best, so a t ratio for
gamma rejects too often (Davies 1987). This takes the largest score statistic over the directions, and
simulates the law of that maximum (Hansen 1996).
"""

from functools import partial

import numpy as np

from qreg_ts.cointegration.solver.directions import directions_needed, spread_directions
from qreg_ts.cointegration.solver.model import Index
from qreg_ts.cointegration.solver.search import Search
from qreg_ts.cointegration.variance.linearisation import Linearisation
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import bootstrap_pvalue
from qreg_ts.losses import Quantile
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

_MOST_DIRECTIONS, _FEWEST_DIRECTIONS, _MOST_FLOATS = 384, 24, 10**7


def sup_score_test(
    local: Linearisation, position: int, options: CovarianceOptions, n_boot: int, seed: Seed
) -> tuple[float, float]:
    """Return the statistic and p-value for the absence of the nonlinear index at ``position``."""
    smaller = local.model.without(position)
    others = [theta for j, theta in enumerate(local.point.thetas) if j != position]
    null = Linearisation(smaller, Search().run(smaller, others)[0].point, local.density)
    index = local.model.indices[position]
    bases, signs, variance = _bases(index, null, options), null.signs, null.constants[0]
    statistic = float(_largest(signs[None] @ bases / np.sqrt(variance), index.width)[0])

    rows = bases
    if options.cov_type == "hac":
        # The full fit gives the autoregression: under the null's, an omitted trend passes for noise.
        rows = local.autoregression.increments(signs, bases) / np.sqrt(variance)
    elif options.cov_type == "ker" and not isinstance(smaller.loss, Quantile):
        rows = bases * (signs / np.sqrt(variance))[:, None]
    draw = partial(_draw, np.asarray(np.linalg.qr(rows, mode="r")), index.width)
    draws = Execution(1, False).replicate(draw, n_boot, seed, "draws", batch=1000)
    return statistic, bootstrap_pvalue(statistic, draws)


def _bases(index: Index, null: Linearisation, options: CovarianceOptions) -> Array:
    """Return, for each direction in turn, orthonormal columns for what the link adds to the null model."""
    sandwich, n = null.sandwich, len(index.regressors)
    count = min(directions_needed([index]), _MOST_DIRECTIONS, max(_MOST_FLOATS // n, _FEWEST_DIRECTIONS))
    rows = tilted = null.rows
    if options.cov_type != "iid":  # Errors that differ in spread weigh differently in the null model's fit.
        tilted = rows * (sandwich.curvature(null.bandwidth) / sandwich.weights)[:, None]
    loadings = np.linalg.pinv(tilted.T @ rows) @ tilted.T
    bases = []
    for theta in spread_directions([index], count)[0]:
        curves = index.link._values(index.regressors @ theta) * null.row_scale[:, None]
        sizes = np.abs(curves).max(axis=0)
        if not np.isfinite(sizes).all():
            continue
        curves /= np.where(sizes > 0, sizes, 1.0)
        basis, root = np.linalg.qr(curves - rows @ (loadings @ curves))
        bases.append(basis * (np.abs(root.diagonal()) > 1e-9 * np.linalg.norm(curves, axis=0)))
    return np.hstack(bases or [np.zeros((n, index.width))])


def _largest(scores: Array, width: int) -> Array:
    return (scores**2).reshape(len(scores), -1, width).sum(axis=2).max(axis=1)


def _draw(root: Array, width: int, rng: np.random.Generator, size: int) -> Array:
    return _largest(rng.standard_normal((size, len(root))) @ root, width)
