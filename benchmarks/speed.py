"""Run qreg_ts beside its peers on the same data, check that the losses agree, and print the ratios.

It needs the extra `bench`, and R with quantreg.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from benchmarks.peers import Problem, best_time, time_peer
from qreg_ts.losses import check_loss
from qreg_ts.support.types import Array

# Interior-point peers stop a little short of the optimum. This much above it still counts as the same loss.
SAME_LOSS = 1e-6
TURNS = 3
LARGE = ["quantreg fn", "quantreg pfn", "quantreg pfnb", "pyqreg2 ipm", "pyqreg2 preproc", "pyfixest"]
MEDIUM = ["quantreg br", *LARGE, "statsmodels"]
SMALL = [*MEDIUM, "scikit-learn"]


def make(n: int, p: int, kind: str = "", taus: tuple[float, ...] = (0.8,)) -> Problem:
    """Normal regressors and heteroscedastic t(3) errors, unless ``kind`` says otherwise."""
    rng = np.random.default_rng(n + p)
    X = rng.standard_cauchy((n, p)) if kind == "cauchy" else rng.normal(size=(n, p))
    if kind == "dummies":
        X = np.eye(p)[rng.integers(0, p, n)]
    X[:, 0] = 1.0
    y = X.sum(axis=1) + (1 + 0.5 * np.abs(X[:, 1])) * rng.standard_t(3, n)
    if kind == "counts":
        y = rng.poisson(np.exp(0.2 * X.sum(axis=1))).astype(float)
    rows = np.argsort(y) if kind == "sorted" else slice(None)
    return Problem(X[rows], y[rows], list(taus))


def fit_arrays(problem: Problem, jobs: int) -> Array:
    return qr.rq_fit(problem.X, problem.y, problem.taus[0]).params


def fit_levels(problem: Problem, jobs: int) -> Array:
    return qr.rq(problem.formula, problem.frame, tau=problem.taus).params.T.to_numpy()


def fit_with_errors(problem: Problem, jobs: int, **options: object) -> Array:
    fit = qr.rq(problem.formula, problem.frame, tau=problem.taus[0], n_jobs=jobs, progress=False, **options)
    assert fit.bse.notna().all()
    return fit.params.to_numpy()


class Case(NamedTuple):
    name: str
    problem: Callable[[], Problem]
    peers: list[str]
    ours: Callable[[Problem, int], Array] = fit_arrays


CASES = [
    Case("500 x 3", partial(make, 500, 3), SMALL),
    Case("2,000 x 7", partial(make, 2000, 7), SMALL),
    Case("10,000 x 10", partial(make, 10_000, 10), SMALL),
    Case("100,000 x 10", partial(make, 100_000, 10), [*LARGE, "statsmodels"]),
    Case("1,000,000 x 10", partial(make, 1_000_000, 10), LARGE),
    Case("20,000 x 50", partial(make, 20_000, 50), MEDIUM),
    Case("100 dummies, 20,000 rows", partial(make, 20_000, 100, "dummies"), MEDIUM),
    Case("counts, 50,000 x 10", partial(make, 50_000, 10, "counts"), MEDIUM),
    Case("tau = 0.01, 50,000 x 10", partial(make, 50_000, 10, taus=(0.01,)), MEDIUM),
    Case("Cauchy regressors, 50,000 x 10", partial(make, 50_000, 10, "cauchy"), MEDIUM),
    Case("sorted by y, 50,000 x 10", partial(make, 50_000, 10, "sorted"), MEDIUM),
    Case(
        "99 quantiles, 10,000 x 10",
        partial(make, 10_000, 10, taus=tuple(k / 100 for k in range(1, 100))),
        [*LARGE, "quantreg ppro", "quantreg qfnb"],
        fit_levels,
    ),
    Case(
        "1,000 bootstrap draws, 2,000 x 7",
        partial(make, 2000, 7),
        ["quantreg xy", "quantreg pxy"],
        partial(fit_with_errors, cov_type="boot", cov_kwds={"n_boot": 1000}, seed=1),
    ),
    Case(
        "formula to nid errors, 2,000 x 7",
        partial(make, 2000, 7),
        ["quantreg summary_br", "quantreg summary_fn", "statsmodels formula"],
        fit_with_errors,
    ),
]


def total_loss(problem: Problem, params: Array) -> float:
    fitted = problem.X @ params.reshape(len(problem.taus), -1).T
    return float(check_loss(problem.y[:, None] - fitted, np.array(problem.taus)).sum())


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f}" if seconds >= 0.1 else f"{1e3 * seconds:.3g}"


def run(case: Case) -> dict[str, str]:
    problem, timings = case.problem(), []
    for threads in (1, 2):
        with threadpool_limits(threads):
            case.ours(problem, threads)  # Compile, and start any workers.
            timings.append(best_time(partial(case.ours, problem, threads)))
    (ours, params), (paired, _) = timings
    least, agreeing, others = total_loss(problem, params), {}, []
    assert problem.by_column.flags.f_contiguous
    for name in case.peers:
        timing = time_peer(name, problem)
        if isinstance(timing, str):
            others.append(f"{name} {timing}")
            continue
        excess = total_loss(problem, timing[1]) / least - 1
        assert not excess < -1e-10, f"{name} found a lower loss than ours on {case.name}"
        if excess <= SAME_LOSS:
            agreeing[name] = timing[0]
        else:
            others.append(f"{name} {milliseconds(timing[0])} (loss +{excess:.0e})")
    # A shared machine's speed drifts, so the two that set the ratio take further turns, side by side.
    fastest, *rest = sorted(agreeing, key=agreeing.__getitem__)
    for _ in range(TURNS):
        with threadpool_limits(1):
            ours = min(ours, best_time(partial(case.ours, problem, 1))[0])
        if not isinstance(timing := time_peer(fastest, problem), str):
            agreeing[fastest] = min(agreeing[fastest], timing[0])
    return {
        "Case": case.name,
        "Ours": milliseconds(ours),
        "Two threads": milliseconds(paired),
        "Fastest peer": f"{fastest} {milliseconds(agreeing[fastest])}",
        "Ratio": f"{agreeing[fastest] / ours:.1f}",
        "Other peers": ", ".join([*(f"{name} {milliseconds(agreeing[name])}" for name in rest), *others]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    words = parser.parse_args().words
    print("Times are in milliseconds.\n")
    print_table([run(case) for case in CASES if not words or any(word in case.name for word in words)])


if __name__ == "__main__":
    main()
