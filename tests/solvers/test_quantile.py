import itertools

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from qreg_ts.errors import ConvergenceError, InputError, SolverWarning
from qreg_ts.solvers import quantile, resamples
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.solvers.resamples import refit_batch
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.solvers.small import fit_small
from tests.oracles import lp_quantile, pinball

KINDS = ["smooth", "discrete", "counts", "zeros", "duplicated", "perfect", "cauchy", "dummies", "sorted"]
TAUS = st.sampled_from([1e-4, 0.01, 0.1, 0.25, 1 / 3, 0.5, 0.75, 0.9, 0.99, 1 - 1e-4])
SEEDS = st.integers(0, 2**32)


def make(kind, n, p, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    if kind in ("discrete", "perfect"):
        X = rng.integers(0, 3, size=(n, p)).astype(float)
    elif kind == "cauchy":
        X = rng.standard_cauchy(size=(n, p))
    elif kind == "dummies":
        X = np.eye(p)[rng.choice(p, size=n, p=rng.dirichlet(np.ones(p)))]
    X[:, 0] = 1.0
    y = X @ rng.integers(-2, 3, p) + (kind != "perfect") * rng.standard_t(2, n)
    if kind in ("discrete", "dummies"):
        y = np.round(y)
    elif kind == "counts":
        y = rng.poisson(np.exp(0.5 * X[:, -1])).astype(float)
    elif kind == "zeros":
        y = y * (rng.random(n) < 0.2)
    rows = {"duplicated": rng.integers(0, n // 3 + p, n) % n, "sorted": np.argsort(y)}.get(kind, slice(None))
    return X[rows], y[rows]


def assert_certified(X, y, tau, solution):
    """Weak duality: a feasible dual whose value equals the loss proves that the loss is the least."""
    dual, scale = solution.dual, np.abs(y).sum() + 1
    assert dual.min() >= tau - 1 - 1e-15
    assert dual.max() <= tau + 1e-15
    assert np.all(np.abs(X.T @ dual) <= 1e-9 * np.abs(X).sum(axis=0))
    loss = pinball(y - X @ solution.params, tau)
    assert y @ dual == pytest.approx(loss, rel=1e-9, abs=1e-12 * scale)
    assert solution.objective == pytest.approx(loss, rel=1e-9, abs=1e-12 * scale)


@settings(max_examples=400)
@given(st.sampled_from(KINDS), st.integers(1, 150), st.integers(1, 6), TAUS, SEEDS, st.booleans())
def test_loss_equals_an_lp_solvers(kind, n, p, tau, seed, weighted):
    X, y = make(kind, n + p - 1, p, seed)
    assume(np.linalg.matrix_rank(X) == p)
    weights = np.random.default_rng(seed).integers(1, 5, len(y)) / 2 if weighted else None
    params = QuantileProblem(X, y, weights).solve(tau).params
    ours = pinball(y - X @ params, tau, 1.0 if weights is None else weights)
    assert ours == pytest.approx(lp_quantile(X, y, tau, weights)[1], rel=1e-9, abs=1e-11)


@settings(max_examples=150)
@given(st.sampled_from(KINDS), TAUS, SEEDS, st.integers(-12, 12))
def test_wild_scales_give_the_loss_of_the_tame_problem(kind, tau, seed, power):
    X, y = make(kind, 80, 4, seed)
    assume(np.linalg.matrix_rank(X) == 4)
    units = 10.0 ** np.random.default_rng(seed).integers(-10, 11, 4)
    wild = QuantileProblem(X * units, y * 10.0**power).solve(tau)
    assert wild.objective / 10.0**power == pytest.approx(lp_quantile(X, y, tau)[1], rel=1e-9, abs=1e-11)


@settings(max_examples=120)
@given(st.sampled_from(KINDS), st.sampled_from([1500, 6000, 40_000]), st.integers(1, 12), TAUS, SEEDS)
def test_preprocessing_stays_exact(kind, n, p, tau, seed):
    X, y = make(kind, n, p, seed)
    assume(np.linalg.matrix_rank(X) == p)
    assert_certified(X, y, tau, QuantileProblem(X, y).solve(tau))


@settings(max_examples=200)
@given(st.sampled_from(KINDS), st.sampled_from([12, 60, 1200]), st.integers(1, 7), TAUS, SEEDS)
@example("perfect", 1200, 1, 0.9, 192)
def test_constrained_loss_equals_an_lp_solvers(kind, n, count, tau, seed):
    X, y = make(kind, n, 4, seed)
    R = np.random.default_rng(seed).integers(-2, 3, (count, 4)).astype(float)
    assume(np.linalg.matrix_rank(X) == 4 and np.abs(R).sum(axis=1).all())
    rng = np.random.default_rng(seed + 1)
    equal = rng.random(count) < 0.2
    r = R @ rng.integers(-2, 3, 4) - ~equal * rng.integers(0, 2, count)
    restrictions = Restrictions(R, r, equal, ("",) * count)
    solution = QuantileProblem(X, y, restrictions=restrictions).solve(tau)
    R, r = restrictions.one_sided()
    assert (R @ solution.params - r).min() > -1e-10
    assert solution.objective == pytest.approx(lp_quantile(X, y, tau, None, R, r)[1], rel=1e-9, abs=1e-10)


@settings(max_examples=80)
@given(st.sampled_from(KINDS), st.sampled_from([15, 200, 2000]), TAUS, SEEDS)
def test_a_warm_started_resample_equals_a_fit_to_its_rows(kind, n, tau, seed):
    X, y = make(kind, n, 6, seed)
    assume(np.linalg.matrix_rank(X) == 6)
    problem = QuantileProblem(X, y)
    rows = np.random.default_rng(seed).integers(0, n, n)
    warm = problem.solve(tau, start=problem.solve(tau), counts=np.bincount(rows, minlength=n))
    assert warm.objective == pytest.approx(lp_quantile(X[rows], y[rows], tau)[1], rel=1e-9, abs=1e-10)
    assert warm._corner.identified == (np.linalg.matrix_rank(X[rows]) == 6)


@settings(max_examples=120)
@given(st.sampled_from(KINDS), st.sampled_from([8, 40, 300, 2000]), st.integers(1, 6), TAUS, SEEDS)
def test_a_batch_of_resamples_gives_the_only_optimum_or_nothing(kind, n, p, tau, seed):
    X, y = make(kind, n, p, seed)
    assume(np.linalg.matrix_rank(X) == p)
    rng = np.random.default_rng(seed)
    weights, counts = rng.uniform(1, 3, n), rng.multinomial(n, np.full(n, 1 / n), 8).astype(float)
    problem = QuantileProblem(X, y, weights)
    start = problem.solve(tau)
    draws = refit_batch(problem, start, counts)
    if kind == "smooth" and n > 8:
        assert np.isfinite(draws).all()
    for params, resample in zip(draws, counts, strict=True):
        if np.isfinite(params).all():
            alone = problem.solve(tau, start=start, counts=resample)
            assert alone.unique
            np.testing.assert_allclose(params, alone.params, rtol=1e-8, atol=1e-10)


def test_a_batch_refuses_a_basis_that_is_not_optimal(monkeypatch):
    problem = QuantileProblem(*make("smooth", 200, 3, 0))
    monkeypatch.setattr(resamples, "propose_bases", lambda *arrays: np.copyto(arrays[-1], [50, 60, 70]))
    assert np.isnan(refit_batch(problem, problem.solve(0.5), np.ones((2, 200)))).all()


@pytest.mark.parametrize("kind", KINDS)
def test_every_level_of_a_path_is_optimal(kind):
    X, y = make(kind, 5000, 5, 1)
    taus = np.random.default_rng(0).permutation(np.arange(1, 100)) / 100
    for tau, solution in zip(taus, QuantileProblem(X, y).path(taus), strict=True):
        assert_certified(X, y, tau, solution)


@settings(max_examples=300)
@given(st.sampled_from(["discrete", "dummies", "zeros", "smooth"]), st.integers(4, 11), TAUS, SEEDS)
def test_uniqueness_agrees_with_listing_every_vertex(kind, n, tau, seed):
    X, y = make(kind, n, 3, seed)
    assume(np.linalg.matrix_rank(X) == 3)
    bases = [list(rows) for rows in itertools.combinations(range(n), 3)]
    vertices = np.array([np.linalg.solve(X[h], y[h]) for h in bases if abs(np.linalg.det(X[h])) > 1e-9])
    losses = np.array([pinball(y - X @ params, tau) for params in vertices])
    best = vertices[losses < losses.min() + 1e-11]
    assert QuantileProblem(X, y).solve(tau).unique == (np.ptp(best, axis=0).max() < 1e-7)


@pytest.mark.parametrize("n", [101, 30_001])
def test_gross_outliers_leave_the_coefficients_exact(n):
    X, y = make("smooth", n, 4, 3)
    clean = QuantileProblem(X, y).solve(0.5)
    y = np.where(clean.resid > 1, 1e15, y)
    np.testing.assert_allclose(QuantileProblem(X, y).solve(0.5).params, clean.params, rtol=1e-10)


def test_a_failed_descent_falls_back_to_highs_with_a_warning(monkeypatch):
    X, y = make("smooth", 60, 3, 0)
    monkeypatch.setattr(quantile, "_JITTERS", ())
    with pytest.warns(SolverWarning, match="HiGHS"):
        solution = QuantileProblem(X, y).solve(0.3)
    assert_certified(X, y, 0.3, solution)


@pytest.mark.filterwarnings("ignore::qreg_ts.SolverWarning")
def test_an_answer_that_fails_the_certificate_is_never_returned(monkeypatch):
    X, y = make("smooth", 60, 3, 0)
    problem = QuantileProblem(X, y)
    wrong = quantile.solve_dual(problem._programme(0.8, None, None, 1.0), -y)
    monkeypatch.setattr(quantile, "descend_in_bands", lambda *_: wrong)
    monkeypatch.setattr(quantile, "solve_dual", lambda *_: wrong)
    with pytest.raises(ConvergenceError, match="optimality check"):
        problem.solve(0.3)


def test_a_wide_design_of_dummies_is_certified():
    X, y = make("dummies", 6000, 45, 2)
    y = y + np.random.default_rng(0).normal(size=len(y))
    assert_certified(X, y, 0.3, QuantileProblem(X, y).solve(0.3))
    X[7, 3] = np.nan
    with pytest.raises(InputError, match="rows 7"):
        QuantileProblem(X, y)


@settings(max_examples=150)
@given(st.sampled_from(KINDS), st.integers(1, 300), st.integers(1, 6), TAUS, SEEDS, st.integers(0, 9))
def test_the_small_solver_gives_the_only_optimum_or_nothing(kind, n, p, tau, seed, wildness):
    X, y = make(kind, n + p - 1, p, seed)
    assume(np.linalg.matrix_rank(X) == p)
    X = X * 10.0 ** np.random.default_rng(seed).integers(-wildness, wildness + 1, p)
    small, general = fit_small(X, y, tau), QuantileProblem(X, y).solve(tau)
    if small is None:
        assert kind != "smooth" or not general.unique or n < 10
        return
    assert small.unique
    assert general.unique
    assert_certified(X, y, tau, small)
    np.testing.assert_allclose(X @ small.params, X @ general.params, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", ["smooth", "cauchy"])
def test_a_fine_grid_follows_its_trend_to_the_same_fits(kind, monkeypatch):
    X, y = make(kind, 4001, 6, 3)
    problem, taus, general = QuantileProblem(X, y), np.arange(1, 200) / 200, []
    expected = [problem.solve(tau) for tau in taus[::9]]
    solve = problem.solve
    monkeypatch.setattr(problem, "solve", lambda tau, **start: general.append(tau) or solve(tau, **start))
    for found, alone in zip(problem.path(taus)[::9], expected, strict=True):
        np.testing.assert_allclose(found.params, alone.params, rtol=1e-9, atol=1e-12)
        np.testing.assert_allclose([found.resid, found.dual], [alone.resid, alone.dual], atol=1e-7)
    assert len(general) < 20
