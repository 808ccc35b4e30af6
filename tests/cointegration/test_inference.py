"""Standard errors, tests, and the correction for endogeneity."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import curve_fit

import qreg_ts as qr
from qreg_ts.cointegration.variance.autoregression import Autoregression
from qreg_ts.simulation import dong
from tests.oracles import ar1

EXAMPLE = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
AT_TRUTH = {"start": [None, [1, 1], None], "n_starts": 0, "integrated": []}


@pytest.mark.parametrize("weighted", [False, True])
def test_least_squares_errors_equal_curve_fit_in_angles(data, weighted):
    def curve(_, *b):
        u, v, w = (
            np.cos(a) * data[f"{x}1"] + np.sin(a) * data[f"{x}2"] for a, x in zip(b[3:], "xxz", strict=True)
        )
        return b[0] * u + b[1] * v**2 + b[2] * w

    weights = np.linspace(1, 3, 200) if weighted else np.ones(200)
    b, covariance = curve_fit(curve, None, data.y, [2, 2, 1, 0.8, 0.8, 0.8], sigma=weights**-0.5, xtol=1e-13)
    errors = np.sqrt(covariance.diagonal())
    fit = qr.single_index(
        EXAMPLE, data, qr.LeastSquares(), weights=weights if weighted else None, integrated=[]
    )
    np.testing.assert_allclose(fit.bse[fit.gamma.index], errors[:3], rtol=1e-4)
    firsts = fit.bse[["theta1[x1]", "theta2[x1]", "theta3[z1]"]]
    np.testing.assert_allclose(firsts, np.sin(b[3:]) * errors[3:], rtol=1e-4)
    assert fit.test("gamma1 = gamma2").statistic == pytest.approx(
        (b[0] - b[1]) ** 2 / (covariance[0, 0] + covariance[1, 1] - 2 * covariance[0, 1]), rel=1e-3
    )
    gradients = np.array([(curve(0, *(b + h)) - curve(0, *(b - h))) / 2e-6 for h in 1e-6 * np.eye(6)]).T
    prediction = fit.get_prediction(data)
    np.testing.assert_allclose(
        prediction.se**2, np.sum(gradients @ covariance * gradients, axis=1), rtol=1e-3
    )
    np.testing.assert_allclose(
        prediction.conf_int()[1], fit.fittedvalues + stats.t.ppf(0.975, 194) * prediction.se
    )


@pytest.mark.parametrize("settings", [{"cov_type": "ker"}, {"cov_type": "hac", "cov_kwds": {"bandwidth": 4}}])
@pytest.mark.parametrize("loss", [qr.Quantile(0.3), qr.Huber(2)], ids=repr)
def test_linear_links_have_the_linear_sandwich(data, loss, settings):
    data = data.assign(y=data.y - (data.x1 + data.x2) ** 2)  # Without its square the linear model is true.
    fit = qr.single_index("y ~ z1 + index(x1, x2)", data, loss, integrated=[], **settings)
    if settings["cov_type"] == "hac":
        settings = settings | {"cov_kwds": settings["cov_kwds"] | {"inference": "wald"}}
    linear = qr.mreg("y ~ z1 + x1 + x2", data, loss, **settings)
    np.testing.assert_allclose(fit.bse.iloc[:2], linear.bse.iloc[:2], rtol=1e-6)
    joint = linear.test(["x1 = 0", "x2 = 0"])
    assert fit.test("gamma1 = 0").statistic == pytest.approx(joint.statistic)
    assert fit.pvalues["gamma1"] == pytest.approx(joint.pvalue, rel=1e-5, abs=0)


def test_quantile_errors_approach_their_known_limit():
    data = dong.homogeneous(20_000, tau=0.3, seed=0)
    fit = qr.single_index(EXAMPLE, data, qr.Quantile(0.3), **AT_TRUTH)
    x, z, u = data[["x1", "x2"]].to_numpy(), data[["z1", "z2"]].to_numpy(), (data.x1 + data.x2) / 2**0.5
    jacobian = np.column_stack([u**2, u * (data.x1 - data.x2), x, z])
    scale = np.sqrt(0.21) * 0.5 / stats.norm.pdf(stats.norm.ppf(0.3))
    assert fit.bse["gamma2"] == pytest.approx(scale * np.linalg.norm(np.linalg.pinv(jacobian)[0]), rel=0.05)


def test_intervals_cover():
    truth = np.array([2, 0.5**0.5, 0.5**0.5] * 2 + [1, 0.5**0.5, 0.5**0.5])
    fits = (
        qr.single_index(EXAMPLE, dong.homogeneous(errors="t2", seed=seed), **AT_TRUTH) for seed in range(200)
    )
    bounds = np.array([fit.conf_int() for fit in fits])
    assert 0.92 <= np.mean((bounds[..., 0] <= truth) & (truth <= bounds[..., 1])) <= 0.98


def test_the_autoregression_recovers_most_of_the_variance_that_fitting_removes():
    rng, n = np.random.default_rng(0), 150
    Q = np.linalg.qr(np.column_stack([np.ones(n), rng.normal(size=(n, 5)).cumsum(axis=0)]))[0]
    truth = Q[:, 1] @ (0.5 ** np.abs(np.subtract.outer(range(n), range(n))) / 0.75) @ Q[:, 1]
    estimates = []
    for errors in (ar1(rng, n, 0.5) for _ in range(200)):
        resid = errors - Q @ (Q.T @ errors)
        process = Autoregression.of_residuals(resid, Q)
        estimates.append(np.sum(process.increments(resid, Q)[:, 1] ** 2))
    # Fitting six trending columns to 150 rows takes 30% off the long-run variance. About 8% stays lost.
    assert 0.85 < np.mean(estimates) / truth < 1.05


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_an_absent_index_is_not_found_by_searching_for_it():
    pvalues, ratios = [], []
    for seed in range(80):
        data = dong.homogeneous(100, seed=seed).assign(y=np.random.default_rng([seed, 1]).normal(size=100))
        quick = {"integrated": [], "n_starts": 1, "n_directions": 16}
        fit = qr.single_index("y ~ index(x1, x2, link='normal_pdf')", data, qr.LeastSquares(), **quick)
        pvalues.append(fit.test("gamma1 = 0", n_boot=199, seed=seed).pvalue)
        ratios.append(fit.tvalues["gamma1"])
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01
    assert np.mean(np.abs(ratios) > 1.96) > 2 * np.mean(np.array(pvalues) <= 0.05)


@pytest.mark.parametrize("loss", [qr.Quantile(0.5), qr.LeastSquares()], ids=repr)
def test_a_trending_index_is_found_under_hac(data, loss):
    data["y"] -= 2**0.5 * (data.x1 + data.x2)
    fit = qr.single_index("y ~ index(x1, x2, link='square')", data, loss, cov_type="hac", integrated=[])
    assert fit.pvalues["gamma1"] < 0.001


def test_the_table_and_the_tests_agree():
    data = dong.integrable(300, seed=0)
    for link in ("normal_pdf", "hermite"):
        fit = qr.single_index(f"y ~ 0 + index(x1, x2, link='{link}') + index(z1, z2)", data, integrated=[])
        assert fit.pvalues.iloc[0] < 0.01
        for name, pvalue in fit.pvalues.items():
            assert fit.test(f"{name} = 0").pvalue == pytest.approx(pvalue, rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("theta2[x1] = 1", "edge"),
        ("theta2[x1] + theta2[x2] = 1.5", "edge"),
        (["theta2[x1] = 0.6", "theta2[x2] = 0.8"], "Leave one"),
        (["gamma2 = 0", "gamma3 = 1"], "on its own"),
        (["gamma2 = gamma3", "gamma3 = 0"], "on its own"),
        (["gamma1 = 1", "gamma1 = 2"], "contradicts"),
        ("gamma1 >= 1", "equalities"),
        ("gamma9 = 1", "not a term"),
    ],
)
def test_hypotheses_without_a_valid_test_are_refused(data, hypothesis, message):
    with pytest.raises(qr.InputError, match=message):
        qr.single_index(EXAMPLE, data, **AT_TRUTH).test(hypothesis)


def test_endogeneity_is_warned_of_and_corrected():
    data = dong.homogeneous(300, endogeneity=0.8, seed=2)
    fit = qr.single_index(EXAMPLE, data)
    with pytest.warns(qr.InferenceWarning, match="endogenous.*leads_lags"):
        assert "endogenous" in str(fit.summary())
    assert fit.integrated == ["x1", "x2"]
    corrected = qr.single_index(EXAMPLE, data, leads_lags=2)
    assert corrected.test_endogeneity().pvalue > 0.01
    assert corrected.conf_int().loc["d(x2)", 0] < 0.8 < corrected.conf_int().loc["d(x2)", 1]


def test_a_lagged_predictor_that_moves_with_the_error_is_endogenous():
    shocks, own = np.random.default_rng(0).normal(size=(2, 300))
    data = pd.DataFrame({"y": shocks, "x": (0.4 * own - shocks).cumsum()})
    assert qr.single_index("y ~ index(L(x))", data).test_endogeneity().pvalue < 1e-6


def test_leads_and_lags_are_those_that_a_formula_would_build(data):
    data.index = pd.date_range("2000-01-01", periods=200, freq="MS")
    data["y"] += 50 * data.z1
    data.loc["2005-03-01", "x1"] = np.nan
    data.loc["2010-03-01", "y"] = np.nan
    fit = qr.single_index("y ~ L(y) + x2 + index(x1, z1)", data, leads_lags=1, integrated=["x1", "x2"])
    written = qr.rq("y ~ L(y) + x2 + x1 + z1 + L(d(x1), -1:1) + L(d(x2), -1:1)", data)
    pd.testing.assert_series_equal(fit.resid, written.resid, atol=1e-8)
    np.testing.assert_allclose(fit.params.iloc[-6:], written.params.iloc[-6:])
    assert fit.cov_type == "hac"
    pd.testing.assert_series_equal(fit.predict(data.iloc[:100]), fit.predict(data).iloc[:100])
    assert fit.predict().mean() == pytest.approx(fit.fittedvalues.mean())


def test_the_response_is_never_led_into_its_own_regression(data):
    assert "L(y, 1)" not in qr.single_index("y ~ index(L(y), x2)", data, leads_lags=1).integrated
    with pytest.raises(qr.InputError, match="not lags of the response"):
        qr.single_index("y ~ index(L(y), x2)", data, leads_lags=1, integrated=["L(y)"])


def test_the_summary_points_out_serial_correlation_and_a_spurious_regression(data):
    data["y"] = data.x1 + np.random.default_rng(0).normal(size=200).cumsum()
    notes = " ".join(qr.single_index("y ~ index(x2)", data).summary().notes)
    assert "serially correlated" in notes
    assert "spurious" in notes
