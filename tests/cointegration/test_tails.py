"""Errors in the tails: the score test, and the warnings of the other covariances."""

import pickle

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.simulation import dong

FULL = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
SCORE = {"cov_type": "hac", "cov_kwds": {"inference": "score"}}


def linear_data(n, spread=0.0):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 4)), columns=["w", "a", "b", "e"])
    return frame.assign(y=0.3 * frame.w + frame.a + frame.b + frame.e * np.exp(spread * frame.a))


def test_linear_links_have_the_score_test_of_rq():
    data = linear_data(300)
    fit = qr.single_index("y ~ w + index(a, b)", data, qr.Quantile(0.1), **SCORE)
    linear = qr.rq("y ~ w + a + b", data, 0.1, cov_type="hac")
    np.testing.assert_allclose(fit.conf_int().iloc[:2], linear.conf_int().iloc[:2], rtol=1e-3)
    np.testing.assert_allclose(fit.bse.iloc[:2], linear.bse.iloc[:2], rtol=1e-3)
    assert fit.pvalues["w"] == pytest.approx(linear.pvalues["w"], rel=1e-3)
    assert fit.pvalues["gamma1"] == pytest.approx(linear.test(["a = 0", "b = 0"]).pvalue, rel=1e-3, abs=0)


def test_score_intervals_hold_what_the_test_accepts():
    fit = qr.single_index(FULL, dong.homogeneous(200, tau=0.05, seed=0), qr.Quantile(0.05), **SCORE)
    for term in ("gamma2", "theta2[x1]"):
        low, high = fit.conf_int().loc[term]
        outside = [low - 0.02 * (high - low), high + 0.02 * (high - low)]
        assert all(fit.test(f"{term} = {value}").pvalue < 0.05 for value in outside)
        assert fit.test(f"{term} = {fit.params[term]}").pvalue > 0.5
    assert fit.test("gamma2 = 2").method == "Score test"
    assert fit.test("gamma2 = 2", method="wald").method == "Wald test"
    assert "score test" in str(fit.summary())
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).tidy(), fit.tidy())


@pytest.mark.parametrize("cov_type", ["iid", "ker", "hac"])
def test_too_few_rows_in_the_tail_warn_and_name_the_remedy(cov_type):
    fit = qr.single_index("y ~ w + index(a, b)", linear_data(200), qr.Quantile(0.95), cov_type=cov_type)
    with pytest.warns(qr.InferenceWarning, match="too few for 4 terms.*'inference': 'score'"):
        fit.cov_params()


def test_a_rare_dummy_is_named():
    data = linear_data(1000).assign(crisis=np.arange(1000) % 50 == 0).astype(float)
    fit = qr.single_index("y ~ crisis + index(a, b)", data, qr.Quantile(0.1))
    with pytest.warns(qr.InferenceWarning, match="bear on 'crisis'"):
        fit.cov_params()


@pytest.mark.parametrize(
    ("spread", "tau", "settings", "is_noted"),
    [
        (0.0, 0.5, {}, False),
        (0.4, 0.5, {}, True),
        (0.4, 0.5, {"cov_type": "hac"}, False),
        (0.4, 0.1, {"cov_type": "hac"}, True),
        (0.4, 0.1, SCORE, True),
        (0.0, 0.1, SCORE, False),
    ],
)
def test_a_changing_spread_is_noted_where_it_does_harm(spread, tau, settings, is_noted):
    fit = qr.single_index("y ~ w + index(a, b)", linear_data(600, spread), qr.Quantile(tau), **settings)
    assert any("spread changes" in note for note in fit.test("w = 0").notes) == is_noted


def test_the_score_test_is_refused_where_there_is_none():
    formula, data = "y ~ index(a, b)", linear_data(100)
    with pytest.raises(qr.InputError, match="needs cov_type='hac' and a quantile loss"):
        qr.single_index(formula, data, qr.LeastSquares(), **SCORE)
    with pytest.raises(qr.InputError, match="needs cov_type='hac' and a quantile loss"):
        qr.single_index(formula, data, cov_kwds={"inference": "score"})
    with pytest.raises(qr.InputError, match="'inference': 'score'"):
        qr.single_index(formula, data).conf_int(method="score")
