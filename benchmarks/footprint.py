"""Start-up time, and the time and peak memory of the largest jobs. Each runs in a new process."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.monte_carlo import print_table

FIRST_FIT = """
import qreg_ts as qr
from qreg_ts import datasets
qr.rq("admissions ~ L(admissions) + so2 + no2", datasets.load_hong_kong(), tau=0.3)
"""
MEASURED = """
import resource, time
import numpy as np
import qreg_ts as qr
X = np.random.default_rng(0).standard_normal(({n}, {p}))
X[:, 0] = 1.0
y = X.sum(axis=1) + np.random.default_rng(1).standard_t(3, {n})
def job(X, y):
    {job}
job(X[:20_000], y[:20_000])
start = time.perf_counter()
job(X, y)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
BREAK_TEST = "qr.rq('y ~ .', dict(zip('yabcd', [y, *X.T[1:]]))).break_test(progress=False)"
JOBS = [
    ("rq_fit", 10_000_000, 10, "qr.rq_fit(X, y, 0.8)"),
    *(("rq and break_test, 2,000 draws", n, 5, BREAK_TEST) for n in (25_000, 50_000, 100_000)),
]


def python(code: str, **variables: str) -> str:
    # An installed package has its bytecode cached, so the checkout may too.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""} | variables
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, check=True, capture_output=True, text=True
    ).stdout


def main() -> None:
    starts: dict[str, list[float]] = {
        "import and the first fit ever": [],
        "import and a first fit, afterwards": [],
    }
    for _ in range(3):
        with tempfile.TemporaryDirectory() as cache:
            for times in starts.values():
                start = time.perf_counter()
                python(FIRST_FIT, NUMBA_CACHE_DIR=cache)
                times.append(time.perf_counter() - start)
    rows = [{"Job": name, "Seconds": f"{min(t):.2f} to {max(t):.2f}"} for name, t in starts.items()]
    for name, n, p, job in JOBS:
        seconds, peak = map(float, python(MEASURED.format(n=n, p=p, job=job)).split())
        memory = {"Peak of the process, MB": f"{peak / 1e6:,.0f}", "Design, MB": f"{8 * n * p / 1e6:,.0f}"}
        rows.append({"Job": f"{name}, {n:,} x {p}", "Seconds": f"{seconds:.2f}", **memory})
    print_table(rows)


if __name__ == "__main__":
    main()
