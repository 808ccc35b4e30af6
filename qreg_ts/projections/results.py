"""The result of local projections."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, collect_warnings, warn
from qreg_ts.formula.encoder import single_column
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.linear.forecast import in_order
from qreg_ts.projections import plots
from qreg_ts.projections.distribution import Distribution, LawMethod, fit_laws, law_settings
from qreg_ts.projections.fits import HorizonFit, WithBands, at_levels, sparing_unseen
from qreg_ts.projections.origins import Origins
from qreg_ts.projections.responses import Bands, Responses, cells_of
from qreg_ts.projections.summary import projection_summary
from qreg_ts.projections.targets import Target
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_choice, check_taus, list_some
from qreg_ts.support.levels import UnknownLevelError, find_level
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_SHOWN = 24


class LocalProjections(Responses):
    """Quantile regressions of a later outcome at several horizons, from :func:`local_projections`.

    ``lp[4]`` is that horizon's fit, and ``lp[4, 0.05]`` one level of it. Their rows are dated at the origin
    t. It has the members of :class:`Responses`, and those below.

    Attributes
    ----------
    horizons, tau : ndarray
    formula, target : str
    nobs : Series
        The rows used at each horizon.
    cov_type : str
    """

    def __init__(
        self,
        formula: str,
        target: Target,
        horizons: Sequence[int],
        fits: Sequence[HorizonFit],
        selected: Array | None,
        is_span: bool,
        notes: Sequence[str],
    ) -> None:
        super().__init__(np.array(horizons), np.atleast_1d(np.array(fits[0].tau, float)), fits)  # type: ignore[union-attr]
        self.formula, self.target, self.cov_type = formula, target.kind, fits[0].cov_type
        self.nobs = pd.Series([fit.nobs for fit in fits], self._keys(), name="nobs")
        self._target, self._design, self._notes = target, fits[0]._design, list(notes)
        self._selected, self._is_span = selected, is_span

    def _at_horizon(self, horizon: int) -> HorizonFit:
        return self[horizon]

    @property
    def resid(self) -> pd.DataFrame:
        """The outcomes less their fits, by the row of their origin. NaN where a horizon has no outcome."""
        return self._side_by_side([fit.resid for fit in self])

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The fits, in the shape of ``resid``."""
        return self._side_by_side([fit.fittedvalues for fit in self])

    @explains_arguments
    def predict(self, data: Table = None) -> pd.DataFrame:
        """Return what each row forecasts, with a column for each horizon, or for each horizon and level.

        Parameters
        ----------
        data : DataFrame, optional
            By default the rows that were fitted. Lags come from its own rows.
        """
        return self._side_by_side([fit.predict(data) for fit in self])

    def _quantiles(self, horizon: int, taus: list[float], origins: Origins) -> Array:
        """Return origins by levels, refitting the model if it lacks any of them."""
        fit, fitted = self[horizon], self.tau.tolist()
        try:
            columns = [find_level(fitted, tau) for tau in taus]
        except UnknownLevelError:
            fit, columns = at_levels(fit, taus), list(range(len(taus)))
        if origins.data is self._design.data:
            fit = sparing_unseen(fit)
        predicted = fit.predict(origins.data).to_numpy().reshape(len(origins.data), -1)
        return predicted[origins.rows][:, columns]

    def _last_rows(self, data: Table) -> Origins:
        return Origins.of(self._design, data, self._selected if self._is_span else None).last()

    @explains_arguments
    def forecast(self, *, tau: Levels | None = None, data: Table = None) -> pd.DataFrame:
        """Return the outcome's quantiles from the last row: horizons by levels.

        Quantiles that cross are sorted, with a warning.

        Parameters
        ----------
        tau : float or sequence of float, optional
            Any levels; by default those fitted.
        data : DataFrame, optional
            Forecast from the last row of this table instead, with the same coefficients.

        Returns
        -------
        DataFrame
            For a panel it is indexed by unit and horizon, and each unit starts from its own last row.
        """
        taus, origins = self.tau.tolist() if tau is None else check_taus(tau), self._last_rows(data)
        with collect_warnings() as warned:
            values = np.stack([self._quantiles(horizon, taus, origins) for horizon in self.horizons], axis=1)
        for category, message in dict.fromkeys(warned):
            warn(message, category)
        unknown, units = np.isnan(values).any(axis=(1, 2)), origins.units
        lacking = f"The last row, {list_some(origins.index[unknown])}, lacks a regressor or one of its lags"
        if self._design.encoder.groupings:
            lacking += ", or has an effect that could not be fitted, as a date's cannot before its outcome"
        if unknown.all():
            raise InputError(f"{lacking}. To forecast from an earlier row, pass data= that ends there.")
        if unknown.any():
            warn(f"{lacking}, so those units' forecasts are NaN.", DataWarning)
        index = self._keys() if units is None else pd.MultiIndex.from_product([units, self._keys()])
        ordered = in_order(values.reshape(len(index), -1), taus, "horizon", index)
        return pd.DataFrame(ordered, index, pd.Index(taus, name="tau"))

    @explains_arguments
    def distribution(
        self,
        horizon: int | None = None,
        *,
        method: LawMethod = "skew_t",
        tau: Levels | None = None,
        df: int | Iterable[int] | None = None,
        data: Table = None,
    ) -> Distribution:
        """Return the law of the outcome at one horizon, as it was forecast at each date.

        The laws come from the quantiles at ``tau``, which are fitted if need be, and sorted where they cross.
        They use the whole sample's coefficients, so only the latest are forecasts out of sample.

        Parameters
        ----------
        horizon : int
            It may be left out if there is only one.
        method : {"skew_t", "interpolate"}
            The skew t of Azzalini and Capitanio whose quantiles are nearest in least squares, as in Adrian,
            Boyarchenko and Giannone (2019). Or a law of no family that passes through the quantiles, and has
            exponential tails beyond them.
        tau : sequence of float, optional
            By default 0.05, 0.25, 0.75 and 0.95 for the skew t, and else also 0.1, 0.5 and 0.9.
        df : int or sequence of int, optional
            The skew t's degrees of freedom to choose among; by default 1 to 30.
        data : DataFrame, optional
            By default the rows that were fitted, and the later ones whose outcome is not yet known.

        Returns
        -------
        Distribution
            In time order, without the rows that lack a regressor.
        """
        if horizon is None and len(self) > 1:
            raise InputError(f"Choose one of the horizons with horizon=: {list_some(self.horizons, 12)}.")
        horizon = int(
            self.horizons[0 if horizon is None else find_level(self.horizons.tolist(), horizon, "horizon")]
        )
        taus, degrees = law_settings(method, tau, df)
        origins, encoder = Origins.of(self._design, data, self._selected), self[horizon]._design.encoder
        quantiles = self._quantiles(horizon, taus, origins)
        actual = np.full(len(quantiles), np.nan)
        if encoder.parsed.response.names() & set(self._design.data.columns) <= set(origins.data.columns):
            with collect_warnings():  # The predictions have just warned of any gap.
                actual = encoder.response(origins.data)[origins.rows]
        return fit_laws(
            quantiles, taus, degrees, pd.Series(actual, origins.index, name=encoder.response_name), horizon
        )

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return a table for each term and level, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        notes = list(self._notes)
        if self._selected is not None and not self._is_span:
            notes.append("The subset chooses the dates t. Their outcomes may lie outside it.")
        parts = dict(zip(self.horizons.tolist(), (fit.summary(alpha=alpha) for fit in self), strict=True))
        facts = {"Formula": self.formula, "Outcome": self._target.name()} | self._design.time_facts()
        return projection_summary(facts, self.nobs, parts, self._tables(alpha), notes)

    @explains_arguments
    def plot(
        self,
        kind: Literal["responses", "fan"] = "responses",
        *,
        terms: TermNames | None = None,
        tau: Levels | None = None,
        alpha: float | None = None,
        bands: Bands | None = None,
        data: Table = None,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the responses against the horizon, or the fan of forecasts from the last row.

        For densities, and for the fan of one horizon over the sample, see :meth:`distribution`.

        Parameters
        ----------
        kind : {"responses", "fan"}
        terms, alpha, bands : optional
            For the responses: which to draw, by default all but the intercept; one less the confidence level
            (0.05); and ``"pointwise"``, ``"joint"``, ``"both"`` or ``"none"``. By default both, if the fits
            have them.
        tau : float or sequence of float, optional
            By default the levels that were fitted.
        data : DataFrame, optional
            For the fan, as in :meth:`forecast`. For a panel, it must hold one unit.
        ax : Axes or array of Axes, optional
            Where to draw: one for each panel. By default a new figure.
        labels : dict, optional
            Your text for any of the plot's own: a term, an axis label or a legend entry.
        """
        if check_choice(kind, "kind", ["responses", "fan"]) == "fan":
            if terms is not None or alpha is not None or bands is not None:
                raise InputError("terms, alpha and bands have no effect with kind='fan'.")
            return self._plot_fan(tau, data, ax, labels)
        if data is not None:
            raise InputError("data has no effect on a plot of the responses; add kind='fan'.")
        usual = "both" if isinstance(cells_of(self._members[0])[0], WithBands) else "none"
        return self._plot_responses(terms, tau, 0.05 if alpha is None else alpha, bands or usual, ax, labels)

    def _plot_fan(self, tau: Levels | None, data: Table, ax: Panels, labels: Labels) -> "Figure":
        origins = self._last_rows(data)
        if len(origins.rows) > 1:
            raise InputError("A fan shows one unit of a panel. Pass that unit's rows as data=.")
        forecast, dates = (
            self.forecast(tau=tau, data=data).set_axis(self._keys()),
            origins.dates_ahead(self.horizons),
        )
        if self.target != "level" or dates is None:
            return plots.plot_fan(forecast, None, self._target.name(), ax, labels)
        encoder, end = self._design.encoder, int(origins.rows[-1]) + 1
        with collect_warnings():  # The forecast has just warned of any gap.
            evaluator = Evaluator(origins.data, encoder.memory, timeline=origins.timeline)
            values = single_column(evaluator, encoder.parsed.response.children[1])
        shown = slice(max(0, end - max(_FEWEST_SHOWN, 2 * self.horizons[-1])), end)
        past = pd.Series(values[shown], origins.timeline.labels[shown])
        return plots.plot_fan(forecast.set_axis(dates), past, self._target.response, ax, labels)

    def __repr__(self) -> str:
        table = self.params.T.to_string(max_cols=9, max_rows=24)
        return f"<LocalProjections {self.formula!r}, outcome {self._target.name()}>\n{table}"
