import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

from qreg_ts.linear.solver.noncrossing import fit_noncrossing
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.restrictions import Restrictions
from tests.oracles import lp_quantile, pinball


def joint_lp(X, y, taus, weights, own=None, points=None):
    """The whole programme, with every row and every constraint."""
    slots = np.eye(len(taus))
    R = np.kron(np.diff(slots, axis=0), X if points is None else points)
    r = np.zeros(len(R))
    if own is not None:
        R, r = np.vstack([R, np.kron(slots, own.matrix)]), np.append(r, np.tile(own.bound, len(taus)))
    used = weights > 0
    stacked = block_diag(*[X[used]] * len(taus))
    levels = np.repeat(sorted(taus), used.sum())
    return lp_quantile(stacked, np.tile(y[used], len(taus)), levels, np.tile(weights[used], len(taus)), R, r)[
        1
    ]


def assert_optimal(fits, X, y, taus, weights, own=None):
    assert [fit.loss.tau for fit in fits] == list(taus)
    for fit, tau in zip(fits, taus, strict=True):
        assert fit.objective == pytest.approx(pinball(y - X @ fit.params, tau, weights), rel=1e-9, abs=1e-10)
        assert np.all((fit.psi >= tau - 1 - 1e-9) & (fit.psi <= tau + 1e-9))
        assert (weights * fit.psi) @ fit.resid == pytest.approx(fit.objective, rel=1e-9, abs=1e-10)
    fitted = X @ np.array([fits[k].params for k in np.argsort(taus)]).T
    assert np.diff(fitted, axis=1).min() >= -1e-9
    assert sum(fit.objective for fit in fits) == pytest.approx(joint_lp(X, y, taus, weights, own), rel=1e-9)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from([12, 40, 250]), *[st.booleans()] * 4)
def test_equals_the_full_linear_programme(seed, n, discrete, weighted, resampled, restricted):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.normal(size=n), np.arange(n) % 3 == 0])
    y = X.sum(axis=1) + rng.standard_t(3, n)
    if discrete:
        X, y = np.round(X), np.round(y)
    taus = list(rng.permutation([0.05, 0.1, 0.45, 0.5, 0.55, 0.93]))
    weights = rng.uniform(0.2, 3, n) if weighted else np.ones(n)
    counts = rng.multinomial(n, np.full(n, 1 / n)).astype(float) if resampled else None
    own = Restrictions.inequalities(np.array([[0.0, -1.0, 0.0]]), np.array([-0.9])) if restricted else None
    fits = fit_noncrossing(Sample(X, y, weights if weighted else None, own), taus, counts=counts)
    assert_optimal(fits, X, y, taus, weights * (1 if counts is None else counts), own)


def test_most_rows_are_summed_in_a_long_sample():
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(1200), rng.standard_t(2, (1200, 2))])
    y = X.sum(axis=1) + (1 + np.abs(X[:, 1])) * rng.normal(size=1200)
    taus = [0.5, 0.3, 0.52]
    fits = fit_noncrossing(Sample(X, y), taus)
    assert any(fit.solution is None for fit in fits)
    assert_optimal(fits, X, y, taus, np.ones(1200))


def test_fits_that_do_not_cross_are_left_alone():
    rng = np.random.default_rng(2)
    sample = Sample(np.column_stack([np.ones(300), rng.uniform(size=300)]), rng.normal(size=300))
    joint, separate = fit_noncrossing(sample, [0.9, 0.1]), sample.fit_quantiles([0.9, 0.1])
    np.testing.assert_array_equal([fit.params for fit in joint], [fit.params for fit in separate])


@pytest.mark.parametrize("unit", [1e-8, 1e12])
def test_units_do_not_matter(unit):
    rng = np.random.default_rng(3)
    X = np.vander(np.arange(1.0, 81) * 150, 4)
    y, taus = rng.normal(size=80), [0.1, 0.15, 0.2, 0.5]
    plain = sum(fit.objective for fit in fit_noncrossing(Sample(X / X.max(axis=0), y), taus))
    scaled = sum(fit.objective for fit in fit_noncrossing(Sample(X, y * unit), taus))
    assert scaled == pytest.approx(plain * unit, rel=1e-9)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.sampled_from([15, 200]), st.integers(1, 6))
def test_the_order_holds_at_given_points_and_is_imposed_nowhere_else(seed, n, count):
    rng = np.random.default_rng(seed)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    y, taus = X.sum(axis=1) + rng.standard_t(3, n), [0.1, 0.45, 0.5, 0.9]
    points = np.column_stack([np.ones(count), rng.normal(scale=20, size=(count, 2))])
    fits = fit_noncrossing(Sample(X, y), taus, points=points)
    assert np.diff(points @ np.array([fit.params for fit in fits]).T).min() >= -1e-9
    optimum = joint_lp(X, y, taus, np.ones(n), points=points)
    assert sum(fit.objective for fit in fits) == pytest.approx(optimum, rel=1e-9)
