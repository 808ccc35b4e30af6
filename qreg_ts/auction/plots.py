"""Figures 10 to 12 of Kono (2025)."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.frames import as_frame
from qreg_ts.reporting.plots import choose_terms, panels, plot_paths
from qreg_ts.shape.levels import PLOTTED
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.support.checks import check_choice

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qreg_ts.auction.bands import AuctionBands
    from qreg_ts.auction.results import AuctionResults


def draw(
    fit: "AuctionResults",
    bands: "AuctionBands | None",
    kind: str,
    data: Any,
    terms: str | Sequence[str] | None,
    alpha: float,
    uniform: bool,
) -> "Figure":
    """Draw one of the figures, with bootstrap ``bands`` or else asymptotic ones."""
    if check_choice(kind, "kind", ["bids", "values", "strategy"]) == "strategy":
        if terms is not None:
            raise InputError("terms has no effect with kind='strategy'.")
        return _strategy(fit, bands, _one_auction(fit, data), alpha, uniform)
    if data is not None:
        raise InputError("data has no effect on a plot of the coefficients; add kind='strategy'.")
    if bands is None:
        table = getattr(fit, kind).tidy(tau=PLOTTED, alpha=alpha)
    else:
        table = getattr(bands, kind).coef(PLOTTED, alpha=alpha, uniform=uniform)
    figure = plot_paths({"constrained": table}, terms)
    figure.suptitle(f"{kind[:-1].capitalize()} coefficients")
    if kind == "bids":
        design = fit.bids._design
        separate = np.array([each.params for each in QuantileProblem(design.X, design.y).path(PLOTTED)])
        for panel, term in zip(figure.axes, choose_terms(design.names, terms), strict=True):
            panel.plot(
                PLOTTED, separate[:, design.names.index(term)], color="0.35", lw=0.8, label="separate fits"
            )
        figure.axes[0].legend(frameon=False)
    return figure


def _one_auction(fit: "AuctionResults", data: Any) -> pd.DataFrame:
    design = fit.bids._design
    if data is None:
        middle = np.argsort(fit.bids[0.5].fittedvalues.to_numpy())[fit.nobs // 2]
        return design.data.iloc[design.rows[[middle]]]
    frame = as_frame(data)
    if len(frame) != 1 or np.isnan(design.encoder.encode(frame).X).any():
        raise InputError("data must be one row, with no missing values, that describes the auction to draw.")
    return frame


def _strategy(
    fit: "AuctionResults", bands: "AuctionBands | None", row: pd.DataFrame, alpha: float, uniform: bool
) -> "Figure":
    figure, axes = panels(3)
    bids, values = (process.predict(row, tau=PLOTTED).to_numpy()[0] for process in (fit.bids, fit.values))
    for panel, kind, curve in zip(axes, ("bids", "values"), (bids, values), strict=False):
        if bands is None:
            bounds = np.vstack(
                [getattr(fit, kind)[tau].get_prediction(row).conf_int(alpha) for tau in PLOTTED]
            )
        else:
            bounds = _bounds(getattr(bands, kind).predict(row, tau=PLOTTED, alpha=alpha, uniform=uniform))
        panel.plot(PLOTTED, curve)
        panel.fill_between(PLOTTED, *bounds.T, alpha=0.2, lw=0)
        panel.set(title=f"{kind[:-1].capitalize()} quantile", xlabel=r"$\tau$")
    axes[2].plot(bids, values)
    axes[2].plot(bids, bids, ":", color="0.4", label="no shading")
    if bands is not None:
        bounds = _bounds(bands.inverse_bid(row, bids, alpha=alpha, uniform=uniform))
        axes[2].fill_between(bids, *bounds.T, alpha=0.2, lw=0)
    axes[2].set(title="Inverse bidding strategy", xlabel="bid", ylabel="value")
    axes[2].legend(frameon=False)
    return figure


def _bounds(table: pd.DataFrame) -> Any:
    return table[["conf_low", "conf_high"]].to_numpy()
