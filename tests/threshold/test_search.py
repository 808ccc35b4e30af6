"""The profile against a separate linear programme at every candidate."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qreg_ts.simulation.zhang import threshold_series
from qreg_ts.solvers.growing import prefixes
from qreg_ts.solvers.quantile import QuantileProblem
from qreg_ts.threshold.solver.search import Profile, find_candidates, fit_candidates, search
from tests.oracles import lp_quantile


def half_squares(X, y, weights):
    root = np.sqrt(weights)
    return 0.5 * np.sum(weights * (y - X @ np.linalg.lstsq(X * root[:, None], y * root, rcond=1e-12)[0]) ** 2)


def brute_force(X, y, u, candidates, taus, weights=None):
    weights = np.ones(len(y)) if weights is None else weights

    def loss(rows, tau):
        rows = rows & (weights > 0)
        if tau is None:
            return half_squares(X[rows], y[rows], weights[rows])
        return lp_quantile(X[rows], y[rows], tau, weights[rows])[1]

    return np.array([[loss(u <= c, tau) + loss(u > c, tau) for tau in taus or [None]] for c in candidates])


def awkward_sample(kind, seed, n=45):
    rng = np.random.default_rng(seed)
    u, x = rng.normal(size=(2, n))
    y = x * (u > 0) + rng.standard_t(2, n)
    columns = [np.ones(n), x]
    if kind == "ties in u":
        u = np.round(3 * u)
    elif kind == "dummy":
        columns += [1.0 * (u > 0.3) * (rng.random(n) < 0.7), 1.0 * (u > -0.5)]
    elif kind == "counts":
        y, columns[1] = rng.poisson(0.8, (2, n)) * 1.0
    elif kind == "repeated rows":
        u, y, columns[1] = (np.tile(values[: n // 3], 3) for values in (u, y, x))
    elif kind == "no intercept":
        columns = [x * (u > 0)]
    elif kind == "exact":
        y = np.where(u > 0, 1 + x, -2 * x)
    return np.column_stack(columns), y, u


KINDS = ["plain", "ties in u", "dummy", "counts", "repeated rows", "no intercept", "exact"]


@pytest.mark.parametrize("taus", [[0.1, 0.5], None])
@pytest.mark.parametrize("kind", KINDS)
def test_profile_equals_brute_force(kind, taus):
    X, y, u = awkward_sample(kind, 0)
    candidates = find_candidates(u, X.shape[1], 0.1, "u")
    expected = brute_force(X, y, u, candidates, taus)
    np.testing.assert_allclose(search(X, y, u, candidates, taus).losses, expected, rtol=1e-9, atol=1e-9)


def refits(X, y, u, candidates, tau):
    """By the general solver, which is quicker than HiGHS and is itself tested against it."""

    def loss(rows):
        columns = prefixes.independent_columns(X[rows])
        return QuantileProblem(X[rows][:, columns], y[rows]).solve(tau).objective

    return [loss(u <= c) + loss(u > c) for c in candidates]


@settings(max_examples=25)
@given(
    st.sampled_from(["plain", "ties in u", "dummy", "counts", "repeated rows"]),
    st.integers(0, 10**6),
    st.sampled_from([0.02, 0.25, 0.5, 0.9]),
    st.sampled_from([1e-8, 1.0, 1e12]),
)
def test_bands_lose_nothing_on_longer_samples_at_any_scale(kind, seed, tau, scale):
    X, y, u = awkward_sample(kind, seed, n=600)
    candidates = find_candidates(u, X.shape[1], 0.1, "u")
    losses = search(X * scale ** np.linspace(0, 0.5, X.shape[1]), scale * y, u, candidates, [tau]).losses
    np.testing.assert_allclose(losses[::11, 0] / scale, refits(X, y, u, candidates[::11], tau), rtol=1e-10)


@pytest.mark.parametrize("model", [4, 5])
def test_series_that_span_many_orders_of_magnitude(model):
    y = threshold_series(model, 300, spread=2.2 if model == 4 else 3.2, seed=3).y.to_numpy()
    assert np.abs(y).max() > 1e12 * np.abs(y).min()
    X, u, y = np.column_stack([np.ones(299), y[:-1]]), y[:-1], y[1:]
    candidates = find_candidates(u, 2, 0.1, "u")
    losses = search(X, y, u, candidates, [0.3]).losses[:, 0]
    np.testing.assert_allclose(losses, refits(X, y, u, candidates, 0.3), rtol=1e-10)


@pytest.mark.parametrize("taus", [[0.7], None])
def test_counts_stand_for_repeated_rows(taus):
    X, y, u = awkward_sample("plain", 1)
    counts = np.random.default_rng(1).poisson(1.0, len(y))
    candidates = find_candidates(u, 2, 0.2, "u")
    expected = brute_force(X, y, u, candidates, taus, counts * 1.0)
    np.testing.assert_allclose(search(X, y, u, candidates, taus, counts=counts).losses, expected, rtol=1e-9)


def test_short_stretches_and_the_general_solver_give_the_same_profile(monkeypatch):
    X, y, u = awkward_sample("dummy", 2, n=120)
    candidates = find_candidates(u, 4, 0.1, "u")
    expected = search(X, y, u, candidates, [0.4]).losses
    monkeypatch.setattr(prefixes, "_MOST_FITS", 1)
    monkeypatch.setattr(prefixes, "_LONG_ENOUGH", 5)
    np.testing.assert_allclose(search(X, y, u, candidates, [0.4]).losses, expected, rtol=1e-12)
    monkeypatch.setattr(prefixes, "sweep", lambda *arguments: arguments[-2].fill(np.nan))
    np.testing.assert_allclose(search(X, y, u, candidates, [0.4]).losses, expected, rtol=1e-12)


@pytest.mark.parametrize("fill", [1e9, 1e20, -1e36])
@pytest.mark.parametrize("row", [5, 100])
def test_a_remote_response_leaves_the_differences_between_candidates(fill, row):
    X, y, u = awkward_sample("plain", 3, n=200)
    row, taus = np.argsort(u)[row], [0.3, 0.5]
    candidates = find_candidates(u, 2, 0.1, "u")
    y[row] = np.copysign(1e3, fill)
    expected = brute_force(X, y, u, candidates[::16], taus)
    y[row] = fill
    profile = search(X, y, u, candidates, taus)
    np.testing.assert_allclose(profile.losses[::16] - profile.losses[0], expected - expected[0], atol=1e-7)
    assert profile.remote == pytest.approx(abs(fill) * (0.8 if fill > 0 else 1.2), rel=1e-3)


def test_a_fit_that_passes_through_a_remote_response_is_exact_too():
    X, y, u = awkward_sample("plain", 4, n=100)
    y[u.argmin()] = 1e9
    candidates = find_candidates(u, 2, 0.1, "u")
    profile = search(X, y, u, candidates, [0.97])
    assert np.ptp(profile.losses) > 1e7
    np.testing.assert_allclose(
        profile.composite + profile.remote, refits(X, y, u, candidates, 0.97), rtol=1e-10
    )


def test_the_coefficients_at_each_candidate():
    X, y, u = awkward_sample("plain", 5, n=300)
    candidates = find_candidates(u, 2, 0.1, "u")
    lower, upper = fit_candidates(X, y, u, candidates, [0.21, 0.63])
    for k in range(0, len(candidates), 40):
        for coefs, rows in (lower, u <= candidates[k]), (upper, u > candidates[k]):
            np.testing.assert_allclose(coefs[k, 1], lp_quantile(X[rows], y[rows], 0.63)[0], atol=1e-8)


def test_a_value_that_leaves_the_upper_regime_empty_is_no_candidate():
    u = np.repeat([0.0, 1.0, 2.0], 20)
    assert find_candidates(u, 2, 0.1, "u").tolist() == [0.0, 1.0]


def test_the_mean_of_equal_thresholds_does_not_round_below_them():
    profile = Profile(np.array([0.0, 0.7, 1.0]), np.tile([[2.0], [1.0], [3.0]], 3))
    assert profile.thresholds.mean() < 0.7
    assert profile.estimate("average") == 0.7
