"""The figures of backtests and of their comparison."""

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import plottable, shorten_dates
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_IN_LEGEND = 9


def plot_backtest(
    kind: str,
    actual: pd.Series,
    forecasts: Array,
    shortfall: Array | None,
    saved: Array,
    taus: Sequence[float],
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw the forecasts over the outcomes, the loss that they saved, or both."""
    both = kind == "both"
    canvas = Canvas(2 if both else 1, ax, labels, columns=1, size=(8.0, 2.8) if both else None)
    x, names = plottable(actual.index), [f"{TAU} = {tau:g}" for tau in taus] or ["Forecast"]
    if kind != "loss":
        panel = canvas.axes[0]
        observed, is_long = canvas.text("Observed"), len(actual) > 5000
        panel.plot(x, actual.to_numpy(), ".", color="0.6", ms=2.5, label=observed, rasterized=is_long)
        _draw_levels(canvas, panel, x, forecasts, names)
        if shortfall is not None:
            lines = panel.plot(x, shortfall, color="C1", lw=0.7)
            lines[0].set_label(canvas.text("Expected shortfall"))
        if taus:
            beyond = _violations(actual.to_numpy(), forecasts, taus)
            panel.plot(x[beyond], actual[beyond], "x", color="C3", ms=4, label=canvas.text("Violation"))
        label_time(canvas, panel, actual.index, actual.name)
    if kind != "forecasts":
        panel = canvas.axes[-1]
        panel.axhline(0, color="0.4", lw=0.7)
        _draw_levels(canvas, panel, x, saved, names)
        label_time(canvas, panel, actual.index, "Loss saved against the constant")
        if both and canvas.owns_figure:
            panel.sharex(canvas.axes[0])
    canvas.legend()
    return canvas.finish()


def _violations(actual: Array, forecasts: Array, taus: Sequence[float]) -> Array:
    """Mark the outcomes below the lowest level up to the median, or above the highest level beyond it."""
    below = (actual <= forecasts[:, np.argmin(taus)]) & (min(taus) <= 0.5)
    above = (actual > forecasts[:, np.argmax(taus)]) & (max(taus) > 0.5)
    return below | above


def _draw_levels(canvas: Canvas, panel: "Axes", x: Array | pd.Index, paths: Array, names: list[str]) -> None:
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0, 0.85, len(names))) if len(names) > 1 else ["C0"]
    for k, (name, colour) in enumerate(zip(names, colours, strict=True)):
        in_legend = k % ceil(len(names) / _MOST_IN_LEGEND) == 0
        panel.plot(x, paths[:, k], color=colour, lw=0.9, label=canvas.text(name) if in_legend else None)


def plot_comparison(saved: pd.DataFrame, base: str, ax: Panels, labels: Labels) -> "Figure":
    """Draw the loss that each model has saved by each date."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    panel.axhline(0, color="0.4", lw=0.7)
    for name, path in saved.items():
        panel.plot(plottable(saved.index), path.to_numpy(), lw=1.2, label=canvas.text(name))
    label_time(canvas, panel, saved.index, f"Loss saved against {base}")
    canvas.legend()
    return canvas.finish()


def label_time(canvas: Canvas, panel: "Axes", dates: pd.Index, y: object, title: object = None) -> None:
    """Label a panel whose horizontal axis is time."""
    x = plottable(dates)
    canvas.label(panel, x=dates.name or ("Date" if x.dtype.kind == "M" else "Row"), y=y, title=title)
    shorten_dates(panel, x)
