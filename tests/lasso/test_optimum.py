"""The lasso's optimum, against an LP solver and its own certificate."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qreg_ts as qr
from qreg_ts.lasso.solver import descent
from qreg_ts.lasso.solver.problem import LassoProblem
from tests.oracles import lp_quantile, pinball


def lp_lasso(X, y, tau, weights, penalties):
    """Each penalty is a pair of rows with a response of zero."""
    kept = np.isfinite(penalties)
    X, costs = X[:, kept], weights.sum() * penalties[kept]
    rows, costs = np.eye(X.shape[1])[costs > 0], costs[costs > 0]
    stacked = np.vstack([X, rows, -rows]), np.append(y, np.zeros(2 * len(rows)))
    return lp_quantile(*stacked, tau, np.concatenate([weights, costs, costs]))[1] / weights.sum()


def draw(seed, n, p, ties, copies, weighted):
    rng = np.random.default_rng(seed)
    X = (
        rng.integers(-1, 2, (n, p)).astype(float)
        if ties
        else rng.normal(size=(n, p)) + rng.normal(size=(n, 1))
    )
    y = X[:, 0] - X[:, 1] + (rng.integers(-1, 2, n) if ties else rng.standard_t(2, n))
    if copies:
        X[:, -1], X[:, -2], X[n // 2], y[n // 2] = X[:, 0], -2 * X[:, 1], X[0], y[0]
    return X, y, rng.integers(1, 5, n) * 1.0 if weighted else np.ones(n)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(4, 40),
    p=st.integers(4, 50),
    tau=st.sampled_from([0.03, 0.25, 0.5, 0.9]),
    kinds=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    free=st.integers(0, 2),
)
def test_every_point_of_a_path_is_the_lp_optimum(seed, n, p, tau, kinds, free):
    X, y, weights = draw(seed, n, p, *kinds)
    X, loadings = np.column_stack([np.ones(n), X]), 1.0 * (np.arange(p + 1) >= free)
    path = descent.Descent(LassoProblem(X, y, weights, loadings), tau)
    for alpha in (0.25, 0.05, 0.001):
        params = path.solve(alpha).params
        reached = pinball(y - X @ params, tau, weights) / weights.sum() + alpha * loadings @ np.abs(params)
        assert reached == pytest.approx(lp_lasso(X, y, tau, weights, alpha * loadings), rel=1e-9, abs=1e-13)
        assert ((params == 0) | (np.abs(params) > 1e-9)).all()
        assert np.count_nonzero(params) <= n


def frame(X, y, **more):
    return pd.DataFrame(X).add_prefix("x").assign(y=y, **more)


@pytest.mark.parametrize("ties", [False, True])
def test_the_tableau_reaches_the_same_optimum_from_any_vertex(ties):
    X, y, weights = draw(1, 25, 30, ties, True, True)
    X, loadings = np.column_stack([np.ones(25), X]), np.append(0.0, np.ones(30))
    problem = LassoProblem(X, y, weights, loadings)
    found = descent.finish(problem, 0.3, 0.04, np.arange(1), problem.first_basis())
    objective = found.loss + 0.04 * np.abs(found.params[1:]).sum()
    assert objective == pytest.approx(lp_lasso(X, y, 0.3, weights, 0.04 * loadings), rel=1e-9)
    assert ((found.params == 0) | (np.abs(found.params) > 1e-9)).all()


@pytest.mark.parametrize(
    "options", [{}, {"standardize": False}, {"adaptive": True, "select": "cv"}, {"unpenalized": "x5"}]
)
def test_the_dual_proves_the_fit_optimal(options):
    X, y, weights = draw(2, 60, 90, False, False, True)
    fit = qr.rq_lasso("y ~ .", frame(X * 3 + 50, y, w=weights), 0.3, alpha=0.02, weights="w", **options)
    design, penalties, shares = fit.model.exog, fit.penalties.to_numpy(), weights / weights.sum()
    dual = fit.dual.to_numpy()
    assert dual.min() >= -0.7
    assert dual.max() <= 0.3
    assert (np.abs((shares * dual) @ design) <= penalties + 1e-10).all()
    assert (shares * dual) @ y == pytest.approx(fit.objective, rel=1e-9)
    assert fit.objective == pytest.approx(lp_lasso(design, y, 0.3, weights, penalties), rel=1e-9)
    assert 0 < len(fit.selected) < 60
    if not options:
        np.testing.assert_allclose(
            penalties[1:], 0.06 * np.sqrt(np.diag(np.cov(X.T, aweights=weights, ddof=0)))
        )


@pytest.mark.parametrize("options", [{}, {"select": "cv"}, {"select": "pivotal"}, {"adaptive": True}])
def test_units_and_origins_do_not_matter(options):
    X, y, _ = draw(3, 90, 12, False, False, False)
    scales = 10.0 ** np.linspace(-40, 40, 12)
    plain = qr.rq_lasso("y ~ .", frame(X, y + X[:, 0]), 0.4, seed=0, **options)
    moved = qr.rq_lasso("y ~ .", frame((X + 1e4) * scales, 1e-7 * (y + X[:, 0])), 0.4, seed=0, **options)
    assert moved.selected == plain.selected != []
    np.testing.assert_allclose(moved.params[1:] * scales * 1e7, plain.params[1:], rtol=1e-7)


def test_a_weight_is_a_repeated_row():
    X, y, weights = draw(4, 41, 20, False, False, True)
    data = frame(X, y)
    repeated = data.loc[data.index.repeat(weights)].reset_index(drop=True)
    weighted = qr.rq_lasso("y ~ .", data, 0.31, alpha=0.03, weights=weights * 1e200)
    pd.testing.assert_series_equal(weighted.params, qr.rq_lasso("y ~ .", repeated, 0.31, alpha=0.03).params)


def test_fill_values_count_as_any_row_beyond_the_fit():
    X, y, _ = draw(5, 61, 20, False, False, False)
    filled, high = (frame(X, np.where(np.arange(61) % 20 == 0, size, y)) for size in (1e36, 1e3))
    fits = [qr.rq_lasso("y ~ .", data, alpha=0.03) for data in (filled, high)]
    pd.testing.assert_series_equal(fits[0].params, fits[1].params, rtol=1e-10)
    with pytest.warns(qr.InferenceWarning, match="fill values"):
        qr.rq_lasso("y ~ .", filled)


def test_rows_of_tiny_weight_still_fix_their_own_term():
    X, y, _ = draw(6, 61, 8, False, False, False)
    light = np.arange(61) < 9
    data = frame(X, y, early=1.0 * light)
    fit = qr.rq_lasso("y ~ .", data, alpha=0.03, unpenalized="early", weights=np.where(light, 1e-60, 1.0))
    assert np.median(fit.resid[light]) == 0
    heavy = qr.rq_lasso("y ~ . - early", data[~light], alpha=0.03)
    assert fit.objective == pytest.approx(heavy.objective, rel=1e-10)


def test_columns_that_add_nothing():
    X, y, _ = draw(7, 61, 4, False, False, False)
    plain = qr.rq_lasso("y ~ .", frame(X, y), alpha=0.02)
    with pytest.warns(qr.NonUniqueWarning, match="'copy' could replace 'x0'|'x0' could replace 'copy'"):
        fit = qr.rq_lasso("y ~ .", frame(X, y, zero=0.0, constant=0.1, copy=1 - 3 * X[:, 0]), alpha=0.02)
    assert fit.objective == pytest.approx(plain.objective, rel=1e-12)
    assert fit.params["zero"] == fit.params["constant"] == 0
    assert qr.rq_lasso("y ~ .", frame(X, 2.0)).params.tolist() == [2, 0, 0, 0, 0]
    assert qr.rq_lasso("y ~ .", frame(X, 1 + 2 * X[:, 1])).params.tolist() == pytest.approx([1, 0, 2, 0, 0])
