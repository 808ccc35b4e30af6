"""The threshold estimators' errors and their intervals' coverage, beside Zhang and others' Tables 1 and 5."""

import warnings
from functools import partial
from typing import Any

import numpy as np

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.zhang import jump_series, threshold_series
from qreg_ts.support.types import Array

ESTIMATORS = ("least squares", "median", "composite", "average")
# By n and model: 100 x the mean squared error of each estimator.
PAPER_MSE = {
    (200, "1"): (1.89, 0.89, 0.46, 0.31),
    (200, "2"): (11.70, 6.52, 5.81, 3.61),
    (200, "3"): (3.68, 3.50, 2.99, 2.69),
    (500, "1"): (0.09, 0.13, 0.07, 0.04),
    (500, "2"): (1.39, 1.63, 0.36, 0.78),
    (500, "3"): (1.99, 2.15, 1.78, 1.05),
}
# The coverage and mean length of the composite estimator's interval, and then of the average's.
PAPER_INTERVALS = {
    (200, "1"): ("93.0, 0.217", "96.0, 0.220"),
    (200, "2"): ("94.0, 0.285", "95.8, 0.348"),
    (200, "3"): ("88.0, 0.317", "93.0, 0.348"),
    (500, "1"): ("95.5, 0.107", ""),
    (500, "2"): ("97.5, 0.169", ""),
    (500, "3"): ("96.0, 0.196", ""),
}
MODELS = {
    **{str(model): partial(threshold_series, model) for model in (1, 2, 3)},
    **{str(model): partial(threshold_series, model, spread=0.5) for model in (4, 5)},
    "small jump": partial(jump_series, jump=1.0),
}
SLOPES = {"lower": 0.3, "upper": 0.7}


def interval(fit: Any, **settings: Any) -> list[float]:
    low, high = fit.threshold_conf_int(**settings)
    return [low <= 0 <= high, high - low]


def trial(model: str, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    data = MODELS[model](n, seed=rng)
    fits = [qr.tqar("y ~ L(y)", data, **each) for each in ({"method": "least_squares"}, {"tau": 0.5}, {})]
    estimates = [*(fit.threshold for fit in fits), fits[2].thresholds.mean()]
    return estimates + [value for fit in fits for value in interval(fit)]


def bootstrap_trial(model: str, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.tqar("y ~ L(y)", MODELS[model](n, seed=rng), method="average")
    return interval(fit, method="bootstrap", n_boot=79, seed=rng)


def slope_trial(model: str, n: int, cov_type: str, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    table = qr.tqar("y ~ L(y)", MODELS[model](n, seed=rng), tau=[0.1, 0.5, 0.9], cov_type=cov_type).tidy()
    slopes = table[table["term"] != "Intercept"]
    return list(slopes["regime"].map(SLOPES).between(slopes["conf_low"], slopes["conf_high"]))


def coverage(covered: Array, lengths: Array) -> str:
    return f"{percent(covered)}, {lengths.mean():.3f}"


def main() -> None:
    args = options(__doc__, 500).parse_args()
    errors, intervals = [], []
    for n in (200, 500):
        for model in MODELS:
            draws = run_cell(partial(trial, model, n), f"estimation {model} {n}", args)
            row: dict[str, Any] = {"n": n, "model": model}
            intervals.append(
                row | {ESTIMATORS[k]: coverage(*draws[:, 4 + 2 * k : 6 + 2 * k].T) for k in range(3)}
            )
            intervals[-1]["paper, composite"] = PAPER_INTERVALS.get((n, model), [""])[0]
            for k, squares in enumerate(100 * draws[:, :4].T ** 2):
                paper = f" / {PAPER_MSE[n, model][k]:.2f}" if (n, model) in PAPER_MSE else ""
                row[ESTIMATORS[k]] = (
                    f"{squares.mean():.3f} ({squares.std() / len(squares) ** 0.5:.3f}){paper}"
                )
            errors.append(row)
    print("100 x MSE of the threshold (Monte Carlo error) / the paper's\n")
    print_table(errors)
    print("95% likelihood-ratio intervals: coverage (Monte Carlo error), mean length\n")
    print_table(intervals)

    rows = []
    for n in (200, 500):
        for cov_type in ("nid", "ker"):
            draws = run_cell(partial(slope_trial, "1", n, cov_type), f"slopes {n}", args)
            cells = [percent(hits.ravel()) for hits in np.split(draws, 3, axis=1)]
            rows.append({"n": n, "cov_type": cov_type} | dict(zip(("0.1", "0.5", "0.9"), cells, strict=True)))
    print("Coverage of 95% intervals for the two slopes of model 1, by tau\n")
    print_table(rows)

    args.samples, rows = max(1, args.samples // 5), []
    for model in ("1", "2", "3", "small jump"):
        draws = run_cell(partial(bootstrap_trial, model, 200), f"bootstrap {model}", args)
        paper = PAPER_INTERVALS.get((200, model), ["", ""])[1]
        rows.append({"model": model, "average": coverage(*draws.T), "paper": paper})
    print(f"95% bootstrap intervals, n = 200, {args.samples} samples of 79 resamples\n")
    print_table(rows)


if __name__ == "__main__":
    main()
