"""A linear fit's intervals and p-values, from whichever method it uses."""

import numpy as np

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.rank_intervals import rank_intervals
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.linear.constrained import projected_pvalue
from qreg_ts.linear.inference import LinearInference
from qreg_ts.solvers.projection import feasible_ranges
from qreg_ts.support.types import Array


def for_combinations(
    uncertainty: LinearInference, k: int, matrix: Array, alpha: float, cautious: bool = True
) -> Array:
    """Return bounds on ``matrix @ params`` for fit ``k``."""
    if draws := uncertainty.multiplier(k):
        return draws.interval(matrix, alpha, cautious)
    covariance, params = uncertainty.covariance(k), uncertainty.estimates[k].params
    return t_interval(matrix @ params, np.linalg.norm(matrix @ covariance.root, axis=1), covariance.df, alpha)


def for_coefficients(uncertainty: LinearInference, k: int, alpha: float, cautious: bool) -> Array:
    """Return bounds on each coefficient. Those from projected draws stay within the feasible set."""
    estimate = uncertainty.estimates[k]
    bounds = for_combinations(uncertainty, k, np.eye(len(estimate.params)), alpha, cautious)
    if uncertainty.multiplier(k) and uncertainty.restrictions:
        sizes = np.abs(estimate.params) + uncertainty.covariance(k).bse
        ranges = feasible_ranges(uncertainty.restrictions, np.where(sizes > 0, sizes, 1.0))
        bounds = bounds.clip(ranges[:, :1], ranges[:, 1:])
    return bounds


def by_rank(uncertainty: LinearInference, k: int, alpha: float) -> Array:
    estimate = uncertainty.estimates[k]
    if estimate.solution is None or uncertainty.restrictions or uncertainty.noncrossing:
        raise InputError("method='rank' is for a quantile fit without constraints; leave method out.")
    try:
        found = cautions(Sandwich.of(estimate))
        bounds = rank_intervals(
            estimate.sample.quantile_problem, estimate.solution, uncertainty.taus[k], alpha
        )
    except NoInferenceError as reason:
        found, bounds = [f"There are no intervals: {reason}."], np.full((len(estimate.params), 2), np.nan)
    for caution in found:
        warn(caution, InferenceWarning)
    return bounds


def pvalues(uncertainty: LinearInference, k: int) -> Array:
    """Return the p-value for each coefficient of fit ``k`` being zero."""
    covariance, params = uncertainty.covariance(k), uncertainty.estimates[k].params
    if draws := uncertainty.multiplier(k):
        return np.array([projected_pvalue(draws, row[None]) for row in np.eye(len(params))])
    return t_pvalues(t_ratios(params, covariance.bse), covariance.df)
