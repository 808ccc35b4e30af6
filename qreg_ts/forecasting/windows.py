"""Fit one window and forecast the rows after it, for any fit that predicts."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, Warned, warn
from qreg_ts.forecasting.refits import origin
from qreg_ts.forecasting.refits.constants import fit_constants
from qreg_ts.forecasting.refits.protocols import (
    HasHorizons,
    HasLevel,
    HasLoss,
    Predictor,
    PredictsAnyLevel,
    PredictsShortfall,
)
from qreg_ts.forecasting.refits.series import OneSeries
from qreg_ts.forecasting.refits.shortcut import Offer, SharedDesign
from qreg_ts.formula.design import READY
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.losses import LeastSquares, Loss, Quantile
from qreg_ts.reporting.model import Model
from qreg_ts.results.forecast import response_lags
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


class Window(NamedTuple):
    """Forecasts of consecutive rows, with a column for each of their ``losses``.

    ``levels`` is None if the fit predicts one column that is not labelled with a level. ``lags`` says how
    long before the outcome each variable is last read. ``constants`` may be left until they are needed.
    """

    forecasts: Array
    actual: Array
    constants: Array | Callable[[], Array]
    shortfall: Array | None
    losses: list[Loss]
    levels: list[float] | None
    formula: str
    response: str
    lags: dict[str, int]


class _Reading(NamedTuple):
    """What one call of a fit's ``predict`` gives for some rows."""

    forecasts: Array
    actual: Array
    shortfall: Array | None
    levels: list[float] | None


@dataclass(frozen=True, eq=False)
class Scheme:
    """Which rows each fit sees, and how its forecasts are read and scored.

    ``horizon`` is None if the user gave none. Forecasts are then one row ahead, and may read their own row.
    """

    fit: Callable[..., object]
    series: OneSeries
    window: int
    expanding: bool
    refit_every: int
    horizon: int | None
    taus: list[float] | None
    loss: Loss | None
    _shared: dict[str, SharedDesign | None] = field(default_factory=dict, init=False)

    @property
    def ahead(self) -> int:
        return self.horizon or 1

    @property
    def ends(self) -> range:
        """The row that follows each window."""
        return range(self.window, len(self.series.data) - self.ahead + 1, self.refit_every)

    def start(self, end: int) -> int:
        return 0 if self.expanding else end - self.window

    def targets(self, end: int) -> range:
        """Return the rows that are forecast from one window."""
        first = end + self.ahead - 1
        return range(first, min(first + self.refit_every, len(self.series.data)))

    def run(self, end: int) -> tuple[Window, Warned]:
        """Return one window's forecasts, and the warnings that its fit raised."""
        with self.series.fitting("In the backtest's window before", end) as warned:
            return self._forecast(end), warned

    def _forecast(self, end: int) -> Window:
        start = self.start(end)
        offer = Offer(self.series, self._shared, start, end)
        with READY.offering(offer):
            fit = self.fit(offer.table, **self.series.subset_of(start, end))
        if type(fit) in (RegressionResults, QuantileProcess):
            assert isinstance(fit, RegressionResults | QuantileProcess)
            if (shared := offer.source_of(fit._design)) is not None:
                return self._from_shared(fit, shared, end)
        return self._from_table(self._checked(fit, start, end), start, end)

    def _from_shared(
        self, fit: RegressionResults | QuantileProcess, shared: SharedDesign, end: int
    ) -> Window:
        """Forecast from the rows of the whole series' design, which is what ``predict`` would build."""
        if self.horizon is not None:
            origin.require_known(shared.lags, self.horizon)
        estimates, encoder = fit._own_estimates(), fit._design.encoder
        own = [each.loss.tau for each in estimates if isinstance(each.loss, Quantile)]
        levels = self.taus or (own if isinstance(fit, QuantileProcess) else None)
        if self.taus is not None:
            estimates = [estimates[k] for k in _positions(self.taus, own)]
        targets = self.targets(end)
        rows, losses = slice(targets.start, targets.stop), self._losses(fit, levels)
        forecasts = shared.encoded.X[rows] @ np.array([each.params for each in estimates]).T
        forecasts += shared.encoded.offset[rows, None]
        constants = np.tile(fit_constants(fit._design, losses), (len(targets), 1))
        names = encoder.formula, encoder.response_name
        return Window(forecasts, shared.actual[rows], constants, None, losses, levels, *names, shared.lags)

    def _from_table(self, fit: Predictor, start: int, end: int) -> Window:
        data = self.series.data
        design = fit.model._design
        # A response such as L(y, -4) stands in an earlier row than its outcome, as in a local projection.
        lead = 0 if self.horizon is None else max(0, -min(response_lags(design)))
        lags = origin.shortest_lags(design.encoder, self.series.columns, lead)
        if self.horizon is not None:
            origin.require_known(lags, self.horizon)
        # If the function renumbered its rows, a trend must count on from those numbers.
        renumbered = design.data.index.equals(pd.RangeIndex(end - start)) and not self.series.is_dated(
            design.data
        )
        is_local, targets = origin.is_local(design.encoder), self.targets(end)

        def read(rows: range) -> _Reading:
            # No later row is handed over, so nothing in a formula can read one.
            known = data.iloc[start : rows.stop]
            known = known.reset_index(drop=True) if renumbered else known
            origins = self.series.rows_before(rows, lead) - start
            predicted = self._predict(fit, known)
            forecasts, shortfall = _at(predicted, origins), None
            if isinstance(fit, PredictsShortfall) and self.loss is None:
                shortfall = _at(fit.expected_shortfall(known), origins)
            if self.horizon is not None and not is_local:
                held = self._predict(fit, origin.frozen(known, list(lags), self.horizon))
                _require_same(_at(held, origins), forecasts)
            levels = None if predicted.ndim == 1 else [float(level) for level in predicted.columns]
            return _Reading(forecasts, _at(design.encoder.response(known), origins)[:, 0], shortfall, levels)

        readings = [read(targets[:1])]
        # Terms that only look back can be read for all the rows at once, as the first row confirms.
        looks_back = is_local and min(lags.values(), default=lead) >= lead
        block = read(targets) if looks_back and len(targets) > 2 else None
        if block is not None and _agree(block.forecasts[:1], readings[0].forecasts):
            readings = [block]
        else:
            readings += [read(range(row, row + 1)) for row in targets[1:]]
        forecasts, actual, shortfall, (levels, *_) = zip(*readings, strict=True)
        losses = self._losses(fit, levels)
        constants = np.tile(fit_constants(design, losses), (len(targets), 1))
        tails = None if shortfall[0] is None else np.vstack(shortfall)
        names = fit.model.formula, fit.model.endog_names
        return Window(
            np.vstack(forecasts), np.concatenate(actual), constants, tails, losses, levels, *names, lags
        )

    def _checked(self, fit: object, start: int, end: int) -> Predictor:
        if isinstance(fit, HasHorizons):
            if self.horizon is None:
                raise InputError("The fit has horizons. Choose the one to backtest with horizon=.")
            fit = fit._at_horizon(self.horizon)
        if not isinstance(fit, Predictor) or not isinstance(fit.model, Model):
            raise InputError(
                f"The function must return a fit, such as qr.rq('y ~ L(x)', train), not {type(fit).__name__}."
            )
        seen, labels = fit.model._design.data, self.series.data.index
        if len(seen) > end - start and labels[end] in seen.index and labels[end] not in labels[start:end]:
            raise InputError(
                f"The fit used {len(seen):,} rows, with the one to be forecast among them, but the window "
                f"has {end - start:,}. The function must fit the table that it is given."
            )
        _warn_if_changed(seen, self.series.data, slice(start, end))
        return fit

    def _predict(self, fit: Predictor, known: pd.DataFrame) -> pd.Series | pd.DataFrame:
        if self.taus is not None and isinstance(fit, PredictsAnyLevel):
            return fit._predict_levels(known, self.taus)
        predicted = fit.predict(known)
        if predicted.ndim == 2 and list(predicted.columns) == ["mean"]:
            predicted = predicted["mean"]
        if self.taus is None:
            return predicted
        if predicted.ndim == 1 and isinstance(fit, HasLevel) and fit.tau is not None:
            predicted = predicted.to_frame(fit.tau)
        own = [float(level) for level in predicted.columns] if predicted.ndim == 2 else []
        columns = _positions(self.taus, own)
        return predicted.iloc[:, columns].set_axis(self.taus, axis=1)

    def _losses(self, fit: Predictor, levels: list[float] | None) -> list[Loss]:
        if self.loss is not None:
            if levels is not None and len(levels) > 1:
                raise InputError(
                    "loss= scores one forecast per row, but there are several. Choose one with tau=."
                )
            return [self.loss]
        if levels is not None:
            return [Quantile(level) for level in levels]
        if type(fit) is RegressionResults:  # Protocols are slow to check.
            return [fit.loss]
        if isinstance(fit, HasLoss) and isinstance(fit.loss, Loss):
            return [fit.loss]
        return [Quantile(fit.tau) if isinstance(fit, HasLevel) and fit.tau is not None else LeastSquares()]


def _positions(wanted: list[float], own: list[float]) -> Array:
    matches = np.abs(np.subtract.outer(wanted, own)) < 1e-12
    if not matches.any(axis=1).all():
        raise InputError(f"tau={wanted} is not among the levels that the model fits, {own}.")
    return matches.argmax(axis=1)


def _at(values: pd.Series | pd.DataFrame | Array, rows: Array) -> Array:
    """Return some rows by columns, with NaN for a negative position."""
    table = np.asarray(values, dtype=float).reshape(len(values), -1)
    return np.where(rows[:, None] < 0, np.nan, table[np.maximum(rows, 0)])


def _agree(one: Array, other: Array) -> bool:
    return np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True)


def _require_same(held: Array, forecast: Array) -> None:
    if not _agree(held, forecast):
        raise InputError(
            "The forecast changes with values that are not known when it is made. Look for a function in the "
            "formula that reads later rows, such as shift(-1) or a centred moving average."
        )


def _warn_if_changed(fitted: pd.DataFrame, data: pd.DataFrame, rows: slice) -> None:
    names = [
        name for name in fitted.columns if name in data.columns and len(fitted) == rows.stop - rows.start
    ]
    if changed := [name for name in names if not fitted[name].array.equals(data[name].array[rows])]:
        warn(
            f"The function changed {list_some(changed)} before fitting, but forecasts are made and "
            "scored on the data as it was given. Put any transformation in the formula.",
            DataWarning,
        )
