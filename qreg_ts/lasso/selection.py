"""The three rules that choose a penalty."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.lasso.solver.path import Path, follow
from qreg_ts.lasso.solver.problem import LassoProblem, relative_weights
from qreg_ts.losses import check_loss
from qreg_ts.results.forecast import response_lags
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array

# Belloni and Chernozhukov's rule: this multiple of this quantile of the largest score.
_MARGIN, _CONFIDENCE, _DRAWS = 1.1, 0.9, 2000
_FOLDS, _FEWEST_DATES = 5, 20


def bic(path: Path, problem: LassoProblem) -> Array:
    """Return the criterion of Lee, Noh and Park (2014), which charges more for a term among many."""
    n, candidates = len(problem.y), int(np.count_nonzero(problem.loadings))
    price = np.log(n) / (2 * n) * max(np.log(max(candidates, 1)), 1.0)
    with np.errstate(divide="ignore"):  # A perfect fit wins.
        return np.log(path.losses) + price * path.sizes


def pivotal_alpha(problem: LassoProblem, tau: float, seed: int) -> float:
    """Return a penalty that exceeds every term's score at the truth, whose law is known given the design."""
    n, rng = len(problem.y), generator(seed)
    batch = int(np.clip(10**6 // max(problem.rows.shape), 1, _DRAWS))
    sizes = np.diff([*range(0, _DRAWS, batch), _DRAWS])
    largest = np.concatenate([problem.least_alpha(tau - (rng.random((size, n)) < tau)) for size in sizes])
    if not (alpha := _MARGIN * float(np.quantile(largest, _CONFIDENCE))) > 1e-12 * largest.max():
        raise InputError(
            f"select='pivotal' finds no penalty at tau={tau:g}: no penalised term varies, or the {n:,} rows "
            "are too few for that level. Give alpha."
        )
    return alpha


def forecast_horizon(design: Design) -> int:
    """Return how many periods lie between the outcome and the latest value that a regressor reads."""
    latest = min((min(lags) for lags in design.encoder.lags.values() if lags), default=0)
    return latest - min(response_lags(design), default=0)


def time_folds(design: Design) -> list[tuple[Array, Array]]:
    """Cut the later half of the dates into blocks. Pair each with the rows that are known at its start."""
    design.require_time_order("select='cv'")
    periods, horizon = design.periods, max(forecast_horizon(design), 1)
    dates = np.unique(periods)
    later = dates[len(dates) // 2 :]
    if len(dates) < _FEWEST_DATES or (dates <= later[0] - horizon).sum() < len(dates) // 4:
        raise InputError(
            f"select='cv' needs at least {_FEWEST_DATES} dates, and four for each period of the horizon, but "
            f"there are {len(dates)} for a horizon of {horizon}. Use select='bic', or give alpha."
        )
    blocks = np.array_split(later, _FOLDS)
    return [
        (periods <= block[0] - horizon, (periods >= block[0]) & (periods <= block[-1])) for block in blocks
    ]


def held_out_loss(
    design: Design, prepare: Callable[[Array], LassoProblem], tau: float, alphas: Array, execution: Execution
) -> Array:
    """Return each penalty's mean check loss in forecasts. ``prepare`` sets up the problem on some rows."""
    folds, weights = time_folds(design), relative_weights(design.weights, len(design.y))
    task = partial(_fold_loss, design, weights, prepare, tau, alphas)
    total = sum(weights[held_out].sum() for _, held_out in folds)
    return np.sum(execution.map(task, folds, "Folds", threads=True), axis=0) / total


def for_fewer_rows(rows: Array) -> float:
    """Return the factor by which the scores' noise, and so a penalty, is larger on the marked rows."""
    return float(np.sqrt(len(rows) / rows.sum()))


def _fold_loss(
    design: Design,
    weights: Array,
    prepare: Callable[[Array], LassoProblem],
    tau: float,
    alphas: Array,
    fold: Sequence[Array],
) -> Array:
    known, held_out = fold
    path = follow(prepare(known), tau, (alphas * for_fewer_rows(known)).tolist(), Execution(progress=False))
    return check_loss(design.y[held_out] - path.params @ design.X[held_out].T, tau) @ weights[held_out]
