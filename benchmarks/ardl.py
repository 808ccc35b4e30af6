"""The coverage of ``qardl``'s intervals, and the size and power of its tests. BIC chooses every order."""

import argparse
import warnings
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.dynamic_shocks import fewer, shocks
from benchmarks.monte_carlo import options, print_table, run_cell

LEVELS = [0.05, 0.5, 0.75]
LAWS = ["normal", "t(3)", "AR(0.5)", "sd triples"]
LONG_RUN, BURN_IN = 2.0, 20


def sample(law: str, n: int, speed: float, rng: np.random.Generator, widening: float = 0.0) -> pd.DataFrame:
    """Return ``d(y) = -speed (L(y) - 2 L(x)) + 0.8 d(x) + e``, where ``d(x)`` is AR(0.3) and e has ``law``.

    With ``widening``, the spread of e grows by that factor over the range of x.
    """
    steps = lfilter([1], [1, -0.3], rng.normal(size=n + BURN_IN))
    x = steps.cumsum()
    errors = shocks(law, n + BURN_IN, rng) * (1 + widening * (x - x.min()) / np.ptp(x))
    y = lfilter([1], [1, speed - 1], speed * LONG_RUN * (x - steps) + 0.8 * steps + errors)
    return pd.DataFrame({"y": y[BURN_IN:], "x": x[BURN_IN:]})


def long_run_trial(law: str, n: int, rng: np.random.Generator) -> list[float]:
    """An interval holds the values that the test accepts, so one test settles its coverage."""
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.qardl("y ~ x", sample(law, n, 0.3, rng), tau=LEVELS)
    effects = fit.long_run
    covered = [level.test(f"x = {LONG_RUN}").pvalue > 0.05 for level in effects]
    # The AR(0.5) errors add a lag, and halve the speed.
    speed = -0.15 if law == "AR(0.5)" else -0.3
    holds_speed = fit[0.5].adjustment.test(f"adjustment = {speed}").pvalue > 0.05
    tests = [effects[0.5].test(f"x = {LONG_RUN + 50 / n}"), effects.test(f"x = {LONG_RUN}")]
    return [*covered, holds_speed, *(test.pvalue <= 0.05 for test in tests)]


def variance_trial(law: str, rng: np.random.Generator) -> list[bool]:
    """Return whether a shift is found, and the coverage with and without the allowance for it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = qr.qardl("y ~ x", sample(law, 200, 0.3, rng), 1, tau=0.75)
        effects = fit.long_run
        tests = [effects.test(f"x = {LONG_RUN}"), fit.test(f"x + {LONG_RUN} * L(y, 1) = {LONG_RUN}")]
        by_error = abs(effects.params["x"] - LONG_RUN) <= 1.96 * effects.bse["x"]
    warned = any("spread changes" in str(each.message) for each in caught)
    return [warned, tests[0].pvalue > 0.05, by_error, tests[1].pvalue > 0.05]


def equal_levels_trial(law: str, n: int, widening: float, rng: np.random.Generator) -> bool:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.qardl("y ~ x", sample(law, n, 0.3, rng, widening), tau=[0.1, 0.5, 0.9])
    return fit.long_run.test_equal_levels().pvalue <= 0.05


def length_trial(law: str, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    effects = qr.qardl("y ~ x", sample(law, n, 0.3, rng), tau=LEVELS[:2]).long_run
    return list(np.diff(effects.conf_int().to_numpy()).ravel())


def cointegration_trial(law: str, n: int, speed: float, rng: np.random.Generator) -> list[bool]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = qr.qardl("y ~ x", sample(law, n, speed, rng), tau=LEVELS, seed=rng)
        test = fit.test_cointegration(n_boot=39)
    warned = any("little sign" in str(each.message) for each in caught)
    return [*(test.table["pvalue"] <= 0.05), test.pvalue <= 0.05, warned]


def long_run_table(args: argparse.Namespace) -> None:
    columns = [*(f"tau = {tau}" for tau in LEVELS), "adjustment", "power", "all levels"]
    rows = []
    for law, n in product(LAWS, (200, 500)):
        rates = 100 * run_cell(partial(long_run_trial, law, n), f"long run {law} {n}", args).mean(axis=0)
        rows.append({"errors": law, "n": n} | {k: f"{v:.1f}" for k, v in zip(columns, rates, strict=True)})
    print("Percent covered; then percent rejected: of a false long run, and of the true one\n")
    print_table(rows)


def variance_table(args: argparse.Namespace) -> None:
    columns, rows = ["warned", "covered", "by `bse`", "without the allowance"], []
    for law in "sd rises by half", "sd triples", "sd triples and returns", "sd grows steadily":
        rates = 100 * run_cell(partial(variance_trial, law), f"variance {law}", args).mean(axis=0)
        rows.append({"errors": law} | {k: f"{v:.1f}" for k, v in zip(columns, rates, strict=True)})
    print("The long run at tau = 0.75 and n = 200, in percent\n")
    print_table(rows)


def equal_levels_table(args: argparse.Namespace) -> None:
    rows = []
    for law, n in ("normal", 200), ("t(3)", 200), ("sd triples", 500):
        size, power = (
            100 * run_cell(partial(equal_levels_trial, law, n, factor), f"equal {law} {factor}", count).mean()
            for factor, count in ((0.0, args), (2.0, fewer(args, 10)))
        )
        rows.append({"errors": law, "n": n, "size": f"{size:.1f}", "power": f"{power:.0f}"})
    print("Equal long runs at tau = 0.1, 0.5 and 0.9; for power, the spread triples over the range of x\n")
    print_table(rows)


def length_table(args: argparse.Namespace) -> None:
    args, rows = fewer(args, 20), []
    for n in (200, 500):
        tail, median = np.median(run_cell(partial(length_trial, "normal", n), f"length {n}", args), axis=0)
        rows.append({"n": n, "tau = 0.05": f"{tail:.2f}", "tau = 0.5": f"{median:.2f}"})
    print(f"\nThe median length of the long-run interval, with normal errors, in {args.samples} samples\n")
    print_table(rows)


def cointegration_table(args: argparse.Namespace) -> None:
    columns, rows = [*(f"tau = {tau}" for tau in LEVELS), "overall", "warned"], []
    for law, n in product(LAWS, (200, 500)):
        size, power = (
            100
            * run_cell(partial(cointegration_trial, law, n, speed), f"{law} {n} {speed}", count).mean(axis=0)
            for speed, count in ((0.0, args), (15 / n, fewer(args, 4)))
        )
        cells = [f"{a:.1f} / {b:.0f}" for a, b in zip(size, power, strict=True)]
        rows.append({"errors": law, "n": n} | dict(zip(columns, cells, strict=True)))
    print("Percent rejected without a relation / with a speed of adjustment of 15 / n\n")
    print_table(rows)


def main() -> None:
    parser = options(__doc__, 1000)
    tables = {
        "long_run": long_run_table,
        "variance": variance_table,
        "equal": equal_levels_table,
        "length": length_table,
        "cointegration": cointegration_table,
    }
    parser.add_argument("--only", choices=tables)
    args = parser.parse_args()
    for name in [args.only] if args.only else tables:
        tables[name](args)


if __name__ == "__main__":
    main()
