"""The plot of a fit with breaks."""

from collections.abc import Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import draw_quantiles, horizontal_axis, plottable, shorten_dates
from qreg_ts.segments.partition import Partition
from qreg_ts.segments.regimes import span_text
from qreg_ts.support.checks import check_probability
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_segments(
    partition: Partition,
    fitted: Mapping[float, Array],
    alpha: float,
    x: str | None,
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw each level's fit over the data: over time with the breaks, or against ``x`` by regime."""
    design, alpha = partition.design, check_probability(alpha, "alpha")
    offset = 0.0 if design.offset is None else design.offset
    curves = {tau: curve + offset for tau, curve in fitted.items()}
    regressor = None if x is None else horizontal_axis(design, x)
    canvas = Canvas(1, ax, labels)
    canvas.allow(design.names)
    if regressor is None:
        _draw_over_time(canvas, partition, design.y + offset, curves, alpha)
    else:
        _draw_by_regime(canvas, partition, np.asarray(regressor[0]), design.y + offset, curves)
        canvas.label(canvas.axes[0], x=regressor[1])
    canvas.label(canvas.axes[0], y=design.encoder.response_name)
    canvas.legend()
    return canvas.finish()


def _draw_over_time(
    canvas: Canvas, partition: Partition, y: Array, curves: Mapping[float, Array], alpha: float
) -> None:
    (panel,), dates = canvas.axes, partition.design.dates
    times = plottable(dates)
    panel.plot(times, y, ".", color="0.3", ms=2.5, label=canvas.text("Observed"), rasterized=len(y) > 5000)
    draw_quantiles(canvas, panel, times, curves, lw=1.0 if len(y) < 400 else 0.6)
    names = canvas.text("Break"), canvas.text(f"{100 * (1 - alpha):g}% interval of its date")
    for row, (low, high) in zip(partition.last_rows, partition.intervals(alpha), strict=True):
        panel.axvline(times[row], color="C3", lw=1.2, label=names[0])
        panel.axvspan(times[low], times[high], color="C3", alpha=0.12, lw=0, zorder=0, label=names[1])
        names = "", ""
    canvas.label(panel, x=dates.name or ("Date" if times.dtype.kind == "M" else "Row"))
    shorten_dates(panel, times)


def _draw_by_regime(
    canvas: Canvas, partition: Partition, x: Array, y: Array, curves: Mapping[float, Array]
) -> None:
    (panel,), levels = canvas.axes, ", ".join(f"{tau:g}" for tau in curves)
    for number, (start, stop) in enumerate(pairwise(partition.edges)):
        rows, colour = start + np.argsort(x[start:stop], kind="stable"), f"C{number}"
        panel.plot(x[rows], y[rows], ".", color=colour, ms=2.5, alpha=0.6)
        lines = panel.plot(x[rows], np.column_stack(list(curves.values()))[rows], color=colour, lw=1.2)
        lines[0].set_label(f"{canvas.text(span_text(partition.regimes[number]._design))}, {TAU} = {levels}")
