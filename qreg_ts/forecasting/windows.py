"""Fit one window and forecast the rows after it, for any fit that predicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, Warned, warn
from qreg_ts.forecasting import origin
from qreg_ts.forecasting.protocols import (
    HasHorizons,
    HasLevel,
    HasLoss,
    Predictor,
    PredictsAnyLevel,
    PredictsShortfall,
)
from qreg_ts.forecasting.series import OneSeries
from qreg_ts.formula import Design
from qreg_ts.losses import LeastSquares, Loss, Quantile
from qreg_ts.reporting.model import Model
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


class Window(NamedTuple):
    """Forecasts of consecutive rows, with a column for each of their ``losses``.

    ``levels`` is None if the fit predicts one column that is not labelled with a level. ``lags`` says how
    long before the outcome each variable is last read.
    """

    forecasts: Array
    actual: Array
    constants: Array
    shortfall: Array | None
    losses: list[Loss]
    levels: list[float] | None
    formula: str
    response: str
    lags: dict[str, int]


@dataclass(frozen=True, eq=False)
class Scheme:
    """Which rows each fit sees, and how its forecasts are read and scored.

    ``horizon`` is None if the user gave none. Forecasts are then one row ahead, and may read their own row.
    """

    fit: Callable[[pd.DataFrame], object]
    series: OneSeries
    window: int
    expanding: bool
    refit_every: int
    horizon: int | None
    taus: list[float] | None
    loss: Loss | None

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
        data, start = self.series.data, self.start(end)
        fit = self._checked(self.fit(data.iloc[start:end].copy()), start, end)
        design = fit.model._design
        # A response such as L(y, -4) stands in an earlier row than its outcome, as in a local projection.
        lead = 0 if self.horizon is None else max(0, -min(origin.response_lags(design)))
        lags = origin.shortest_lags(design.encoder, self.series.columns, lead)
        if self.horizon is not None:
            origin.require_known(lags, self.horizon)
        # If the function renumbered its rows, a trend must count on from those numbers.
        renumbered = design.data.index.equals(pd.RangeIndex(end - start)) and not self.series.is_dated(
            design.data
        )
        forecasts, actual, shortfall = [], [], []
        for row in self.targets(end):
            # No later row is ever handed over, so nothing in a formula can read one.
            known = data.iloc[start : row + 1]
            known = known.reset_index(drop=True) if renumbered else known
            predicted = self._predict(fit, known)
            forecasts.append(_row(predicted, lead))
            actual.append(design.encoder.response(known)[-1 - lead])
            if isinstance(fit, PredictsShortfall) and self.loss is None:
                shortfall.append(_row(fit.expected_shortfall(known), lead))
            if self.horizon is not None and not origin.is_local(design.encoder):
                held = self._predict(fit, origin.frozen(known, list(lags), self.horizon))
                _require_same(_row(held, lead), forecasts[-1])
        levels = None if predicted.ndim == 1 else [float(level) for level in predicted.columns]
        losses = self._losses(fit, levels)
        constants = np.tile(_fit_constants(design, losses), (len(actual), 1))
        tails = np.array(shortfall) if shortfall else None
        names = fit.model.formula, fit.model.endog_names
        return Window(np.array(forecasts), np.array(actual), constants, tails, losses, levels, *names, lags)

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
        own = np.array(predicted.columns if predicted.ndim == 2 else [], dtype=float)
        matches = np.abs(np.subtract.outer(self.taus, own)) < 1e-12
        if not matches.any(axis=1).all():
            raise InputError(f"tau={self.taus} is not among the levels that the model fits, {own.tolist()}.")
        return predicted.iloc[:, matches.argmax(axis=1)].set_axis(self.taus, axis=1)

    def _losses(self, fit: Predictor, levels: list[float] | None) -> list[Loss]:
        if self.loss is not None:
            if levels is not None and len(levels) > 1:
                raise InputError(
                    "loss= scores one forecast per row, but there are several. Choose one with tau=."
                )
            return [self.loss]
        if levels is not None:
            return [Quantile(level) for level in levels]
        if isinstance(fit, HasLoss) and isinstance(fit.loss, Loss):
            return [fit.loss]
        return [Quantile(fit.tau) if isinstance(fit, HasLevel) and fit.tau is not None else LeastSquares()]


def _fit_constants(design: Design, losses: Sequence[Loss]) -> Array:
    """Return the best constant on a design's rows, under each loss."""
    y = design.y if design.offset is None else design.y + design.offset
    constant = Sample(np.ones((len(y), 1)), y, design.weights)
    return np.array([constant.fit(loss).params[0] for loss in losses])


def _row(predicted: pd.Series | pd.DataFrame, lead: int) -> Array:
    return np.atleast_1d(predicted.to_numpy(dtype=float)[-1 - lead])


def _require_same(held: Array, forecast: Array) -> None:
    if not np.allclose(held, forecast, rtol=1e-9, atol=0, equal_nan=True):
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
