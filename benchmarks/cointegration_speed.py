"""One fit of example 4.1 at n = 200, beside R's nlrq from the same number of starts.

python -m benchmarks.cointegration_speed

Our time runs from the formula to the result. R's is that of nlrq alone: its starting directions are spread
evenly over the half circle, and it is given their least-squares coefficients for nothing.
"""

import argparse
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.cointegration_tables import HOMOGENEOUS
from benchmarks.monte_carlo import print_table
from qreg_ts.simulation import dong

NLRQ = """
suppressMessages(library(quantreg))
arguments <- commandArgs(TRUE)
angles <- pi * ((seq_len(as.integer(arguments[2])) - 0.5) / as.integer(arguments[2]) - 0.5)
model <- y ~ b1 * x1 + b2 * x2 + g * (cos(a) * x1 + sin(a) * x2)^2 + c1 * z1 + c2 * z2
all <- read.csv(arguments[1])
for (d in split(all, all$sample)) {
  starts <- lapply(angles, function(a) {
    b <- unname(coef(lm(y ~ 0 + x1 + x2 + I((cos(a) * x1 + sin(a) * x2)^2) + z1 + z2, d)))
    list(b1 = b[1], b2 = b[2], g = b[3], a = a, c1 = b[4], c2 = b[5])
  })
  loss <- function(start) tryCatch(sum(abs(resid(nlrq(model, d, start)))) / 2, error = function(e) Inf)
  seconds <- system.time(best <- min(sapply(starts, loss)))
  cat(sprintf("%.6f %.17g\\n", seconds[[1]] + seconds[[2]], best))
}
"""


def by_nlrq(samples: list[pd.DataFrame], starts: int) -> np.ndarray:
    """Return the CPU seconds and least loss for each sample."""
    with tempfile.TemporaryDirectory() as folder:
        table, script = Path(folder, "samples.csv"), Path(folder, "nlrq.R")
        pd.concat([each.assign(sample=k) for k, each in enumerate(samples)]).to_csv(table, index=False)
        script.write_text(NLRQ)
        run = subprocess.run(
            ["Rscript", script, table, str(starts)], capture_output=True, text=True, check=True
        )
    return np.loadtxt(run.stdout.splitlines(), ndmin=2)


def by_us(samples: list[pd.DataFrame], starts: int) -> np.ndarray:
    qr.single_index(HOMOGENEOUS, samples[0])  # Loads the compiled solver.
    outcomes = []
    for sample in samples:
        before = time.process_time()
        fit = qr.single_index(HOMOGENEOUS, sample, n_starts=starts)
        outcomes.append([time.process_time() - before, fit.objective])
    return np.array(outcomes)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=20)
    parser.add_argument(
        "--starts", type=int, nargs="+", default=[5, 32], help="5 is the default's; it screens 32"
    )
    args = parser.parse_args()
    data, rows = [dong.homogeneous(200, seed=seed) for seed in range(args.samples)], []
    for count in args.starts:
        ours, theirs = by_us(data, count), by_nlrq(data, count)
        rows.append(
            {
                "starts": count,
                "single_index, ms": f"{1e3 * ours[:, 0].mean():.1f}",
                "nlrq, ms": f"{1e3 * theirs[:, 0].mean():.0f}",
                "times faster": f"{theirs[:, 0].sum() / ours[:, 0].sum():.1f}",
                "loss at least as low": f"{(ours[:, 1] <= theirs[:, 1] * (1 + 1e-12)).sum()} of {len(data)}",
            }
        )
    print_table(rows)
