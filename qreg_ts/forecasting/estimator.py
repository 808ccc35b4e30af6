"""The function that evaluates a model out of sample."""

import re
import warnings
from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.forecasting.results import BacktestResults
from qreg_ts.forecasting.windows import Scheme, Window
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.timeline import check_order, find_stamps
from qreg_ts.losses import Huber, Loss, check_is_loss
from qreg_ts.support.caller import caller_depth
from qreg_ts.support.checks import check_count, check_flag, check_taus, is_scalar, list_some
from qreg_ts.support.parallel import Execution

_LONGEST_BATCH = 10


def backtest(
    fit: Callable[[pd.DataFrame], Any],
    data: Any,
    window: int = 120,
    *,
    expanding: bool = False,
    refit_every: int = 1,
    tau: float | Sequence[float] | None = None,
    loss: Loss | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BacktestResults:
    """Forecast each row from a fit to the rows before it, and score the forecasts against a constant's.

    The pseudo R-squared is one less the ratio of the model's out-of-sample loss to that of a constant fitted
    to the same rows under the same loss. A forecast is made from a table that ends at its own row, so no
    later row can change it. Its own row is needed for regressors that are not lagged, which the summary
    points out.

    Parameters
    ----------
    fit : callable
        Takes the rows of one window and returns any fit of this package that predicts.
    data : DataFrame
        In time order.
    window : int
        The rows handed to each fit, of which its lags use up the first. With ``expanding``, to the first fit.
    expanding : bool
        Start every window at the first row.
    refit_every : int
        Refit after this many rows. Forecasts are always one row ahead, from the latest data.
    tau : float or sequence of float, optional
        The levels to forecast, for a model that has several. By default, those that its ``predict`` gives.
    loss : Loss, optional
        Score the forecasts, and fit the constant, under this loss in place of the model's own.
    n_jobs : int, optional
        Parallel jobs. The numbers do not depend on it.
    progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook.

    Returns
    -------
    BacktestResults

    Examples
    --------
    >>> from qreg_ts import datasets, rq
    >>> returns = datasets.load_sse().loc["2014"]
    >>> len(backtest(lambda train: rq("ret ~ L(ret)", train, tau=0.1), returns, window=200).forecasts)
    45
    """
    execution = Execution(n_jobs, progress)
    if not callable(fit):
        raise InputError(
            "fit must be a function, such as lambda train: qr.rq('y ~ L(x)', train), not "
            f"{type(fit).__name__}."
        )
    data, window = as_frame(data), check_count(window, "window")
    if window >= len(data):
        raise InputError(f"window={window:,} leaves nothing to forecast: the data has {len(data):,} rows.")
    check_order(find_stamps(data), "backtest")
    if loss is not None and isinstance(check_is_loss(loss), Huber) and getattr(loss, "scale", None):
        raise InputError(
            "loss= must be the same in every window: give Huber's c in the units of the response."
        )
    spacing = check_flag(expanding, "expanding"), check_count(refit_every, "refit_every")
    scheme = Scheme(fit, data, window, *spacing, None if tau is None else check_taus(tau), loss)

    origins = scheme.origins
    size = max(1, min(_LONGEST_BATCH, len(origins) // 20))
    batches = [origins[first : first + size] for first in range(0, len(origins), size)]
    windows = list(chain.from_iterable(execution.map(scheme.run, batches, "backtest")))
    _check_alike(windows)
    warned = _gather_warnings(windows, data.index[list(origins)])
    notes = [text for category, text in warned if not issubclass(category, DeprecationWarning)]
    results = BacktestResults(scheme, windows, tau is not None and is_scalar(tau), notes)
    for category, text in warned:
        warnings.warn(text, category, stacklevel=caller_depth())
    return results


def _check_alike(windows: Sequence[Window]) -> None:
    targets = {(each.response, str(each.levels), getattr(each.losses[0], "tau", None)) for each in windows}
    if len(targets) > 1 or len({type(each.losses[0]) for each in windows}) > 1:
        raise InputError(
            "The windows' fits differ in their response, loss or levels, so their scores do not add up."
        )


def _gather_warnings(windows: Sequence[Window], labels: pd.Index) -> list[tuple[type[Warning], str]]:
    """Return one message for each kind of warning, with the number of fits that raised it."""
    kinds: dict[tuple[type[Warning], str], tuple[str, set[int]]] = {}
    for k, window in enumerate(windows):
        for category, message in window.warned:
            opening = re.sub(r"and [\d,]+ more|[\W\d]", "", message.split(":")[0])[:60]
            kinds.setdefault((category, opening), (message, set()))[1].add(k)
    return [
        (
            category,
            f"{len(fits):,} of the {len(windows):,} fits warned, first before row "
            f"{list_some(labels[[min(fits)]])}: {message}",
        )
        for (category, _), (message, fits) in kinds.items()
    ]
