"""The function that evaluates a model out of sample."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, Warned, warn
from qreg_ts.forecasting.refits import origin
from qreg_ts.forecasting.refits.constants import sliding_constants
from qreg_ts.forecasting.refits.formulas import FormulaFit
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.refits.shortcut import SharedDesign
from qreg_ts.forecasting.results import BacktestResults, Refits
from qreg_ts.forecasting.windows import Scheme, Window
from qreg_ts.formula import Entity, Subset, Time
from qreg_ts.formula.frames import as_frame
from qreg_ts.losses import Huber, Loss, Quantile, check_is_loss
from qreg_ts.support.checks import check_count, check_flag, check_taus, is_scalar
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Table


@explains_arguments
def backtest(
    fit: str | Callable[[pd.DataFrame], object],
    data: Table,
    window: int = 120,
    *,
    horizon: int | None = None,
    expanding: bool = False,
    refit_every: int = 1,
    tau: Levels | None = None,
    loss: Loss | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    """Forecast each row from a fit to earlier rows, and score the forecasts against a constant's.

    The pseudo R-squared is one less the ratio of the model's out-of-sample loss to that of a constant fitted
    to the same rows under the same loss. A forecast is made from a table that ends at its own row, so no
    later row can change it.

    Parameters
    ----------
    fit : str or callable
        A formula for :func:`rq`, which is far quicker. Or a function that takes the rows of one window, in
        time order, and returns any fit of this package that predicts.
    data : DataFrame
        One series. Rows with dates may be in any order; the results are in time order.
    window : int
        The rows handed to each fit, of which its lags use up the first. With ``expanding``, to the first fit.
    horizon : int, optional
        Row t is forecast from the window that ends at row ``t - horizon``, and a formula that reads anything
        later is refused. By default forecasts are one row ahead, and may read regressors in their own row.
    expanding : bool
        Start every window at the first row.
    refit_every : int
        Refit after this many rows. Forecasts still use the latest regressors.
    tau : float or sequence of float, optional
        The levels to forecast. By default the median for a formula, and else those that the fit predicts.
    loss : Loss, optional
        Score the forecasts, and fit the constant, under this loss in place of the model's own.
    time, entity : optional
        As in :func:`rq`. The fits read their windows in the same way. A panel of several units is refused.
    subset : str, mask or slice, optional
        The rows to fit and to score. The windows run from its first row to its last, and count every row
        between. With a function it must be one stretch of dates.
    n_jobs : int, optional
        Parallel jobs. The numbers do not depend on it.
    progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook.

    Returns
    -------
    BacktestResults

    References
    ----------
    Giacomini, R. and Komunjer, I. (2005). Evaluation and combination of conditional quantile forecasts.
    Journal of Business and Economic Statistics 23, 416-431.

    Examples
    --------
    >>> from qreg_ts import datasets
    >>> returns = datasets.load_sse().loc["2014"]
    >>> len(backtest("ret ~ L(abs(ret))", returns, window=200, tau=0.1).forecasts)
    45
    """
    execution, taus = Execution(n_jobs, progress), None if tau is None else check_taus(tau)
    formula = fit if isinstance(fit, str) else None
    if isinstance(fit, str):
        tau, taus = 0.5 if tau is None else tau, taus or [0.5]
        fit = FormulaFit(fit, as_frame(data), taus)
    if not callable(fit):
        raise InputError(
            "fit must be a formula, or a function such as lambda train: qr.rq('y ~ L(x)', train), not "
            f"{type(fit).__name__}."
        )
    loss = None if loss is None else check_is_loss(loss)
    if isinstance(loss, Huber) and loss.scale:
        raise InputError(
            "loss= must be the same in every window: give Huber's c in the units of the response."
        )
    series = OneSeries.read(data, "backtest", formula=formula, time=time, entity=entity, subset=subset)
    if formula is None and series.selected is not None:
        raise InputError(
            "With a function, subset must be one stretch of dates. Give any other to the fit inside it."
        )
    scheme = Scheme(
        fit=fit,
        series=series,
        window=check_count(window, "window"),
        expanding=check_flag(expanding, "expanding"),
        refit_every=check_count(refit_every, "refit_every"),
        horizon=None if horizon is None else check_count(horizon, "horizon"),
        taus=taus,
        loss=loss,
    )
    if not scheme.ends:
        ahead = "" if horizon is None else f" with horizon={horizon:,}"
        raise InputError(
            f"window={window:,}{ahead} leaves nothing to forecast: the data has {len(series.data):,} rows."
        )

    windows, warned = _forecast(scheme, formula, execution)
    _check_alike(windows)
    if series.selected is not None:
        windows = _within(windows, series.selected[scheme.targets(scheme.window)[0] :])
    cautions = origin.doubt_horizon(windows[0].lags) if horizon is None else []
    cautions += series.gather(warned, len(scheme.ends), "before")
    notes = [text for category, text in cautions if not issubclass(category, DeprecationWarning)]
    rows = slice(scheme.targets(scheme.window)[0], None)
    results = BacktestResults(
        windows,
        series.data.index[rows],
        series.dates[rows],
        Refits(scheme.window, scheme.expanding, scheme.refit_every, len(scheme.ends)),
        horizon=scheme.ahead,
        one_level=tau is not None and is_scalar(tau),
        facts=series.facts,
        notes=series.notes + notes,
    )
    for category, text in cautions:
        warn(text, category)
    return results


def _forecast(
    scheme: Scheme, formula: str | None, execution: Execution
) -> tuple[list[Window], dict[int, Warned]]:
    """Return the forecasts in time order, and the warnings of each window that was fitted on its own."""
    shared = None if formula is None or scheme.loss is not None else SharedDesign.of(formula, scheme.series)
    whole, left = (None, list(scheme.ends)) if shared is None else _slide(scheme, shared)
    # The first window goes alone, so that parallel jobs inherit the designs that it builds.
    fitted = [*map(scheme.run, left[:1]), *execution.map(scheme.run, left[1:], "backtest")]
    outcomes = dict(zip(left, fitted, strict=True))
    warned = {end: raised for end, (_, raised) in outcomes.items()}
    if whole is None:
        return [window for window, _ in outcomes.values()], warned
    for end, (window, _) in outcomes.items():
        rows = slice(end - scheme.window, end - scheme.window + scheme.refit_every)
        whole.forecasts[rows] = window.forecasts
    return [whole], warned


def _slide(scheme: Scheme, shared: SharedDesign) -> tuple[Window, list[int]]:
    """Forecast every row from one design. Also return the windows that still need a fit of their own."""
    if scheme.horizon is not None:
        origin.require_known(shared.lags, scheme.horizon)
    taus, ends, encoded = scheme.taus or [], np.array(scheme.ends), shared.encoded
    starts, stops = shared.stretches(ends * 0 if scheme.expanding else ends - scheme.window, ends)
    coefficients = shared.coefficients(starts, stops, taus)
    solved = ~np.isnan(coefficients).any(axis=(1, 2))
    rows = np.arange(scheme.targets(scheme.window)[0], len(scheme.series.data))
    fits = (rows - rows[0]) // scheme.refit_every
    forecasts = np.einsum("ij,ijk->ik", encoded.X[rows], coefficients[fits]) + encoded.offset[rows, None]
    constants = partial(sliding_constants, shared.actual[shared.design.rows], starts, stops, taus, fits)
    losses: list[Loss] = [Quantile(tau) for tau in taus]
    names = shared.design.encoder.formula, shared.design.encoder.response_name
    whole = Window(forecasts, shared.actual[rows], constants, None, losses, taus, *names, shared.lags)
    return whole, ends[~solved].tolist()


def _within(windows: Sequence[Window], selected: Array) -> list[Window]:
    """Leave the rows outside the subset without a forecast."""
    parts = np.split(selected, np.cumsum([len(window.actual) for window in windows])[:-1])
    return [
        window._replace(forecasts=np.where(inside[:, None], window.forecasts, np.nan))
        for window, inside in zip(windows, parts, strict=True)
    ]


def _check_alike(windows: Sequence[Window]) -> None:
    def target(window: Window) -> tuple[object, ...]:
        loss = window.losses[0]
        kind = loss if isinstance(loss, Quantile) else type(loss)
        return window.response, str(window.levels), kind

    if len(set(map(target, windows))) > 1:
        raise InputError(
            "The windows' fits differ in their response, loss or levels, so their scores do not add up."
        )
