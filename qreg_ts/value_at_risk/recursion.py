"""The recursion of a quantile, and its gradient in the coefficients.

The *state* is what follows the linear recursion: the quantile q, or under the square link ``q |q|``. Keeping
the sign makes the link defined and increasing everywhere, so the search meets no boundary.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.signal import lfilter

from qreg_ts.support.types import Array

LinkName = Literal["linear", "square"]


def accumulate(values: Array, rho: float, start: float = 0.0) -> Array:
    """Return ``s[t] = rho * s[t - 1] + values[t]`` along the last axis, with ``start`` before the first."""
    before = np.full((*values.shape[:-1], 1), rho * start)
    return lfilter([1.0], [1.0, -rho], values, zi=before)[0] if values.size else values


@dataclass(frozen=True)
class Recursion:
    """All that fixes a path of quantiles, given the terms and the coefficients ``(b, rho)``.

    ``sign`` is that of the quantile under the square link, whose terms describe q squared, and else 1.
    """

    link: LinkName
    sign: float
    initial: float

    def state(self, quantile: Array) -> Array:
        return quantile if self.link == "linear" else quantile * np.abs(quantile)

    def quantile(self, state: Array) -> Array:
        return state if self.link == "linear" else np.copysign(np.sqrt(np.abs(state)), state)

    def slope(self, quantile: Array) -> Array:
        """Return the derivative of the quantile in the state. It is capped where the quantile is nearly 0."""
        if self.link == "linear" or not quantile.size:
            return np.ones(len(quantile))
        size = np.abs(quantile)
        return 0.5 / np.maximum(size, 1e-6 * size.mean() + 1e-150)

    @property
    def start(self) -> float:
        return float(self.state(np.array(self.initial)))

    def states(self, X: Array, offset: Array, params: Array) -> Array:
        return accumulate(self.sign * (X @ params[:-1] + offset), params[-1], self.start)

    def path(self, X: Array, offset: Array, params: Array) -> tuple[Array, Array]:
        """Return the quantile in each row, and its gradient in ``params``."""
        states = self.states(X, offset, params)
        inputs = np.vstack([self.sign * X.T, np.append(self.start, states)[:-1]])
        quantiles = self.quantile(states)
        return quantiles, (accumulate(inputs, params[-1]) * self.slope(quantiles)).T
