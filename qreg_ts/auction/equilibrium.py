"""The equilibrium link between bids and values, on quantile functions in the Legendre basis."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.summary import Summary
from qreg_ts.shape import PolynomialProcess, ShapeResults
from qreg_ts.shape.solver.basis import chebyshev_nodes, legendre
from qreg_ts.support.types import Array


class Equilibrium:
    """The fitted bids and the values that they imply, which a result, its levels and its bands share."""

    cov_type = "cluster"

    def __init__(self, bids: ShapeResults, bidders: int) -> None:
        design = bids._design
        assert design.groups is not None
        self.bids, self.bidders, self.n_auctions = bids, bidders, int(design.groups.max()) + 1
        self._shading = shading_operator(bids.degree, bidders)
        operator = np.eye(bids.degree) + self._shading
        self.values = PolynomialProcess(design, bids._uncertainty, operator, bids._regions)
        self.nobs, self.degree, self.objective = bids.nobs, bids.degree, bids.objective
        self.model = bids.model

    @property
    def _design(self) -> Design:
        return self.bids._design

    def _covariance_at(self, levels: Sequence[float]) -> Covariance:
        """Return the covariance at ``levels``, stacked by level, then process, then term."""
        parts = [process._covariance_at(levels) for process in (self.bids, self.values)]
        width = parts[0].root.shape[1]
        root = np.stack([part.root.reshape(len(levels), -1, width) for part in parts], axis=1)
        return replace(parts[0], root=root.reshape(-1, width))

    def _summarise(self, levels: Sequence[float], tables: dict[str, pd.DataFrame]) -> Summary:
        summary = self.bids._summarise("First-price auctions", levels, tables)
        facts = {label: value for label, value in summary.facts.items() if label != "Clusters"}
        counts = {"Bidders": self.bidders, "Auctions": self.n_auctions}
        return Summary(summary.title, {**facts, **counts}, summary.tables, summary.notes)


def shading_operator(degree: int, bidders: int) -> Array:
    """Return the map from a bid quantile function's coefficients to those of ``u Q'(u) / (I - 1)``."""
    levels = chebyshev_nodes(degree)
    shading = levels[:, None] * legendre(levels, degree, 1) / (bidders - 1)
    return np.linalg.solve(legendre(levels, degree), shading).T


def values_of(bids: Array, ranks: Array, coefs: Array, bidders: int) -> Array:
    """Return the value behind each bid, given its rank in the quantile function in its row of ``coefs``."""
    slopes = np.einsum("ij,ij->i", coefs, legendre(ranks, coefs.shape[1], 1))
    return bids + ranks * slopes / (bidders - 1)
