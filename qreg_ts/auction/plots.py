"""Figures 10 to 12 of Kono (2025)."""

from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.frames import as_frame
from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import plot_paths, shade
from qreg_ts.shape.levels import PLOTTED
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Array, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Kind: TypeAlias = Literal["bids", "values", "strategy"]


class Curve(NamedTuple):
    """Estimates at the plotted levels, and their lower and upper bounds as two columns."""

    estimate: Array
    bounds: Array


def check_kind(kind: Kind, data: Table, terms: TermNames | None) -> None:
    """Refuse an argument that this kind of figure would ignore."""
    if check_choice(kind, "kind", ["bids", "values", "strategy"]) == "strategy":
        if terms is not None:
            raise InputError("terms has no effect with kind='strategy'.")
    elif data is not None:
        raise InputError("data has no effect on a plot of the coefficients; add kind='strategy'.")


def plot_coefficients(
    kind: Kind,
    table: pd.DataFrame,
    design: Design,
    terms: TermNames | None,
    band: str,
    ax: Panels,
    labels: Labels,
) -> "Figure":
    """Draw a tidy table of the values' coefficients, or one of the bids' beside separate regressions."""
    if kind == "values":
        return plot_paths({"Values": table}, terms, band=band, ax=ax, labels=labels)
    separate = np.array([each.params for each in QuantileProblem(design.X, design.y).path(PLOTTED)])
    keys = pd.MultiIndex.from_product([PLOTTED, design.names], names=["tau", "term"])
    paths = {"Bids": table, "Separate fits": pd.DataFrame({"estimate": separate.ravel()}, keys).reset_index()}
    return plot_paths(paths, terms, band=band, ax=ax, labels=labels)


def one_auction(design: Design, median_coef: Array, data: Table) -> pd.DataFrame:
    """Return the row that describes the auction to draw: by default that with the middle median bid."""
    if data is None:
        X, offset, _, _ = design.encode()
        middle = np.argsort(X @ median_coef + offset)[len(X) // 2]
        return design.data.iloc[design.rows[[middle]]]
    frame = as_frame(data)
    if len(frame) != 1 or np.isnan(design.encoder.encode(frame).X).any():
        raise InputError("data must be one row, with no missing values, that describes the auction to draw.")
    return frame


def plot_strategy(
    bids: Curve, values: Curve, strategy_bounds: Array | None, band: str, ax: Panels, labels: Labels
) -> "Figure":
    """Draw one auction's bid and value quantiles, and the values against the bids."""
    canvas = Canvas(3, ax, labels)
    for panel, name, curve in zip(canvas.axes, ("Bid", "Value"), (bids, values), strict=False):
        panel.plot(PLOTTED, curve.estimate, color="C0")
        shade(panel, np.array(PLOTTED), *curve.bounds.T, color="C0")
        canvas.label(panel, x=TAU, y=name, title=f"{name} quantiles")
    panel = canvas.axes[2]
    panel.plot(bids.estimate, values.estimate, color="C0", label=canvas.text("Estimate"))
    # Without a band of its own, this panel still explains those of the other two.
    x, bounds = (
        (np.zeros(0), np.zeros((0, 2))) if strategy_bounds is None else (bids.estimate, strategy_bounds)
    )
    shade(panel, x, *bounds.T, color="C0", label=canvas.text(band))
    panel.plot(bids.estimate, bids.estimate, ":", color="0.4", label=canvas.text("No shading"))
    canvas.label(panel, x="Bid", y="Value", title="Inverse bidding strategy")
    canvas.legend(panel)
    return canvas.finish()
