"""Fit up to 100,000,000 x 10 on a local Dask cluster, from chunks that are generated afresh in every pass."""

import argparse
import os
import resource
import time

import dask.array as da
import numpy as np
from distributed import Client, LocalCluster

import qreg_ts as qr
from benchmarks.monte_carlo import print_table

COLUMNS, CHUNK, TAU = 10, 1_000_000, 0.8
SIZES = (10_000_000, 30_000_000, 100_000_000)


def chunk(block_id: tuple[int, int]) -> np.ndarray:
    """Return a constant, uniform regressors, and last the response, whose true slopes are all 1."""
    rng = np.random.default_rng(block_id[0])
    rows = rng.random((CHUNK, COLUMNS + 1))
    rows[:, 0] = 1.0
    rows[:, -1] = rows[:, :-1] @ np.ones(COLUMNS) + rng.standard_normal(CHUNK)
    return rows


def generated(n: int) -> tuple[da.Array, da.Array]:
    rows = da.map_blocks(chunk, chunks=((CHUNK,) * (n // CHUNK), (COLUMNS + 1,)), meta=np.empty((0, 0)))
    return rows[:, :-1], rows[:, -1]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--rows", type=int, nargs="*", default=SIZES)
    args, table = parser.parse_args(), []
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    settings = {
        "threads_per_worker": 1,
        "memory_limit": "2GB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(n_workers=args.workers, **settings) as cluster, Client(cluster) as client:
        qr.rq_fit(*generated(4 * CHUNK), TAU)  # Import and compile everywhere.
        for n in args.rows:
            start = time.perf_counter()
            solution = qr.rq_fit(*generated(n), TAU)
            seconds = time.perf_counter() - start
            table.append(
                {
                    "Rows": f"{n:,}",
                    "Design, GB": f"{8 * n * COLUMNS / 1e9:g}",
                    "Seconds": f"{seconds:.1f}",
                    "Per million rows": f"{seconds / (n / 1e6):.2f}",
                    "Peak of a worker, MB": f"{max(client.run(peak_megabytes).values()):,.0f}",
                    "Peak of the client, MB": f"{peak_megabytes():,.0f}",
                    "Largest error of a slope": f"{np.abs(solution.params[1:] - 1).max():.4f}",
                }
            )
    print_table(table)


if __name__ == "__main__":
    main()
