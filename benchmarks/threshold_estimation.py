"""The threshold estimators' errors and their intervals' coverage, beside Zhang and others' Tables 1 to 5."""

import argparse
import warnings
from collections.abc import Sequence
from functools import partial
from itertools import product

import numpy as np

import qreg_ts as qr
from benchmarks import threshold_paper as paper
from benchmarks.monte_carlo import options, percent, print_table, run_cell
from qreg_ts.simulation.zhang import jump_series, threshold_series
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.search import Profile, find_candidates, search

ESTIMATORS = ("least squares", "median", "composite", "average")
MODELS = {
    **{str(model): partial(threshold_series, model) for model in (1, 2, 3)},
    **{str(model): partial(threshold_series, model, spread=0.5) for model in (4, 5)},
    "small jump": partial(jump_series, jump=1.0),
}
#: The slopes of the median, and of the mean, in the lower and the upper regime.
SLOPES = {**dict.fromkeys("123", (0.3, 0.7)), **dict.fromkeys("45", (0.5, 0.5)), "small jump": (0.3, 0.3)}
GRIDS = [np.arange(1, count + 1) / (count + 1) for count in paper.LEVEL_COUNTS]
ALL_LEVELS = np.unique(np.concatenate(GRIDS))


def holds_zero(low: float, high: float) -> list[float]:
    return [low <= 0 <= high, high - low]


def lagged(y: Array) -> tuple[Array, Array]:
    return np.column_stack([np.ones(len(y) - 1), y[:-1]]), y[1:]


def trial(model: str, n: int, rng: np.random.Generator) -> list[float]:
    """Return four thresholds, the errors of four pairs of slopes, and three intervals."""
    warnings.simplefilter("ignore", qr.QregWarning)
    data = MODELS[model](n, seed=rng)
    fits = [qr.tqar("y ~ L(y)", data, **each) for each in ({"method": "least_squares"}, {"tau": 0.5}, {})]
    thresholds = [*(fit.threshold for fit in fits), fits[2].thresholds.mean()]
    X, y = lagged(data["y"].to_numpy())
    slopes = [fits[0]["mean"].params.to_numpy()[1::2]]
    for threshold in thresholds[1:]:
        lower = X[:, 1] <= threshold
        slopes.append([qr.rq_fit(X[rows], y[rows]).params[1] for rows in (lower, ~lower)])
    intervals = [value for fit in fits for value in holds_zero(*fit.threshold_conf_int())]
    return [*thresholds, *np.subtract(slopes, SLOPES[model]).ravel(), *intervals]


def levels_trial(model: str, n: int, rng: np.random.Generator) -> list[float]:
    """Return the composite estimate on each grid of levels, and then the average. One search serves all."""
    X, y = lagged(MODELS[model](n, seed=rng)["y"].to_numpy())
    found = search(X, y, X[:, 1], find_candidates(X[:, 1], 2, 0.1, "L(y, 1)"), ALL_LEVELS.tolist())
    profiles = [Profile(found.candidates, found.losses[:, ALL_LEVELS.searchsorted(grid)]) for grid in GRIDS]
    return [profile.estimate(method) for method in ("composite", "average") for profile in profiles]


def bootstrap_trial(model: str, n: int, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    fit = qr.tqar("y ~ L(y)", MODELS[model](n, seed=rng), method="average")
    return holds_zero(*fit.threshold_conf_int(method="bootstrap", n_boot=79, seed=rng))


def coverage(covered: Array, lengths: Array) -> str:
    return f"{percent(covered)}, {lengths.mean():.3f}"


def squared_errors(
    errors: Array, columns: Sequence[str], published: Sequence[float] | None
) -> dict[str, str]:
    """Return 100 times each column's mean square, and after a slash the paper's."""
    cells = [f"{value:.3f}" if value < 1 else f"{value:.2f}" for value in 100 * (errors**2).mean(axis=0)]
    if published is not None:
        cells = [f"{cell} / {value:.2f}" for cell, value in zip(cells, published, strict=True)]
    return dict(zip(columns, cells, strict=True))


def estimator_tables(args: argparse.Namespace) -> None:
    thresholds, slopes, intervals = [], [], []
    slope_columns = [f"{name}, {regime}" for name in ESTIMATORS for regime in ("lower", "upper")]
    for n, model in product((200, 500), MODELS):
        draws = run_cell(partial(trial, model, n), f"estimation {model} {n}", args)
        row, key = {"n": n, "model": model}, (n, model)
        thresholds.append(row | squared_errors(draws[:, :4], ESTIMATORS, paper.THRESHOLD_MSE.get(key)))
        slopes.append(row | squared_errors(draws[:, 4:12], slope_columns, paper.SLOPE_MSE.get(key)))
        covered = {ESTIMATORS[k]: coverage(*draws[:, 12 + 2 * k : 14 + 2 * k].T) for k in range(3)}
        intervals.append(row | covered | {"paper, composite": paper.INTERVALS.get(key, [""])[0]})
    for title, rows in (
        ("Table 1: 100 x MSE of the threshold / the paper's", thresholds),
        ("Table 2: 100 x MSE of the slopes / the paper's", slopes),
        ("Table 5: 95% likelihood-ratio intervals: coverage (Monte Carlo error), mean length", intervals),
    ):
        print(f"{title}\n")
        print_table(rows)


def level_tables(args: argparse.Namespace) -> None:
    composite, average, columns = [], [], [f"K = {count}" for count in paper.LEVEL_COUNTS]
    for n, model in product((200, 500), "12345"):
        draws = run_cell(partial(levels_trial, model, n), f"estimation {model} {n}", args)
        row, key, (first, second) = {"n": n, "model": model}, (n, model), np.split(draws, 2, axis=1)
        composite.append(row | squared_errors(first, columns, paper.COMPOSITE_MSE.get(key)))
        average.append(row | squared_errors(second, columns, paper.AVERAGE_MSE.get(key)))
    for title, rows in ("Table 3, composite", composite), ("Table 4, average", average):
        print(f"{title}: 100 x MSE of the threshold with K levels / the paper's\n")
        print_table(rows)


def bootstrap_table(args: argparse.Namespace) -> None:
    rows = []
    for model in ("1", "2", "3", "small jump"):
        draws = run_cell(partial(bootstrap_trial, model, 200), f"bootstrap {model}", args)
        published = paper.INTERVALS.get((200, model), ["", ""])[1]
        rows.append({"model": model, "average": coverage(*draws.T), "paper": published})
    print(f"Table 5: 95% bootstrap intervals, n = 200, {args.samples} samples of 79 resamples\n")
    print_table(rows)


def main() -> None:
    parser = options(__doc__, 1000)
    tables = {"estimators": estimator_tables, "levels": level_tables, "bootstrap": bootstrap_table}
    parser.add_argument("--only", choices=tables)
    args = parser.parse_args()
    for name in [args.only] if args.only else tables:
        tables[name](args)


if __name__ == "__main__":
    main()
