"""How often ``select_tqar`` finds the true order and delay, at n = 500 with orders up to 5."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.zhang import jump_series, threshold_series

SERIES = {
    **{f"model {model}": (partial(threshold_series, model), (1, 1)) for model in (1, 2, 3)},
    "order 3, delay 2, jump 2": (partial(jump_series, jump=2.0, order=3, delay=2), (3, 2)),
}


def trial(
    simulate: Callable[..., pd.DataFrame], truth: tuple[int, int], rng: np.random.Generator
) -> list[bool]:
    chosen = qr.select_tqar(simulate(500, seed=rng))
    return [(chosen.order, chosen.delay) == truth, chosen.table["gaic"].idxmin() == truth]


def main() -> None:
    args, rows = options(__doc__, 25).parse_args(), []
    for name, (simulate, truth) in SERIES.items():
        bic, gaic = map(percent, run_cell(partial(trial, simulate, truth), f"selection {name}", args).T)
        rows.append({"series": name, "BIC (default)": bic, "GAIC": gaic})
    print_table(rows)


if __name__ == "__main__":
    main()
