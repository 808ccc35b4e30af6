"""The result of :func:`first_price`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.auction.bands import AuctionBands
from qreg_ts.auction.plots import draw
from qreg_ts.auction.strategy import shading_operator, values_of
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape import PolynomialProcess, ShapeResults
from qreg_ts.shape.levels import TABULATED, read_levels
from qreg_ts.support.checks import check_flag
from qreg_ts.support.types import Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Levels = float | Sequence[float]


class AuctionResults:
    """Bid and value quantiles of a first-price auction model. Standard errors are clustered by auction.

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

    def __init__(self, bids: ShapeResults, bidders: int) -> None:
        design, uncertainty = bids._design, bids._uncertainty
        assert design.groups is not None
        self.bids, self.bidders, self.n_auctions = bids, bidders, int(design.groups.max()) + 1
        self._shading = shading_operator(bids.degree, bidders)
        self.values = PolynomialProcess(design, uncertainty, np.eye(bids.degree) + self._shading)
        self.nobs, self.degree, self.objective, self.model = (
            bids.nobs,
            bids.degree,
            bids.objective,
            bids.model,
        )

    @property
    def params(self) -> pd.DataFrame:
        """The coefficients at the default levels; (process, term) by tau, for ``"bid"`` and ``"value"``."""
        return pd.concat({"bid": self.bids.params, "value": self.values.params}, names=["process", "term"])

    @property
    def restrictions(self) -> pd.DataFrame:
        """Whether each restriction is ``binding``, and the lowest and highest levels at which it is."""
        return self.bids.restrictions

    def bid_coef(self, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the coefficients of the bid quantiles; terms by tau."""
        return self.bids.coef(tau)

    def value_coef(self, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the coefficients of the value quantiles; terms by tau."""
        return self.values.coef(tau)

    def bid_quantile(self, data: Any = None, *, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the bid quantiles of each auction in ``data``, or of each fitted row; rows by tau."""
        return self.bids.predict(data, tau=tau)

    def predict(self, data: Any = None, *, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the quantiles of the response, as :meth:`bid_quantile` does."""
        return self.bid_quantile(data, tau=tau)

    def value_quantile(self, data: Any = None, *, tau: Levels = TABULATED) -> pd.DataFrame:
        """Return the quantiles of the private values; rows by tau."""
        return self.values.predict(data, tau=tau)

    def shading(self, data: Any = None, *, tau: Levels = TABULATED, relative: bool = False) -> pd.DataFrame:
        """Return how far a bidder at each level bids below their value, or that as a share of the value."""
        values = self.value_quantile(data, tau=tau)
        shading = values - self.bid_quantile(data, tau=tau).to_numpy()
        return shading / values.to_numpy() if check_flag(relative, "relative") else shading

    def inverse_bid(self, data: Any, bids: Any) -> pd.Series:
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
        """Refit on resamples of whole auctions, under the same restrictions, for confidence bands."""
        return AuctionBands(
            self, self.bids.bootstrap(n_boot=n_boot, seed=seed, n_jobs=n_jobs, progress=progress)
        )

    def tidy(self, *, tau: Levels = TABULATED, alpha: float = 0.05) -> pd.DataFrame:
        """Return one row per ``process``, level and term."""
        tables = {
            "bid": self.bids.tidy(tau=tau, alpha=alpha),
            "value": self.values.tidy(tau=tau, alpha=alpha),
        }
        return pd.concat(tables, names=["process"]).reset_index("process").reset_index(drop=True)

    def summary(self, *, tau: Levels = (0.25, 0.5, 0.75), alpha: float = 0.05) -> Summary:
        """Return the bid and value coefficients and the restrictions, as text, LaTeX, HTML or CSV."""
        tables = {
            f"{label}, tau = {level:.10g}": process[level]._table(alpha)
            for label, process in (("Bids", self.bids), ("Values", self.values))
            for level in read_levels(tau)
        }
        tables["Restrictions"] = self.bids._restriction_table()
        facts = self.bids._facts() | {"Bidders": self.bidders}
        facts["Auctions"] = facts.pop("Clusters")
        return Summary("First-price auctions", facts, tables, self.bids._uncertainty.notes())

    def plot(
        self,
        kind: str = "bids",
        *,
        data: Any = None,
        terms: str | Sequence[str] | None = None,
        alpha: float = 0.05,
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
        """
        return draw(self, None, kind, data, terms, alpha, False)

    def __repr__(self) -> str:
        head = (
            f"<AuctionResults {self.model.formula!r}, {self.n_auctions:,} auctions of {self.bidders} bidders>"
        )
        return f"{head}\n{self.params.to_string(max_rows=20)}"

    def _repr_html_(self) -> str:
        return self.summary().as_html()
