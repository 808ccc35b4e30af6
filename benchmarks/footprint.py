"""Start-up time, and the time and peak memory of the largest jobs. Each runs in a new process."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.monte_carlo import print_table

TABLE = """
import numpy as np
import pandas as pd
data = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)), columns=["y", "x", "z"])
"""
OURS = TABLE + "import qreg_ts as qr; print(qr.rq('y ~ x + z', data).summary())"
STARTS = {
    "import, fit and summary, once compiled": OURS,
    "the same with statsmodels": TABLE
    + "import statsmodels.formula.api as smf; print(smf.quantreg('y ~ x + z', data).fit().summary())",
    "only importing pandas": TABLE,
}
MEASURED = """
import resource, time
import numpy as np
import qreg_ts as qr
X = np.random.default_rng(0).standard_normal(({n}, {p}))
X[:, 0] = 1.0
y = X.sum(axis=1) + np.random.default_rng(1).standard_t(3, {n})
def job(X, y):
    {job}
job(X[: {n} // 10], y[: {n} // 10])
start = time.perf_counter()
job(X, y)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
BREAK_TEST = "qr.rq('y ~ .', dict(zip('yabcd', [y, *X.T[1:]]))).break_test(progress=False)"
JOBS = [
    ("rq_fit", 10_000_000, 10, "qr.rq_fit(X, y, 0.8)"),
    *(("rq and break_test, 2,000 draws", n, 5, BREAK_TEST) for n in (25_000, 100_000)),
]


def python(code: str, **variables: str) -> str:
    # An installed package has its bytecode cached, so the checkout may too.
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONDONTWRITEBYTECODE": ""} | variables
    return subprocess.run(
        [sys.executable, "-c", code], env=environment, check=True, capture_output=True, text=True
    ).stdout


def seconds_for(code: str, cache: str) -> float:
    start = time.perf_counter()
    python(code, NUMBA_CACHE_DIR=cache)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        first = seconds_for(OURS, cache)
        turns = [[seconds_for(code, cache) for code in STARTS.values()] for _ in range(4)]
    best = [min(times) for times in zip(*turns, strict=True)]
    rows = [{"Job": "the first fit ever, which compiles", "Seconds": f"{first:.2f}"}]
    rows += [{"Job": name, "Seconds": f"{seconds:.2f}"} for name, seconds in zip(STARTS, best, strict=True)]
    rows[1]["Seconds"] += f", or {best[0] / best[1]:.2f} of statsmodels' (target 0.5)"
    for name, n, p, job in JOBS:
        seconds, peak = map(float, python(MEASURED.format(n=n, p=p, job=job)).split())
        memory = {"Peak of the process, MB": f"{peak / 1e6:,.0f}", "Design, MB": f"{8 * n * p / 1e6:,.0f}"}
        rows.append({"Job": f"{name}, {n:,} x {p}", "Seconds": f"{seconds:.2f}", **memory})
    print_table(rows)


if __name__ == "__main__":
    main()
