from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from qreg_ts.absorbed.solver import problem as module
from qreg_ts.absorbed.solver.problem import AbsorbedProblem
from qreg_ts.errors import ConvergenceError, InputError
from qreg_ts.solvers.quantile import QuantileProblem
from tests.oracles import lp_quantile, pinball

KINDS = ["smooth", "discrete", "counts", "perfect", "unbalanced", "nested", "disconnected", "duplicated"]
TAUS = st.sampled_from([0.01, 0.1, 0.25, 0.37, 0.5, 0.9])
SEEDS = st.integers(0, 2**32)


def make(kind, units, periods, p, factors, seed):
    rng = np.random.default_rng(seed)
    n = units * periods
    codes = [np.arange(n) // periods, np.arange(n) % periods, rng.integers(0, 3, n)]
    if kind == "nested":
        codes[2] = codes[0] // 2 if seed % 2 else codes[1] // 2
    elif kind == "disconnected":
        codes[1] = codes[1] + periods * (codes[0] % 2)
    is_discrete = kind in ("discrete", "perfect")
    X = rng.integers(0, 3, (n, p)).astype(float) if is_discrete else rng.normal(size=(n, p))
    y = X.sum(axis=1) + codes[0] % 5 + (kind != "perfect") * rng.standard_t(2, n)
    if kind == "discrete":
        y = np.round(y)
    elif kind == "counts":
        y = rng.poisson(np.exp(0.3 * X[:, 0])).astype(float)
    rows = rng.integers(0, n, n) if kind == "duplicated" else rng.permutation(n)
    if kind == "unbalanced":
        rows = rows[: n // 2 + 1]
    return X[rows], y[rows], [np.unique(each[rows], return_inverse=True)[1] for each in codes[:factors]]


def with_dummies(X, codes):
    """The design with independent dummies, or None if they absorb a regressor."""
    from scipy.linalg import qr

    dummies = np.hstack([np.eye(each.max() + 1)[each] for each in codes])
    kept = qr(dummies, mode="r", pivoting=True)[1][: np.linalg.matrix_rank(dummies)]
    design = np.hstack([X, dummies[:, kept]])
    return design if np.linalg.matrix_rank(design) == design.shape[1] else None


def residuals(X, y, codes, solution):
    return y - X @ solution.params - sum(each[k] for each, k in zip(solution.effects, codes, strict=True))


@settings(max_examples=250)
@given(
    st.sampled_from(KINDS),
    st.integers(1, 25),
    st.integers(2, 12),
    st.integers(1, 3),
    st.integers(1, 3),
    TAUS,
    SEEDS,
)
def test_loss_equals_an_lp_solvers(kind, units, periods, p, factors, tau, seed):
    X, y, codes = make(kind, units, periods, p, factors, seed)
    weights = np.random.default_rng(seed).integers(1, 5, len(y)) / 2 if seed % 3 else np.ones(len(y))
    design = with_dummies(X, codes)
    if design is None:
        with pytest.raises(InputError):
            AbsorbedProblem(X, y, codes, weights)
        return
    problem = AbsorbedProblem(X, y, codes, weights)
    solution, least = problem.solve(tau), lp_quantile(design, y, tau, weights)[1]
    assert problem.layout.rank + p == design.shape[1]
    assert pinball(residuals(X, y, codes, solution), tau, weights) == pytest.approx(
        least, rel=1e-9, abs=1e-10
    )
    assert solution.objective == pytest.approx(least, rel=1e-9, abs=1e-10)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("factors", "tau"), [(1, 0.5), (2, 0.1), (3, 0.5)])
def test_a_large_fit_has_no_duality_gap(kind, factors, tau):
    X, y, codes = make(kind, 600, 20, 3, factors, 1)
    solution = AbsorbedProblem(X, y, codes).solve(tau)
    dual = solution.dual
    assert np.abs(dual - tau + 0.5).max() <= 0.5 + 1e-15
    assert max(np.abs(X.T @ dual).max(), *(np.abs(np.bincount(each, dual)).max() for each in codes)) < 1e-7
    assert pinball(residuals(X, y, codes, solution), tau) == pytest.approx(y @ dual, rel=1e-9, abs=1e-8)


@settings(max_examples=80)
@given(st.sampled_from(["discrete", "counts", "smooth"]), st.integers(1, 2), TAUS, SEEDS)
def test_uniqueness_of_the_slope_agrees_with_listing_every_vertex(kind, factors, tau, seed):
    X, y, codes = make(kind, 2, 4, 1, factors, seed)
    design = with_dummies(X, codes)
    assume(design is not None)
    bases = [list(rows) for rows in combinations(range(len(y)), design.shape[1])]
    vertices = np.array(
        [np.linalg.solve(design[h], y[h]) for h in bases if abs(np.linalg.det(design[h])) > 1e-9]
    )
    losses = np.array([pinball(y - design @ params, tau) for params in vertices])
    is_unique = np.ptp(vertices[losses < losses.min() + 1e-11, 0]) < 1e-7
    assert AbsorbedProblem(X, y, codes).solve(tau).unique == is_unique


@settings(max_examples=25)
@given(st.integers(1, 2), TAUS, SEEDS, st.integers(-12, 12))
def test_units_and_levels_do_not_matter(factors, tau, seed, power):
    X, y, codes = make("smooth", 15, 9, 2, factors, seed)
    units = 10.0 ** np.random.default_rng(seed).integers(-10, 11, 2)
    wild = AbsorbedProblem((X + 1e3 * codes[0][:, None]) * units, (y + 1e4 * codes[-1]) * 10.0**power, codes)
    expected = AbsorbedProblem(X, y, codes).solve(tau).params
    np.testing.assert_allclose(wild.solve(tau).params * units / 10.0**power, expected, rtol=1e-7)


@pytest.mark.parametrize("factors", [1, 2])
def test_a_fill_value_counts_as_any_other_outlier(factors):
    X, y, codes = make("smooth", 30, 11, 2, factors, 0)
    fits = [AbsorbedProblem(X, np.append(y[:-1], value), codes).solve(0.3) for value in (1e36, 1e7, 1e3)]
    np.testing.assert_allclose([fit.params for fit in fits[:2]], [fits[2].params] * 2, rtol=1e-10)
    with pytest.raises(InputError, match="missing values"):
        AbsorbedProblem(X, np.where(codes[0] == 3, 1e36, y), codes).solve(0.3)


def test_discounted_rows_give_the_fit_with_dummies():
    X, y, codes = make("smooth", 6, 700, 2, 2, 0)
    weights = 0.94 ** codes[1]
    dense = QuantileProblem(with_dummies(X, codes[:1]), y, weights).solve(0.2)
    np.testing.assert_allclose(AbsorbedProblem(X, y, codes[:1], weights).solve(0.2).params, dense.params[:2])


def test_a_poor_start_changes_nothing(monkeypatch):
    problem = AbsorbedProblem(*make("unbalanced", 80, 10, 2, 2, 3))
    expected = problem.solve(0.3)
    monkeypatch.setattr(module, "_GAP", 1e3)
    np.testing.assert_allclose(problem.solve(0.3).params, expected.params, rtol=1e-10)


def test_a_vertex_that_is_not_optimal_is_never_returned(monkeypatch):
    monkeypatch.setattr(module, "_GAP", 1e3)
    monkeypatch.setattr(module.KeyedDescent, "run", module.KeyedDescent._solve_with_keys_held)
    monkeypatch.setattr(module, "_JITTERS", (1e-5,))
    with pytest.raises(ConvergenceError, match="optimality check"):
        AbsorbedProblem(*make("smooth", 80, 10, 2, 1, 3)).solve(0.3)
