"""The figure of a single-index fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.cointegration.links import Link
from qreg_ts.reporting.canvas import Canvas, Labels, Panels
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LONGEST_LABEL = 45


class LinkPanel(NamedTuple):
    """One fitted index. ``values`` are those of the index on the rows used."""

    link: Link
    gamma: Array
    theta: pd.Series
    values: Array


def plot_links(indices: Sequence[LinkPanel], resid: Array, ax: Panels, labels: Labels) -> "Figure":
    """Draw each fitted link over the response less the other terms."""
    canvas = Canvas(len(indices), ax, labels, size=None if len(indices) == 1 else (4.0, 3.4))
    for number, (panel, (link, gamma, theta, values)) in enumerate(zip(canvas.axes, indices, strict=True), 1):
        even = np.linspace(0, 1, 300)
        grid = np.union1d(values.min() + even * np.ptp(values), np.quantile(values, even))
        partial, label = resid + link._values(values) @ gamma, canvas.text("Observed")
        panel.plot(values, partial, ".", color="0.55", ms=3, label=label, rasterized=len(values) > 5000)
        panel.plot(grid, link._values(grid) @ gamma, color="C0", lw=1.8, label=canvas.text("Fitted link"))
        canvas.label(panel, y="Partial residual", title=f"Index {number}: {link.name}")
        panel.set_xlabel(_index_label(canvas, theta, number))
    canvas.legend()
    return canvas.finish()


def _index_label(canvas: Canvas, theta: pd.Series, number: int) -> str:
    """Spell the index out, if that is short enough."""
    parts = [
        f"{'-' if entry < 0 else '+'} {abs(entry):.3g} {canvas.text(name)}" for name, entry in theta.items()
    ]
    spelled = " ".join(parts).removeprefix("+ ")
    return spelled if len(spelled) <= _LONGEST_LABEL else canvas.text(f"Index {number}")
