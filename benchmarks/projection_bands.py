"""Coverage and length of the 95% bands of local projections, at horizons 1 to 12 on 200 rows.

In each design the outcome's conditional quantile is linear in the regressors, with a known response to x.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

import qreg_ts as qr
from benchmarks.monte_carlo import options, print_table, run_cell
from qreg_ts.support.types import Array

N, BURN = 200, 100
HORIZONS = np.arange(1, 13)


class Design(NamedTuple):
    """``response`` gives the true coefficient of x at each horizon, for a level."""

    simulate: Callable[[np.random.Generator], dict[str, Array]]
    formula: str
    target: str
    response: Callable[[float], Array]


def autoregression(root: float, shocks: Array) -> Array:
    return signal.lfilter([1], [1, -root], shocks)


def growth(rng: np.random.Generator) -> dict[str, Array]:
    """A normal VAR in which a persistent x lowers y."""
    x = autoregression(0.85, 0.5 * rng.normal(size=N + BURN))
    y = autoregression(0.3, np.append(0, -x[:-1]) + rng.normal(size=N + BURN))
    return {"y": y[BURN:], "x": x[BURN:]}


GROWTH = -(0.85**HORIZONS - 0.3**HORIZONS) / (0.85 - 0.3)


def shock(rng: np.random.Generator) -> dict[str, Array]:
    """An independent shock x to a persistent y, whose other shocks are t(3)."""
    x = rng.normal(size=N + BURN)
    return {"y": autoregression(0.9, x + rng.standard_t(3, N + BURN))[BURN:], "x": x[BURN:]}


def spread(rng: np.random.Generator) -> dict[str, Array]:
    """A state x of 0 or 1 that tends to last, and triples the next period's spread of skewed noise."""
    x = np.cumsum(rng.random(N + BURN) < SWITCH) % 2
    y = (1 + 2 * np.append(0, x[:-1])) * (1 - rng.exponential(size=N + BURN))
    return {"y": y[BURN:], "x": x[BURN:]}


SWITCH = 0.15


def spread_response(tau: float) -> Array:
    """Each state gives a mixture of the two spreads, and the response is the gap between their quantiles."""
    grid = np.linspace(-30, 3, 330_001)
    narrow, wide = stats.expon.sf(1 - grid), stats.expon.sf(1 - grid / 3)
    stays = (1 + (1 - 2 * SWITCH) ** (HORIZONS - 1)) / 2

    def quantile(share: float) -> float:
        return np.interp(tau, share * wide + (1 - share) * narrow, grid)

    return np.array([quantile(share) - quantile(1 - share) for share in stays])


DESIGNS = {
    "growth": Design(growth, "y ~ y + x", "level", lambda _: GROWTH),
    "mean growth": Design(growth, "y ~ y + x", "mean", lambda _: GROWTH.cumsum() / HORIZONS),
    "shock": Design(shock, "y ~ x + L(y)", "change", lambda _: 0.9**HORIZONS),
    "spread": Design(spread, "y ~ x", "level", spread_response),
}


def trial(name: str, tau: float, rng: np.random.Generator) -> Array:
    """Return, by horizon, the estimate and the pointwise and joint bounds."""
    design = DESIGNS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qr.QregWarning)
        data = pd.DataFrame(design.simulate(rng))
        lp = qr.local_projections(design.formula, data, HORIZONS, tau, target=design.target, time=False)
        # The same bands as conf_int gives, without the cost of the other terms'.
        bands = [
            lp._bands([lp._names.index("x")], [0], 0.05, None, joint)[:, 0, 0] for joint in (False, True)
        ]
    return np.column_stack([lp.response("x"), *bands])


def cell(name: str, tau: float, args: argparse.Namespace) -> dict[str, object]:
    estimates, low, high, joint_low, joint_high = run_cell(partial(trial, name, tau), f"{name} {tau}", args).T
    truth = DESIGNS[name].response(tau)[:, None]
    covered = 100 * ((low <= truth) & (truth <= high)).mean(axis=1)
    jointly = 100 * ((joint_low <= truth) & (truth <= joint_high)).all(axis=0).mean()
    shortest = 2 * np.quantile(np.abs(estimates - truth), 0.95, axis=1)
    return {
        "design": name,
        "tau": tau,
        **{f"h = {h}": f"{covered[h - 1]:.1f}" for h in (1, 4, 12)},
        "all h": f"{covered.min():.1f} to {covered.max():.1f}",
        "joint": f"{jointly:.1f}",
        "length": f"{np.mean(np.median(high - low, axis=1) / shortest):.2f}",
        "unbounded": f"{100 * np.isinf(high - low).mean():.1f}",
        "joint unbounded": f"{100 * np.isinf(joint_high - joint_low).mean():.1f}",
    }


def time_laws() -> None:
    """Time the first call, which also builds the table of the skew t's quantiles."""
    lp = qr.local_projections("y ~ y + x", pd.DataFrame(growth(np.random.default_rng(0)))[:170], 1)
    warnings.simplefilter("ignore", qr.DataWarning)
    start = time.process_time()
    lp.distribution()
    print(f"Skew t laws for 170 dates: {time.process_time() - start:.2f} s")


def main() -> None:
    parser = options(__doc__, 1000)
    parser.add_argument("--taus", type=float, nargs="*", default=[0.5, 0.1, 0.05])
    parser.add_argument("--designs", nargs="+", choices=list(DESIGNS), default=list(DESIGNS))
    args = parser.parse_args()
    time_laws()
    if args.taus:
        print_table([cell(name, tau, args) for name in args.designs for tau in args.taus])


if __name__ == "__main__":
    main()
