"""What a table reads from a fit: ours through a protocol, and statsmodels' through an adapter."""

from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.losses import Expectile, Huber, LeastSquares, Loss, Lq, Quantile
from qreg_ts.reporting.summary import Summary

#: The statistics that can stand beneath the coefficients, with their rows' labels.
STATISTICS = {
    "response": "Response",
    "cov_type": "Covariance",
    "nobs": "Observations",
    "prsquared": "Pseudo R²",
    "rsquared": "R²",
    "objective": "Objective",
    "llf": "Log-likelihood",
    "aic": "AIC",
    "bic": "BIC",
    "df_resid": "Residual df",
}


@dataclass(frozen=True, eq=False)
class TableColumn:
    """One column of a table. ``coefficients`` is a tidy table indexed by name.

    ``inference`` names the source of its p-values, unless that is the t ratio.
    """

    coefficients: pd.DataFrame
    tau: float | None = None
    estimator: str = ""
    response: str = ""
    cov_type: str = ""
    statistics: Callable[[], Mapping[str, float]] = dict
    inference: str | None = None
    #: The factors whose effects were absorbed.
    absorbed: tuple[str, ...] = ()

    def under(self, name: str, key: Hashable) -> "TableColumn":
        """Return the column as a member of a collection, headed by its key."""
        if name == "tau":
            return replace(self, tau=float(key)) if isinstance(key, Real) else self
        return replace(self, estimator=", ".join(filter(None, [f"{name} {key}", self.estimator])))


@runtime_checkable
class Tabulable(Protocol):
    """A result that can stand in a table."""

    def _table_columns(self, alpha: float) -> list[TableColumn]: ...

    def summary(self) -> Summary: ...


def loss_name(loss: Loss) -> str:
    """Return a loss in words."""
    match loss:
        case Quantile():
            return f"Quantile {loss.tau:g}"
        case LeastSquares():
            return "Least squares"
        case Huber():
            return f"Huber, c = {loss.c:.4g}"
        case Expectile():
            return f"Expectile {loss.alpha:g}"
        case Lq():
            return f"Lq, q = {loss.q:g}"
    return type(loss).__name__


def read_fit(fit: object, alpha: float) -> tuple[list[TableColumn], list[str]]:
    """Return a fit's columns, and the notes of its summary."""
    if type(fit).__module__.startswith("statsmodels.") and hasattr(fit, "bse"):
        return [_from_statsmodels(fit, alpha)], []
    if not isinstance(fit, Tabulable):
        raise InputError(
            "table takes the result of one of this package's models or of statsmodels', or a list or dict "
            f"of them, not {type(fit).__name__}."
        )
    return fit._table_columns(alpha), fit.summary().notes


def _from_statsmodels(fit: Any, alpha: float) -> TableColumn:
    if np.ndim(fit.params) != 1:
        raise InputError("table takes a statsmodels fit with one equation.")
    names = fit.params.index if isinstance(fit.params, pd.Series) else fit.model.data.param_names
    coefficients = pd.DataFrame(
        np.column_stack([fit.params, fit.bse, fit.pvalues, fit.conf_int(alpha)]),
        ["Intercept" if name == "const" else str(name) for name in names],
        ["estimate", "std_error", "p_value", "conf_low", "conf_high"],
    )
    model = type(fit.model).__name__
    is_quantile = model == "QuantReg"

    def statistics() -> dict[str, float]:
        # A QuantReg inherits least squares' likelihood, which says nothing about a quantile.
        wanted = ["prsquared"] if is_quantile else ["prsquared", "rsquared", "llf", "aic", "bic"]
        found: dict[str, float] = {"nobs": int(fit.nobs)}
        for name in [*wanted, "df_resid"]:
            with suppress(AttributeError, NotImplementedError):
                found[name] = int(fit.df_resid) if name == "df_resid" else getattr(fit, name)
        return found

    return TableColumn(
        coefficients,
        tau=fit.q if is_quantile else None,
        estimator="" if is_quantile else model,
        response=str(fit.model.endog_names),
        # QuantReg reports "nonrobust" whichever errors it computed.
        cov_type="statsmodels" if is_quantile else str(getattr(fit, "cov_type", "")),
        statistics=statistics,
    )
