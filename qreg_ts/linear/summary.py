"""The notes and figures of a linear fit, at one level or several."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.linear.inference import LinearInference
from qreg_ts.losses import Huber
from qreg_ts.reporting.plots import plot_fitted, plottable
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def constraint_table(uncertainty: LinearInference, k: int) -> pd.DataFrame:
    """Return each constraint's slack at the fit, and whether it binds."""
    restrictions, binding = uncertainty.restrictions, uncertainty.binding(k)
    slack = np.where(binding, 0.0, restrictions.slack(uncertainty.estimates[k].params))
    return pd.DataFrame(
        {"slack": slack, "binding": binding}, pd.Index(restrictions.labels, name="constraint")
    )


def printed_constraints(uncertainty: LinearInference, k: int) -> pd.DataFrame:
    table = constraint_table(uncertainty, k)
    status = np.where(uncertainty.restrictions.equal, "imposed", np.where(table["binding"], "binds", "loose"))
    return table[["slack"]].assign(status=status)


def notes(design: Design, uncertainty: LinearInference, fits: Sequence[int]) -> list[str]:
    """Return what a reader of these fits' tables must know."""
    found = [caution for k in fits for caution in uncertainty.covariance(k).cautions]
    found += uncertainty.serial_note(fits)
    solutions = [uncertainty.estimates[k].solution for k in fits]
    if flat := [f"{each._tau:g}" for each in solutions if each and not each.unique]:
        found.append(
            f"The solution is non-unique at tau={list_some(flat)}: other coefficients reach the same loss."
        )
    estimate, options = uncertainty.estimates[fits[0]], uncertainty.options
    if (
        isinstance(estimate.loss, Huber)
        and (share := np.mean(np.abs(estimate.resid) <= estimate.loss.c)) < 0.25
    ):
        found.append(
            f"Huber's c is in the units of the response, and only {share:.0%} of the residuals lie within "
            "it, so this is nearly a median regression. For the usual estimator use Huber(1.345, "
            "scale='mad')."
        )
    if options.cov_type == "multiplier" and uncertainty.restrictions.has_inequalities:
        found.append(
            "P-values and intervals come from the projected draws. The standard errors ignore the "
            "inequalities. A p-value is NaN where the constraints rule out zero or impose it."
        )
    if not options.assumes_independence and options.groups is None and design.interior_rows_dropped:
        found.append(
            f"{design.interior_rows_dropped:,} rows were dropped inside the series. The covariance treats "
            "the rows on either side of them as neighbours."
        )
    return found


def fitted_figure(design: Design, fitted: Mapping[str, Array], x: str | None) -> "Figure":
    """Draw fitted values over the data: against ``x``, the only regressor if there is one, or else time."""
    inputs = design.encoder.inputs(design.data).iloc[design.rows]
    if (
        x is None
        and inputs.shape[1] == 1
        and inputs.dtypes.iloc[0].kind == "f"
        and "trend" not in inputs.columns[0]
    ):
        x = inputs.columns[0]
    values: Any = plottable(design.dates)
    if x is not None:
        if x not in inputs or inputs[x].dtype.kind not in "fM":
            raise InputError(f"x must be a numeric regressor among {list(inputs.columns)}, not {x!r}.")
        values = inputs[x].to_numpy()
    y = design.y if design.offset is None else design.y + design.offset
    return plot_fitted(values, y, fitted, x or design.dates.name or "", design.encoder.response_name)
