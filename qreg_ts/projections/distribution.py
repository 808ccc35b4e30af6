"""The law of the outcome at one horizon, for each date on which it is forecast."""

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.errors import DataWarning, InferenceWarning, InputError, warn
from qreg_ts.linear.forecast import in_order
from qreg_ts.projections import plots
from qreg_ts.projections.laws.interpolated import Interpolated
from qreg_ts.projections.laws.nearest import SkewT
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.results import storage
from qreg_ts.support.checks import (
    as_floats,
    check_choice,
    check_count,
    check_taus,
    is_scalar,
    list_some,
    require_memory,
)
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: One date, several, a slice, or a panel's unit: whatever a Series' ``loc`` takes.
Dates = Hashable | Iterable[Hashable] | slice

LawMethod = Literal["skew_t", "interpolate"]

_FAN = (0.05, 0.25, 0.5, 0.75, 0.95)
_SKEW_T_LEVELS = [0.05, 0.25, 0.75, 0.95]
_JOINED_LEVELS = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95]
_MOST_DF = 200


class Distribution:
    """The fitted law of the outcome, by the date on which it is forecast, from ``distribution``.

    Given one number, each method returns a Series by date. Given several, it returns a column for each.
    ``law["2008"]`` keeps some dates, or a panel's unit, as a Series' ``loc`` does.

    Attributes
    ----------
    horizon : int
        The outcome lies this many periods after each date.
    actual : Series
        The outcome that followed each date; NaN where it is not yet known.
    """

    def __init__(self, law: SkewT | Interpolated, actual: pd.Series, horizon: int) -> None:
        self._law, self.actual, self.horizon = law, actual, horizon

    @property
    def params(self) -> pd.DataFrame:
        """A skew t's ``location``, ``scale``, ``shape`` and ``df``; or else the quantiles that are joined."""
        return pd.DataFrame(self._law.parameters(), self.actual.index, copy=True)

    def __len__(self) -> int:
        return len(self.actual)

    def __getitem__(self, dates: Dates) -> "Distribution":
        index = self.actual.index
        try:
            rows = np.atleast_1d(pd.Series(np.arange(len(index)), index).loc[dates])
        except (LookupError, TypeError, ValueError):
            rows = np.empty(0, int)
        if not rows.size:
            span = f"{list_some(index[:1])} to {list_some(index[-1:])}"
            raise InputError(f"There is no law for {dates!r}. The laws run from {span}.")
        return Distribution(self._law.take(rows), self.actual.iloc[rows], self.horizon)

    # Otherwise Python would iterate by asking for the dates 0, 1, 2 and so on.
    __iter__ = None

    def _by_date(
        self, function: Callable[[Array], Array], points: Array, is_one: bool, name: str
    ) -> pd.Series | pd.DataFrame:
        require_memory(12.0 * len(self) * len(points), f"A table of {len(self):,} by {len(points):,} values")
        values = function(points[None])
        if is_one:
            return pd.Series(values[:, 0], self.actual.index, name=float(points[0]))
        return pd.DataFrame(values, self.actual.index, pd.Index(points, name=name))

    def _at_outcomes(self, function: Callable[[Array], Array], x: ArrayLike) -> pd.Series | pd.DataFrame:
        index = self.actual.index
        if isinstance(x, pd.Series):
            if not (x.index.equals(index) or (x.index.is_unique and index.isin(x.index).any())):
                raise InputError("A Series must give one value for each date. Pass a grid as an array.")
            values = as_floats(x if x.index.equals(index) else x.reindex(index), "x")
            return pd.Series(function(np.nan_to_num(values)[:, None])[:, 0], index).mask(np.isnan(values))
        points = np.atleast_1d(as_floats(x, "x"))
        if points.ndim != 1 or not points.size or np.isnan(points).any():
            raise InputError("x must be a number or a list of numbers, none of them missing.")
        return self._by_date(function, points, is_scalar(x), "x")

    def ppf(self, tau: Levels) -> pd.Series | pd.DataFrame:
        """Return the quantiles. For growth, ``ppf(0.05)`` is growth-at-risk.

        Parameters
        ----------
        tau : float or sequence of float
        """
        return self._by_date(self._law.ppf, np.array(check_taus(tau)), is_scalar(tau), "tau")

    def cdf(self, x: ArrayLike) -> pd.Series | pd.DataFrame:
        """Return the probability of an outcome at or below ``x``.

        Parameters
        ----------
        x : float, array or Series
            A Series gives each date its own value, so ``law.cdf(law.actual)`` is the probability integral
            transform.
        """
        return self._at_outcomes(self._law.cdf, x)

    def pdf(self, x: ArrayLike) -> pd.Series | pd.DataFrame:
        """Return the density.

        Parameters
        ----------
        x : float, array or Series
            As for :meth:`cdf`.
        """
        return self._at_outcomes(self._law.pdf, x)

    def expected_shortfall(self, tau: Levels = 0.05) -> pd.Series | pd.DataFrame:
        """Return the mean below the tau-quantile, or above it for a level over one half.

        A skew t with one degree of freedom has no such mean. It is then infinite, with a warning.

        Parameters
        ----------
        tau : float or sequence of float
        """
        table = self._by_date(self._shortfall, np.array(check_taus(tau)), is_scalar(tau), "tau")
        infinite = np.isinf(table.to_numpy()).reshape(len(self), -1).any(axis=1)
        if infinite.any():
            warn(
                f"The expected shortfall does not exist, and is given as infinite, at "
                f"{list_some(self.actual.index[infinite])}: the skew t has one degree of freedom there. Use "
                "distribution(df=range(2, 31)), or method='interpolate'.",
                InferenceWarning,
            )
        return table

    def _shortfall(self, levels: Array) -> Array:
        tails = np.minimum(levels, 1 - levels)
        lower, upper = self._law.lower_shortfall(tails), -self._law.mirrored().lower_shortfall(tails)
        return np.where(levels <= 0.5, lower, upper)

    @explains_arguments
    def plot(
        self,
        kind: Literal["fan", "density"] = "fan",
        *,
        dates: Dates = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the quantiles by date with the outcomes that followed, or the densities at some dates.

        Parameters
        ----------
        kind : {"fan", "density"}
        dates : date, list or slice, optional
            Which to draw; or a panel's unit. By default all for the fan, and the last for a density.
        ax : Axes, optional
            Where to draw. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: an axis label or a legend entry.
        """
        shown = self if dates is None else self[dates]
        law, actual = shown._law, shown.actual
        if check_choice(kind, "kind", ["fan", "density"]) == "fan":
            if actual.index.nlevels > 1:
                if len(actual.index.unique(0)) > 1:
                    raise InputError("A fan shows one unit of a panel. Choose it, as in law['a'].plot().")
                actual = actual.droplevel(0)
            return plots.plot_history(
                actual, dict(zip(_FAN, law.ppf(np.array([_FAN])).T, strict=True)), ax, labels
            )
        if dates is None and len(shown) > plots.MOST_DENSITIES:
            law, actual = law.take(np.array([-1])), actual.iloc[-1:]
        low, high = law.ppf(np.array([[0.025, 0.975]])).T
        margin = 0.2 * (high.max() - low.min())
        grid = np.linspace(low.min() - margin, high.max() + margin, 600)
        return plots.plot_densities(
            pd.DataFrame(law.pdf(grid[None]), actual.index, grid), actual.name, ax, labels
        )

    def save(self, path: storage.File) -> None:
        """Store the laws in a file that :func:`qreg_ts.load` opens."""
        storage.save(self, path)

    def __repr__(self) -> str:
        family = "skew t" if isinstance(self._law, SkewT) else "interpolated"
        table = self.params.to_string(max_rows=10, max_cols=9)
        return f"<Distribution of {self.actual.name}, {family}, {len(self):,} dates>\n{table}"


def law_settings(
    method: str, tau: Levels | None, df: int | Iterable[int] | None
) -> tuple[list[float], list[int] | None]:
    """Return the levels in rising order, and the degrees of freedom to choose among if it is a skew t."""
    if check_choice(method, "method", ["skew_t", "interpolate"]) == "interpolate":
        if df is not None:
            raise InputError("df has no effect with method='interpolate'.")
        taus, degrees, fewest = _JOINED_LEVELS if tau is None else check_taus(tau), None, 2
    else:
        given = range(1, 31) if df is None else df if isinstance(df, Iterable) else [df]
        degrees = sorted({check_count(each, "Each df", 1, _MOST_DF) for each in given})
        if not degrees:
            raise InputError("df is empty. Give whole numbers, such as range(1, 31).")
        taus, fewest = _SKEW_T_LEVELS if tau is None else check_taus(tau), 3 if len(degrees) == 1 else 4
    if len(taus) < fewest:
        raise InputError(f"This law needs at least {fewest} levels of tau, not {len(taus)}.")
    return sorted(taus), degrees


def fit_laws(
    quantiles: Array, taus: list[float], degrees: list[int] | None, actual: pd.Series, horizon: int
) -> Distribution:
    """Fit a law to each row of quantiles that is known."""
    known = ~np.isnan(quantiles).any(axis=1)
    flat = known & (np.ptp(quantiles, axis=1) <= 1e-12 * np.abs(quantiles).max(axis=1))
    if not (known & ~flat).any():
        raise InputError("No row has a law: each lacks a regressor, or all its quantiles are equal.")
    if flat.any():
        where = list_some(actual.index[flat])
        warn(
            f"All the quantiles are equal at {where}, so those dates have no law and are left out.",
            DataWarning,
        )
    actual = actual[known & ~flat]
    ordered = in_order(quantiles[known & ~flat], taus, "", actual.index)
    law = Interpolated.through(ordered, taus) if degrees is None else SkewT.nearest(ordered, taus, degrees)
    return Distribution(law, actual, horizon)
