"""The time and memory of rq_segments, from the formula to the dates' intervals."""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import print_table

LEVELS = [0.2, 0.35, 0.5, 0.65, 0.8]
# Rows, true breaks, and the number that is asked for. The first has the size of Oka and Qu's study of GDP.
CASES = [(247, 1, None), (625, 5, 5), (1250, 5, 5), (2500, 5, 5), (100_000, 1, 1)]


def analyse(n: int, count: int, n_breaks: int | None) -> int:
    a, b, errors = np.random.default_rng(0).standard_normal((3, n))
    data = pd.DataFrame({"y": a + b + 2 * (np.arange(n) * (count + 1) // n % 2) + errors, "a": a, "b": b})
    fit = qr.rq_segments("y ~ a + b", data, LEVELS, n_breaks=n_breaks, seed=0, n_jobs=1)
    return len(fit.break_conf_int())


def main() -> None:
    warnings.simplefilter("ignore", qr.InferenceWarning)
    analyse(*CASES[0])  # Loads the compiled code.
    rows = []
    for n, count, n_breaks in CASES:
        start = time.process_time()
        found = analyse(n, count, n_breaks)
        seconds = time.process_time() - start
        tracemalloc.start()
        analyse(n, count, n_breaks)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        breaks = f"{found}, {'given' if n_breaks else 'chosen'}"
        rows.append(
            {"Rows": f"{n:,}", "Breaks": breaks, "Seconds": f"{seconds:.2f}", "MB": f"{peak / 1e6:.0f}"}
        )
    print_table(rows)


if __name__ == "__main__":
    main()
