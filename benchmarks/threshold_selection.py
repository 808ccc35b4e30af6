"""How often ``select_tqar`` finds the true order and delay, with orders up to 4."""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.zhang import jump_series, threshold_series

SERIES = {
    **{f"model {model}": (partial(threshold_series, model), (1, 1)) for model in (1, 2, 3)},
    "jump 1": (partial(jump_series, jump=1.0), (1, 1)),
    "jump 0.5": (partial(jump_series, jump=0.5), (1, 1)),
    **{
        f"order 3, delay 2, jump {jump:g}": (partial(jump_series, jump=jump, order=3, delay=2), (3, 2))
        for jump in (2.0, 1.0, 0.5)
    },
}


def trial(
    simulate: Callable[..., pd.DataFrame], n: int, truth: tuple[int, int], rng: np.random.Generator
) -> list[bool]:
    warnings.simplefilter("ignore", qr.QregWarning)
    chosen = qr.select_tqar(simulate(n, seed=rng), max_order=4)
    by_bic, by_gaic = (chosen.order, chosen.delay), chosen.table["gaic"].idxmin()
    return [by_bic == truth, chosen.order == truth[0], by_gaic == truth]


def main() -> None:
    args, rows = options(__doc__, 200).parse_args(), []
    for name, (simulate, truth) in SERIES.items():
        for n in (200, 500) if name.endswith("2, jump 1") else (200,):
            hits = run_cell(partial(trial, simulate, n, truth), f"selection {name} {n}", args)
            rates = zip(("BIC (default)", "BIC, order alone", "GAIC"), map(percent, hits.T), strict=True)
            rows.append({"series": name, "n": n} | dict(rates))
    print_table(rows)


if __name__ == "__main__":
    main()
