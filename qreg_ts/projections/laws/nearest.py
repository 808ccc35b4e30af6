"""The skew t whose quantiles are nearest to given ones (Adrian, Boyarchenko and Giannone 2019)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from qreg_ts.projections.laws import skew_t
from qreg_ts.support.types import Array

# The shape is searched as asinh(shape), up to 30 either way. By then the law is a half t in all but name.
_GRID = np.arcsinh(30.0) * np.linspace(-1, 1, 161)
_GOLDEN = (np.sqrt(5) - 1) / 2
_SECTIONS = 30


@dataclass(frozen=True, eq=False)
class SkewT:
    """One skew t for each row. The methods take and return rows by points."""

    location: Array
    scale: Array
    shape: Array
    df: Array

    @classmethod
    def nearest(cls, quantiles: Array, levels: Sequence[float], degrees: Sequence[int]) -> "SkewT":
        """Minimise each row's sum of squared gaps. Given shape and df, that is a regression on a line."""
        centred = quantiles - quantiles.mean(axis=1, keepdims=True)
        centred /= np.linalg.norm(centred, axis=1, keepdims=True)
        searches = [_best_shape(centred, tuple(levels), df) for df in degrees]
        shapes, gaps = np.array(searches).swapaxes(0, 1)
        best, n = gaps.argmin(axis=0), len(quantiles)
        shape, df = shapes[best, np.arange(n)], np.array(degrees)[best]
        standard = cls(np.zeros(n), np.ones(n), shape, df).ppf(np.array([levels]))
        spread = standard - standard.mean(axis=1, keepdims=True)
        scale = np.sum(spread * (quantiles - quantiles[:, :1]), axis=1) / np.sum(spread**2, axis=1)
        return cls(quantiles.mean(axis=1) - scale * standard.mean(axis=1), scale, shape, df)

    def _each(self, function: Callable[[Array, Array, int], Array], points: Array) -> Array:
        points = np.broadcast_to(points, (len(self.df), points.shape[1]))
        values = np.empty(points.shape)
        for df in np.unique(self.df):
            rows = self.df == df
            values[rows] = function(points[rows], self.shape[rows, None], int(df))
        return values

    def _standard(self, x: Array) -> Array:
        return (x - self.location[:, None]) / self.scale[:, None]

    def pdf(self, x: Array) -> Array:
        return self._each(skew_t.pdf, self._standard(x)) / self.scale[:, None]

    def cdf(self, x: Array) -> Array:
        return self._each(skew_t.cdf, self._standard(x))

    def ppf(self, levels: Array) -> Array:
        return self.location[:, None] + self.scale[:, None] * self._each(skew_t.ppf, levels)

    def lower_shortfall(self, levels: Array) -> Array:
        return self.location[:, None] + self.scale[:, None] * self._each(skew_t.lower_shortfall, levels)

    def mirrored(self) -> "SkewT":
        return SkewT(-self.location, self.scale, -self.shape, self.df)

    def take(self, rows: Array) -> "SkewT":
        return SkewT(self.location[rows], self.scale[rows], self.shape[rows], self.df[rows])

    def parameters(self) -> dict[str, Array]:
        return {"location": self.location, "scale": self.scale, "shape": self.shape, "df": self.df}


@lru_cache(maxsize=256)
def _profiles(levels: tuple[float, ...], df: int) -> Callable[[Array], Array]:
    """Return the standard quantiles, centred and of unit length, as a smooth function of asinh(shape)."""
    from scipy.interpolate import CubicSpline

    quantiles = skew_t.ppf(np.array([levels]), np.sinh(_GRID)[:, None], df)
    quantiles -= quantiles.mean(axis=1, keepdims=True)
    return CubicSpline(_GRID, quantiles / np.linalg.norm(quantiles, axis=1, keepdims=True))


def _best_shape(centred: Array, levels: tuple[float, ...], df: int) -> tuple[Array, Array]:
    """Return each row's shape and distance: the best on the grid, refined by golden sections."""
    profile = _profiles(levels, df)

    def distance(position: Array) -> Array:
        return np.sum((centred - profile(position)) ** 2, axis=1)

    nearest = (centred @ profile(_GRID).T).argmax(axis=1)
    low, high = _GRID[np.maximum(nearest - 1, 0)], _GRID[np.minimum(nearest + 1, len(_GRID) - 1)]
    for _ in range(_SECTIONS):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        is_left = distance(left) < distance(right)
        low, high = np.where(is_left, low, left), np.where(is_left, right, high)
    return np.sinh((low + high) / 2), distance((low + high) / 2)
