"""Extreme weights, fill values, and rows that come unsorted, in panels or with a subset."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.simulation import kono
from tests.shape.oracles import MIDPOINTS, derivative, integrated_loss, m
from tests.shape.test_bondell import joint_lp

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")


def sample(n):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=n)
    return pd.DataFrame({"x": x, "y": x + rng.normal(size=n), "g": np.arange(n) % 2})


@pytest.mark.parametrize(
    "weights",
    [
        np.exp(-((np.arange(60) - 30) ** 2) / 2),
        0.94 ** np.arange(2500),
        10 ** np.random.default_rng(1).uniform(-150, 150, 300),
    ],
)
def test_extreme_weights_reach_the_optimum_of_a_general_solver(weights):
    import cvxpy as cp

    data, shares, grid = sample(len(weights)), weights / weights.max(), np.linspace(0, 1, 201)
    fit = qr.rq_shape("y ~ x", data, degree=3, weights=weights)
    # Programme 10 on a grid. Its loss is a lower bound, and the light rows matter only as a support.
    heavy, ends = shares > 1e-7, np.array([[1, data["x"].min()], [1, data["x"].max()]])
    X, y, coefs = fit.model.exog[heavy], data["y"].to_numpy()[heavy], cp.Variable((2, 3))
    psi = cp.max(np.outer(y, grid - 0.5) - X @ coefs @ m(grid, 3).T, axis=1)
    rising = ends @ coefs @ derivative(3, 1)(np.array([0.0, 1.0])).T >= 0
    optimum = cp.Problem(cp.Minimize(shares[heavy] @ psi), [rising]).solve("CLARABEL")
    assert fit.objective / weights.max() == pytest.approx(optimum, rel=1e-3)
    direct = integrated_loss(fit.predict(tau=MIDPOINTS), data["y"], shares)
    assert fit.objective / weights.max() == pytest.approx(direct, rel=1e-5)


@pytest.mark.parametrize("light", [1e-9, 1e-300])
def test_a_light_group_with_its_own_terms_gets_its_own_fit(light):
    data = sample(300)
    fit = qr.rq_shape("y ~ x * g", data, degree=4, weights=np.where(data["g"], light, 1))
    rows = data[data["g"] == 1]
    np.testing.assert_allclose(fit.predict(rows), qr.rq_shape("y ~ x", rows, degree=4).predict(), atol=1e-4)
    if light > 1e-10:
        np.testing.assert_allclose(fit.bse, qr.rq_shape("y ~ x * g", data, degree=4).bse, rtol=1e-3)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_the_weights_does_not_matter(unit):
    data = sample(200)
    plain, scaled = (qr.rq_shape("y ~ x", data, degree=3, weights=k * (1 + data["g"])) for k in (1, unit))
    np.testing.assert_allclose(scaled.bse, plain.bse, rtol=1e-6)


@pytest.mark.parametrize("sign", [-1, 1])
def test_fill_values_count_as_any_row_beyond_the_fit(sign):
    data = sample(300)
    mild, filled = (
        qr.rq_shape("y ~ x", data.assign(y=data["y"].mask(data.index < 10, sign * size)))
        for size in (1e3, 9.97e36)
    )
    assert mild.predict(tau=[0, 1]).iloc[:10].abs().max().max() < 1e3
    np.testing.assert_allclose(filled.params, mild.params, atol=1e-5)


def test_shuffled_dates_give_the_clean_fit_in_the_order_given():
    data = sample(200).assign(day=pd.date_range("2020-01-01", periods=200))
    shuffled = data.sample(frac=1, random_state=0)
    clean, fit = (
        qr.rq_shape("y ~ L(y) + x", rows, qr.Increasing("x"), degree=3, cov_type="hac", time="day")
        for rows in (data, shuffled)
    )
    pd.testing.assert_frame_equal(fit.bse, clean.bse)
    order = shuffled.index.drop(0)
    pd.testing.assert_frame_equal(fit.resid, clean.resid.loc[order])
    pd.testing.assert_frame_equal(fit.predict(), clean.predict().loc[order])
    pd.testing.assert_series_equal(fit.cdf(shuffled, "y"), clean.cdf(data, "y").loc[shuffled.index])


def test_a_panel_lags_within_units_and_a_subset_comes_after_the_lags():
    data = sample(240).assign(year=1900 + np.arange(240) // 2)
    fit = qr.rq_shape("y ~ L(y)", data, degree=3, entity="g", time="year", subset="x > 0.2")
    by_hand = data.assign(lag=data.groupby("g")["y"].shift()).query("x > 0.2")
    np.testing.assert_allclose(fit.params, qr.rq_shape("y ~ lag", by_hand, degree=3).params, atol=1e-6)


def test_a_subset_of_auctions_keeps_each_whole():
    two, three = (kono.uniform_auctions(100, bidders=k, seed=k).assign(bidders=k) for k in (2, 3))
    mixed = pd.concat([two, three.assign(auction=three["auction"] + 100)], ignore_index=True)
    fit = qr.first_price("bid ~ z", mixed.sample(frac=1, random_state=0), degree=3, subset="bidders == 3")
    np.testing.assert_allclose(fit.bse, qr.first_price("bid ~ z", three, degree=3).bse, rtol=1e-4)
    with pytest.raises(qr.InputError, match="keeps some bids"):
        qr.first_price("bid ~ z", two, subset="bid > 0.5")


def test_separate_levels_are_kept_in_order_at_the_users_points():
    data, taus = sample(60), [0.3, 0.4, 0.5, 0.6]
    points = pd.DataFrame({"x": [-3.0, 4.0]})
    assert np.diff(qr.rq("y ~ x + I(x^2)", data, taus, noncrossing=True).predict(points)).min() < -0.1
    fit = qr.rq("y ~ x + I(x^2)", data, taus, noncrossing=points)
    assert np.diff(fit.predict(points)).min() > -1e-9
    X, at = (np.vander(rows["x"], 3, increasing=True) for rows in (data, points))
    optimum = joint_lp(X, data["y"].to_numpy(), taus, np.ones(60), points=at)
    assert sum(level.objective for level in fit) == pytest.approx(optimum, rel=1e-9)
