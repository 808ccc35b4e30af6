"""The figure of a quantile unit-root test."""

from typing import TYPE_CHECKING

import pandas as pd

from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import shade

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_roots(rho: pd.Series, band: pd.DataFrame, alpha: float, ax: Panels, labels: Labels) -> "Figure":
    """Draw rho against tau, over the ``band`` in which neither one-sided test rejects a unit root."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    rho, (low, high) = rho.sort_index(), band.sort_index().to_numpy().T
    panel.plot(rho.index, rho, marker="o" if len(rho) < 25 else "", ms=4, label=canvas.text("Estimate"))
    panel.axhline(1, color="0.3", lw=0.8, label=canvas.text("Unit root"))
    label = canvas.text(f"Not rejected at {100 * alpha:g}%, on either side")
    if len(rho) == 1:  # A band needs a width to be seen.
        panel.vlines(rho.index, low, high, color="0.5", alpha=0.3, lw=8, label=label)
    else:
        shade(panel, rho.index, low, high, color="0.5", label=label)
    canvas.label(panel, x=TAU, y="Autoregressive root")
    canvas.legend()
    return canvas.finish()
