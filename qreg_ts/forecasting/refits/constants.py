"""The constants against which forecasts are scored."""

from collections.abc import Sequence

import numpy as np

from qreg_ts.forecasting.refits.sliding import solve_windows
from qreg_ts.formula import Design
from qreg_ts.losses import Loss, Quantile
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.types import Array


def fit_constants(design: Design, losses: Sequence[Loss]) -> Array:
    """Return the best constant on a design's rows, under each loss."""
    y = design.y if design.offset is None else design.y + design.offset
    taus = [loss.tau for loss in losses if isinstance(loss, Quantile)]
    if taus and design.weights is None:
        return np.array([_quantile(y, tau) for tau in taus])
    constant = Sample(np.ones((len(y), 1)), y, design.weights)
    return np.array([constant.fit(loss).params[0] for loss in losses])


def sliding_constants(y: Array, starts: Array, stops: Array, taus: list[float], fits: Array) -> Array:
    """Return, by level, the quantiles of the window that each of ``fits`` names."""
    constants = np.hstack([solve_windows(np.ones((len(y), 1)), y, starts, stops, tau) for tau in taus])
    for window, level in np.argwhere(np.isnan(constants)):
        constants[window, level] = _quantile(y[starts[window] : stops[window]], taus[level])
    return constants[fits]


def _quantile(y: Array, tau: float) -> float:
    place = len(y) * tau
    if abs(place - round(place)) < 1e-6:  # Two values are equally good, and the solver picks one.
        return float(Sample(np.ones((len(y), 1)), y).fit(Quantile(tau)).params[0])
    return float(np.partition(y, int(place))[int(place)])
