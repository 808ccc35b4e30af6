"""Fit one window and forecast the rows after it, for any result that has ``predict`` and ``model``."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.timeline import find_dates
from qreg_ts.losses import LeastSquares, Loss, Quantile
from qreg_ts.reporting.model import Model
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


class Window(NamedTuple):
    """One fit's forecasts: a row for each date and a column for each of its ``losses``.

    ``levels`` is None if the fit predicts one column that is not labelled with a level.
    """

    forecasts: Array
    actual: Array
    constants: Array
    losses: list[Loss]
    levels: list[float] | None
    formula: str
    response: str
    unlagged: list[str]
    warned: list[tuple[type[Warning], str]]


@dataclass(frozen=True, eq=False)
class Scheme:
    """Which rows each fit sees, and how its forecasts are read and scored."""

    fit: Callable[[pd.DataFrame], Any]
    data: pd.DataFrame
    window: int
    expanding: bool
    refit_every: int
    taus: list[float] | None
    loss: Loss | None

    @property
    def origins(self) -> range:
        """The first row that each fit forecasts."""
        return range(self.window, len(self.data), self.refit_every)

    def run(self, origins: Sequence[int]) -> list[Window]:
        windows = []
        for origin in origins:
            # Warnings are kept, so that hundreds of fits give one of each kind, from whichever process.
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    window = self._forecast(origin)
                except Exception as error:
                    place = f"In the backtest's window before row {list_some(self.data.index[[origin]])}"
                    if isinstance(error, InputError):
                        raise InputError(f"{place}: {error}") from error
                    error.add_note(f"{place}.")
                    raise
            windows.append(window._replace(warned=[(each.category, str(each.message)) for each in caught]))
        return windows

    def _forecast(self, origin: int) -> Window:
        first = 0 if self.expanding else origin - self.window
        fit = self.fit(self.data.iloc[first:origin].copy())
        model = self._checked_model(fit, first, origin)
        encoder, forecasts, actual = model._design.encoder, [], []
        fitted = model._design.data
        # If the function renumbered its rows, a trend must count on from those numbers.
        renumbered = fitted.index.equals(pd.RangeIndex(origin - first)) and find_dates(fitted) is None
        for row in range(origin, min(origin + self.refit_every, len(self.data))):
            # No later row is ever handed over, so nothing in a formula can read one.
            known = self.data.iloc[first : row + 1]
            known = known.reset_index(drop=True) if renumbered else known
            predicted = self._predict(fit, known)
            forecasts.append(np.atleast_1d(predicted.to_numpy(dtype=float)[-1]))
            actual.append(encoder.response(known)[-1])
        levels = None if predicted.ndim == 1 else [float(level) for level in predicted.columns]
        losses = self._losses(fit, levels)
        constant = Sample(np.ones((len(model.endog), 1)), np.array(model.endog), model._design.weights)
        constants = np.array([constant.fit(loss).params[0] for loss in losses])
        facts = model.formula, model.endog_names, encoder.unlagged
        return Window(np.array(forecasts), np.array(actual), constants, losses, levels, *facts, [])

    def _checked_model(self, fit: Any, first: int, origin: int) -> Model:
        model = getattr(fit, "model", None)
        if not isinstance(model, Model) or not hasattr(fit, "predict"):
            raise InputError(
                f"The function must return a fit, such as qr.rq('y ~ L(x)', train), not {type(fit).__name__}."
            )
        seen, later = model._design.data.index, self.data.index[origin:]
        if len(seen) > origin - first and later[0] in seen and later[0] not in self.data.index[first:origin]:
            raise InputError(
                f"The fit used {len(seen):,} rows, with the one to be forecast among them, but the window "
                f"has {origin - first:,}. The function must fit the table that it is given."
            )
        self._warn_if_changed(model._design.data, self.data.iloc[first:origin])
        return model

    @staticmethod
    def _warn_if_changed(fitted: pd.DataFrame, given: pd.DataFrame) -> None:
        names = [name for name in fitted.columns if name in given.columns and len(fitted) == len(given)]
        if changed := [name for name in names if not fitted[name].array.equals(given[name].array)]:
            warn(
                f"The function changed {list_some(changed)} before fitting, but forecasts are made and "
                "scored on the data as it was given. Put any transformation in the formula.",
                DataWarning,
            )

    def _predict(self, fit: Any, known: pd.DataFrame) -> pd.Series | pd.DataFrame:
        if self.taus is not None and "tau" in inspect.signature(fit.predict).parameters:
            return fit.predict(known, tau=self.taus)
        predicted = fit.predict(known)
        if predicted.ndim == 2 and list(predicted.columns) == ["mean"]:
            predicted = predicted["mean"]
        if self.taus is None:
            return predicted
        if predicted.ndim == 1 and getattr(fit, "tau", None) is not None:
            predicted = predicted.to_frame(fit.tau)
        own = np.array(predicted.columns if predicted.ndim == 2 else [], dtype=float)
        matches = np.abs(np.subtract.outer(self.taus, own)) < 1e-12
        if not matches.any(axis=1).all():
            raise InputError(f"tau={self.taus} is not among the levels that the model fits, {own.tolist()}.")
        return predicted.iloc[:, matches.argmax(axis=1)].set_axis(self.taus, axis=1)

    def _losses(self, fit: Any, levels: list[float] | None) -> list[Loss]:
        if self.loss is not None:
            if levels is not None and len(levels) > 1:
                raise InputError(
                    "loss= scores one forecast per row, but there are several. Choose one with tau=."
                )
            return [self.loss]
        if levels is not None:
            return [Quantile(level) for level in levels]
        tau = getattr(fit, "tau", None)
        return [getattr(fit, "loss", None) or (LeastSquares() if tau is None else Quantile(tau))]
