"""How often ``quantile_unit_root`` rejects at the 5% level: under a unit root, and with a root below one."""

import warnings
from functools import partial
from itertools import product

import numpy as np
from scipy.signal import lfilter

import qreg_ts as qr
from benchmarks.dynamic_shocks import fewer, shocks
from benchmarks.monte_carlo import options, print_table, run_cell

LEVELS = [0.05, 0.5, 0.75]
DESIGNS = [
    *product(["normal", "t(3)", "AR(0.5)", "sd triples"], ["c"], [200, 500]),
    *product(["exponential", "MA(-0.5)", "GARCH"], ["c"], [200]),
    ("AR(0.5)", "ct", 200),
]


def trial(law: str, trend: str, n: int, root: float, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    series = lfilter([1], [1, -root], shocks(law, n, rng)) + (0.2 * np.arange(n) if trend == "ct" else 0)
    test = qr.quantile_unit_root(series, LEVELS, trend=trend, n_boot=39, seed=rng)
    return [*test.pvalues, test.pvalue]


def main() -> None:
    args, rows = options(__doc__, 1000).parse_args(), []
    columns = [*(f"tau = {tau}" for tau in LEVELS), "overall"]
    for law, trend, n in DESIGNS:
        size, power = (
            100 * (run_cell(partial(trial, law, trend, n, root), f"{law} {trend} {n} {root}", count) <= 0.05)
            for root, count in ((1.0, args), (1 - 20 / n, fewer(args, 4)))
        )
        cells = [f"{a:.1f} / {b:.0f}" for a, b in zip(size.mean(axis=0), power.mean(axis=0), strict=True)]
        rows.append({"shocks": law, "trend": trend, "n": n} | dict(zip(columns, cells, strict=True)))
    print("Percent rejected under a unit root / with a root of 1 - 20 / n, in a quarter of the samples\n")
    print_table(rows)


if __name__ == "__main__":
    main()
