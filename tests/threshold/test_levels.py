"""The members that a threshold fit shares with every family, against ``rq`` on the same regimes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import qreg_ts as qr
from qreg_ts.solvers.growing.prefixes import prefix_losses
from qreg_ts.threshold.intervals import critical_value
from tests.oracles import lp_quantile
from tests.threshold.test_inference import static_sample

TAUS = [0.7, 0.3]


@pytest.fixture(scope="module")
def data():
    return static_sample(10, n=400, jump=1.5)


@pytest.fixture(scope="module")
def fit(data):
    return qr.tqar("y ~ x", data, threshold="u", tau=TAUS, seed=1)


@pytest.fixture(scope="module")
def apart(fit, data):
    return [qr.rq("y ~ x", data[fit.regime == regime], tau=TAUS) for regime in ("lower", "upper")]


def test_a_level_is_rq_in_each_regime(fit, apart, data):
    level, lower, upper = fit[0.3], apart[0][0.3], apart[1][0.3]
    np.testing.assert_allclose(level.cov_params().loc["upper", "upper"], upper.cov_params())
    assert level.test("upper: x = 1").pvalue == pytest.approx(upper.test("x = 1").pvalue)
    assert level.test("lower: x = 0").pvalue == pytest.approx(level.pvalues["lower", "x"])
    pd.testing.assert_series_equal(level.resid, pd.concat([lower.resid, upper.resid]).sort_index())
    new = data[data.u <= fit.threshold].head()
    expected = lower.get_prediction(new).summary_frame()
    pd.testing.assert_frame_equal(level.get_prediction(new).summary_frame(), expected)
    assert "tau = 0.7" not in level.summary().as_text()


def test_the_regimes_are_compared_as_independent_samples(fit, apart):
    lower, upper = apart[0][0.7], apart[1][0.7]
    gap, error = lower.params.x - upper.params.x, np.hypot(lower.bse.x, upper.bse.x)
    assert fit[0.7].test("lower: x = upper: x").statistic == pytest.approx((gap / error) ** 2)
    assert fit.combine("lower: x - upper: x").bse[0.7].item() == pytest.approx(error)


def test_the_levels_are_tested_jointly(fit, apart):
    assert fit.test("upper: x = 1").statistic == pytest.approx(
        apart[1].test("x = 1", method="wald").statistic
    )
    joint = fit.cov_params().xs("lower", level="regime").xs("lower", level="regime", axis=1)
    np.testing.assert_allclose(joint, apart[0].cov_params())


def test_least_squares_stands_in_a_table(data):
    fit = qr.tqar("y ~ x", data, threshold="u", method="least_squares")
    cells = qr.table(fit, digits=2, stars=False).to_frame()
    assert cells.loc["upper: x"].item() == f"{fit['mean'].params['upper', 'x']:.2f}"


def test_the_fits_seed_fixes_everything_random(data):
    def answers(fitted_with, **own):
        fit = qr.tqar("y ~ L(y)", data.head(120), tau=TAUS, seed=fitted_with)
        return [
            fit.test_threshold(n_boot=199, volatility="none", **own).functionals.pvalue.tolist(),
            fit.test_common_threshold(n_boot=39, **own).pvalue,
            fit.threshold_conf_int(0.5, "bootstrap", n_boot=15, **own),
            fit.forecast(2, n_paths=100, **own).iloc[1].tolist(),
        ]

    first = answers(1)
    assert first == answers(1) == answers(2, seed=1)
    assert first != answers(2)


def test_the_plot_shades_the_set_and_not_its_hull():
    fit = qr.tqar("y ~ x", static_sample(3, jump=0.9), threshold="u", tau=TAUS)
    figure, panel = pyplot.subplots()
    assert fit.plot(ax=panel, labels={"u": "Spread"}) is figure
    spans = [(patch.get_x(), patch.get_x() + patch.get_width()) for patch in panel.patches]
    is_shaded = [any(low <= value + 1e-12 < high for low, high in spans) for value in fit.profile.index]
    assert len(spans) > 1
    assert is_shaded == (fit.lr_profile <= critical_value(0.05)).tolist()
    assert panel.get_xlabel() == "Spread"
    pyplot.close("all")


def test_prefix_losses_are_those_of_the_linear_programme(data):
    X, y, stops = np.column_stack([np.ones(400), data.x]), data.y.to_numpy(), np.array([5, 6, 90, 400])
    expected = [[lp_quantile(X[:stop], y[:stop], tau)[1] for tau in TAUS] for stop in stops]
    np.testing.assert_allclose(prefix_losses(X, y, stops, TAUS), expected, rtol=1e-8)


def test_hac_gives_the_score_test_of_the_linear_fit_at_that_threshold(data):
    fit = qr.tqar("y ~ x", data, threshold="u", tau=TAUS, cov_type="hac")
    low = 1.0 * (data.u <= fit.threshold)
    columns = {"y": data.y, "a": low, "b": low * data.x, "c": 1 - low, "e": (1 - low) * data.x}
    linear = qr.rq("y ~ 0 + a + b + c + e", columns, TAUS, cov_type="hac")
    np.testing.assert_allclose(fit.pvalues, linear.pvalues, rtol=1e-6)
    np.testing.assert_allclose(fit.conf_int(), linear.conf_int(), rtol=1e-6)
    assert fit.test("lower: x = upper: x").pvalue == pytest.approx(linear.test("b = e").pvalue)
    by_request = qr.tqar("y ~ x", data, threshold="u", tau=TAUS)[0.3].test("upper: x = 1", method="score")
    assert by_request.pvalue == pytest.approx(linear[0.3].test("e = 1").pvalue)


def test_a_regime_with_few_rows_in_the_tail_is_pointed_out(data):
    with pytest.warns(qr.InferenceWarning, match="regime: .*too few for 2 terms.*method='score'"):
        qr.tqar("y ~ x", data, threshold="u", tau=0.05).test("lower: x = 1")


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_the_score_test_leaves_out_what_a_regime_does_not_identify(data):
    fit = qr.tqar(
        "y ~ x + crisis", data.assign(crisis=1.0 * (data.u > 1)), threshold="u", tau=0.5, cov_type="hac"
    )
    assert fit[0.5].pvalues.isna().tolist() == fit[0.5].conf_int()[0].isna().tolist() == [0, 0, 1, 0, 0, 0]
    with pytest.raises(qr.InputError, match="does not identify"):
        fit.test("lower: crisis = 0")
