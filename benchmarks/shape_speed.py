"""Newton's method beside the grid LP, and its time and memory as the sample grows."""

import argparse
import json
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from qreg_ts.simulation import kono
from tests.shape.oracles import MIDPOINTS, derivative, grid_lp, integrated_loss, m

FORMULA = "y ~ ."


def timed(work: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """Return the least processor time of some runs, and the last answer."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        seconds.append(time.process_time() - start)
    return min(seconds), answer


def against_the_lp() -> None:
    data = kono.dgp1(1000, seed=0)
    qr.rq_shape(FORMULA, data.iloc[:30], degree=2, solver="lp")  # Loads cvxpy and the compiled code.
    ours, fit = timed(lambda: qr.rq_shape(FORMULA, data, support="box"), repeats=5)
    X, y = fit.model.exog, fit.model.endog
    corners = (
        np.array(np.meshgrid(*(np.unique([column.min(), column.max()]) for column in X.T))).reshape(5, -1).T
    )
    in_cvxpy, lp = timed(lambda: qr.rq_shape(FORMULA, data, support="box", solver="lp"))
    in_highs, printed = timed(lambda: grid_lp(X, y, 8, [(corners, derivative(8, 1), 0)]))
    timings = {
        "Newton": (ours, fit.objective),
        'grid LP, `solver="lp"`': (in_cvxpy, lp.objective),
        "grid LP as printed, one HiGHS solve": (
            in_highs,
            integrated_loss(X @ printed @ m(MIDPOINTS, 8, 1).T, y),
        ),
    }
    print_table(
        [
            {
                "n = 1,000, p = 5, degree 8": name,
                "Seconds": f"{seconds:.3f}",
                "Ratio": f"{seconds / ours:.0f}",
                "Excess objective": f"{objective / fit.objective - 1:.1e}",
            }
            for name, (seconds, objective) in timings.items()
        ]
    )


def one_size(n: int, p: int, support: str) -> None:
    """Fit once and print the cost. It runs in a process of its own, so that the peak memory is its own."""
    qr.rq_shape(FORMULA, kono.dgp1(100, seed=0))
    data = kono.dgp1(n, regressors=p - 1, seed=0)
    seconds, _ = timed(lambda: qr.rq_shape(FORMULA, data, support=support))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(json.dumps([seconds, peak]))


def growth() -> None:
    rows = []
    sizes = [(n, 5, support) for support in ("data", "box") for n in (10_000, 100_000, 1_000_000)]
    for n, p, support in [*sizes, (1000, 20, "box"), (100_000, 20, "box")]:
        command = [sys.executable, "-m", "benchmarks.shape_speed", "--one", str(n), str(p), support]
        seconds, peak = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
        cost = {"Seconds": f"{seconds:.2f}", "Microseconds a row": f"{1e6 * seconds / n:.1f}"}
        rows.append(
            {"n": f"{n:,}", "p": p, "Support": support, **cost, "Peak MiB of the process": f"{peak:.0f}"}
        )
    print_table(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--one", nargs=3, metavar=("N", "P", "SUPPORT"), help="measure a single fit")
    if one := parser.parse_args().one:
        one_size(int(one[0]), int(one[1]), one[2])
    else:
        growth()  # First, because a child process inherits its parent's peak memory.
        against_the_lp()


if __name__ == "__main__":
    main()
