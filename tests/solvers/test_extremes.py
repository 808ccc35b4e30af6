"""Weights over 300 orders of magnitude and fill values up to 1e36. Any warning fails a test."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import qreg_ts as qr
from qreg_ts.linear.solver.noncrossing import fit_noncrossing
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.restrictions import Restrictions
from tests.solvers.exact import best_vertex, is_optimal_basis, newton_limit

pytestmark = pytest.mark.filterwarnings("error::qreg_ts.SolverWarning")

KINDS = st.sampled_from(["spread", "tiers", "kernel", "light group", "fill", "filled group", "both"])
SEEDS = st.integers(0, 2**32)
TAUS = st.sampled_from([0.05, 0.31, 0.5, 0.93])
DERIVATIVES = {
    qr.LeastSquares(): lambda e: (e, 1),
    qr.Huber(1.25): lambda e: (e, 1) if abs(e) <= 1.25 else (Decimal("1.25").copy_sign(e), 0),
    qr.Expectile(0.25): lambda e: (e, 1) if e > 0 else (3 * e, 3),
}


def make(kind, n, seed, tied=False):
    rng = np.random.default_rng(seed)
    group = np.arange(n) % 3 == 1
    X = np.column_stack([np.ones(n), rng.normal(size=n), group])
    y, weights = X @ [1, 2, 3] + rng.standard_t(3, n), rng.uniform(1, 2, n)
    if tied:
        X, y = np.round(X), np.round(y)
    if kind in ("spread", "both"):
        weights = 10 ** rng.uniform(-150, 150, n)
    elif kind == "tiers":
        weights *= 10.0 ** rng.choice([0, -20, -300], n, p=[0.1, 0.3, 0.6])
    elif kind == "kernel":
        weights = np.exp(-0.5 * np.linspace(-30, 31.3, n) ** 2)
    elif kind == "light group":
        weights[group] *= 1e-200
    if kind in ("fill", "both"):
        rows = rng.choice(n, rng.integers(1, n // 4 + 1), replace=False)
        y[rows] = rng.choice([1e20, -1e30, 9.97e36], len(rows))
    elif kind == "filled group":
        y[group] = 1e36
    return X, y, weights


@settings(max_examples=30)
@given(KINDS, TAUS, SEEDS, st.booleans(), st.booleans())
@example("fill", 0.31, 12554, False, True)
def test_a_quantile_fit_is_the_best_of_all_vertices(kind, tau, seed, tied, constrained):
    X, y, weights = make(kind, 9, seed, tied)
    assume(np.linalg.matrix_rank(X) == 3)
    R, r = (np.array([[0, -1.0, 0], [1, 1, 0]]), np.array([-1.5, 3])) if constrained else (None, None)
    restrictions = Restrictions.inequalities(R, r) if constrained else None
    fit = Sample(X, y, weights, restrictions).fit(qr.Quantile(tau))
    params, loss = best_vertex(X, y, tau, weights, R, r)
    assert fit.objective == pytest.approx(loss, rel=1e-9, abs=0)
    if fit.solution.unique:
        np.testing.assert_allclose(fit.params, params, rtol=1e-9, atol=1e-12)


@settings(max_examples=25)
@given(KINDS.filter(lambda kind: kind != "filled group"), TAUS, SEEDS)
def test_a_long_quantile_fit_passes_the_exact_test_of_optimality(kind, tau, seed):
    X, y, weights = make(kind, 400, seed)
    solution = qr.rq_fit(X, y, tau, weights=weights)
    assume(np.abs(solution.params).max() < 1e9)  # Fill values on the fit are ties.
    assert is_optimal_basis(X, y, tau, weights, np.flatnonzero(solution.resid == 0))


@settings(max_examples=8)
@given(KINDS, SEEDS)
def test_a_noncrossing_fit_is_the_best_of_all_vertices(kind, seed):
    X, y, weights = make(kind, 4, seed)
    X, ends = X[:, :2], np.array([[1, -9.0], [1, 9]])
    fits = fit_noncrossing(Sample(X, y, weights), [0.3, 0.6], points=ends)
    stacked = block_diag(X, X), np.tile(y, 2), np.repeat([0.3, 0.6], 4), np.tile(weights, 2)
    _, loss = best_vertex(*stacked, np.hstack([-ends, ends]), np.zeros(2))
    assert fits[0].objective + fits[1].objective == pytest.approx(loss, rel=1e-9, abs=0)


@settings(max_examples=20)
@given(KINDS.filter(lambda kind: kind != "filled group"), SEEDS)
def test_summing_rows_leaves_a_noncrossing_fit_exact(kind, seed):
    X, y, weights = make(kind, 200, seed)
    taus, slots = [0.41, 0.44, 0.47], np.eye(3)
    order = Restrictions.inequalities(np.kron(np.diff(slots, axis=0), X), np.zeros(400))
    whole = Sample(np.kron(slots, X), np.tile(y, 3), np.tile(weights, 3), order).quantile_problem
    solution = whole.solve(np.repeat(taus, 200))
    fits = fit_noncrossing(Sample(X, y, weights), taus)
    assert sum(fit.objective for fit in fits) == pytest.approx(solution.objective, rel=1e-9, abs=0)
    if solution.unique:
        np.testing.assert_allclose(np.ravel([fit.params for fit in fits]), solution.params, rtol=1e-8)


@settings(max_examples=60)
@given(KINDS, st.sampled_from(list(DERIVATIVES)), SEEDS, st.booleans())
@example("filled group", qr.LeastSquares(), 3, True)
def test_a_smooth_fit_is_where_newton_ends_in_700_digits(kind, loss, seed, constrained):
    X, y, weights = make(kind, 30, seed)
    R, r = np.array([[0, -1.0, 0], [1, 1, 0]]), np.array([-1.5, 3])
    fit = Sample(X, y, weights, Restrictions.inequalities(R, r) if constrained else None).fit(loss)
    # Beside a fit of 1e36, Huber's quadratic zone is narrower than rounding.
    assume(np.abs(fit.params).max() < 1e9 or not isinstance(loss, qr.Huber))
    binding = constrained & (np.abs(R @ fit.params - r) <= 1e-11 * (np.abs(R) @ np.abs(fit.params)))
    equal = (R[binding], r[binding]) if binding.any() else None
    params, multipliers = newton_limit(X, y, weights, DERIVATIVES[loss], fit.params, equal)
    np.testing.assert_allclose(fit.params, params, rtol=1e-8, atol=1e-10)
    assert (multipliers >= 0).all()
    assert not constrained or (binding | (R @ fit.params > r)).all()


@settings(max_examples=30)
@given(st.sampled_from([qr.Lq(1.25), qr.Lq(1.5), qr.Lq(4), *DERIVATIVES]), SEEDS, st.booleans())
def test_a_group_with_its_own_terms_has_its_own_fit_however_light_or_filled(loss, seed, filled):
    rng = np.random.default_rng(seed)
    X, y, weights = (
        np.column_stack([np.ones(40), rng.normal(size=40)]),
        rng.normal(size=40),
        rng.uniform(1, 2, 40),
    )
    alone = Sample(X, y, weights).fit(loss).params
    other = np.where(rng.random(40) < 0.2, 1e36, y) if filled else -y
    both = Sample(block_diag(X, X), np.append(y, other), np.append(1e-150 * weights, 1e150 * weights))
    np.testing.assert_allclose(both.fit(loss).params[:2], alone, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize("fill", [1e12, 1e20, -9.97e36])
@pytest.mark.parametrize("constraints", [None, "x <= 1.5"])
@pytest.mark.parametrize("loss", [qr.Huber(), qr.Huber(scale="mad"), qr.Quantile(0.3)], ids=repr)
def test_a_fill_value_gives_the_fit_of_any_other_outlier(loss, constraints, fill):
    X, y, _ = make("plain", 301, 0)
    data = pd.DataFrame({"x": X[:, 1], "y": y})
    fits = [
        qr.mreg(
            "y ~ x", data.assign(y=data.y.mask(data.index == 7, value)), loss, constraints=constraints, seed=0
        )
        for value in (fill, np.sign(fill) * 1e3)
    ]
    np.testing.assert_allclose(fits[0].params, fits[1].params, rtol=1e-9)
    np.testing.assert_allclose(fits[0].bse, fits[1].bse, rtol=1e-6)


@pytest.mark.parametrize("loss", [qr.Quantile(0.3), qr.Lq(1.5), *DERIVATIVES], ids=repr)
def test_a_dummy_takes_up_a_group_of_fill_values(loss):
    X, y, _ = make("plain", 100, 0)
    filled, tame = (Sample(X, np.where(X[:, 2], value, y)).fit(loss).params for value in (1e36, 0.0))
    np.testing.assert_allclose(filled, [*tame[:2], 1e36], rtol=1e-7)


def test_discounted_rows_give_the_fit_to_the_recent_ones():
    X, y, _ = make("plain", 2500, 1)
    data = pd.DataFrame({"x": X[:, 1], "y": y, "w": 0.94 ** np.arange(2500)[::-1]})
    whole, recent = (qr.rq("y ~ x", rows, 0.05, weights="w") for rows in (data, data[-250:]))
    np.testing.assert_allclose(whole.params, recent.params, rtol=1e-10)
