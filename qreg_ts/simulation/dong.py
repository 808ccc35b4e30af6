"""The designs of Dong, Zhou and Tu (2025), section 4."""

import numpy as np
import pandas as pd

from qreg_ts.losses import normal_kernel
from qreg_ts.support.checks import check_choice, check_count, check_number, check_probability
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array, Seed

__all__ = ["ERROR_LAWS", "homogeneous", "integrable"]

#: The paper's D1 to D4.
ERROR_LAWS = ("normal", "mixture", "t2", "cauchy")


def homogeneous(
    n: int = 200, *, errors: str = "normal", tau: float = 0.5, endogeneity: float = 0.0, seed: Seed = None
) -> pd.DataFrame:
    """Simulate example 4.1: ``y = 2 u + 2 u**2 + v + e``.

    ``u = (x1 + x2) / sqrt(2)`` is an index of two random walks, and ``v = (z1 + z2) / sqrt(2)`` one of two
    trending autoregressions.

    Parameters
    ----------
    n : int
        The number of rows.
    errors : {"normal", "mixture", "t2", "cauchy"}
        The law of ``2 e``. The mixture is 0.9 N(0, 1) + 0.1 N(0, 4).
    tau : float
        The errors are shifted so that this quantile is zero.
    endogeneity : float
        The correlation of the random walk ``x2``'s innovations with the errors' normal scores. The paper's
        is zero.
    seed : int or Generator, optional

    Returns
    -------
    DataFrame
        Columns ``y``, ``x1``, ``x2``, ``z1`` and ``z2``.
    """
    columns, u, v, noise = _draw(n, errors, tau, endogeneity, seed)
    return pd.DataFrame({"y": 2 * u + 2 * u**2 + v + noise, **columns})


def integrable(
    n: int = 200, *, errors: str = "normal", tau: float = 0.5, sigma: float = 1.0, seed: Seed = None
) -> pd.DataFrame:
    """Simulate example 4.2: ``y = 2 phi(u) + v + sigma e``, with ``phi`` the standard normal density.

    The other arguments, and ``u``, ``v`` and ``e``, are those of :func:`homogeneous`.
    """
    sigma = check_number(sigma, "sigma", 0)
    columns, u, v, noise = _draw(n, errors, tau, 0.0, seed)
    return pd.DataFrame({"y": 2 * normal_kernel(u, 1.0) + v + sigma * noise, **columns})


def _draw(
    n: int, errors: str, tau: float, endogeneity: float, seed: Seed
) -> tuple[dict[str, Array], Array, Array, Array]:
    from scipy.signal import lfilter

    n, rng = check_count(n, "n"), generator(seed)
    check_choice(errors, "errors", ERROR_LAWS)
    tau, endogeneity = check_probability(tau, "tau"), check_number(endogeneity, "endogeneity", -1, 1)
    shocks = rng.normal(size=(5, n))
    shocks[1] = endogeneity * shocks[4] + np.sqrt(1 - endogeneity**2) * shocks[1]
    x1, x2 = np.cumsum(shocks[:2] * [[0.2], [0.5]], axis=1)
    z1, z2 = np.arange(1, n + 1) / n + lfilter([1.0], [1.0, -0.5], shocks[2:4])
    noise = 0.5 * (shocks[4] * _scales(rng, n, errors) - _quantile(errors, tau))
    return {"x1": x1, "x2": x2, "z1": z1, "z2": z2}, (x1 + x2) / np.sqrt(2), (z1 + z2) / np.sqrt(2), noise


def _scales(rng: np.random.Generator, n: int, errors: str) -> Array:
    """Each law is a normal times an independent scale."""
    if errors == "normal":
        return np.ones(n)
    if errors == "mixture":
        return np.where(rng.random(n) < 0.1, 2.0, 1.0)
    freedom = 2 if errors == "t2" else 1
    return np.sqrt(freedom / rng.chisquare(freedom, n))


def _quantile(errors: str, tau: float) -> float:
    from scipy.optimize import brentq
    from scipy.special import ndtr, ndtri, stdtrit

    if errors == "mixture":
        return float(brentq(lambda q: 0.9 * ndtr(q) + 0.1 * ndtr(q / 2) - tau, -80, 80))
    return float(ndtri(tau) if errors == "normal" else stdtrit(2 if errors == "t2" else 1, tau))
