"""What the unit-root and ARDL studies share."""

from argparse import Namespace

import numpy as np

from qreg_ts.support.types import Array


def shocks(law: str, n: int, rng: np.random.Generator) -> Array:
    """Return n shocks of mean zero, and a variance near one."""
    if law == "t(3)":
        return rng.standard_t(3, n) / np.sqrt(3)
    if law == "exponential":
        return rng.exponential(size=n) - 1
    values, variance = rng.normal(size=n), 1.0
    if law == "sd triples":
        return values * np.where(np.arange(n) < n // 2, 0.45, 1.35)
    if law == "sd rises by half":
        return values * np.where(np.arange(n) < n // 2, 0.8, 1.2)
    if law == "sd triples and returns":
        return values * np.where(np.abs(np.arange(n) / n - 0.5) < 1 / 6, 1.5, 0.5)
    if law == "sd grows steadily":
        return values * np.linspace(0.5, 1.5, n)
    if law == "MA(-0.5)":
        return values - 0.5 * np.append(rng.normal(), values[:-1])
    if law == "AR(0.5)":
        for t in range(1, n):
            values[t] += 0.5 * values[t - 1]
        return values * np.sqrt(0.75)
    if law == "GARCH":
        for t in range(n):
            values[t] *= np.sqrt(variance)
            variance = 0.05 + 0.1 * values[t] ** 2 + 0.85 * variance
        return values
    if law != "normal":
        raise ValueError(law)
    return values


def fewer(args: Namespace, factor: int) -> Namespace:
    """Return the options for a cell that needs less precision, as power does."""
    return Namespace(**vars(args) | {"samples": max(1, args.samples // factor)})
