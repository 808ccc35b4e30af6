"""Time absorbed effects, from formula to fit, beside quantreg's sparse solver on its ready matrix.

Each of our fits runs in a new process, whose peak memory includes Python, the libraries and the table.
"""

import multiprocessing
import os
import resource
import subprocess
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import print_table

TAU, PERIODS, REGRESSORS = 0.25, 20, ["a", "b", "c"]
CASES = [
    (1000, ["firm"]),
    (5000, ["firm"]),
    (5000, ["firm", "year"]),
    (50_000, ["firm"]),
    (50_000, ["firm", "year"]),
]


def make(units: int) -> pd.DataFrame:
    rng = np.random.default_rng(units)
    firm, year = np.divmod(np.arange(units * PERIODS), PERIODS)
    effect = rng.normal(size=units)[firm]
    data = pd.DataFrame({name: effect + rng.normal(size=len(firm)) for name in REGRESSORS})
    errors = (1 + 0.3 * data["a"].abs()) * rng.standard_t(3, len(firm))
    return data.assign(y=data.sum(axis=1) + effect + errors, firm=firm + 1, year=year + 2001)


def time_ours(units: int, factors: list[str]) -> tuple[float, float, float]:
    """Return the best time, the loss and the process's peak bytes."""
    warnings.simplefilter("ignore", qr.QregWarning)
    formula = f"y ~ {' + '.join(REGRESSORS)} | {' + '.join(factors)}"
    qr.rq(formula, make(30), TAU)
    data, times = make(units), []
    for _ in range(3):
        start = time.perf_counter()
        loss = qr.rq(formula, data, TAU).objective
        times.append(time.perf_counter() - start)
    return min(times), loss, 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def time_quantreg(units: int, factors: list[str]) -> tuple[float, float]:
    data = make(units).assign(year=lambda table: table["year"] - 2000)
    with tempfile.NamedTemporaryFile() as file:
        data[[*REGRESSORS, *factors, "y"]].to_numpy(float).T.tofile(file.name)
        arguments = [
            Path(__file__).with_suffix(".R"),
            file.name,
            len(data),
            len(REGRESSORS),
            len(factors),
            TAU,
        ]
        done = subprocess.run(["Rscript", *map(str, arguments)], capture_output=True, text=True, check=True)
    seconds, loss = map(float, done.stdout.split()[-2:])
    return seconds, loss


def main() -> None:
    os.environ["OPENBLAS_NUM_THREADS"], rows = "1", []
    for units, factors in CASES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            ours, loss, peak = pool.submit(time_ours, units, factors).result()
        row = {
            "Rows": f"{units * PERIODS:,}",
            "Effects": f"{units:,} firms" + (f" and {PERIODS} years" if "year" in factors else ""),
            "Ours, s": f"{ours:.3g}",
            "Peak, MB": f"{peak / 1e6:,.0f}",
        }
        if units * PERIODS <= 100_000:  # At a million rows quantreg takes minutes.
            theirs, their_loss = time_quantreg(units, factors)
            assert loss <= their_loss * (1 + 1e-10), "quantreg found a lower loss than ours"
            row["rq.fit.sfn, s"] = f"{theirs:.3g}"
            row |= {"Its excess loss": f"{their_loss / loss - 1:.0e}", "Ratio": f"{theirs / ours:.1f}"}
        rows.append(row)
    print_table(rows)


if __name__ == "__main__":
    main()
