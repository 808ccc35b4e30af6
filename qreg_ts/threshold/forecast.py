"""Quantiles of the response several periods ahead."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.future import Future
from qreg_ts.support.checks import check_count, check_taus, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Levels, Table
from qreg_ts.threshold.sampling import ConditionalLaw
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import DEFAULT_TAUS

_STACKED_ROWS = 20_000


def forecast_quantiles(
    design: Design,
    split: Split,
    steps: int,
    tau: Levels | None,
    data: Table,
    n_paths: int,
    seed: int,
    execution: Execution,
) -> pd.DataFrame:
    """Return steps by levels."""
    design.require_one_series("A forecast")
    taus = list(split.taus or DEFAULT_TAUS) if tau is None else check_taus(tau)
    steps, n_paths = check_count(steps, "steps"), check_count(n_paths, "n_paths", 100)
    require_memory(3.0 * steps * n_paths, f"A forecast of {n_paths:,} paths of {steps:,} steps")
    future, quantiles = Future(design, steps, data), np.empty((steps, len(taus)))
    if steps > 1 or split.taus is None:
        simulate = partial(future.simulate, ConditionalLaw.of(split).draw)
        batch = max(1, _STACKED_ROWS // future.window)
        paths = execution.replicate(simulate, n_paths, seed, "Forecast", batch=batch)
        quantiles = np.quantile(paths, taus, axis=0).T
    if split.taus is not None:  # The model gives the first step itself, with no simulation error.
        X, offset, extra, _ = future.period(np.empty((1, 0)))
        first = replace(split, taus=taus).predict(X, *extra.values())[0] + offset
        if np.isnan(first).any():
            raise InputError("The first step needs a coefficient that its regime does not identify.")
        quantiles[0, np.argsort(taus)] = np.sort(first)
    return pd.DataFrame(quantiles, pd.RangeIndex(1, steps + 1, name="step"), pd.Index(taus, name="tau"))
