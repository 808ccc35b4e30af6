"""Bands from resampling whole auctions."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.auction.equilibrium import Equilibrium, values_of
from qreg_ts.auction.plots import Curve, Kind, check_kind, one_auction, plot_coefficients, plot_strategy
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.bands import Bands, band_table, bootstrap_band_name
from qreg_ts.shape.distribution import Quantiles, locate
from qreg_ts.shape.levels import PLOTTED, TABULATED
from qreg_ts.support.checks import require_memory
from qreg_ts.support.types import Column, Levels, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AuctionBands:
    """Bootstrap bands for an auction model, from ``fit.bootstrap()``.

    Attributes
    ----------
    bids, values : Bands
        Each has ``coef`` for the coefficients and ``predict`` for the quantiles, pointwise or uniform.
    n_boot : int
        The resamples that were used.
    """

    def __init__(self, fit: Equilibrium, bids: Bands) -> None:
        self._fit, self.n_boot = fit, bids.n_boot
        self.bids, self.values = bids, Bands(fit.values, bids._source)

    def shading(
        self,
        data: Table,
        *,
        tau: Levels = TABULATED,
        alpha: float = 0.05,
        uniform: bool = False,
    ) -> pd.DataFrame:
        """Return a band for the value less the bid, for each ``row`` of ``data`` and each ``tau``."""
        X, _, _, index = self._fit.bids._encode(data)
        return self.bids._table("row", index, X, np.zeros(len(X)), tau, alpha, uniform, self._fit._shading)

    def inverse_bid(
        self, data: Table, bids: float | Column, *, alpha: float = 0.05, uniform: bool = False
    ) -> pd.DataFrame:
        """Return a band for the value behind each ``bid``. The arguments are as for the fit's method.

        A uniform band holds for all the bids at once.
        """
        fit = self._fit
        quantiles, bids, ranks, _ = fit.bids._locate(data, bids, "bids")
        require_memory(4.0 * self.n_boot * len(bids), "A band for that many bids")
        X, offset, _, index = fit.bids._design.encode(data)
        known = ~np.isnan(ranks)
        rows = np.broadcast_to(np.arange(len(X)), len(bids))
        X, offset, draws = X[rows[known]], offset[rows[known]], []
        for polynomials in self.bids._draws:
            coefs = X @ polynomials
            coefs[:, 0] += offset
            drawn = locate(Quantiles(coefs, quantiles.crosses[known], index), bids[known])[0]
            draws.append(values_of(bids[known], drawn, coefs, fit.bidders))
        estimate = values_of(bids, ranks, quantiles.coefs, fit.bidders)[known]
        table = band_table({}, estimate[None], np.array(draws)[:, None], alpha, uniform)
        keys = pd.DataFrame({"row": index.to_flat_index()[rows], "bid": bids})
        return keys.join(table.set_axis(np.flatnonzero(known)))

    def summary(
        self, *, tau: Levels = (0.25, 0.5, 0.75), alpha: float = 0.05, uniform: bool = False
    ) -> Summary:
        """Return the bands of the bid and value coefficients, as text, LaTeX, HTML or CSV."""
        bids, values = (
            each.summary(tau=tau, alpha=alpha, uniform=uniform) for each in (self.bids, self.values)
        )
        tables = {"Bids": bids.tables[""], "Values": values.tables[""]}
        return Summary(bids.title, bids.facts | {"Resampling": "auctions"}, tables, bids.notes)

    def plot(
        self,
        kind: Kind = "bids",
        *,
        data: Table = None,
        terms: TermNames | None = None,
        alpha: float = 0.05,
        uniform: bool = False,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the figures of :meth:`AuctionResults.plot` with these bands. The paper's are at 90%.

        Parameters
        ----------
        kind, data, terms, alpha, ax, labels
            As for :meth:`AuctionResults.plot`.
        uniform : bool
            Whether a band covers the whole curve at once.
        """
        check_kind(kind, data, terms)
        design, band, ends = self._fit._design, bootstrap_band_name(alpha, uniform), ["conf_low", "conf_high"]
        if kind != "strategy":
            table = (self.bids if kind == "bids" else self.values).coef(PLOTTED, alpha=alpha, uniform=uniform)
            return plot_coefficients(kind, table, design, terms, band, ax, labels)
        row = one_auction(design, self._fit.bids[0.5]._estimates(), data)
        tables = (
            each.predict(row, tau=PLOTTED, alpha=alpha, uniform=uniform) for each in (self.bids, self.values)
        )
        bids, values = (Curve(table["estimate"].to_numpy(), table[ends].to_numpy()) for table in tables)
        strategy = self.inverse_bid(row, bids.estimate, alpha=alpha, uniform=uniform)
        return plot_strategy(bids, values, strategy[ends].to_numpy(), band, ax, labels)

    def __repr__(self) -> str:
        return f"<AuctionBands for {self._fit.model.formula!r}: {self.n_boot} resamples of the auctions>"
