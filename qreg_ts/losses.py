"""The losses that a fit can minimise."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.support.checks import check_choice, check_number, check_probability
from qreg_ts.support.types import Array


def check_loss(resid: Array, tau: float | Array) -> Array:
    """Return ``resid * (tau - [resid < 0])``, element by element."""
    return resid * (tau - (resid < 0))


def normal_kernel(resid: Array, bandwidth: float | Array) -> Array:
    """Return the normal density with standard deviation ``bandwidth`` at each residual."""
    return np.exp(-0.5 * np.minimum(np.abs(resid / bandwidth), 1e3) ** 2) / (bandwidth * np.sqrt(2 * np.pi))


class Loss(ABC):
    """A convex function of the residual that is smallest at zero."""

    #: Whether the second derivative has to be smoothed before it can be averaged.
    needs_bandwidth = False

    @abstractmethod
    def rho(self, resid: Array) -> Array:
        """Return the loss of each residual."""

    @abstractmethod
    def psi(self, resid: Array) -> Array:
        """Return the derivative of the loss at each residual."""

    @abstractmethod
    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        """Return the second derivative at each residual, smoothed over ``bandwidth`` if it needs that."""


@dataclass(frozen=True)
class Quantile(Loss):
    """The check loss ``e (tau - [e < 0])`` of Koenker and Bassett (1978).

    Parameters
    ----------
    tau : float
        The quantile level, strictly between 0 and 1.

    Examples
    --------
    >>> Quantile(0.25).rho(np.array([-4.0, 4.0]))
    array([3., 1.])
    """

    tau: float = 0.5
    needs_bandwidth = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "tau", check_probability(self.tau, "tau"))

    def rho(self, resid: Array) -> Array:
        return check_loss(resid, self.tau)

    def psi(self, resid: Array) -> Array:
        return self.tau - (resid < 0)

    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        return normal_kernel(resid, bandwidth)


@dataclass(frozen=True)
class LeastSquares(Loss):
    """The loss ``e**2 / 2``, so that a fit's ``objective`` is half its sum of squared residuals."""

    def rho(self, resid: Array) -> Array:
        return 0.5 * resid**2

    def psi(self, resid: Array) -> Array:
        return 1.0 * resid

    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        return np.ones_like(resid, dtype=float)


@dataclass(frozen=True)
class Huber(Loss):
    """Huber's (1964) loss: ``e**2 / 2`` up to ``|e| = c``, and ``c |e| - c**2 / 2`` beyond.

    Parameters
    ----------
    c : float
        Where the loss turns linear.
    scale : {None, "mad"}
        With None, ``c`` is in the units of the response. With ``"mad"`` it is in robust standard deviations:
        the median absolute residual of the median regression, over 0.6745. The fit then does not depend on
        the response's units, and its ``loss`` holds the cut-off that was used.
    """

    c: float = 1.345
    scale: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "c", check_number(self.c, "c", 0))
        if self.scale is not None:
            check_choice(self.scale, "scale", ["mad"])

    def __repr__(self) -> str:
        return f"Huber(c={self.c:g}" + (f", scale={self.scale!r})" if self.scale else ")")

    @property
    def _cutoff(self) -> float:
        if self.scale:
            raise InputError(f"{self!r} has no cut-off until it is fitted; use the fit's `loss` instead.")
        return self.c

    def rho(self, resid: Array) -> Array:
        inner = np.minimum(np.abs(resid), self._cutoff)
        return inner * (np.abs(resid) - 0.5 * inner)

    def psi(self, resid: Array) -> Array:
        return np.clip(resid, -self._cutoff, self._cutoff)

    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        return 1.0 * (np.abs(resid) <= self._cutoff)


@dataclass(frozen=True)
class Expectile(Loss):
    """The asymmetric squared loss ``|alpha - [e < 0]| e**2`` of Newey and Powell (1987).

    Parameters
    ----------
    alpha : float
        The expectile level, strictly between 0 and 1. At 0.5 this is least squares.
    """

    alpha: float = 0.5

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", check_probability(self.alpha, "alpha"))

    def rho(self, resid: Array) -> Array:
        return 0.5 * resid * self.psi(resid)

    def psi(self, resid: Array) -> Array:
        return 2 * np.abs(self.alpha - (resid < 0)) * resid

    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        return 2 * np.abs(self.alpha - (resid < 0))


@dataclass(frozen=True)
class Lq(Loss):
    """The loss ``|e|**q``.

    Parameters
    ----------
    q : float
        The power, above 1. For the absolute loss use ``Quantile(0.5)``.
    """

    q: float = 1.5

    def __post_init__(self) -> None:
        if self.q == 1:
            raise InputError("q must be above 1. The absolute loss is the median: use Quantile(0.5).")
        object.__setattr__(self, "q", check_number(self.q, "q", 1))

    @property
    def needs_bandwidth(self) -> bool:  # type: ignore[override]
        return self.q < 2

    def rho(self, resid: Array) -> Array:
        return np.abs(resid) ** self.q

    def psi(self, resid: Array) -> Array:
        return self.q * np.sign(resid) * np.abs(resid) ** (self.q - 1)

    def curvature(self, resid: Array, bandwidth: float | Array) -> Array:
        if self.q >= 2:
            return self.q * (self.q - 1) * np.abs(resid) ** (self.q - 2)
        # The second derivative is infinite at zero, so within the bandwidth it is replaced by its average.
        size = np.maximum(np.abs(resid), bandwidth)
        return self.q * np.where(size > bandwidth, self.q - 1, 1.0) * size ** (self.q - 2)


def check_is_loss(loss: object) -> Loss:
    """Return ``loss`` if it is one."""
    if not isinstance(loss, Loss):
        raise InputError(
            f"loss must be Quantile(tau), LeastSquares(), Huber(c), Expectile(alpha) or Lq(q), not {loss!r}."
        )
    return loss
