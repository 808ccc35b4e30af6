"""Quantiles of the response several periods ahead."""

from dataclasses import replace

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.future import Future
from qreg_ts.results.forecast import check_size, forecast_table, simulate_quantiles
from qreg_ts.support.checks import check_taus
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Levels, Table
from qreg_ts.threshold.sampling import ConditionalLaw
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import DEFAULT_TAUS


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
    steps, n_paths = check_size(steps, n_paths)
    future, quantiles = Future(design, steps, data), np.empty((steps, len(taus)))
    if steps > 1 or split.taus is None:
        quantiles = simulate_quantiles(future, ConditionalLaw.of(split).draw, taus, n_paths, seed, execution)
    if split.taus is not None:  # The model gives the first step itself, with no simulation error.
        X, offset, extra, _ = future.period(np.empty((1, 0)))
        first = replace(split, taus=taus).predict(X, *extra.values())[0] + offset
        if np.isnan(first).any():
            raise InputError("The first step needs a coefficient that its regime does not identify.")
        quantiles[0, np.argsort(taus)] = np.sort(first)
    return forecast_table(quantiles, taus)
