"""Carry a recursive quantile beyond the last row."""

from dataclasses import replace
from functools import partial

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula.future import Future
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.path import FittedPath
from qreg_ts.value_at_risk.shortfall import usual_sign

_STACKED_ROWS = 20_000


def forecast_quantiles(
    future: Future, path: FittedPath, n_paths: int, seed: int, execution: Execution
) -> Array:
    """Return the quantile at each step: exactly while its terms are known, and then from simulated paths."""
    X, offset = future.known_steps()
    known, n_known = (
        replace(path.recursion, initial=path.quantiles[-1]).path(X, offset, path.params)[0],
        len(X),
    )
    if n_known == future.steps:
        return known
    sign = usual_sign(path)
    if np.isnan(sign):
        raise InputError(
            f"Later steps are simulated as multiples of the quantile, but at tau={path.tau:g} it changes "
            f"sign. Forecast at most {n_known} step(s), or take a level further in the tail."
        )
    usable = sign * path.quantiles > 0
    simulate = partial(_simulate, future, path, path.y[usable] / path.quantiles[usable])
    batch = max(1, _STACKED_ROWS // future.window)
    paths = execution.replicate(simulate, n_paths, seed, "Forecast", batch=batch)
    return np.append(known, np.quantile(paths[:, n_known:], path.tau, axis=0))


def _simulate(
    future: Future, path: FittedPath, multiples: Array, rng: np.random.Generator, size: int
) -> Array:
    """Return paths by steps. Each response is its quantile times one of the ``multiples`` that were seen."""
    recursion, coefs, rho = path.recursion, path.params[:-1], path.params[-1]
    paths, states = np.empty((size, future.steps)), recursion.state(path.quantiles[-1:])
    for step in range(future.steps):
        period = future.period(paths[:, :step])
        with np.errstate(over="ignore", invalid="ignore"):
            states = rho * states + recursion.sign * (period.X @ coefs + period.offset)
            paths[:, step] = recursion.quantile(states) * rng.choice(multiples, size)
        if not (np.abs(paths[:, step]) < 1e150).all():
            raise InputError(f"The recursion is explosive: at step {step + 1} a simulated path overflowed.")
    return paths
