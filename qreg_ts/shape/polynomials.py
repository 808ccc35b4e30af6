"""The fitted polynomials behind a quantile process, which its levels and its bands share."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, warn
from qreg_ts.formula import Design, Encoded
from qreg_ts.inference.covariance import Covariance
from qreg_ts.reporting.model import Model
from qreg_ts.shape.distribution import Quantiles, locate, read_values
from qreg_ts.shape.inference import ShapeInference
from qreg_ts.shape.restrictions.conditions import at_rows
from qreg_ts.shape.restrictions.expressions import Q
from qreg_ts.shape.restrictions.extrapolation import Region, warn_outside
from qreg_ts.shape.restrictions.shapes import Condition
from qreg_ts.shape.solver.basis import legendre
from qreg_ts.shape.solver.newton import magnitude
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Column, Table

# A slope this far below zero, in typical residuals, is a crossing and not the solver's tolerance.
_CROSSING = 1e-7
# A standard error below this, in the same units, is the solver's tolerance.
_PINNED = 1e-6


class Polynomials:
    """Each term's coefficient as a polynomial in the level, with its covariance and quantiles at new rows.

    ``operator`` is a linear map of the polynomials that were fitted, as from an auction's bids to its values.
    """

    #: Where the shapes hold. A fit stored by 0.1.0 has no record of that.
    _regions: Sequence[Region] = ()

    def __init__(
        self,
        design: Design,
        uncertainty: ShapeInference,
        operator: Array | None = None,
        regions: Sequence[Region] = (),
    ) -> None:
        self._design, self._uncertainty, self._regions = design, uncertainty, regions
        self.degree = uncertainty.theta.shape[1]
        self._operator = np.eye(self.degree) if operator is None else operator
        self._polynomials = uncertainty.programme.params @ self._operator
        self.nobs, self.cov_type, self.model = len(design.y), uncertainty.options.cov_type, Model(design)

    def _basis(self, levels: pd.Index | Array) -> Array:
        return legendre(np.asarray(levels), self.degree).T

    def _coef_at(self, tau: float) -> Array:
        return self._polynomials @ self._basis(np.array([tau]))[:, 0]

    def _covariance_at(self, levels: Sequence[float]) -> Covariance:
        """Return the covariance of the coefficients at ``levels``, stacked level by level."""
        covariance, problem = self._uncertainty.covariance(levels), self._uncertainty.problem
        by_term = covariance.root.reshape(len(self._polynomials), self.degree, -1)
        root = np.einsum("pjk,jl->lpk", by_term, self._operator @ self._basis(np.array(levels)))
        # A coefficient that the restrictions pin in every resample varies by the solver's tolerance alone.
        floor = _PINNED * problem.scale * np.linalg.norm(problem.transform, axis=1)
        root[np.linalg.norm(root, axis=2) < floor] = 0.0
        return replace(covariance, root=root.reshape(-1, root.shape[2]))

    def _encode(self, data: Table) -> Encoded:
        """Return the design at new rows, and warn of those at which a restriction need not hold."""
        encoded = self._design.encode(data)
        self._check_rows(data, encoded)
        return encoded

    def _quantiles(self, data: Table) -> Quantiles:
        """Return each row's quantile function, with the same warnings."""
        encoded = self._design.encode(data)
        coefs = encoded.X @ self._polynomials
        coefs[:, 0] += encoded.offset
        return Quantiles(coefs, self._check_rows(data, encoded), encoded.index)

    def _check_rows(self, data: Table, encoded: Encoded) -> Array:
        """Warn of rows that cross or leave the shapes' support, and mark those that cross."""
        X, _, _, index = encoded
        warn_outside(self._regions, self._design, data, ~np.isnan(X.sum(axis=1)))
        if data is None:
            return np.zeros(len(X), bool)
        rising = at_rows(Condition("", Q.du()), np.column_stack([np.nan_to_num(X), np.zeros(len(X))]))
        tolerance = _CROSSING * self._uncertainty.problem.scale * magnitude(self._uncertainty.theta)
        crosses = rising.inequality(self.degree).fails_at(self._polynomials, tolerance)
        if crosses.any():
            warn(
                f"The quantiles cross in rows {list_some(index[crosses])}, which lie outside the support on "
                "which crossing was ruled out. Refit with a support that holds them.",
                DataWarning,
            )
        return crosses

    def _locate(
        self, data: Table, y: float | Column, name: str = "y"
    ) -> tuple[Quantiles, Array, Array, Array]:
        """Return the rows' quantile functions, the values of ``y``, and the cdf and the density there."""
        values = read_values(data, y, name)
        quantiles = self._quantiles(data).beside(values)
        return quantiles, values, *locate(quantiles, values)
