"""One level of an auction model: the bids' coefficients, then the values'."""

from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.auction.equilibrium import Equilibrium
from qreg_ts.formula import Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.losses import Quantile
from qreg_ts.reporting.summary import Summary
from qreg_ts.results import Fit
from qreg_ts.support.types import Array, Table


class AuctionLevel(Fit):
    """An auction model at one level, from ``fit[tau]``. Residuals and predictions are those of the bids.

    Its parameters are indexed by process and term, and their covariance is joint.

    Attributes
    ----------
    tau : float
    objective : float
        The check loss of the bids at this level.
    nobs : int
    cov_type : str
    model : Model
    """

    tau: float

    def __init__(self, fit: Equilibrium, tau: float) -> None:
        self._fit, self._design, self._bids, self._values = fit, fit._design, fit.bids[tau], fit.values[tau]
        self.tau, self.nobs, self.cov_type, self.model = float(tau), fit.nobs, fit.cov_type, fit.model

    def _terms(self) -> pd.Index:
        return pd.MultiIndex.from_product([["bid", "value"], self._design.names], names=["process", "term"])

    def _estimates(self) -> Array:
        return np.append(self._bids._estimates(), self._values._estimates())

    def _estimate_covariance(self) -> Covariance:
        return self._covariance

    @cached_property
    def _covariance(self) -> Covariance:
        return self._fit._covariance_at([self.tau])

    def _residuals(self) -> Array:
        return self._bids._residuals()

    def _encode(self, data: Table) -> Encoded:
        encoded = self._bids._encode(data)
        return encoded._replace(X=np.hstack([encoded.X, 0 * encoded.X]))

    @property
    def loss(self) -> Quantile:  # type: ignore[override]
        """The check loss at this level, which must lie strictly between 0 and 1."""
        return self._bids.loss

    @property
    def objective(self) -> float:  # type: ignore[override]
        return self._bids.objective

    def summary(self, *, alpha: float = 0.05) -> Summary:
        """Return the table of results, which prints as text and exports to LaTeX, HTML and CSV.

        Parameters
        ----------
        alpha : float
            One less the confidence level.
        """
        return self._fit._summarise([self.tau], {f"tau = {self.tau:.10g}": self._table(alpha)})

    def __repr__(self) -> str:
        head = f"<AuctionLevel {self.model.formula!r}, tau={self.tau:g}, nobs={self.nobs}>"
        return f"{head}\n{self.params.to_string(max_rows=20)}"
