"""Draw responses from a fitted threshold model, on arrays."""

from dataclasses import dataclass, replace

import numpy as np

from qreg_ts.results.forecast import draw_from_process, levels_of, process_logits
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.regimes import Split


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
        logits = process_logits(len(split.y))
        return cls(replace(split, taus=levels_of(logits)), logits)

    def draw(self, X: Array, u: Array, rng: np.random.Generator) -> Array:
        """Return one response for each row, or NaN where the regime cannot predict it."""
        y, lower = np.empty(len(X)), u <= self.split.threshold
        for regime, rows in zip(self.split.regimes, (lower, ~lower), strict=True):
            inside = X[rows]
            if self.logits is None:
                drawn = inside @ regime.coefs[:, 0] + rng.choice(regime.estimates[0].resid, len(inside))
            else:
                drawn = draw_from_process(inside, self.logits, regime.coefs, rng)
            y[rows] = np.where(regime.cannot_predict(inside), np.nan, drawn)
        return y
