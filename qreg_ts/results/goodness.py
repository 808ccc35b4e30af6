"""Measures of fit."""

import numpy as np
from scipy.special import gammaln, ndtr

from qreg_ts.losses import Expectile, Huber, LeastSquares, Loss, Lq, Quantile
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.types import Array


def pseudo_r_squared(loss: Loss, objective: float, y: Array, weights: Array | None) -> float:
    """Return one less the ratio of the loss to that of the best constant (Koenker and Machado 1999)."""
    constant = Sample(np.ones((len(y), 1)), y, weights).fit(loss).objective
    return 1 - objective / constant if constant > 0 else np.nan


def log_likelihood(loss: Loss, objective: float, resid: Array, weights: Array | None) -> float:
    """Return the log-likelihood under a density proportional to ``exp(-rho(e) / s)``, at the best s."""
    n = len(resid)
    if objective == 0:
        return np.inf
    if isinstance(loss, Quantile):  # As in quantreg, the weights choose the fit but do not enter here.
        return float(n * (np.log(loss.tau * (1 - loss.tau)) - 1 - np.log(loss.rho(resid).mean())))
    weights = np.ones(n) if weights is None else weights
    if isinstance(loss, Huber):
        return _huber_log_likelihood(loss.c, weights, objective)
    if isinstance(loss, Lq):
        power, width = loss.q, 2.0
    elif isinstance(loss, Expectile):
        power, width = 2.0, loss.alpha**-0.5 + (1 - loss.alpha) ** -0.5
    elif isinstance(loss, LeastSquares):
        power, width = 2.0, 2 * np.sqrt(2)
    else:
        return np.nan
    scale = power * objective / n
    constant = np.log(width) + gammaln(1 + 1 / power)
    return float(-n * (constant + (1 + np.log(scale)) / power) + np.log(weights).sum() / power)


def _huber_log_likelihood(cutoff: float, weights: Array, objective: float) -> float:
    from scipy.optimize import minimize_scalar

    def negative(log_scale: float) -> float:
        spread = np.sqrt(np.exp(log_scale) / weights)
        edge = cutoff / spread
        mass = spread * (np.sqrt(2 * np.pi) * (2 * ndtr(edge) - 1) + 2 * np.exp(-0.5 * edge**2) / edge)
        return float(objective / np.exp(log_scale) + np.log(mass).sum())

    # The best scale lies between those of the absolute and the squared loss.
    least = np.log(objective / len(weights))
    return -float(minimize_scalar(negative, bounds=(least - 0.1, least + 0.8), options={"xatol": 1e-9}).fun)
