"""The figure of a rolling regression."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import plottable, shade, shorten_dates
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_rolling(
    dates: pd.Index,
    names: Sequence[str],
    chosen: Sequence[str],
    taus: Sequence[float],
    params: Array,
    band: tuple[str, Array] | None,
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw a panel for each chosen term. Arrays are windows by terms by levels, then any bounds."""
    canvas, x = (
        Canvas(len(chosen), ax, labels, columns=2, size=(5.0, 2.9) if chosen[1:] else None),
        plottable(dates),
    )
    canvas.allow(names)
    for panel, term in zip(canvas.axes, chosen, strict=True):
        j = names.index(term)
        for k, tau in enumerate(taus):
            panel.plot(x, params[:, j, k], color=f"C{k}", lw=1, label=canvas.text(f"{TAU} = {tau:g}"))
        for k, tau in enumerate(taus):
            if band is not None:
                label = canvas.text(f"{TAU} = {tau:g}: {band[0]}" if len(taus) > 1 else band[0])
                shade(panel, x, band[1][:, j, k, 0], band[1][:, j, k, 1], color=f"C{k}", label=label)
        low, high = panel.get_ylim()
        if low < 0 < high:
            panel.axhline(0, color="0.4", lw=0.7)
        canvas.label(panel, x="End of the window", y="Coefficient", title=term)
        shorten_dates(panel, x)
    canvas.legend()
    return canvas.finish()
