"""Size and power of the backtests' tests, on forecasts from the true law and on wrong ones."""

import argparse
from functools import partial

import numpy as np
from scipy import signal, stats

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.support.types import Array

DRAWS = 199
TESTS = ["rate", "conditional", "dq", "shortfall"]
#: The outcomes, and the location and scale that were known when each was forecast.
Sample = tuple[Array, Array, Array]


def garch(rng: np.random.Generator, n: int) -> Sample:
    """One row ahead: GARCH(1, 1) returns with t(5) shocks."""
    shocks, variance = rng.standard_t(5, n + 100), np.ones(n + 100)
    for t in range(1, n + 100):
        variance[t] = 0.02 + (0.9 + 0.08 * 0.6 * shocks[t - 1] ** 2) * variance[t - 1]
    scale = np.sqrt(0.6 * variance[100:])
    return scale * shocks[100:], np.zeros(n), scale


def autoregression(rng: np.random.Generator, n: int) -> Sample:
    """Four rows ahead: the level of a normal AR(1) with root 0.8."""
    y = signal.lfilter([1], [1, -0.8], rng.normal(size=n + 104))[100:]
    return y[4:], 0.8**4 * y[:-4], np.full(n, np.sqrt((1 - 0.8**8) / (1 - 0.8**2)))


def skewed_sum(rng: np.random.Generator, n: int) -> Sample:
    """Four rows ahead: a sum of four exponential losses, on a scale that drifts."""
    scale = np.exp(signal.lfilter([0.1], [1, -0.97], rng.normal(size=n + 100))[100:])
    return -scale * np.convolve(rng.exponential(size=n + 3), np.ones(4), "valid"), np.zeros(n), scale


def tail(design: str, tau: float) -> tuple[float, float]:
    """Return the quantile and the shortfall of a design's standardised outcome."""
    if design == "skewed sum":
        edge = stats.gamma.isf(tau, 4)
        return -edge, -4 * stats.gamma.sf(edge, 5) / tau
    law = stats.t(5) if design == "GARCH" else stats.norm()
    return law.ppf(tau), law.expect(ub=law.ppf(tau)) / tau


DESIGNS = {"GARCH": (garch, 1), "AR(1)": (autoregression, 4), "skewed sum": (skewed_sum, 4)}


def trial(
    design: str, n: int, tau: float, truth: tuple[float, float], factor: float, rng: np.random.Generator
) -> list[float]:
    """Return each test's p-value, for forecasts whose scale is ``factor`` times the true one."""
    simulate, horizon = DESIGNS[design]
    y, location, scale = simulate(rng, n)
    quantile, shortfall = (location + factor * scale * each for each in truth)
    result = qr.score_forecasts(y, quantile, tau, shortfall=shortfall, horizon=horizon)
    draws = {"n_boot": DRAWS, "seed": rng}
    exact = {} if horizon == 1 else draws
    pvalues = [
        result.coverage_test(method=method, **exact).pvalue for method in ("unconditional", "conditional")
    ]
    pvalues.append(result.coverage_test(method="dq", **draws).pvalue)
    try:
        return [*pvalues, result.shortfall_test(**draws).pvalue]
    except qr.InputError:  # Too few hits.
        return [*pvalues, np.nan]


def cell(design: str, n: int, tau: float, factor: float, args: argparse.Namespace) -> dict[str, object]:
    run = partial(trial, design, n, tau, tail(design, tau), factor)
    pvalues = run_cell(run, f"{design} {n} {tau} {factor}", args)
    rates = 100 * np.sum(pvalues <= 0.05, axis=0) / np.sum(np.isfinite(pvalues), axis=0)
    row: dict[str, object] = {"design": design, "horizon": DESIGNS[design][1], "forecasts": n, "tau": tau}
    return row | {name: f"{rate:.1f}" for name, rate in zip(TESTS, rates, strict=True)}


def main() -> None:
    args = options(__doc__, 1000).parse_args()
    print("Percent rejected at 5%, of true forecasts")
    sizes = [(200, 0.5), (200, 0.05), (500, 0.01), (1000, 0.01)]
    print_table([cell(design, n, tau, 1.0, args) for design in DESIGNS for n, tau in sizes])
    print("and of forecasts whose scale is 20% too small")
    print_table([cell(design, 500, 0.05, 0.8, args) for design in DESIGNS])


if __name__ == "__main__":
    main()
