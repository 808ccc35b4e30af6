"""Processor time for a lasso's path of 20 penalties, beside quantreg, conquer and scikit-learn."""

import argparse
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from qreg_ts.lasso.solver.path import follow
from qreg_ts.lasso.solver.problem import LassoProblem
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

TAU, ALPHAS = 0.25, np.geomspace(0.15, 0.01, 20)
SHAPES = [(2000, 50), (200, 300)]
Timing = tuple[float, Array]


def timed(run: Callable[[], Array]) -> Timing:
    """Return the best of up to five runs, and the coefficients by penalty."""
    times: list[float] = []
    while len(times) < 5 and sum(times[1:] or times) < 2:
        start = time.process_time()
        params = run()
        times.append(time.process_time() - start)
    return min(times), params


def from_formula(X: Array, y: Array) -> Timing:
    data = pd.DataFrame(X).add_prefix("x").assign(y=y)
    return timed(lambda: qr.rq_lasso("y ~ .", data, TAU, alpha=ALPHAS, standardize=False).path.to_numpy())


def on_arrays(X: Array, y: Array) -> Timing:
    design, loadings = np.column_stack([np.ones(len(y)), X]), np.append(0.0, np.ones(X.shape[1]))
    return timed(lambda: follow(LassoProblem(design, y, None, loadings), TAU, ALPHAS, Execution()).params)


def in_r(method: str, X: Array, y: Array) -> Timing:
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "data"
        np.vstack([X.T, y]).tofile(file)
        arguments = map(str, [Path(__file__).with_suffix(".R"), method, file, *X.shape, TAU, *ALPHAS])
        printed = subprocess.run(
            ["Rscript", *arguments], stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    seconds, *params = map(float, printed.split())
    return seconds, np.reshape(params, (len(ALPHAS), -1))


def scikit_learn(X: Array, y: Array) -> Timing:
    from sklearn.linear_model import QuantileRegressor

    def run() -> Array:
        fits = [QuantileRegressor(quantile=TAU, alpha=alpha).fit(X, y) for alpha in ALPHAS]
        return np.array([[fit.intercept_, *fit.coef_] for fit in fits])

    return timed(run)


METHODS = {
    "arrays": ("qreg_ts on arrays", on_arrays),
    "formula": ("`rq_lasso`, from the formula", from_formula),
    "lasso": ("quantreg `rq.fit.lasso`", partial(in_r, "lasso")),
    "br": ("quantreg `rq.fit.br`", partial(in_r, "br")),
    "sklearn": ("scikit-learn", scikit_learn),
    "conquer": ("conquer (approximate)", partial(in_r, "conquer")),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--skip", nargs="+", choices=list(METHODS)[1:], default=[])
    skipped = parser.parse_args().skip
    if "sklearn" not in skipped and not find_spec("sklearn"):
        parser.error("scikit-learn is not installed. Install it, or pass --skip sklearn.")
    warnings.simplefilter("ignore", qr.InferenceWarning)
    rows = {key: {"Method": name} for key, (name, _) in METHODS.items() if key not in skipped}
    for n, p in SHAPES:
        rng = np.random.default_rng(0)
        X = rng.standard_normal((n, p)) + 0.5 * rng.standard_normal((n, 1))
        X = (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)  # conquer would do this itself.
        y, exact = X[:, :5] @ [2, -1.5, 1, 0.5, -0.25] + rng.standard_t(3, n), None
        for key, row in rows.items():
            seconds, params = METHODS[key][1](X, y)
            losses = qr.Quantile(TAU).rho(y - params[:, :1] - params[:, 1:] @ X.T).mean(axis=1)
            objectives = losses + ALPHAS * np.abs(params[:, 1:]).sum(axis=1)
            exact = objectives if exact is None else exact
            row[f"{n:,} x {p}, seconds"] = f"{seconds:.3f}"
            row[f"excess at {n:,} x {p}"] = f"{np.max(objectives / exact - 1):.0e}"
    print_table(list(rows.values()))


if __name__ == "__main__":
    main()
