"""A linear fit's intervals and p-values, from whichever method it uses."""

from dataclasses import replace

import numpy as np

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.multiplier import Multiplier
from qreg_ts.inference.rank_intervals import rank_intervals
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.linear.constrained import inequality_tests, projected_pvalue
from qreg_ts.linear.inference import LinearInference
from qreg_ts.solvers.projection import feasible_ranges
from qreg_ts.support.types import Array


def _draws(uncertainty: LinearInference, k: int, cautious: bool) -> Multiplier | None:
    """Return the projected draws that a fit's intervals use, or that the paper's need."""
    root = uncertainty.covariance(k).root
    if not cautious and uncertainty.uses_scores and np.isfinite(root).all() and root.any():
        return Multiplier.around(
            uncertainty.estimates[k], replace(uncertainty.options, inference="projected")
        )
    return uncertainty.multiplier(k)


def for_combinations(
    uncertainty: LinearInference, k: int, matrix: Array, alpha: float, cautious: bool = True
) -> Array:
    """Return bounds on ``matrix @ params`` for fit ``k``."""
    if draws := _draws(uncertainty, k, cautious):
        return draws.interval(matrix, alpha, cautious)
    covariance, params = uncertainty.covariance(k), uncertainty.estimates[k].params
    return t_interval(matrix @ params, np.linalg.norm(matrix @ covariance.root, axis=1), covariance.df, alpha)


def for_coefficients(uncertainty: LinearInference, k: int, alpha: float, cautious: bool) -> Array:
    """Return bounds on each coefficient. Those from projected draws stay within the feasible set."""
    bounds = for_combinations(uncertainty, k, np.eye(len(uncertainty.estimates[k].params)), alpha, cautious)
    if uncertainty.options.cov_type == "multiplier" and uncertainty.restrictions:
        ranges = _feasible_ranges(uncertainty, k)
        bounds = bounds.clip(ranges[:, :1], ranges[:, 1:])
    return bounds


def conditional_bounds(uncertainty: LinearInference, k: int, matrix: Array, alpha: float) -> Array:
    """Return the values of each row of ``matrix @ params`` that the conditional likelihood ratio accepts."""
    tests = inequality_tests(uncertainty, k)
    if tests is None:
        return for_combinations(uncertainty, k, matrix, alpha)
    bounds = np.array([tests.bounds(row, alpha) for row in matrix])
    if np.array_equal(matrix, np.eye(matrix.shape[1])):
        # The search stops a hair short of the feasible set's edge, which should print as it was stated.
        ranges, errors = _feasible_ranges(uncertainty, k), uncertainty.covariance(k).bse[:, None]
        is_finite = np.isfinite(ranges)
        at_edge = is_finite & (np.abs(bounds - np.where(is_finite, ranges, 0.0)) <= 1e-3 * errors)
        bounds = np.where(at_edge, ranges, bounds)
    return bounds + 0.0


def _feasible_ranges(uncertainty: LinearInference, k: int) -> Array:
    sizes = np.abs(uncertainty.estimates[k].params) + uncertainty.covariance(k).bse
    return feasible_ranges(uncertainty.restrictions, np.where(sizes > 0, sizes, 1.0))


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
