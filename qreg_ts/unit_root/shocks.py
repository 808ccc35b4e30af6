"""Redraw a series' shocks, keeping their distribution and the path of their volatility.

Plain resampling loses a change in variance, and a wild bootstrap makes skewed shocks symmetric. Either moves
the null law of a statistic at an outer quantile. So the shocks are divided by a smooth estimate of their
volatility, resampled, and multiplied by it again.
"""

from dataclasses import dataclass

import numpy as np

from qreg_ts.support.types import Array

# The half-widths tried for the volatility run from this many rows up to the whole sample.
_NARROWEST, _WIDTHS = 2.0, 8
# A run of zeros must not make the shock that ends it look boundless.
_LEAST_VOLATILITY = 0.01


@dataclass(frozen=True, eq=False)
class Shocks:
    """Centred shocks of unit volatility, and that volatility: both rows by series."""

    standard: Array
    volatility: Array

    @classmethod
    def of(cls, resid: Array, *, changing: bool = True) -> "Shocks":
        resid = resid - resid.mean(axis=0)
        if not changing:
            return cls(resid, np.ones_like(resid))
        volatility = np.column_stack([smooth_volatility(np.abs(column)) for column in resid.T])
        standard = resid / volatility
        return cls(standard - standard.mean(axis=0), volatility)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        """Return draws by rows by series. Whole rows are resampled, so the series stay correlated."""
        n = len(self.standard)
        return self.standard[rng.integers(n, size=(size, n))] * self.volatility


def smooth_volatility(sizes: Array) -> Array:
    """Return the mean of each row's neighbours, under the exponential kernel that predicts ``sizes`` best.

    A row is left out of its own mean, so the Laplace likelihood that picks the width is cross-validated.
    A constant volatility is among the choices.
    """
    from scipy.signal import lfilter

    if not sizes.any():
        return np.ones(len(sizes))
    paths, both = [np.full(len(sizes), sizes.mean())], np.stack([sizes, np.ones(len(sizes))])
    for decay in np.exp(-1 / np.geomspace(len(sizes), _NARROWEST, _WIDTHS)):
        before = lfilter([0, decay], [1, -decay], both)
        after = lfilter([0, decay], [1, -decay], both[:, ::-1])[:, ::-1]
        total, weight = before + after
        paths.append(np.maximum(total / weight, _LEAST_VOLATILITY * sizes.mean()))
    return min(paths, key=lambda path: np.mean(np.log(path) + sizes / path))
