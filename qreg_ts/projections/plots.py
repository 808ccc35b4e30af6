"""The figures of local projections: responses, fans and densities."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import draw_quantiles, plottable, shade, shorten_dates
from qreg_ts.reporting.summary import format_value
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_DENSITIES = 10
_MOST_COLUMNS = 5
# A panel reaches at most this many typical half-widths of its bands beyond the estimates.
_FARTHEST = 4.0


def plot_responses(
    horizons: Array,
    taus: Sequence[float],
    terms: Sequence[str],
    estimates: Array,
    bands: Mapping[str, Array],
    *,
    available: Sequence[str],
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw a row of panels for each term. Arrays are horizons by levels by terms, and bands by two bounds."""
    from matplotlib.ticker import MaxNLocator

    count, columns = len(terms) * len(taus), min(len(taus), _MOST_COLUMNS) if len(taus) > 1 else 3
    canvas = Canvas(count, ax, labels, columns=columns, size=(2.7, 2.5) if len(taus) > 3 else None)
    canvas.allow(available)
    for j, term in enumerate(terms):
        row = canvas.axes[j * len(taus) : (j + 1) * len(taus)]
        if canvas.owns_figure:
            for panel in row[1:]:
                panel.sharey(row[0])
        for k, panel in enumerate(row):
            panel.plot(
                horizons, estimates[:, k, j], marker="o", ms=3, color="C0", label=canvas.text("Estimate")
            )
            panel.axhline(0, color="0.4", lw=0.7)
        for k, panel in enumerate(row):
            shared = slice(None) if canvas.owns_figure else slice(k, k + 1)
            panel.set_ylim(_limits(estimates[:, shared, j], [each[:, shared, j] for each in bands.values()]))
            for depth, (name, bounds) in enumerate(bands.items()):
                _draw_band(panel, horizons, bounds[:, k, j], 0.15 + 0.15 * depth, canvas.text(name))
            panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
            canvas.label(panel, x="Horizon", y="Response", title=f"{TAU} = {taus[k]:g}")
            panel.set_title(f"{canvas.text(term)}, {panel.get_title()}", fontsize="medium")
    canvas.legend()
    return canvas.finish()


def _limits(estimates: Array, bands: Sequence[Array]) -> tuple[float, float]:
    """Show the estimates, zero and the bands. A remote bound runs off the panel, lest it flatten the rest."""
    shown = np.append(estimates, 0.0)
    gaps = np.ravel([bounds - estimates[..., None] for bounds in bands])
    if np.isfinite(gaps).any():
        reach = _FARTHEST * np.median(np.abs(gaps[np.isfinite(gaps)]))
        shown = np.append(shown, np.clip(bands, estimates.min() - reach, estimates.max() + reach))
    low, high = np.nanmin(shown), np.nanmax(shown)
    margin = 0.05 * (high - low) or 1.0
    return low - margin, high + margin


def _draw_band(panel: "Axes", x: Array, bounds: Array, strength: float, label: str) -> None:
    if len(x) == 1:  # A band needs a width to be seen.
        x, bounds = x + np.array([-0.1, 0.1]), bounds.repeat(2, axis=0)
    limits = panel.get_ylim()
    shade(panel, x, *bounds.clip(*limits).T, color="C0", alpha=strength, label=label)
    panel.set_ylim(limits)


def plot_fan(
    forecast: pd.DataFrame, past: pd.Series | None, name: str, ax: Panels, labels: Labels
) -> "Figure":
    """Draw forecasts, by date or by horizon. With a ``past``, the fan opens from its last value."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    if past is not None:
        panel.plot(plottable(past.index), past.to_numpy(), color="0.2", lw=1, label=canvas.text("Observed"))
        origin = pd.DataFrame(past.iloc[-1], past.index[-1:], forecast.columns)
        forecast = pd.concat([origin, forecast])
    x = plottable(forecast.index)
    quantiles = {tau: column.to_numpy() for tau, column in forecast.items()}
    if len(x) == 1:
        x, quantiles = x[0] + np.array([-0.1, 0.1]), {tau: each.repeat(2) for tau, each in quantiles.items()}
    draw_quantiles(canvas, panel, x, quantiles)
    canvas.label(panel, x="Date" if forecast.index.name != "horizon" else "Horizon", y=name)
    shorten_dates(panel, x)
    canvas.legend()
    return canvas.finish()


def plot_history(actual: pd.Series, quantiles: Mapping[float, Array], ax: Panels, labels: Labels) -> "Figure":
    """Draw each date's quantiles, and the outcome that followed."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    x = plottable(actual.index)
    draw_quantiles(canvas, panel, x, quantiles, lw=0.9)
    panel.plot(x, actual.to_numpy(), ".", color="0.15", ms=3, label=canvas.text("Outcome"))
    canvas.label(panel, x="Date of the forecast (t)", y=actual.name)
    shorten_dates(panel, x)
    canvas.legend()
    return canvas.finish()


def plot_densities(densities: pd.DataFrame, name: object, ax: Panels, labels: Labels) -> "Figure":
    """Draw each row of a table of dates by outcomes."""
    if len(densities) > MOST_DENSITIES:
        raise InputError(
            f"A plot holds up to {MOST_DENSITIES} densities, not {len(densities):,}. Choose fewer dates."
        )
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    for key, density in densities.iterrows():
        date = ", ".join(map(format_value, key if isinstance(key, tuple) else [key]))
        panel.plot(density.index, density.to_numpy(), lw=1.4, label=canvas.text(f"Forecast at {date}"))
    panel.set_ylim(bottom=0)
    canvas.label(panel, x=name, y="Density")
    canvas.legend()
    return canvas.finish()
