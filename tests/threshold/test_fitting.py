"""``tqar`` as a user calls it: its estimates, its result and its errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import qreg_ts as qr
from qreg_ts.datasets import load_sse
from qreg_ts.simulation.zhang import threshold_series
from tests.oracles import lp_quantile

TAUS = [0.25, 0.5, 0.75]


@pytest.fixture(scope="module")
def data():
    frame = threshold_series(2, 240, seed=0)
    return frame.assign(x=np.random.default_rng(0).normal(size=240))


@pytest.fixture(scope="module")
def fit(data):
    return qr.tqar("y ~ L(y, 1:2)", data, threshold="L(y, 1)", tau=TAUS)


def test_each_regime_is_the_linear_programme_on_its_rows(fit, data):
    y = data.y.to_numpy()
    X, u, y, total = np.column_stack([np.ones(238), y[1:-1], y[:-2]]), y[1:-1], y[2:], 0.0
    for regime, rows in ("lower", u <= fit.threshold), ("upper", u > fit.threshold):
        assert ((fit.regime == regime) == rows).all()
        for tau in TAUS:
            params, loss = lp_quantile(X[rows], y[rows], tau)
            np.testing.assert_allclose(fit.params.loc[regime, tau], params, rtol=1e-7)
            total += loss
    assert fit.objective == pytest.approx(total, rel=1e-10)
    assert fit.profile.min() == pytest.approx(total, rel=1e-10)
    assert fit.profile.idxmin() == fit.threshold
    low, high = np.quantile(u, [0.1, 0.9])
    assert fit.profile.index.tolist() == sorted(u[(u >= low) & (u <= high)])


def test_shanghai_threshold():
    fit = qr.tqar("ret ~ L(ret, 1:3)", load_sse())
    assert (fit.nobs, fit.params.shape) == (2424, (8, 19))
    assert fit.threshold == pytest.approx(0.006722, abs=5e-7)


def test_average_is_the_mean_of_the_single_quantile_thresholds(data):
    singles = [qr.tqar("y ~ L(y)", data, threshold="x", tau=tau).threshold for tau in TAUS]
    average = qr.tqar("y ~ L(y)", data, threshold="x", tau=TAUS, method="average")
    assert len(set(singles)) > 1
    assert average.thresholds.tolist() == singles
    assert average.threshold == pytest.approx(np.mean(singles))
    assert average.objective == pytest.approx(average.profile.loc[: average.threshold].iloc[-1], rel=1e-10)


def test_least_squares_matches_statsmodels(data):
    import statsmodels.api as sm

    fit = qr.tqar("y ~ L(y)", data, method="least_squares")
    rows = (fit.regime == "upper").to_numpy()
    ols = sm.OLS(fit.model.endog[rows], fit.model.exog[rows]).fit(cov_type="HC0")
    np.testing.assert_allclose(fit.params.loc["upper", "mean"], ols.params)
    np.testing.assert_allclose(fit.bse.loc["upper", "mean"], ols.bse)
    assert fit.objective == pytest.approx(0.5 * (fit.resid["mean"] ** 2).sum())


@pytest.mark.parametrize("cov_type", ["nid", "iid", "ker", "hac"])
def test_standard_errors_are_those_of_rq_on_the_regime(data, cov_type):
    table = data.assign(past=data.y.shift()).dropna()
    options = {"cov_type": cov_type, "cov_kwds": {"inference": "wald"} if cov_type == "hac" else None}
    fit = qr.tqar("y ~ past", table, threshold="past", tau=[0.6, 0.3], **options)
    alone = qr.rq("y ~ past", table[table.past > fit.threshold].reset_index(), tau=0.3, **options)
    np.testing.assert_allclose(fit.bse.loc["upper", 0.3], alone.bse)
    np.testing.assert_allclose(fit.pvalues.loc["upper", 0.3], alone.pvalues)
    np.testing.assert_allclose(fit.conf_int(0.1).sort_index().loc[0.3, "upper"], alone.conf_int(0.1))


@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([1e-8, 3.0, 1e12]), st.sampled_from([0.0, 50.0]))
def test_units_and_level_do_not_matter(seed, scale, level):
    data = threshold_series(2, 150, seed=seed)
    plain, moved = (qr.tqar("y ~ L(y)", each, tau=TAUS) for each in (data, (data + level) * scale))
    assert moved.threshold == pytest.approx((plain.threshold + level) * scale, rel=1e-12)
    np.testing.assert_allclose(moved.profile / scale, plain.profile, rtol=1e-9)
    np.testing.assert_allclose(moved.lr_profile, plain.lr_profile, rtol=1e-6, atol=1e-6)


def test_a_dummy_that_is_constant_in_the_chosen_regime(data):
    table = data.assign(crisis=1.0 * ((data.y.shift() > 1) & (data.x > 0)))
    with pytest.warns(qr.InferenceWarning, match="lower regime.*'crisis'"):
        fit = qr.tqar("y ~ L(y) + crisis", table, tau=0.5)
    assert fit.params[0.5].isna().tolist() == [False, False, True, False, False, False]
    assert fit.bse.isna().equals(fit.params.isna())
    assert fit.objective == pytest.approx(fit.profile.min(), rel=1e-10)
    pd.testing.assert_frame_equal(fit.predict(table).iloc[1:], fit.fittedvalues)
    low, high = fit.threshold_conf_int()
    assert low <= 0 < high
    assert fit.test_threshold(n_boot=99, seed=0).pvalue == 0.01
    with pytest.warns(qr.InferenceWarning, match="does not identify"):
        unseen = fit.predict(pd.DataFrame({"y": [-3.0, 3.0, 0.0], "crisis": 1.0}))
    assert unseen[0.5].isna().tolist() == [True, True, False]


def test_prediction_has_a_row_for_each_row_and_keeps_the_offset(data):
    fit = qr.tqar("y ~ L(y) + offset(x)", data, tau=[0.7, 0.3])
    new = pd.DataFrame({"y": [fit.threshold, 4.0, np.nan], "x": [0.0, 1.0, 2.0]})
    lower, upper = fit.params.loc["lower"].to_numpy(), fit.params.loc["upper"].to_numpy()
    expected = [[np.nan, np.nan], 1 + lower[0] + lower[1] * fit.threshold, 2 + upper[0] + upper[1] * 4]
    np.testing.assert_allclose(fit.predict(new), expected)
    pd.testing.assert_frame_equal(fit.predict(data).iloc[1:], fit.predict())
    far = pd.DataFrame({"y": [-1e3, 1e3, 0.0], "x": 0.0})
    assert (fit.predict(far).diff(axis=1)[0.3] > 0).any()
    assert not (fit.predict(far, rearrange=True).diff(axis=1)[0.3] > 0).any()


def test_summary_plots_and_pickle(fit):
    text = fit.summary().as_text()
    assert f"Lower regime: L(y, 1) <= {fit.threshold:.6g}, tau = 0.25" in text
    assert "tau = 0.25" not in fit.summary(tau=0.5).as_text()
    assert "L(y, 1) &lt;=" in fit.summary().as_html()
    assert len(fit.tidy()) == 18
    copy = pickle.loads(pickle.dumps(fit))
    assert (copy.summary().as_text(), repr(copy)) == (text, repr(fit))
    profile, _, cutoff = fit.plot().axes[0].lines
    np.testing.assert_array_equal(profile.get_ydata()[:-1], fit.lr_profile)
    assert cutoff.get_ydata()[0] == pytest.approx(7.35, abs=0.005)
    upper = fit.plot("coefficients", terms="L(y, 1)").axes[0].lines[1]
    np.testing.assert_array_equal(upper.get_ydata(), fit.params.loc[("upper", "L(y, 1)")])
    pyplot.close("all")


def test_a_perfect_fit_warns_and_invents_no_inference(data):
    with pytest.warns(qr.NonUniqueWarning, match="share the least loss"):
        fit = qr.tqar("y ~ x", data.assign(y=1 + 0.3 * data.x), threshold="x", tau=0.5)
    with pytest.warns(qr.InferenceWarning, match="no likelihood-ratio interval"):
        assert np.isnan(fit.threshold_conf_int()).all()
    with pytest.raises(qr.InputError, match="fits perfectly"):
        fit.test_threshold()
    with pytest.warns(qr.InferenceWarning, match="the fit is perfect"):
        assert "the fit is perfect" in " ".join(fit.summary().notes)


def test_jobs_and_progress_change_no_number(fit, data, capsys):
    shared = qr.tqar("y ~ L(y, 1:2)", data, tau=TAUS, n_jobs=2, progress=True)
    assert shared.profile.equals(fit.profile)
    assert "Threshold search" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": "I(0 * x)"}, "is constant"),
        ({"threshold": "I(x > -2)"}, "nearly constant"),
        ({"threshold": "y"}, "current value of the response"),
        ({"threshold": "d(y)"}, "current value of the response"),
        ({"threshold": "L(y, 1:2)"}, "several columns"),
        ({"threshold": "z"}, "not a column"),
        ({"threshold": 0.0}, "must name the threshold variable"),
        ({"tau": [0.5, 0.5]}, "repeats"),
        ({"tau": 50}, "tau"),
        ({"tau": 0.5, "method": "least_squares"}, "takes no tau"),
        ({"method": "mean"}, "method"),
        ({"trim": 0.5}, "trim"),
        ({"trim": 0.001}, "larger trim"),
        ({"cov_type": "cluster"}, "cov_type"),
        ({"cov_kwds": {"n_boot": 9}}, "n_boot"),
    ],
)
def test_bad_options(data, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.tqar("y ~ L(y)", data, **options)


def test_bad_data(data):
    with pytest.raises(qr.InputError, match=r"too short.*at least 41 rows"):
        qr.tqar("y ~ L(y, 1:3)", data.head(43))
    assert qr.tqar("y ~ L(y, 1:3)", data.head(44), tau=0.5).nobs == 41
    with pytest.raises(qr.InputError, match="'twice' is determined by 'x'"):
        qr.tqar("y ~ x + twice", data.assign(twice=2 * data.x))
