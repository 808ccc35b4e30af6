"""The figures of a threshold fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.reporting.canvas import Canvas, Labels, Panels
from qreg_ts.reporting.plots import choose_terms
from qreg_ts.support.types import Array, TermNames
from qreg_ts.threshold.intervals import LikelihoodRatio, critical_value

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_profile(
    ratio: LikelihoodRatio, losses: pd.Series, estimate: float, alpha: float, ax: Panels, labels: Labels
) -> "Figure":
    """Draw the likelihood ratio, which is constant from each candidate to the next, or else the loss."""
    canvas = Canvas(1, ax, labels)
    (panel,) = canvas.axes
    has_ratios = not np.isnan(ratio.ratios).any()
    heights, edges = ratio.ratios if has_ratios else losses.to_numpy(), ratio.edges
    panel.step(edges, np.append(heights, heights[-1]), where="post", color="C0", lw=1)
    panel.axvline(estimate, color="0.2", lw=0.8, label=canvas.text("Estimate"))
    if has_ratios:
        level = f"{100 * (1 - alpha):g}%"
        panel.axhline(critical_value(alpha), color="C3", ls="--", lw=1, label=canvas.text(f"{level} cut-off"))
        label = canvas.text(f"{level} confidence set")
        for number, (low, high) in enumerate(ratio.stretches(alpha)):
            panel.axvspan(low, high, color="C0", alpha=0.2, lw=0, label="" if number else label)
        panel.set_ylim(bottom=0)
    canvas.label(panel, x=losses.index.name, y="Normalised likelihood ratio" if has_ratios else "Loss")
    canvas.legend()
    return canvas.finish()


def plot_regimes(
    tables: Mapping[str, pd.DataFrame],
    terms: TermNames | None,
    alpha: float,
    least_squares: pd.Series | None,
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw one level's coefficients side by side. ``tables`` holds each regime's tidy table."""
    available = list(next(iter(tables.values()))["term"])
    chosen = choose_terms(available, terms)
    canvas = Canvas(len(chosen), ax, labels)
    canvas.allow(available)
    for panel, term in zip(canvas.axes, chosen, strict=True):
        rows = pd.concat([table[table["term"] == term] for table in tables.values()])
        places = np.arange(len(rows))
        panel.plot(places, rows["estimate"], "o", color="C0", label=canvas.text("Estimate"))
        if least_squares is not None:
            panel.axhline(least_squares[term], color="C3", ls="--", lw=1, label=canvas.text("Least squares"))
        bounds = _within_panel(rows[["conf_low", "conf_high"]].to_numpy(), panel.get_ylim())
        label = canvas.text(f"{100 * (1 - alpha):g}% interval")
        panel.vlines(places, *bounds.T, color="C0", alpha=0.3, lw=6, label=label)
        if np.isinf(rows[["conf_low", "conf_high"]]).any(axis=None):
            panel.set_ylim(np.nanmin(bounds), np.nanmax(bounds))
        panel.set_xticks(places, [canvas.text(name) for name in tables])
        panel.set_xlim(-0.6, 1.6)
        canvas.label(panel, x="Regime", y="Coefficient", title=term)
    canvas.legend()
    return canvas.finish()


def _within_panel(bounds: Array, limits: tuple[float, float]) -> Array:
    """Put an infinite bound a little beyond everything else that is drawn."""
    shown = np.append(bounds[np.isfinite(bounds)], limits)
    margin = 0.1 * np.ptp(shown)
    return bounds.clip(shown.min() - margin, shown.max() + margin)
