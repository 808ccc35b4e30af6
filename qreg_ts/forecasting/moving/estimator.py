"""The function that fits a quantile regression on every window of a series."""

from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from qreg_ts.errors import DataWarning, InputError, Warned, warn
from qreg_ts.forecasting.moving.results import Paths, RollingResults
from qreg_ts.forecasting.moving.windows import Windows
from qreg_ts.forecasting.refits.formulas import FormulaFit
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.refits.shortcut import SharedDesign
from qreg_ts.formula import Entity, Subset, Time
from qreg_ts.formula.frames import as_frame, side_column
from qreg_ts.formula.rows import read_weights
from qreg_ts.formula.terms import split_formula
from qreg_ts.linear.estimator import CovType
from qreg_ts.support.checks import check_count, check_flag, check_taus, is_scalar, list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Column, Levels, Seed, Table


@explains_arguments
def rolling(
    formula: str,
    data: Table,
    window: int = 250,
    tau: Levels = 0.5,
    *,
    expanding: bool = False,
    weights: Column | None = None,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RollingResults:
    """Fit a quantile regression on a moving window, to see its coefficients change over time.

    Each date has the fit that :func:`rq` gives on the ``window`` rows that end there. One window's optimum is
    a pivot or two from the last one's, so thousands of them take a fraction of a second. Standard errors are
    computed when first asked for.

    Parameters
    ----------
    formula : str
        A term that learns from the data or counts from its first row, such as ``bs`` or ``trend``, does so
        afresh in each window, which is slower.
    data : DataFrame
        One series. Rows with dates may be in any order; the results are in time order.
    window : int
        The rows handed to each fit, of which its lags use up the first. With ``expanding``, to the first fit.
    tau : float or sequence of float
    expanding : bool
        Start every window at the first row.
    subset : str, mask or slice, optional
        The rows to fit. The windows run from its first row to its last, and count every row between.
    weights, cov_type, cov_kwds, time, entity, seed, n_jobs, progress : optional
        As in :func:`rq`. A panel of several units is refused.

    Returns
    -------
    RollingResults

    References
    ----------
    Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33-50.

    Examples
    --------
    >>> from qreg_ts import datasets
    >>> rolling("ret ~ L(abs(ret))", datasets.load_sse(), window=500, tau=0.05).params.shape
    (1928, 2)
    """
    split_formula(formula)
    data, execution = as_frame(data), Execution(n_jobs, progress)
    series = OneSeries.read(data, "rolling", formula=formula, time=time, entity=entity, subset=subset)
    columns = {} if weights is None else {"weights": read_weights(data, weights)[series.given]}
    if isinstance(cov_kwds, Mapping) and cov_kwds.get("groups") is not None:
        columns["groups"] = side_column(data, cov_kwds["groups"], "groups").to_numpy()[series.given]
    windows = Windows(
        model=FormulaFit(formula, data, check_taus(tau)),
        series=series,
        size=check_count(window, "window"),
        expanding=check_flag(expanding, "expanding"),
        options={
            "cov_type": cov_type,
            "cov_kwds": cov_kwds,
            "seed": fix_seed(seed),
            "n_jobs": 1,
            "progress": False,
        },
        columns=columns,
    )
    if not windows.ends:
        raise InputError(f"window={window:,} is longer than the data, which has {len(series.data):,} rows.")
    paths, cautions = _fit_all(windows, execution)
    for category, text in cautions:
        warn(text, category)
    notes = [*series.notes, *(text for _, text in cautions)]
    return RollingResults(windows, paths, is_scalar(tau), execution, notes)


class _Outcome(NamedTuple):
    """What is kept of a window that was fitted on its own."""

    names: list[str]
    params: Array
    nobs: int
    warned: Warned
    error: InputError | None = None


def _fit_one(windows: Windows, end: int) -> _Outcome:
    fit, warned = windows.attempt(end)
    if isinstance(fit, InputError):
        return _Outcome([], np.empty((0, len(windows.taus))), 0, warned, error=fit)
    params = np.column_stack([level._estimates() for level in fit])
    return _Outcome(fit._design.names, params, fit.nobs, warned)


def _fit_all(windows: Windows, execution: Execution) -> tuple[Paths, Warned]:
    ends, series = np.array(windows.ends), windows.series
    shared = None if "weights" in windows.columns else SharedDesign.of(windows.model.formula, series)
    names, params, nobs = [], np.empty((len(ends), 0, len(windows.taus))), np.zeros(len(ends), int)
    if shared is not None:
        windows.shared[windows.model.formula] = shared
        starts, stops = shared.stretches(ends * 0 if windows.expanding else ends - windows.size, ends)
        names, params = list(shared.design.names), shared.coefficients(starts, stops, windows.taus)
        nobs = stops - starts
    solved = np.isfinite(params).all(axis=(1, 2)) & bool(names)
    if solved.any() and (error := _fit_one(windows, int(ends[solved][-1])).error) is not None:
        raise error  # The window can be fitted, so an option is at fault.
    left = np.flatnonzero(~solved).tolist()
    outcomes = dict(
        zip(left, execution.map(partial(_fit_one, windows), ends[left].tolist(), "rolling"), strict=True)
    )
    failed = [k for k, each in outcomes.items() if each.error is not None]
    if len(failed) == len(ends):
        raise InputError(f"No window can be fitted. In the last: {outcomes[failed[-1]].error}")

    by_width = sorted(outcomes.values(), key=lambda each: -len(each.names))
    names = list(dict.fromkeys([*names, *(name for each in by_width for name in each.names)]))
    params = np.pad(params, ((0, 0), (0, len(names) - params.shape[1]), (0, 0)))
    for k, each in outcomes.items():
        params[k], nobs[k] = np.nan, each.nobs
        params[k, [names.index(name) for name in each.names]] = each.params

    cautions = series.gather(
        {ends[k] - 1: each.warned for k, each in outcomes.items()}, len(ends), "ending at"
    )
    dates = series.dates[windows.size - 1 :]
    if failed:
        count = f"{len(failed):,} of the {len(ends):,} windows cannot be fitted, and are NaN"
        cautions.append(
            (DataWarning, f"{count}, first {list_some(dates[failed[:1]])}: {outcomes[failed[0]].error}")
        )
    if fewer := [k for k, each in outcomes.items() if 0 < len(each.names) < len(names)]:
        message = (
            f"{len(fewer):,} windows lack some of a factor's levels, first {list_some(dates[fewer[:1]])}. "
            "Those coefficients are NaN, and without the base level the others have another base."
        )
        cautions.append((DataWarning, message))
    return Paths(dates, names, params, nobs), cautions
