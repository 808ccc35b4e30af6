"""The result of a rolling regression."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, Warned, collect_warnings, warn
from qreg_ts.forecasting.moving.plots import plot_rolling
from qreg_ts.forecasting.moving.windows import Windows
from qreg_ts.forecasting.summary import window_name
from qreg_ts.inference.wald import t_ratios
from qreg_ts.linear import QuantileProcess, RegressionResults
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.columns import TableColumn
from qreg_ts.reporting.plots import band_name, choose_terms
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.results import storage
from qreg_ts.support.checks import check_flag, check_probability, list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Reads one or several numbers for each term from a fit.
Reader = Callable[[RegressionResults], Array]


class Paths(NamedTuple):
    """Each window's last date and rows used, and the coefficients as windows by terms by levels."""

    dates: pd.Index
    names: list[str]
    params: Array
    nobs: Array


class RollingResults:
    """A quantile regression on each window of a series, from :func:`rolling`.

    Its tables have a row for the last date of each window, and a column for each term. With several levels
    the columns are (tau, term), so ``params[0.05]`` is one level's. ``result["2008-09-15"]`` is the whole fit
    to the window that ends on that date.

    Attributes
    ----------
    formula : str
    tau : float or ndarray
    window : int
    expanding : bool
    nobs : Series
        The rows used in each window.
    """

    def __init__(
        self, windows: Windows, paths: Paths, is_single: bool, execution: Execution, notes: Sequence[str]
    ) -> None:
        self._windows, self._paths, self._is_single = windows, paths, is_single
        self._execution, self._notes = execution, list(notes)
        self.formula, self.window, self.expanding = windows.model.formula, windows.size, windows.expanding
        self.tau = windows.taus[0] if is_single else np.array(windows.taus)
        self.nobs = pd.Series(paths.nobs, paths.dates, name="nobs")
        self._inferred: dict[Hashable, Array] = {}

    def __getitem__(self, date: Hashable) -> RegressionResults | QuantileProcess:
        dates = self._paths.dates
        try:
            (position,) = np.atleast_1d(pd.Series(np.arange(len(dates)), dates).loc[date])
        except (LookupError, TypeError, ValueError):
            span = f"{list_some(dates[:1])} to {list_some(dates[-1:])}"
            raise InputError(f"{date!r} is not the last date of one window. Those run from {span}.") from None
        return self._fit_at(position)

    # Otherwise Python would iterate by asking for the dates 0, 1, 2 and so on.
    __iter__ = None

    def _fit_at(self, position: int) -> RegressionResults | QuantileProcess:
        fit, _ = self._windows.attempt(self._windows.ends[position])  # It has warned already.
        if isinstance(fit, InputError):
            raise fit
        return fit._member(0) if self._is_single else fit

    def _by_date(self, values: Array) -> pd.DataFrame:
        dates, terms = self._paths.dates, pd.Index(self._paths.names, name="term")
        if self._is_single:
            return pd.DataFrame(values[:, :, 0], dates, terms, copy=True)
        columns = pd.MultiIndex.from_product([self._windows.taus, terms], names=["tau", "term"])
        return pd.DataFrame(values.swapaxes(1, 2).reshape(len(dates), -1), dates, columns, copy=True)

    def _infer(self, key: Hashable, read: Reader, width: int = 1) -> Array:
        """Return windows by terms by levels by ``width`` numbers, from each window's own fit."""
        if key not in self._inferred:
            windows, task = (
                self._windows,
                partial(_read_window, self._windows, self._paths.names, read, width),
            )
            values, warned = zip(*self._execution.map(task, windows.ends, "rolling"), strict=True)
            by_row = {end - 1: raised for end, raised in zip(windows.ends, warned, strict=True)}
            for category, text in windows.series.gather(by_row, len(by_row), "ending at"):
                if text not in self._notes:
                    warn(text, category)
                    self._notes.append(text)
            self._inferred[key] = np.array(values)
        return self._inferred[key]

    def _errors(self) -> Array:
        return self._infer("bse", _errors)[..., 0]

    def _bounds(self, alpha: float) -> Array:
        alpha = check_probability(alpha, "alpha")
        return self._infer(alpha, partial(_bounds, alpha), 2)

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients by date."""
        return self._by_date(self._paths.params)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors of the coefficients, under ``cov_type``."""
        return self._by_date(self._errors())

    @property
    def tvalues(self) -> pd.DataFrame:
        """The coefficients over their standard errors."""
        return self._by_date(t_ratios(self._paths.params, self._errors()))

    @property
    def pvalues(self) -> pd.DataFrame:
        """Each window's p-value for each coefficient being zero."""
        return self._by_date(self._infer("pvalues", _pvalues)[..., 0])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return each window's own intervals. The columns end with the level ``lower`` or ``upper``.

        They hold one date at a time, so they are no test of a change: for that use ``break_test``.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        bounds, columns = self._bounds(alpha), self.params.columns
        pairs = [
            (*np.atleast_1d(np.array(key, object)), side) for key in columns for side in ("lower", "upper")
        ]
        values = bounds.swapaxes(1, 2).reshape(len(bounds), -1)
        names = [*columns.names, "bound"]
        return pd.DataFrame(
            values, self._paths.dates, pd.MultiIndex.from_tuples(pairs, names=names), copy=True
        )

    def tidy(self, *, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per date, level and term, with its estimate, standard error, p-value and interval.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        paths, bounds = self._paths, self._bounds(alpha).swapaxes(1, 2).reshape(-1, 2)
        keys = [paths.dates.to_flat_index(), self._windows.taus, paths.names]
        table = pd.MultiIndex.from_product(keys, names=["date", "tau", "term"]).to_frame(index=False)
        columns = {
            "estimate": self.params,
            "std_error": self.bse,
            "statistic": self.tvalues,
            "p_value": self.pvalues,
        }
        table = table.assign(**{name: values.to_numpy().ravel() for name, values in columns.items()})
        return table.assign(conf_low=bounds[:, 0], conf_high=bounds[:, 1])

    def summary(self) -> Summary:
        """Return the range of each coefficient over the windows, as a table that prints and exports."""
        paths, tables = self._paths, {}
        for k, tau in enumerate(self._windows.taus):
            path = pd.DataFrame(paths.params[:, :, k], columns=paths.names)
            columns = {"first": path.iloc[0], "last": path.iloc[-1], "least": path.min()}
            tables[f"tau = {tau:.10g}"] = pd.DataFrame(
                columns | {"median": path.median(), "greatest": path.max()}
            )
        facts = {"Formula": self.formula, "Window": window_name(self.window, self.expanding)}
        span = {"Fits": len(paths.dates), "First ends": paths.dates[0], "Last ends": paths.dates[-1]}
        return Summary(
            "Rolling quantile regression", facts | span | self._windows.series.facts, tables, self._notes
        )

    def _table_columns(self, alpha: float) -> list[TableColumn]:
        """A table shows the first window and the last."""
        fitted = np.flatnonzero(self._paths.nobs)
        return [
            column.under("to", format_value(self._paths.dates[position]))
            for position in dict.fromkeys(fitted[[0, -1]])
            for column in self._fit_at(position)._table_columns(alpha)
        ]

    @explains_arguments
    def plot(
        self,
        *,
        terms: TermNames | None = None,
        alpha: float = 0.05,
        bands: bool = True,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw each coefficient against the last date of its window.

        Parameters
        ----------
        terms : str or list of str, optional
            Which to draw. By default all.
        alpha : float
            One less the level of the pointwise bands.
        bands : bool
            False leaves out the bands, which take far longer than the coefficients.
        ax : Axes or array of Axes, optional
            Where to draw: one for each term. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        paths = self._paths
        chosen = choose_terms(paths.names, terms)
        band = (band_name(alpha), self._bounds(alpha)) if check_flag(bands, "bands") else None
        return plot_rolling(
            paths.dates, paths.names, chosen, self._windows.taus, paths.params, band, ax, labels
        )

    def save(self, path: storage.File) -> None:
        """Store the result, with its table, in a file that :func:`qreg_ts.load` opens."""
        storage.save(self, path)

    def __repr__(self) -> str:
        table = self.params.to_string(max_rows=10, max_cols=9)
        return f"<RollingResults {self.formula!r}, {window_name(self.window, self.expanding)}>\n{table}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()


def _errors(fit: RegressionResults) -> Array:
    return fit._estimate_covariance().bse[:, None]


def _pvalues(fit: RegressionResults) -> Array:
    return fit._own_pvalues()[:, None]


def _bounds(alpha: float, fit: RegressionResults) -> Array:
    return fit._bounds(np.eye(len(fit._estimates())), alpha)


def _read_window(
    windows: Windows, names: list[str], read: Reader, width: int, end: int
) -> tuple[Array, Warned]:
    fit, _ = windows.attempt(end)
    values = np.full((len(names), len(windows.taus), width), np.nan)
    with collect_warnings() as warned:
        if not isinstance(fit, InputError):
            values[[names.index(name) for name in fit._design.names]] = np.stack(
                list(map(read, fit._fits)), axis=1
            )
    return values, warned
