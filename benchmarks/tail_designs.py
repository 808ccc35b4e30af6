"""Regressions with known coefficients on which inference in the tails is judged."""

from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.signal import lfilter

import qreg_ts as qr
from qreg_ts.support.types import Array

BURN_IN = 300
Draw = Callable[[np.random.Generator, int, float], dict[str, Array]]


class Cell(NamedTuple):
    """A design whose ``tested`` terms all have the coefficient ``truth``. The first is also tested alone."""

    name: str
    n: int
    tau: float
    draw: Draw
    formula: str = "y ~ x1 + x2"
    tested: tuple[str, ...] = ("x1", "x2")
    truth: float = 1.0

    def sample(self, rng: np.random.Generator) -> dict[str, Array]:
        return self.draw(rng, self.n, self.tau)

    def null(self) -> list[str]:
        return [f"{term} = {self.truth!r}" for term in self.tested]


def ar1(rng: np.random.Generator, n: int, rho: float) -> Array:
    """Return a normal AR(1) series of unit variance."""
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(n + BURN_IN))[BURN_IN:]


def _model(x1: Array, x2: Array, errors: Array) -> dict[str, Array]:
    return {"y": x1 + x2 + errors, "x1": x1, "x2": x2}


def normal(rho: float, rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    return _model(ar1(rng, n, rho), ar1(rng, n, rho), ar1(rng, n, rho))


def heavy(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    x1, errors = np.exp(ar1(rng, n, 0.6)), stats.t.ppf(stats.norm.cdf(ar1(rng, n, 0.6)), 3)
    return _model(x1, ar1(rng, n, 0.6), (errors - stats.t.ppf(tau, 3)) * (0.3 + x1))


def overlapping(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    errors = np.convolve(rng.standard_normal(n + 3), np.full(4, 0.5), "valid")
    return _model(ar1(rng, n, 0.9), ar1(rng, n, 0.9), errors)


def exponential(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    return _model(ar1(rng, n, 0.5), ar1(rng, n, 0.5), -stats.norm.logsf(ar1(rng, n, 0.5)))


def dummy(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    return _model((ar1(rng, n, 0.5) > stats.norm.ppf(0.75)) * 1.0, ar1(rng, n, 0.5), ar1(rng, n, 0.5))


def unrelated(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    return {"y": ar1(rng, n + 4, 0.5), "x": ar1(rng, n + 4, 0.5)}


def garch(rng: np.random.Generator, n: int, tau: float) -> dict[str, Array]:
    """Return GARCH(1, 1) returns with the coefficients 0.1 and 0.85. Their sign cannot be foreseen."""
    returns, variance = [], 1.0
    for shock in rng.standard_normal(n + 2 + BURN_IN).tolist():
        returns.append(variance**0.5 * shock)
        variance = 0.05 + 0.1 * returns[-1] ** 2 + 0.85 * variance
    return {"y": np.array(returns[BURN_IN:])}


@cache
def best_linear_slope(tau: float) -> float:
    """Return the slope on the last absolute return in a sample so long that its own error is negligible."""
    y = garch(np.random.default_rng(0), 4_000_000, tau)["y"]
    return float(qr.rq_fit(np.column_stack([np.ones(len(y) - 1), np.abs(y[:-1])]), y[1:], tau).params[1])


LAWS: dict[str, Draw] = {
    "independent": partial(normal, 0.0),
    "AR 0.5": partial(normal, 0.5),
    "AR 0.8": partial(normal, 0.8),
    "heavy, heteroscedastic": heavy,
    "overlapping": overlapping,
    "exponential": exponential,
}
GRID = [
    Cell(name, n, tau, draw)
    for name, draw in LAWS.items()
    for n, tau in [(200, 0.5), (200, 0.1), (800, 0.5), (800, 0.05)]
]
GRANGER = [
    Cell(
        "Granger",
        200,
        tau,
        unrelated,
        "y ~ L(y, 1:4) + L(x, 1:4)",
        tuple(f"L(x, {k})" for k in (1, 2, 3, 4)),
        0.0,
    )
    for tau in (0.05, 0.1, 0.5)
]


def further_cells() -> list[Cell]:
    return [
        *GRANGER,
        Cell("independent", 200, 0.05, LAWS["independent"]),
        Cell("independent", 1000, 0.01, LAWS["independent"]),
        Cell("AR 0.5", 1000, 0.01, LAWS["AR 0.5"]),
        Cell("GARCH on returns", 1000, 0.05, garch, "y ~ L(y, 1:2)", ("L(y, 1)", "L(y, 2)"), 0.0),
        Cell(
            "GARCH on sizes", 1000, 0.05, garch, "y ~ L(abs(y))", ("L(abs(y), 1)",), best_linear_slope(0.05)
        ),
        Cell("dummy", 200, 0.1, dummy),
        Cell("dummy", 800, 0.05, dummy),
    ]
