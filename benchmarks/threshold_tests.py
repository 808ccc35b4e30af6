"""How often the tests for a threshold effect and for a common threshold reject at the 5% level."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.zhang import jump_series, linear_series, threshold_series

Simulator = Callable[..., pd.DataFrame]


def two_thresholds(n: int, seed: np.random.Generator) -> pd.DataFrame:
    """Return a series whose lower quantiles switch at -0.5, and whose upper ones switch at 0.5."""
    y = seed.normal(size=n + 100)
    for t in range(1, len(y)):
        y[t] *= 3 if (y[t - 1] <= -0.5 if y[t] < 0 else y[t - 1] > 0.5) else 1
    return pd.DataFrame({"y": y[100:]})


EFFECT: dict[str, Simulator] = {
    "linear": linear_series,
    "linear, GARCH(0.1, 0.85)": partial(linear_series, garch=(0.1, 0.85)),
    "linear, GARCH(0.3, 0.5)": partial(linear_series, garch=(0.3, 0.5)),
    "small jump (power)": partial(jump_series, jump=1.0),
}
COMMON: dict[str, Simulator] = {
    **{f"model {model}": partial(threshold_series, model) for model in (1, 2, 3)},
    "model 4": partial(threshold_series, 4, spread=0.5),
    "small jump": partial(jump_series, jump=1.0),
    "two thresholds (power)": two_thresholds,
}
EFFECT_COLUMNS = ("default", "tau = 0.05", "tau = 0.5", "sup", 'volatility="none"', "least squares")


def effect_trial(simulate: Simulator, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    data = simulate(n, seed=rng)
    test = partial(qr.tqar("y ~ L(y)", data).test_threshold, n_boot=99, seed=int(rng.integers(2**32)))
    default = test()
    plain = test(volatility="none") if "GARCH" in default.null else default
    mean = qr.tqar("y ~ L(y)", data, method="least_squares").test_threshold(n_boot=99, seed=rng)
    by_level = default.table["pvalue"]
    return [
        default.pvalue,
        by_level[0.05],
        by_level[0.5],
        test(functional="sup").pvalue,
        plain.pvalue,
        mean.pvalue,
    ]


def serial_trial(rng: np.random.Generator) -> list[float]:
    """Test a linear regression whose regressor, threshold variable and errors are all AR(0.5)."""
    warnings.simplefilter("ignore", qr.QregWarning)
    data = dict(zip("yxu", lfilter([1], [1, -0.5], rng.normal(size=(3, 600)))[:, 100:], strict=True))
    fit = qr.tqar("y ~ x", data, threshold="u", tau=[0.25, 0.5, 0.75])
    return [fit.test_threshold(block_size=size, n_boot=99, seed=rng).pvalue for size in (None, 15)]


def common_trial(simulate: Simulator, n: int, rng: np.random.Generator) -> float:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.tqar("y ~ L(y)", simulate(n, seed=rng), tau=np.arange(1, 10) / 10)
    return fit.test_common_threshold(n_boot=19, seed=rng).pvalue


def effect_tables(args: argparse.Namespace) -> None:
    samples, rows = args.samples, list[dict[str, Any]]()
    for name, simulate in EFFECT.items():
        for n in (200, 500):
            args.samples = max(1, samples // 5) if "power" in name else samples
            pvalues = run_cell(partial(effect_trial, simulate, n), f"effect {name} {n}", args)
            rates = dict(zip(EFFECT_COLUMNS, map(percent, pvalues.T <= 0.05), strict=True))
            rows.append({"series": name, "n": n} | rates)
    print("Threshold effect, 19 levels, 99 draws: % rejected (Monte Carlo error)\n")
    print_table(rows)

    args.samples = samples
    plain, blocked = map(percent, run_cell(serial_trial, "serial", args).T <= 0.05)
    print("Threshold effect under serially correlated errors, n = 500\n")
    print_table([{"default": plain, "block_size=15": blocked}])


def common_table(args: argparse.Namespace) -> None:
    args.samples, rows = max(1, args.samples // 4), []
    for name, simulate in COMMON.items():
        rows.append({"series": name})
        for n in (200, 500) if name in ("model 1", "model 2", "model 3") else (200,):
            pvalues = run_cell(partial(common_trial, simulate, n), f"common {name} {n}", args)
            rows[-1][f"n = {n}"] = percent(pvalues <= 0.05)
    print(f"Common threshold, 9 levels, {args.samples} samples of 19 draws\n")
    print_table(rows)


def main() -> None:
    parser = options(__doc__, 1000)
    parser.add_argument("--only", choices=["effect", "common"])
    args = parser.parse_args()
    if args.only != "common":
        effect_tables(args)
    if args.only != "effect":
        common_table(args)


if __name__ == "__main__":
    main()
