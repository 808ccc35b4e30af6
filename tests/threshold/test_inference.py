"""Intervals and tests, against their definitions and against known truths."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.simulation.zhang import linear_series, threshold_series
from qreg_ts.threshold.intervals import critical_value
from tests.oracles import ar1

TAUS = [0.25, 0.5, 0.75]


def static_sample(seed, n=300, jump=0.0):
    u, x, error = np.random.default_rng(seed).normal(size=(3, n))
    return pd.DataFrame({"u": u, "x": x, "y": x + jump * (u <= 0) + error})


def test_critical_values_are_hansens():
    assert [round(critical_value(alpha), 2) for alpha in (0.1, 0.05, 0.01)] == [5.94, 7.35, 10.59]


@pytest.mark.parametrize("options", [{"tau": 0.5}, {"tau": TAUS}, {"method": "least_squares"}])
def test_the_likelihood_ratio_has_its_theoretical_scale(options):
    from scipy.stats import norm

    fit = qr.tqar("y ~ x", static_sample(0, n=8000, jump=1.0), threshold="u", **options)
    expected = 2.0  # For least squares the ratio is the gain in the sum of squares over the variance.
    if fit.tau:
        bridge = np.minimum.outer(fit.tau, fit.tau) - np.outer(fit.tau, fit.tau)
        expected = 2 * norm.pdf(norm.ppf(fit.tau)).sum() / bridge.sum()
    assert fit.lr_profile.iloc[0] / (fit.profile.iloc[0] - fit.objective) == pytest.approx(expected, rel=0.1)


def test_the_interval_is_the_hull_up_to_the_next_value():
    data = static_sample(1, jump=1.0)
    fit = qr.tqar("y ~ x", data, threshold="u", tau=TAUS)
    kept = fit.lr_profile.index[fit.lr_profile <= critical_value(0.1)]
    assert fit.threshold_conf_int(0.1) == (kept.min(), data.u[data.u > kept.max()].min())


@pytest.mark.parametrize("method", ["composite", "average"])
def test_the_bootstrap_interval_covers_a_sharp_threshold_whatever_the_jobs(method):
    fit = qr.tqar("y ~ L(y)", threshold_series(1, 200, seed=0), tau=TAUS, method=method)
    low, high = fit.threshold_conf_int(method="bootstrap", n_boot=60, seed=1)
    assert -0.5 < low <= 0 < high < 0.5
    assert fit.threshold_conf_int(method="bootstrap", n_boot=60, seed=1, n_jobs=2) == (low, high)


def test_an_interval_that_reaches_the_trim_warns():
    with pytest.warns(qr.InferenceWarning, match="end of the range"):
        qr.tqar("y ~ x", static_sample(2), threshold="u", tau=0.5).threshold_conf_int(0.001)


def test_the_least_squares_statistic_is_the_robust_lm_statistic():
    data = static_sample(3, n=80)
    fit = qr.tqar("y ~ x", data, threshold="u", method="least_squares")
    X, statistics = fit.model.exog, []
    annihilator = np.eye(80) - X @ np.linalg.pinv(X)
    for candidate in fit.profile.index:
        scores = annihilator @ (X * (data[["u"]].to_numpy() <= candidate)) * (annihilator @ data.y)[:, None]
        statistics.append(scores.sum(0) @ np.linalg.solve(scores.T @ scores, scores.sum(0)))
    assert fit.test_threshold(n_boot=9).statistic == pytest.approx(np.mean(statistics))
    assert fit.test_threshold(n_boot=9, functional="sup").statistic == pytest.approx(np.max(statistics))


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize("options", [{"tau": TAUS}, {"method": "least_squares"}])
def test_pvalues_are_uniform_on_a_linear_autoregression(options):
    from scipy.stats import kstest

    fits = (qr.tqar("y ~ L(y)", linear_series(150, seed=seed), **options) for seed in range(100))
    pvalues = [fit.test_threshold(volatility="none", n_boot=99, seed=k).pvalue for k, fit in enumerate(fits)]
    assert kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_garch_errors_are_not_mistaken_for_a_threshold():
    samples = (linear_series(500, garch=(0.3, 0.5), seed=seed) for seed in range(20))
    fits = [qr.tqar("y ~ L(y)", data, tau=[0.1, 0.9]) for data in samples]
    rejections = {
        choice: sum(fit.test_threshold(volatility=choice, n_boot=99, seed=0).pvalue <= 0.05 for fit in fits)
        for choice in ("garch", "none")
    }
    assert rejections["garch"] <= 4 and rejections["none"] >= 12


def test_a_threshold_in_the_spread_shows_in_the_tails_only():
    data = static_sample(4, n=600)
    data["y"] = data.x + (data.y - data.x) * np.where(data.u <= 0, 1, 3)
    fit = qr.tqar("y ~ x", data, threshold="u", tau=[0.1, 0.5, 0.9])
    test = fit.test_threshold(n_boot=199, seed=0)
    assert test.pvalue == test.table.pvalue[0.1] == 0.005
    assert test.table.pvalue[0.5] > 0.05
    assert test.statistic == test.table.statistic.max()
    assert test.table.equals(fit.test_threshold(n_boot=199, seed=0, n_jobs=2).table)
    rescaled = qr.tqar("y ~ x", data * [1e3, 1e-6, 1e9], threshold="u", tau=[0.1, 0.5, 0.9])
    pd.testing.assert_frame_equal(rescaled.test_threshold(n_boot=199, seed=0).table, test.table)


def test_serial_correlation_is_pointed_out_and_blocks_allow_for_it():
    rng, plain, blocked = np.random.default_rng(5), 0, 0
    for seed in range(80):
        data = pd.DataFrame({name: ar1(rng, 400, 0.8) for name in "yxu"})
        fit = qr.tqar("y ~ x", data, threshold="u", tau=0.5)
        options = {"volatility": "none", "n_boot": 99, "seed": seed}
        with pytest.warns(qr.InferenceWarning, match="serially correlated"):
            plain += fit.test_threshold(**options).pvalue <= 0.05
        blocked += fit.test_threshold(block_size=20, **options).pvalue <= 0.05
    assert blocked / 80 <= 0.1 and plain / 80 >= 0.25
    assert 'cov_type="hac"' in " ".join(fit.summary().notes)


def test_a_discrete_response_warns():
    data = pd.DataFrame({"y": np.random.default_rng(6).poisson(1.0, 300)})
    with pytest.warns(qr.InferenceWarning, match="continuous response"):
        qr.tqar("y ~ L(y)", data, tau=0.5).test_threshold(n_boot=19)


def test_the_common_threshold_test_finds_levels_that_disagree():
    data = static_sample(7, n=500)
    error = data.y - data.x
    data["y"] = error * np.where(error < 0, np.where(data.u <= -0.6, 6, 1), np.where(data.u <= 0.6, 1, 6))
    fit = qr.tqar("y ~ 1", data, threshold="u", tau=[0.15, 0.85])
    test = fit.test_common_threshold(n_boot=49, seed=0)
    singles = [qr.tqar("y ~ 1", data, threshold="u", tau=tau).objective for tau in fit.tau]
    assert test.statistic == pytest.approx(fit.objective - sum(singles))
    assert test.statistic == pytest.approx(test.table.excess.sum())
    assert test.pvalue == 0.02


def test_levels_that_agree_have_a_pvalue_of_one():
    fit = qr.tqar("y ~ x", static_sample(8, jump=30.0), threshold="u", tau=TAUS)
    test = fit.test_common_threshold(seed=0)
    assert (test.statistic, test.pvalue) == (0, 1)


def test_bad_requests():
    fit = qr.tqar("y ~ x", static_sample(9), threshold="u", tau=0.5)
    for call, message in [
        (fit.test_common_threshold, "at least two levels"),
        (lambda: fit.test_threshold(functional="exp"), "functional"),
        (lambda: fit.test_threshold(n_boot=10**13), "limit"),
        (lambda: fit.test_threshold(block_size=100), "block_size"),
        (lambda: fit.threshold_conf_int(95), "alpha"),
        (lambda: fit.threshold_conf_int(n_boot=99), "method='bootstrap'"),
        (lambda: fit.summary(tau=0.4), "was not fitted"),
    ]:
        with pytest.raises(qr.InputError, match=message):
            call()
