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
            for bounds in bands.values():  # An unbounded band must not hide the bounded ones beside it.
                finite = bounds[:, k, j][np.isfinite(bounds[:, k, j])]
                panel.update_datalim(np.column_stack([np.full(len(finite), horizons[0]), finite]))
        for k, panel in enumerate(row):
            panel.autoscale_view()
            for depth, (name, bounds) in enumerate(bands.items()):
                _draw_band(panel, horizons, bounds[:, k, j], 0.15 + 0.15 * depth, canvas.text(name))
            panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
            canvas.label(panel, x="Horizon", y="Response", title=f"{TAU} = {taus[k]:g}")
            panel.set_title(f"{canvas.text(term)}, {panel.get_title()}", fontsize="medium")
    canvas.legend()
    return canvas.finish()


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
