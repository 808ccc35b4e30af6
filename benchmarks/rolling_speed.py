"""Daily rolling fits and backtests of the S&P 500, beside a bare loop over R's rq.fit.br."""

import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from arch.data import sp500

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from qreg_ts.support.types import Array

TAU = 0.05
FORMULA = "r ~ L(pmax(r, 0)) + L(pmax(-r, 0))"
R_LOOP = """
suppressMessages(library(quantreg))
rows <- as.matrix(read.csv("rows.csv", header = FALSE))
y <- rows[, 1]; X <- rows[, -1]; used <- {used}
loop <- function() sapply((used + 1):length(y), function(t) {{
  window <- (t - used):(t - 1)
  sum(X[t, ] * rq.fit.br(X[window, ], y[window], {tau})$coefficients)
}})
times <- replicate(3, sum(system.time(forecasts <<- suppressWarnings(loop()))[c("user.self", "sys.self")]))
cat(format(c(min(times), forecasts), digits = 17), sep = "\\n")
"""


def least_time(run: Callable[[], Array]) -> tuple[float, Array]:
    """Return the least CPU time of four runs, of which the first compiles, and the forecasts."""
    times = []
    for _ in range(4):
        start = time.process_time()
        forecasts = run()
        times.append(time.process_time() - start)
    return min(times), forecasts


def loop_in_r(X: Array, y: Array, used: int) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "rows.csv"), np.column_stack([y, X]), delimiter=",")
        Path(folder, "loop.R").write_text(R_LOOP.format(used=used, tau=TAU))
        done = subprocess.run(["Rscript", "loop.R"], cwd=folder, capture_output=True, text=True, check=True)
    seconds, *forecasts = map(float, done.stdout.split())
    return seconds, np.array(forecasts)


def compare(data: pd.DataFrame, window: int) -> list[dict[str, object]]:
    model = qr.rq(FORMULA, data).model
    X, used = model.exog, window - 1

    def by_rolling() -> Array:
        return np.sum(qr.rolling(FORMULA, data, window, TAU).params.to_numpy()[:-1] * X[used:], axis=1)

    def by_backtest(fit: str | Callable[[pd.DataFrame], object], scored: bool = False) -> Array:
        result = qr.backtest(fit, data, window, tau=TAU, progress=False)
        if scored:
            assert np.isfinite(result.pseudo_r2)
        return result.forecasts.to_numpy()

    theirs, expected = loop_in_r(X, model.endog, used)
    timings = {
        "rq.fit.br in a loop": (theirs, expected),
        "rolling": least_time(by_rolling),
        "backtest, formula": least_time(lambda: by_backtest(FORMULA)),
        "the same with its pseudo R2": least_time(lambda: by_backtest(FORMULA, scored=True)),
        "backtest, function": least_time(lambda: by_backtest(lambda train: qr.rq(FORMULA, train, TAU))),
    }
    return [
        {
            "fits": f"{len(expected):,} of {used:,} x {X.shape[1]}",
            "method": name,
            "seconds": f"{seconds:.3f}",
            "R's time over this": f"{theirs / seconds:.2f}",
            "largest gap to R's forecasts": f"{np.abs(forecasts - expected).max():.0e}",
        }
        for name, (seconds, forecasts) in timings.items()
    ]


def main() -> None:
    if not shutil.which("Rscript"):
        raise SystemExit("This comparison needs R with quantreg.")
    warnings.simplefilter("ignore", qr.NonUniqueWarning)
    data = (100 * np.log(sp500.load()["Adj Close"]).diff()).dropna().to_frame("r")
    # With 1,000 rows used, tau times the rows is whole, and the constant's tie goes to the general solver.
    print_table([row for window in (1000, 1001, 250) for row in compare(data, window)])


if __name__ == "__main__":
    main()
