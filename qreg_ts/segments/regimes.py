"""The linear fit within each regime."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear import QuantileProcess
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.summary import format_value
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.whitening import DependentColumnsError

_PERIODS = {1: "M", 3: "Q", 12: "Y"}


def stretch_of(design: Design, start: int, stop: int) -> Design:
    """Return the design that ``subset=`` would give for these of its rows."""
    rows = slice(start, stop)
    selected = np.zeros(len(design.data), bool)
    selected[design.rows[rows]] = True
    outside = design.dropped.subset + len(design.y) - (stop - start)
    return replace(
        design,
        X=design.X[rows].copy(),
        y=design.y[rows].copy(),
        offset=None if design.offset is None else design.offset[rows],
        groups=None if design.groups is None else np.unique(design.groups[rows], return_inverse=True)[1],
        rows=design.rows[rows],
        selected=selected,
        dropped=design.dropped._replace(subset=outside),
    )


def date_text(design: Design, row: int) -> str:
    """Spell a row's date or label. A month, quarter or year is named whole: a break follows all of it."""
    date, calendar = design.dates[row], design.timeline.calendar
    if isinstance(date, pd.Timestamp) and calendar.unit == "month" and calendar.step in _PERIODS:
        return str(date.tz_localize(None).to_period(_PERIODS[calendar.step]))
    return format_value(date) if isinstance(date, pd.Timestamp) else str(date)


def span_text(design: Design, first: int = 0, last: int = -1) -> str:
    return f"{date_text(design, first)} to {date_text(design, last)}"


def fit_regime(regime: Design, taus: Sequence[float], options: CovarianceOptions) -> QuantileProcess:
    """Fit one regime at every level."""
    sample = Sample(regime.X, regime.y, names=regime.names)
    try:
        estimates = sample.fit_quantiles(taus)
    except DependentColumnsError as error:
        names = " and ".join(repr(regime.names[group[-1]]) for group in error.groups)
        raise InputError(
            f"In the regime from {span_text(regime)}, {names} is constant or follows from the other terms, "
            "so it has no coefficient there. Remove it, or ask for fewer breaks or a larger trim."
        ) from None
    return QuantileProcess(regime, LinearInference(estimates, options))
