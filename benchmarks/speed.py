"""Run qreg_ts beside its peers on the same data, check that the losses agree, and print the ratios.

It needs the extra `bench`, and R with quantreg. By default it runs only the peers that come near the fastest.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import qreg_ts as qr
from benchmarks.monte_carlo import print_table
from benchmarks.peers import Problem, Timing, best_time, time_peer
from qreg_ts.losses import check_loss
from qreg_ts.support.types import Array

# Interior-point peers stop a little short of the optimum. This much above it still counts as the same loss.
SAME_LOSS = 1e-6
TURNS = 2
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
    """``contenders`` are the peers that can set the ratio; ``others`` have been far slower, or inexact."""

    name: str
    target: float | None
    problem: Callable[[], Problem]
    contenders: list[str]
    others: list[str]
    ours: Callable[[Problem, int], Array] = fit_arrays


def bootstrap(draws: int) -> Callable[[Problem, int], Array]:
    return partial(fit_with_errors, cov_type="boot", cov_kwds={"n_boot": draws}, seed=1)


SIMPLEX = ["quantreg br", "quantreg pfnb", "pyqreg2 ipm"]
BANDED = ["quantreg pfn", "quantreg pfnb", "pyqreg2 preproc"]
PERCENTILES = tuple(k / 100 for k in range(1, 100))
CASES = [
    Case("100 x 3", 2, partial(make, 100, 3), SIMPLEX, SMALL),
    Case("500 x 3", 4, partial(make, 500, 3), SIMPLEX, SMALL),
    Case("2,000 x 7", 7, partial(make, 2000, 7), BANDED, SMALL),
    Case("10,000 x 10", 7, partial(make, 10_000, 10), BANDED, SMALL),
    Case("100,000 x 10", 7, partial(make, 100_000, 10), BANDED, [*LARGE, "statsmodels"]),
    Case("1,000,000 x 10", 7, partial(make, 1_000_000, 10), ["quantreg pfn", "pyqreg2 preproc"], LARGE),
    Case("20,000 x 50", 7, partial(make, 20_000, 50), [*BANDED, "pyqreg2 ipm"], MEDIUM),
    Case(
        "100 dummies, 20,000 rows", 5, partial(make, 20_000, 100, "dummies"), [*BANDED, "quantreg fn"], MEDIUM
    ),
    Case("counts, 50,000 x 10", 7, partial(make, 50_000, 10, "counts"), BANDED, MEDIUM),
    Case("tau = 0.01, 50,000 x 10", 7, partial(make, 50_000, 10, taus=(0.01,)), BANDED, MEDIUM),
    Case(
        "Cauchy regressors, 50,000 x 10",
        5,
        partial(make, 50_000, 10, "cauchy"),
        ["quantreg pfn", "pyqreg2 ipm"],
        MEDIUM,
    ),
    Case("sorted by y, 50,000 x 10", 7, partial(make, 50_000, 10, "sorted"), BANDED, MEDIUM),
    Case(
        "99 quantiles, 10,000 x 10",
        12,
        partial(make, 10_000, 10, taus=PERCENTILES),
        ["quantreg pfnb", "pyqreg2 preproc"],
        [*LARGE, "quantreg ppro", "quantreg qfnb"],
        fit_levels,
    ),
    Case(
        "1,000 bootstrap draws, 2,000 x 7",
        12,
        partial(make, 2000, 7),
        ["quantreg pxy"],
        ["quantreg xy"],
        bootstrap(1000),
    ),
    Case("20,000 bootstrap draws, 2,000 x 7", None, partial(make, 2000, 7), [], [], bootstrap(20_000)),
    Case(
        "formula to nid errors, 2,000 x 7",
        8,
        partial(make, 2000, 7),
        ["quantreg summary_br", "quantreg summary_fn"],
        ["statsmodels formula"],
        fit_with_errors,
    ),
]


def total_loss(problem: Problem, params: Array) -> float:
    fitted = problem.X @ params.reshape(len(problem.taus), -1).T
    return float(check_loss(problem.y[:, None] - fitted, np.array(problem.taus)).sum())


def milliseconds(seconds: float) -> str:
    return f"{1e3 * seconds:,.0f}" if seconds >= 0.1 else f"{1e3 * seconds:.3g}"


def time_ours(case: Case, problem: Problem, threads: int) -> Timing:
    with threadpool_limits(threads):
        return best_time(partial(case.ours, problem, threads))


def time_peers(names: list[str], problem: Problem, least: float) -> tuple[dict[str, float], list[str]]:
    """Return the times of the peers that reach our loss, and what became of the others."""
    agreeing, others = {}, []
    assert problem.by_column.flags.f_contiguous  # Made here, outside any peer's time.
    for name in names:
        timing = time_peer(name, problem)
        if isinstance(timing, str):
            others.append(f"{name} {timing}")
            continue
        excess = total_loss(problem, timing[1]) / least - 1
        assert not excess < -1e-10, f"{name} found a lower loss than ours"
        if excess <= SAME_LOSS:
            agreeing[name] = timing[0]
        else:
            others.append(f"{name} {milliseconds(timing[0])} (loss +{excess:.0e})")
    return agreeing, others


def run(case: Case, every_peer: bool) -> dict[str, str]:
    problem = case.problem()
    (ours, params), (paired, _) = time_ours(case, problem, 1), time_ours(case, problem, 2)
    names = list(dict.fromkeys(case.contenders + (case.others if every_peer else [])))
    agreeing, others = time_peers(names, problem, total_loss(problem, params))
    row = {"Case": case.name, "Ours": "", "Two threads": "", "Fastest peer": "", "Ratio": "", "Target": ""}
    if agreeing:
        # A shared machine's speed drifts, so the two that set the ratio take further turns, side by side.
        fastest, *rest = sorted(agreeing, key=agreeing.__getitem__)
        for _ in range(TURNS if agreeing[fastest] < 0.3 else 1):
            ours, paired = (
                min(ours, time_ours(case, problem, 1)[0]),
                min(paired, time_ours(case, problem, 2)[0]),
            )
            if not isinstance(timing := time_peer(fastest, problem), str):
                agreeing[fastest] = min(agreeing[fastest], timing[0])
        ratio = agreeing[fastest] / ours
        row |= {"Fastest peer": f"{fastest} {milliseconds(agreeing[fastest])}", "Ratio": f"{ratio:.1f}"}
        row["Target"] = f"{case.target:g}" + (", missed" if ratio < case.target else "")
        others = [*(f"{name} {milliseconds(agreeing[name])}" for name in rest), *others]
    if len(problem.y) >= 10**6:
        with threadpool_limits(1):
            product = best_time(partial(np.matmul, problem.X, params))[0]
        others.append(f"one `X @ b` {milliseconds(product)}, so we take {ours / product:.1f} of them")
    return row | {
        "Ours": milliseconds(ours),
        "Two threads": milliseconds(paired),
        "Others": ", ".join(others),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the cases whose names hold one of these")
    parser.add_argument("--all", action="store_true", help="run the slow peers too")
    args = parser.parse_args()
    chosen = [case for case in CASES if not args.words or any(word in case.name for word in args.words)]
    print_table([run(case, args.all) for case in chosen])


if __name__ == "__main__":
    main()
