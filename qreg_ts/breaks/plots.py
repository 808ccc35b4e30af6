"""The plot of a score process against its critical value."""

from typing import TYPE_CHECKING

import pandas as pd

from qreg_ts.reporting.canvas import Canvas, Labels, Panels
from qreg_ts.reporting.plots import plottable, shorten_dates

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_process(
    process: pd.Series, critical_value: float, alpha: float, title: str, ax: Panels, labels: Labels
) -> "Figure":
    """Draw a process over time, with its critical value at the level ``alpha`` and its peak."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    times, values = plottable(process.index), process.to_numpy()
    panel.plot(times, values, lw=1, label=canvas.text("score process"))
    panel.axhline(critical_value, color="C3", ls="--", lw=1, label=canvas.text(f"{alpha:.0%} critical value"))
    panel.axvline(times[values.argmax()], color="0.4", ls=":", lw=1, label=canvas.text("peak"))
    canvas.label(panel, x=process.index.name or "time", y="norm of the summed scores")
    given_title = canvas.text("title")
    panel.set_title(title if given_title == "title" else given_title)
    panel.set_ylim(bottom=0)
    shorten_dates(panel, times)
    canvas.legend()
    return canvas.finish()
