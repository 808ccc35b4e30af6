"""The search on the Shanghai returns beside a loop over R's rq.fit.br, and on longer series."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from qreg_ts.datasets import load_sse

R_SEARCH = """
suppressMessages(library(quantreg))
rows <- as.matrix(read.csv("rows.csv", header = FALSE))
y <- rows[, 1]; X <- rows[, -1]; u <- X[, 2]
limits <- quantile(u, c(0.1, 0.9))
candidates <- sort(unique(u[u >= limits[1] & u <= limits[2]]))
loss <- function(inside) {
  x <- X[inside, ]; response <- y[inside]
  sum(sapply(1:19 / 20, function(tau) {
    e <- rq.fit.br(x, response, tau)$residuals
    sum(e * (tau - (e < 0)))
  }))
}
time <- system.time(profile <- suppressWarnings(sapply(candidates, function(c) loss(u <= c) + loss(u > c))))
cat(format(c(time[["user.self"]] + time[["sys.self"]], profile), digits = 17), sep = "\\n")
"""


def timed_fit(data: pd.DataFrame, repeats: int) -> tuple[float, Any]:
    """Return the least CPU time from the formula to the result, on one thread."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        fit = qr.tqar("ret ~ L(ret, 1:3)", data, n_jobs=1, progress=False)
        times.append(time.process_time() - start)
    return min(times), fit


def compare_with_r(seconds: float, fit: Any) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(
            Path(folder, "rows.csv"), np.column_stack([fit.model.endog, fit.model.exog]), delimiter=","
        )
        Path(folder, "search.R").write_text(R_SEARCH)
        output = subprocess.run(
            ["Rscript", "search.R"], cwd=folder, check=True, capture_output=True, text=True
        )
    r_seconds, *profile = map(float, output.stdout.split())
    difference = np.abs(fit.profile.to_numpy() / profile - 1).max()
    if not difference < 1e-9:
        raise SystemExit(f"The profiles differ by {difference:.1e}, so their times cannot be compared.")
    return {
        "tqar (s)": f"{seconds:.3f}",
        "rq.fit.br (s)": f"{r_seconds:.1f}",
        "times faster": f"{r_seconds / seconds:.0f}",
        "largest relative difference in the profile": f"{difference:.0e}",
    }


def main() -> None:
    data = load_sse()
    seconds, fit = timed_fit(data, 5)
    if shutil.which("Rscript"):
        print_table([compare_with_r(seconds, fit)])
    else:
        print("R is not installed, so the comparison with rq.fit.br is skipped.\n")
    timings, rng = [(seconds, fit)], np.random.default_rng(0)
    for n, repeats in (10 * len(data), 3), (100 * len(data), 1):
        # Noise keeps the resampled returns distinct, so that the candidates multiply too.
        returns = rng.choice(data["ret"], n) + 1e-4 * rng.normal(size=n)
        timings.append(timed_fit(pd.DataFrame({"ret": returns}), repeats))
    rows = [
        {
            "rows": f"{each.nobs:,}",
            "candidates": f"{len(each.profile):,}",
            "seconds": f"{taken:.2f}",
            "times the first": f"{taken / seconds:.1f}",
        }
        for taken, each in timings
    ]
    print_table(rows)


if __name__ == "__main__":
    main()
