"""The designs of Kono (2025), with their true coefficients, and one whose truth is a polynomial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from qreg_ts.support.checks import check_count, check_number
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array, Seed

#: The levels at which the paper compares estimators.
LEVELS = (0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99)


def dgp1(n: int = 100, *, regressors: int = 4, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y`` with normal errors, whose mean and spread rise with uniform ``z1``, ``z2``, ..."""
    rng = generator(seed)
    Z = rng.uniform(size=(check_count(n, "n"), check_count(regressors, "regressors")))
    y = 1 + Z.sum(axis=1) + (1 + 0.1 * Z.sum(axis=1)) * rng.normal(size=n)
    return pd.DataFrame(Z, columns=[f"z{k + 1}" for k in range(regressors)]).assign(y=y)


def dgp1_coef(tau: Sequence[float], regressors: int = 4) -> Array:
    """Return the true coefficients of :func:`dgp1`; terms by tau."""
    return 1 + np.outer([1.0, *[0.1] * regressors], ndtri(tau))


def dgp2(n: int = 30, *, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y = (2 - z) (|z| + 1) U``, whose quantiles are not linear in ``z``."""
    rng = generator(seed)
    z = rng.uniform(-1, 1, check_count(n, "n"))
    return pd.DataFrame({"z": z, "y": (2 - z) * (np.abs(z) + 1) * rng.uniform(size=n)})


def dgp2_coef(tau: Sequence[float]) -> Array:
    """Return the population coefficients of ``y ~ z`` in :func:`dgp2`; terms by tau.

    They are (2, -1) times the quantile of a product of uniforms on [1, 2] and [0, 1].
    """
    from scipy.optimize import brentq

    def excess(t: float, level: float) -> float:
        return (t * np.log(2) if t <= 1 else t - 1 + t * np.log(2 / t)) - level

    return np.outer([2.0, -1.0], [brentq(excess, 0, 2, args=(level,)) for level in tau])


def dgp3(n: int = 100, *, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y = 1 + U (exp(2 (z + 1)) - 1)``, whose quantiles are increasing and convex in ``z``."""
    rng = generator(seed)
    z = rng.beta(3, 3, check_count(n, "n"))
    return pd.DataFrame({"z": z, "y": 1 + rng.uniform(size=n) * np.expm1(2 * (z + 1))})


def dgp3_quantile(z: Array, tau: Sequence[float]) -> Array:
    """Return the true conditional quantiles of :func:`dgp3`; rows by tau."""
    return 1 + np.outer(np.expm1(2 * (z + 1)), tau)


def uniform_auctions(auctions: int = 107, *, bidders: int = 2, seed: Seed = None) -> pd.DataFrame:
    """Simulate the equilibrium ``bid`` for each ``value``, which is uniform on ``[z, z + 2]`` (section 1.1).

    The value quantile is ``z + 2 u``. With two bidders the bid quantile is ``z + u``.
    """
    rng, bidders = generator(seed), check_count(bidders, "bidders", 2)
    z = rng.uniform(size=check_count(auctions, "auctions")).repeat(bidders)
    private = 2 * rng.uniform(size=len(z))
    bid = z + private * (bidders - 1) / bidders
    return pd.DataFrame(
        {"auction": np.arange(auctions).repeat(bidders), "z": z, "bid": bid, "value": z + private}
    )


def production(n: int = 43, *, seed: Seed = None) -> pd.DataFrame:
    """Simulate regions' ``output`` from ``labour`` and ``capital``, in the manner of appendix H.

    The technology is Cobb-Douglas with constant returns. The numbers are invented, and are not the paper's
    Japanese data; :func:`production_coef` has the true elasticities.
    """
    rng, n = generator(seed), check_count(n, "n")
    labour = rng.normal(size=n)
    capital = labour + rng.uniform(-0.8, 0.8, n)
    intercept, of_labour, of_capital = production_coef(rng.uniform(size=n))
    output = intercept + of_labour * labour + of_capital * capital
    return pd.DataFrame(
        np.exp(np.column_stack([output, labour, capital])), columns=["output", "labour", "capital"]
    )


def production_coef(tau: Sequence[float] | Array) -> Array:
    """Return the true coefficients of ``log(output) ~ log(labour) + log(capital)``; terms by tau."""
    u = np.asarray(tau, float)
    return np.array([0.6 * (u - 0.5) + 2 * (u - 0.5) ** 3, 0.9 - 0.4 * u, 0.1 + 0.4 * u])


def polynomial(n: int, *, persistence: float = 0.0, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y`` whose coefficients on uniform ``z1`` and ``z2`` are cubic in the level.

    The regressors and the ranks are Gaussian autoregressions with coefficient ``persistence``, made uniform.
    """
    from scipy.signal import lfilter

    rho = check_number(persistence, "persistence", -1, 1)
    shocks = generator(seed).normal(size=(3, check_count(n, "n") + 200))
    z1, z2, ranks = ndtr(lfilter([np.sqrt(1 - rho**2)], [1, -rho], shocks)[:, 200:])
    intercept, first, second = polynomial_coef(ranks)
    return pd.DataFrame({"z1": z1, "z2": z2, "y": intercept + first * z1 + second * z2})


def polynomial_coef(tau: Sequence[float] | Array) -> Array:
    """Return the true coefficients of :func:`polynomial`; terms by tau."""
    u = np.asarray(tau, float)
    return np.array([2 * u + 8 * (u - 0.5) ** 3, 1 + u**2, np.ones(len(u))])
