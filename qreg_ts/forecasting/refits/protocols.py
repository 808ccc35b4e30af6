"""What a backtest reads of a fit. Every fit is a ``Predictor``, and may also be any of the others."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import pandas as pd

from qreg_ts.losses import Loss
from qreg_ts.reporting.model import Model
from qreg_ts.support.types import Table


@runtime_checkable
class Predictor(Protocol):
    """Predicts each row of a table: one column, or one for each quantile level."""

    model: Model

    def predict(self, data: Table = None) -> pd.Series | pd.DataFrame: ...


@runtime_checkable
class HasLoss(Protocol):
    """Was fitted under one loss, which then scores its forecasts."""

    loss: Loss


@runtime_checkable
class HasLevel(Protocol):
    """Was fitted at one quantile level, or at none."""

    tau: float | None


@runtime_checkable
class PredictsAnyLevel(Protocol):
    """Has a whole conditional distribution, and so predicts at whichever levels are asked for."""

    def _predict_levels(self, data: Table, taus: Sequence[float]) -> pd.DataFrame: ...


@runtime_checkable
class PredictsShortfall(Protocol):
    """Also predicts the mean beyond its quantile, in the shape of ``predict``."""

    def expected_shortfall(self, data: Table = None) -> pd.Series | pd.DataFrame: ...


@runtime_checkable
class HasHorizons(Protocol):
    """Holds a fit for each horizon."""

    def _at_horizon(self, horizon: int) -> Predictor: ...
