"""Quantiles of the response several periods ahead, for any family that can draw its next value."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.future import Future
from qreg_ts.support.checks import check_count, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

#: Gives a response, less any offset, for each row of the design and of a further variable, if there is one.
Draw = Callable[[Array, Array, np.random.Generator], Array]

_LEVELS = 151
_STACKED_ROWS = 20_000


def process_logits(n: int) -> Array:
    """Return evenly spaced logits, whose levels reach further into the tails than ``n`` rows do."""
    return np.log(2 * n) * np.linspace(-1, 1, _LEVELS)


def levels_of(logits: Array) -> list[float]:
    return (1 / (1 + np.exp(-logits))).tolist()


def draw_from_process(X: Array, logits: Array, coefs: Array, rng: np.random.Generator) -> Array:
    """Return each row's fitted quantile at a uniform level. ``coefs`` is terms by ``logits``."""
    levels = rng.logistic(size=len(X))
    return np.einsum("ij,ji->i", X, [np.interp(levels, logits, path) for path in coefs])


def response_lags(design: Design) -> set[int]:
    """Return the lags at which the response reads the data. A lead is negative."""
    response = design.encoder.parsed.response
    if response.kind == "name":
        return {0}
    evaluator = Evaluator(design.data, design.encoder.memory)
    evaluator.column(response)
    return set().union(*evaluator.lags.values())


def check_size(steps: int, n_paths: int) -> tuple[int, int]:
    """Return the numbers of steps and of paths, if that many paths can be held."""
    steps, n_paths = check_count(steps, "steps"), check_count(n_paths, "n_paths", 100)
    require_memory(3.0 * steps * n_paths, f"A forecast of {n_paths:,} paths of {steps:,} steps")
    return steps, n_paths


def simulate_quantiles(
    future: Future, draw: Draw, taus: Sequence[float], n_paths: int, seed: int, execution: Execution
) -> Array:
    """Return the quantiles of simulated paths, steps by levels."""
    batch = max(1, _STACKED_ROWS // future.window)
    paths = execution.replicate(partial(future.simulate, draw), n_paths, seed, "Forecast", batch=batch)
    return np.quantile(paths, taus, axis=0).T


def forecast_table(quantiles: Array, taus: Sequence[float], dates: pd.Index | None = None) -> pd.DataFrame:
    """Label steps by levels with their dates, or else with their numbers from 1."""
    steps = pd.RangeIndex(1, len(quantiles) + 1, name="step") if dates is None else dates
    return pd.DataFrame(quantiles, steps, pd.Index(taus, name="tau"))
