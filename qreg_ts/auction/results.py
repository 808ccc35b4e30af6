"""The result of :func:`first_price`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from qreg_ts.auction.bands import AuctionBands
from qreg_ts.auction.equilibrium import Equilibrium, values_of
from qreg_ts.auction.level import AuctionLevel
from qreg_ts.auction.plots import Curve, Kind, check_kind, one_auction, plot_coefficients, plot_strategy
from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.plots import band_name
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape.level import LevelResults
from qreg_ts.shape.levels import PLOTTED, TABULATED, Continuum, read_levels
from qreg_ts.support.checks import check_flag
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Column, Levels, Seed, Table, TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class AuctionResults(Equilibrium, Continuum[AuctionLevel]):  # type: ignore[override]
    """Bid and value quantiles of a first-price auction model. Standard errors are clustered by auction.

    ``params``, ``bse`` and ``pvalues`` are indexed by process, ``"bid"`` or ``"value"``, and term.
    ``fit[0.5]`` is one level of both. Residuals and predictions are those of the bids.

    Attributes
    ----------
    bids : ShapeResults
        The quantile process of the bids.
    values : PolynomialProcess
        That of the private values, with its own ``cdf``, ``pdf``, ``conf_int`` and ``tidy``.
    bidders, n_auctions, nobs, degree : int
    objective : float
        The check loss of the bids, integrated over tau.
    model : Model
    """

    def _at(self, tau: float) -> AuctionLevel:
        return AuctionLevel(self, tau)

    @property
    def restrictions(self) -> pd.DataFrame:
        """Whether each restriction is ``binding``, and the lowest and highest levels at which it is."""
        return self.bids.restrictions

    def bid_coef(self, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the coefficients of the bid quantiles, by term, at each level in ``tau``."""
        return self.bids.coef(tau)

    def value_coef(self, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the coefficients of the value quantiles, by term, at each level in ``tau``."""
        return self.values.coef(tau)

    def bid_quantile(self, data: Table = None, *, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the bid quantiles of each auction in ``data``, or of each fitted row; rows by tau."""
        return self.bids.predict(data, tau=tau)

    @explains_arguments
    def predict(
        self, data: Table = None, *, tau: Levels = TABULATED, rearrange: bool = False, exog: Table = None
    ) -> pd.DataFrame:
        """Return the quantiles of the response, as ``bids.predict`` does."""
        return self.bids.predict(data, tau=tau, rearrange=rearrange, exog=exog)

    def _predict_levels(self, data: Table, taus: Sequence[float]) -> pd.DataFrame:
        return self.bids._predict_levels(data, taus)

    def value_quantile(self, data: Table = None, *, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the quantiles of the private values; rows by tau."""
        return self.values.predict(data, tau=tau)

    def shading(self, data: Table = None, *, tau: Levels = TABULATED, relative: bool = False) -> pd.DataFrame:
        """Return how far a bidder at each level bids below their value; rows by tau.

        Parameters
        ----------
        data : DataFrame, optional
            The auctions. By default the rows that were fitted.
        tau : float or sequence of float
            Any levels in [0, 1].
        relative : bool
            Give it as a share of the value.
        """
        values = self.value_quantile(data, tau=tau)
        shading = values - self.bid_quantile(data, tau=tau).to_numpy()
        return shading / values.to_numpy() if check_flag(relative, "relative") else shading

    def inverse_bid(self, data: Table, bids: float | Column) -> pd.Series:
        """Return the private value that makes each bid optimal: ``b + F(b) / ((I - 1) f(b))``.

        Beyond the fitted range of the bids, the shading stays what it is at the nearer end of that range.

        Parameters
        ----------
        data : DataFrame
        bids : float, str or array
            One bid, a column's name, or a bid for each row. If ``data`` has a single row, any number of
            bids, which then label the result.
        """
        quantiles, bids, ranks, _ = self.bids._locate(data, bids, "bids")
        return pd.Series(values_of(bids, ranks, quantiles.coefs, self.bidders), quantiles.labels)

    def bootstrap(
        self, *, n_boot: int = 499, seed: Seed = None, n_jobs: int | None = None, progress: bool | None = None
    ) -> AuctionBands:
        """Refit on resamples of whole auctions, under the same restrictions, for confidence bands.

        Parameters
        ----------
        n_boot : int
            The number of resamples.
        seed, n_jobs, progress : optional
            By default the fit's own.

        Returns
        -------
        AuctionBands
        """
        return AuctionBands(
            self, self.bids.bootstrap(n_boot=n_boot, seed=seed, n_jobs=n_jobs, progress=progress)
        )

    def tidy(self, *, tau: Levels = TABULATED, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per ``process``, level and term.

        Parameters
        ----------
        tau : float or sequence of float
            Any levels in [0, 1].
        alpha : float
            One less the confidence level.
        """
        table = super().tidy(tau=tau, alpha=alpha).sort_values("process", kind="stable", ignore_index=True)
        return table[["process", *table.columns.drop("process")]]

    def summary(self, *, tau: Levels = (0.25, 0.5, 0.75), alpha: float = 0.05) -> Summary:
        """Return the bid and value coefficients and the restrictions, as text, LaTeX, HTML or CSV.

        Parameters
        ----------
        tau, alpha
            As for :meth:`tidy`.
        """
        levels = list(read_levels(tau))
        tables = {
            f"{label}, {self._title(level)}": self._part(process[level], alpha)
            for label, process in (("Bids", self.bids), ("Values", self.values))
            for level in levels
        }
        return self._summarise(levels, tables)

    def _part(self, level: LevelResults, alpha: float) -> pd.DataFrame:
        level._use_t = self._use_t
        return level._table(alpha)

    def plot(  # type: ignore[override]
        self,
        kind: Kind = "bids",
        *,
        data: Table = None,
        terms: TermNames | None = None,
        alpha: float = 0.05,
        ax: Panels = None,
        labels: Labels = None,
    ) -> "Figure":
        """Draw the paper's figures with asymptotic bands. ``bootstrap().plot`` has bootstrap ones.

        Parameters
        ----------
        kind : {"bids", "values", "strategy"}
            The bid coefficients beside separate quantile regressions (figure 10); the value coefficients
            (figure 11); or one auction's bid and value quantiles and inverse bidding strategy (figure 12).
        data : DataFrame, optional
            For ``"strategy"``, the one row that describes the auction. By default the fitted auction
            whose median bid is in the middle.
        terms : str or list of str, optional
            The coefficients to draw.
        alpha : float
            One less the level of the pointwise bands.
        ax, labels : optional
            Axes for each panel, and your text for any of the plot's own.
        """
        check_kind(kind, data, terms)
        if kind != "strategy":
            table = (self.bids if kind == "bids" else self.values).tidy(tau=PLOTTED, alpha=alpha)
            return plot_coefficients(kind, table, self._design, terms, band_name(alpha), ax, labels)
        row, curves = one_auction(self._design, self.bids[0.5]._estimates(), data), []
        for process in (self.bids, self.values):
            bounds = [process[tau].get_prediction(row).conf_int(alpha) for tau in PLOTTED]
            curves.append(Curve(process.predict(row, tau=PLOTTED).to_numpy()[0], np.vstack(bounds)))
        return plot_strategy(curves[0], curves[1], None, band_name(alpha), ax, labels)

    def __repr__(self) -> str:
        head = (
            f"<AuctionResults {self.model.formula!r}, {self.n_auctions:,} auctions of {self.bidders} bidders>"
        )
        return f"{head}\n{self.params.to_string(max_rows=20)}"
