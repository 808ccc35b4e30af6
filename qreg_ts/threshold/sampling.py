"""Draw responses from a fitted threshold model, on arrays."""

from dataclasses import dataclass, replace

import numpy as np

from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.regimes import Split

_LEVELS = 151


@dataclass(frozen=True, eq=False)
class ConditionalLaw:
    """The distribution of the response given the regressors and the regime.

    A quantile model is refitted at levels evenly spaced in ``logits``, which reach further into the tails
    than any observation does, and a draw is the fitted quantile at a uniform level. Least squares has no
    ``logits``, and adds one of the regime's residuals to the fitted mean.
    """

    split: Split
    logits: Array | None

    @classmethod
    def of(cls, split: Split) -> "ConditionalLaw":
        if split.taus is None:
            return cls(split, None)
        logits = np.log(2 * len(split.y)) * np.linspace(-1, 1, _LEVELS)
        return cls(replace(split, taus=(1 / (1 + np.exp(-logits))).tolist()), logits)

    def draw(self, X: Array, u: Array, rng: np.random.Generator) -> Array:
        """Return one response for each row, or NaN where the regime cannot predict it."""
        y, lower = np.empty(len(X)), u <= self.split.threshold
        for regime, rows in zip(self.split.regimes, (lower, ~lower), strict=True):
            inside = X[rows]
            if self.logits is None:
                drawn = inside @ regime.coefs[:, 0] + rng.choice(regime.estimates[0].resid, len(inside))
            else:
                levels = rng.logistic(size=len(inside))
                coefs = [np.interp(levels, self.logits, path) for path in regime.coefs]
                drawn = np.einsum("ij,ji->i", inside, coefs)
            y[rows] = np.where(regime.cannot_predict(inside), np.nan, drawn)
        return y
