"""Bands from resampling whole auctions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.auction.plots import draw
from qreg_ts.auction.strategy import values_of
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.bands import Bands, band_table
from qreg_ts.shape.distribution import Quantiles, locate
from qreg_ts.shape.levels import TABULATED
from qreg_ts.support.checks import require_memory

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qreg_ts.auction.results import AuctionResults


class AuctionBands:
    """Bootstrap bands for an auction model, from ``fit.bootstrap()``.

    Attributes
    ----------
    bids, values : Bands
        Each has ``coef`` for the coefficients and ``predict`` for the quantiles, pointwise or uniform.
    n_boot : int
        The resamples that were used.
    """

    def __init__(self, fit: "AuctionResults", bids: Bands) -> None:
        self._fit, self.bids, self.values, self.n_boot = (
            fit,
            bids,
            Bands(fit.values, bids._source),
            bids.n_boot,
        )

    def shading(
        self,
        data: Any,
        *,
        tau: float | Sequence[float] = TABULATED,
        alpha: float = 0.05,
        uniform: bool = False,
    ) -> pd.DataFrame:
        """Return a band for the value less the bid, for each ``row`` of ``data`` and each ``tau``."""
        X, _, _, index = self._fit.bids._design.encode(data)
        return self.bids._table("row", index, X, np.zeros(len(X)), tau, alpha, uniform, self._fit._shading)

    def inverse_bid(
        self, data: Any, bids: Any, *, alpha: float = 0.05, uniform: bool = False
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
        self, *, tau: float | Sequence[float] = (0.25, 0.5, 0.75), alpha: float = 0.05, uniform: bool = False
    ) -> Summary:
        """Return the bands of the bid and value coefficients, as text, LaTeX, HTML or CSV."""
        bids, values = (
            each.summary(tau=tau, alpha=alpha, uniform=uniform) for each in (self.bids, self.values)
        )
        tables = {"Bids": bids.tables[""], "Values": values.tables[""]}
        return Summary(bids.title, bids.facts | {"Resampling": "auctions"}, tables, bids.notes)

    def plot(
        self,
        kind: str = "bids",
        *,
        data: Any = None,
        terms: str | Sequence[str] | None = None,
        alpha: float = 0.05,
        uniform: bool = False,
    ) -> "Figure":
        """Draw the figures of :meth:`AuctionResults.plot` with these bands. The paper's are at 90%."""
        return draw(self._fit, self, kind, data, terms, alpha, uniform)

    def __repr__(self) -> str:
        return f"<AuctionBands for {self._fit.model.formula!r}: {self.n_boot} resamples of the auctions>"
