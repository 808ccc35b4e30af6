"""A law that assumes no family: it passes through the given quantiles, linearly in the level's logit.

So its density is logistic between two quantiles, and its tails are exponential.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from qreg_ts.support.types import Array


@dataclass(frozen=True, eq=False)
class Interpolated:
    """One law for each row. The methods take and return rows by points.

    ``slopes`` are the quantile function's below the first logit, between each two, and above the last.
    """

    logits: Array
    quantiles: Array
    slopes: Array

    @classmethod
    def through(cls, quantiles: Array, levels: Sequence[float]) -> "Interpolated":
        """Join quantiles that rise with ``levels``. A tail keeps the slope of its two outer pieces."""
        logits = logit(np.array(levels))
        reach = 2 if len(levels) > 4 else 1  # One piece alone is noisy, and may be flat.
        lower = (quantiles[:, reach] - quantiles[:, 0]) / (logits[reach] - logits[0])
        upper = (quantiles[:, -1] - quantiles[:, -1 - reach]) / (logits[-1] - logits[-1 - reach])
        return cls(logits, quantiles, np.column_stack([lower, np.diff(quantiles) / np.diff(logits), upper]))

    def _line(self, piece: Array) -> tuple[Array, Array, Array]:
        """Return a logit and its quantile on each piece, and the piece's slope."""
        rows, knot = np.arange(len(self.quantiles))[:, None], np.maximum(piece - 1, 0)
        return self.logits[knot], self.quantiles[rows, knot], self.slopes[rows, piece]

    def _invert(self, x: Array) -> tuple[Array, Array]:
        piece = np.zeros((len(self.quantiles), x.shape[1]), int)
        for quantile in self.quantiles.T:
            piece += x >= quantile[:, None]
        start, quantile, slope = self._line(piece)
        # Only a tail can be both flat and reached, and then it holds no probability.
        with np.errstate(divide="ignore", invalid="ignore"):
            beyond = np.where(piece == 0, -np.inf, np.inf)
            return np.where(slope > 0, start + (x - quantile) / slope, beyond), slope

    def cdf(self, x: Array) -> Array:
        return expit(self._invert(x)[0])

    def pdf(self, x: Array) -> Array:
        logits, slope = self._invert(x)
        return expit(logits) * expit(-logits) / np.where(slope > 0, slope, 1.0)

    def ppf(self, levels: Array) -> Array:
        start, quantile, slope = self._line(self.logits.searchsorted(logit(levels)))
        return quantile + slope * (logit(levels) - start)

    def lower_shortfall(self, levels: Array) -> Array:
        """Integrate the quantile function by parts: each piece adds its slope times a softplus."""
        edges = np.concatenate([[-np.inf], self.logits, [np.inf]])
        areas = np.diff(np.logaddexp(0, np.minimum(edges[:, None], logit(levels))), axis=0)
        return self.ppf(levels) - self.slopes @ areas / levels

    def mirrored(self) -> "Interpolated":
        return Interpolated(-self.logits[::-1], -self.quantiles[:, ::-1], self.slopes[:, ::-1])

    def take(self, rows: Array) -> "Interpolated":
        return Interpolated(self.logits, self.quantiles[rows], self.slopes[rows])

    def parameters(self) -> dict[float, Array]:
        return dict(zip(expit(self.logits).round(12).tolist(), self.quantiles.T, strict=True))
