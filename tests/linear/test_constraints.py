import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import minimize

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.simulation import sun_zhou
from qreg_ts.solvers.projection import project
from tests.oracles import ar1, lp_quantile

METHODS = ["wald", "lr", "rank"]
RULES = ["a >= 0", "b >= 0", "a + b + c <= 3"]


def sample(seed=0, n=300, a=0.0, c=0.0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({name: ar1(rng, n, 0.3) for name in "abc"})
    data["c"] += 0.7 * data.a
    return data.assign(y=1 + a * data.a + data.b + c * data.c + ar1(rng, n, 0.3))


@pytest.mark.skipif(not datasets.is_available("electricity", period="2015-2020"), reason="needs the download")
@pytest.mark.parametrize(
    ("tau", "school_day", "objective", "ratio", "binds"),
    [
        (0.1, 0.036078, 29.01997488, 0.541983, True),
        (0.5, 0.033020, 62.56765240, 0.624573, True),
        (0.9, 0.017620, 22.73804654, 0.135454, False),
    ],
)
def test_electricity(tau, school_day, objective, ratio, binds):
    formula = "log(demand) ~ log(price) + temperature + I(temperature^2)"
    formula += " + solar_exposure + I(solar_exposure^2) + school_day"
    data = datasets.load_electricity("2015-2020").loc[:"2019"]
    fit = qr.rq(formula, data, tau=tau, constraints="log(price) <= 0", seed=0)
    test = fit.test("school_day = 0", method="lr")
    assert (fit.nobs, fit.cov_type, fit.constraints["binding"].item()) == (1825, "multiplier", binds)
    assert (fit.params["school_day"], test.statistic) == pytest.approx((school_day, ratio), abs=1e-6)
    assert fit.objective == pytest.approx(objective, abs=1e-8)
    assert test.pvalue < (0.01 if binds else 0.1)


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 7))
def test_projection_equals_a_general_optimisers(seed, count):
    rng = np.random.default_rng(seed)
    matrix, bound = rng.integers(-2, 3, (count, 3)) + np.array([0.5, 0, 0]), -rng.integers(0, 2, count)
    points = 2 * rng.normal(size=(200, 3))
    rule = {"type": "ineq", "fun": lambda x: matrix @ x - bound, "jac": lambda _: matrix}
    for point, ours in list(zip(points, project(points, matrix, bound), strict=True))[-3:]:
        distance = lambda x, point=point: (np.sum((x - point) ** 2), 2 * (x - point))  # noqa: E731
        np.testing.assert_allclose(
            ours, minimize(distance, np.zeros(3), jac=True, constraints=rule, tol=1e-12).x, atol=1e-5
        )


def test_the_likelihood_ratio_is_the_rise_in_an_lp_solvers_loss():
    fit = qr.rq("y ~ a + b + c", sample(), tau=0.7, constraints=RULES)
    R, r = np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, -1, -1, -1.0]]), np.array([0, 0, -3.0])
    X, y = fit.model.exog, fit.model.endog
    rise = lp_quantile(X[:, :3], y, 0.7, None, R[:, :3], r)[1] - lp_quantile(X, y, 0.7, None, R, r)[1]
    assert fit.test("c = 0", method="lr").statistic == pytest.approx(rise, rel=1e-7)


@pytest.mark.parametrize("method", METHODS)
def test_least_squares_pvalues_are_normal_tails_and_halve_under_the_constraint(method):
    data, options = sample(a=0.12, n=1000), {"loss": qr.LeastSquares(), "cov_type": "multiplier", "seed": 0}
    options["cov_kwds"] = {"n_boot": 100_000, "block_size": 6}
    free, bounded = (
        qr.mreg("y ~ a + b + c", data, constraints=rule, **options) for rule in (None, "a >= 0.07")
    )
    tail = stats.norm.sf((free.params["a"] - 0.07) / free.bse["a"])
    assert 0.01 < tail < 0.4
    assert free.test("a = 0.07", method=method).pvalue == pytest.approx(2 * tail, abs=0.01)
    assert bounded.test("a = 0.07", method=method).pvalue == pytest.approx(tail, abs=0.01)


@pytest.mark.parametrize("method", [None, *METHODS])
def test_on_the_boundary_the_pvalue_is_one(method):
    fit = qr.rq("y ~ a + b + c", sample(a=-0.5), constraints=RULES)
    test = fit.test("a = 0", method=method)
    assert (fit.params["a"], test.statistic, test.pvalue, fit.pvalues["a"]) == (0, 0, 1, 1)


@pytest.mark.parametrize("method", [None, *METHODS])
@settings(max_examples=5)
@given(st.integers(0, 1000), st.sampled_from([1e-7, 1e9]))
def test_pvalues_do_not_depend_on_the_units(method, seed, scale):
    data = sample(seed, a=0.1, c=0.1)
    scaled = data.assign(y=data.y * scale, a=data.a * 1e4, c=data.c / 1e3)
    for null in ("c = 0", ["a = 0", "c = 0"]):
        fits = (qr.rq("y ~ a + b + c", each, constraints=RULES[:2]) for each in (data, scaled))
        plain, rescaled = (fit.test(null, method=method, seed=1).pvalue for fit in fits)
        assert rescaled == pytest.approx(plain, abs=1e-3)


def test_size_on_the_boundary_with_changing_dependence():
    fits = (
        qr.rq("y ~ x", sun_zhou("iii", 400, seed=seed), constraints="x >= 0", seed=seed)
        for seed in range(200)
    )
    rates = np.mean(
        [[fit.test("x = 0", method=m, n_boot=199).pvalue <= 0.1 for m in [None, *METHODS]] for fit in fits],
        axis=0,
    )
    assert np.abs(rates - 0.1).max() < 3 * np.sqrt(0.09 / 200)


def test_the_default_interval_covers_near_the_boundary_where_the_papers_does_not():
    covered = []
    for seed in range(100):
        fit = qr.rq("y ~ x", sun_zhou("i", 400, slope=0.1, seed=seed), constraints="x >= 0", seed=seed)
        covered.append(
            [(fit.conf_int(method=method).loc["x"] - 0.1).prod() <= 0 for method in (None, "projected")]
        )
    default, published = np.mean(covered, axis=0)
    assert published < 0.8 < 0.9 < default


def test_intervals_stay_feasible_and_the_summary_marks_what_binds():
    fit = qr.rq(
        "y ~ a + b + c",
        sample(a=-0.5),
        constraints=["a >= 0", "c >= -0.4", "a + b + c <= 0.9", "b >= 0.9"],
        seed=0,
    )
    bounds = fit.conf_int()
    assert bounds.loc["a", 0] == 0 < bounds.loc["a", 1] <= 0.4 + 1e-9
    assert bounds.loc["b", 0] >= 0.9
    assert bounds.loc["c", 1] <= 1e-9
    assert np.isnan(fit.pvalues["b"])
    marked = [line.split("  ")[0] for line in str(fit.summary()).splitlines() if line.endswith("binds")]
    assert marked == ["a >= 0"]


def test_settings_are_reported_and_can_be_overridden():
    fit = qr.rq("y ~ a + b", sample(), constraints="a >= 0", cov_kwds={"block_size": 9, "bandwidth": 0.3})
    assert fit.cov_kwds == {"inference": "score", "block_size": 9, "bandwidth": 0.3, "n_boot": 2000}
    details = fit.test("b = 1", method="lr", block_size=4, n_boot=99).details
    assert details == {"Block size": 4, "Bandwidth": 0.3, "Draws": 99}
    assert fit.test("b = 1", block_size=4).details["Block size"] == 4
    assert fit.test("b = 1", block_size=4).pvalue != fit.test("b = 1").pvalue


def test_a_classical_covariance_at_a_binding_constraint_warns():
    with pytest.warns(qr.InferenceWarning, match="'a >= 0' binds"):
        qr.rq("y ~ a + b", sample(a=-0.5), constraints="a >= 0", cov_type="ker").conf_int()
    assert qr.rq("y ~ a + b", sample(a=0.5), constraints="a >= 0", cov_type="ker").bse.notna().all()


def test_bad_constraints_and_hypotheses():
    with pytest.raises(qr.InputError, match=r"infeasible.*'a >= 1' and 'a <= 0'"):
        qr.rq("y ~ a + b", sample(), constraints=["a >= 1", "b >= 0", "a <= 0"])
    with pytest.raises(qr.InputError, match="'c' is not a term"):
        qr.rq("y ~ a + b", sample(), constraints="c >= 0")
    fit = qr.rq("y ~ a + b", sample(), constraints=["a >= 0", "b = 1"])
    for null, message in [("a = -1", "contradicts"), ("b = 1", "already impose"), ("a >= 1", "equalities")]:
        with pytest.raises(qr.InputError, match=message):
            fit.test(null, method="lr")
    with pytest.warns(qr.InferenceWarning, match="no effect"):
        qr.rq("y ~ a", sample()).test("a = 0", n_boot=99)
