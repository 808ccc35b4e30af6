"""How often the tests for a threshold effect and for a common threshold reject at the 5% level."""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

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


def gradual_change(n: int, seed: np.random.Generator) -> pd.DataFrame:
    """Return an autoregression whose coefficient falls smoothly from 0.6 to 0 as its lag rises."""
    y = seed.normal(size=n + 100)
    for t in range(1, len(y)):
        y[t] += 0.3 * (1 - np.tanh(y[t - 1])) * y[t - 1]
    return pd.DataFrame({"y": y[100:]})


EFFECT: dict[str, Simulator] = {
    "linear": linear_series,
    "linear, GARCH(0.1, 0.85)": partial(linear_series, garch=(0.1, 0.85)),
    "linear, GARCH(0.3, 0.5)": partial(linear_series, garch=(0.3, 0.5)),
    "small jump (power)": partial(jump_series, jump=1.0),
    "gradual change (power)": gradual_change,
}
COMMON: dict[str, Simulator] = {
    **{f"model {model}": partial(threshold_series, model) for model in (1, 2, 3)},
    "model 4": partial(threshold_series, 4, spread=0.5),
    "small jump": partial(jump_series, jump=1.0),
    "two thresholds (power)": two_thresholds,
}
EFFECT_COLUMNS = ("ave (default)", "sup", "tau = 0.05", "tau = 0.5", 'volatility="none"', "least squares")
WALD_COLUMNS = ("ave", "sup", "tau = 0.1", "tau = 0.5")
DECILES = np.arange(1, 10) / 10


def effect_trial(simulate: Simulator, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    data = simulate(n, seed=rng)
    fit = qr.tqar("y ~ L(y)", data, seed=rng)
    default = fit.test_threshold(n_boot=99)
    plain = fit.test_threshold(n_boot=99, volatility="none") if "GARCH" in default.null else default
    mean = qr.tqar("y ~ L(y)", data, method="least_squares", seed=rng).test_threshold(n_boot=99)
    return [*default.functionals["pvalue"], *default.table["pvalue"][[0.05, 0.5]], plain.pvalue, mean.pvalue]


def wald_trial(simulate: Simulator, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.tqar("y ~ L(y)", simulate(n, seed=rng), tau=DECILES, seed=rng)
    test = fit.test_threshold(method="wald", volatility="none", n_boot=99)
    return [*test.functionals["pvalue"], *test.table["pvalue"][[0.1, 0.5]]]


def serial_trial(rng: np.random.Generator) -> list[float]:
    """Test a linear regression whose regressor, threshold variable and errors are all AR(0.5)."""
    warnings.simplefilter("ignore", qr.QregWarning)
    data = dict(zip("yxu", lfilter([1], [1, -0.5], rng.normal(size=(3, 600)))[:, 100:], strict=True))
    fit = qr.tqar("y ~ x", data, threshold="u", tau=[0.25, 0.5, 0.75])
    return [fit.test_threshold(block_size=size, n_boot=99, seed=rng).pvalue for size in (None, 15)]


def common_trial(simulate: Simulator, n: int, rng: np.random.Generator) -> float:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.tqar("y ~ L(y)", simulate(n, seed=rng), tau=DECILES)
    return fit.test_common_threshold(n_boot=19, seed=rng).pvalue


def rejections(
    trial: Callable[..., list[float]], names: list[str], columns: tuple[str, ...], args: argparse.Namespace
) -> None:
    rows = []
    for name in names:
        for n in (200, 500):
            pvalues = run_cell(partial(trial, EFFECT[name], n), f"effect {name} {n}", args)
            rates = dict(zip(columns, map(percent, pvalues.T <= 0.05), strict=True))
            rows.append({"series": name, "n": n} | rates)
    print_table(rows)


def wald_table(args: argparse.Namespace) -> None:
    print("The paper's Wald test, 9 levels, 99 draws: % rejected (Monte Carlo error)\n")
    rejections(wald_trial, [name for name in EFFECT if "GARCH" not in name], WALD_COLUMNS, args)


def effect_tables(args: argparse.Namespace) -> None:
    print("The score test, 19 levels, 99 draws: % rejected (Monte Carlo error)\n")
    rejections(effect_trial, list(EFFECT), EFFECT_COLUMNS, args)
    plain, blocked = map(percent, run_cell(serial_trial, "serial", args).T <= 0.05)
    print("Threshold effect under serially correlated errors, n = 500\n")
    print_table([{"default": plain, "block_size=15": blocked}])


def common_table(args: argparse.Namespace) -> None:
    rows = []
    for name, simulate in COMMON.items():
        rows.append({"series": name})
        for n in (200, 500) if name in ("model 1", "model 2", "model 3") else (200,):
            pvalues = run_cell(partial(common_trial, simulate, n), f"common {name} {n}", args)
            rows[-1][f"n = {n}"] = percent(pvalues <= 0.05)
    print(f"Common threshold, 9 levels, {args.samples} samples of 19 draws\n")
    print_table(rows)


def main() -> None:
    parser = options(__doc__, 1000)
    tables = {"effect": effect_tables, "wald": wald_table, "common": common_table}
    parser.add_argument("--only", choices=tables)
    args = parser.parse_args()
    for name in [args.only] if args.only else tables:
        tables[name](args)


if __name__ == "__main__":
    main()
