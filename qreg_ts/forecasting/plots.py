"""The figures of backtests and of their comparison."""

from collections.abc import Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.reporting.escaping import escape_plot
from qreg_ts.reporting.plots import panels, plottable
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def backtest_figure(
    dates: pd.Index, actual: pd.Series, forecasts: Array, saved: Array, labels: Sequence[str]
) -> "Figure":
    from matplotlib import colormaps

    figure, (top, bottom) = panels(2, columns=1, size=(8.0, 2.8))
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(labels))) if len(labels) > 1 else ["C0"]
    bottom.sharex(top)
    top.plot(plottable(dates), actual, ".", color="0.55", markersize=3, rasterized=len(actual) > 5000)
    for k, (label, colour) in enumerate(zip(labels, colours, strict=True)):
        in_legend = k % ceil(len(labels) / 9) == 0
        top.plot(plottable(dates), forecasts[:, k], color=colour, lw=1, label=label if in_legend else None)
    top.set(ylabel=escape_plot(actual.name))
    _draw_saved(bottom, dates, saved, colours, "the constant")
    figure.legend(loc="outside right upper", frameon=False, reverse=True)
    return figure


def comparison_figure(dates: pd.Index, saved: Array, labels: Sequence[str], base: str) -> "Figure":
    figure, (panel,) = panels()
    lines = _draw_saved(panel, dates, saved, [f"C{k}" for k in range(len(labels))], base)
    figure.legend(lines, map(escape_plot, labels), loc="outside right upper", frameon=False)
    return figure


def _draw_saved(panel: Any, dates: pd.Index, saved: Array, colours: Any, base: str) -> list[Any]:
    from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

    if isinstance(dates, pd.DatetimeIndex):
        panel.xaxis.set_major_locator(locator := AutoDateLocator())
        panel.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    panel.axhline(0, color="0.4", lw=0.7)
    panel.set(
        xlabel=escape_plot(dates.name or ""), ylabel=f"cumulative loss saved\nagainst {escape_plot(base)}"
    )
    pairs = zip(saved.T, colours, strict=True)
    return [panel.plot(plottable(dates), path, color=colour, lw=1.2)[0] for path, colour in pairs]
