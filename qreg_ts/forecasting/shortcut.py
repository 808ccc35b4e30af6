"""The fast path for a formula: build the design once, and slide along it."""

from dataclasses import dataclass

import numpy as np

from qreg_ts.errors import InputError, collect_warnings
from qreg_ts.forecasting import origin
from qreg_ts.forecasting.series import OneSeries
from qreg_ts.forecasting.sliding import solve_windows
from qreg_ts.formula import Design, build_design
from qreg_ts.formula.time.reading import reading_as
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array


@dataclass(frozen=True, eq=False)
class SharedDesign:
    """The design of a whole series, of which each window's own design is the rows from start to stop."""

    design: Design
    starts: Array
    stops: Array

    @classmethod
    def of(cls, formula: str, series: OneSeries, firsts: Array, ends: Array) -> "SharedDesign | None":
        """Return the design for windows of the table's rows, or None if each must build its own.

        That is so if a term learns from the data. It is also so after any error or warning, which the
        windows will then raise themselves if it concerns them.
        """
        with collect_warnings() as warned, reading_as(series.dating):
            try:
                design = build_design(formula, series.data)
                whitener(design.X, design.names)
            except InputError:
                return None
            lags = origin.response_lags(design).union(*design.encoder.lags.values())
            if not origin.is_local(design.encoder) or min(lags) < 0:
                return None
            earliest = design.clock.source(max(lags))[design.rows] if max(lags) else design.rows
        if warned or earliest.min() < 0:
            return None
        return cls(design, earliest.searchsorted(firsts), design.rows.searchsorted(ends))

    def coefficients(self, taus: list[float]) -> Array:
        """Return windows by terms by levels, with NaN where the optimum is not proven to be the only one."""
        X, y = self.design.X, self.design.y
        return np.stack([solve_windows(X, y, self.starts, self.stops, tau) for tau in taus], axis=2)

    def constants(self, taus: list[float], wanted: Array) -> Array:
        """Return the quantiles of the response in the ``wanted`` windows, by level."""
        design, starts, stops = self.design, self.starts[wanted], self.stops[wanted]
        y = design.y if design.offset is None else design.y + design.offset
        ones = np.ones((len(y), 1))
        constants = np.hstack([solve_windows(ones, y, starts, stops, tau) for tau in taus])
        for window, level in np.argwhere(np.isnan(constants)):
            rows = slice(starts[window], stops[window])
            constants[window, level] = Sample(ones[rows], y[rows]).fit(Quantile(taus[level])).params[0]
        return constants
