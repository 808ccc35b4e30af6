import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import qreg_ts as qr
from qreg_ts.forecasting.hits import HitLaw

TAU = 0.05
QUANTILE, SHORTFALL = stats.norm.ppf(TAU), -stats.norm.pdf(stats.norm.ppf(TAU)) / TAU


@pytest.fixture
def market():
    """Normal returns, with their known standard deviation."""
    rng = np.random.default_rng(0)
    scale = pd.Series(np.exp(0.5 * np.sin(np.arange(1500) / 30)), pd.bdate_range("2000-01-03", periods=1500))
    return (scale * rng.normal(size=1500)).rename("r"), scale


def scored(returns, scale, tail=1.0):
    return qr.score_forecasts(returns, QUANTILE * scale, TAU, shortfall=tail * SHORTFALL * scale)


def test_a_backtests_own_forecasts_get_its_scores(data):
    own = qr.backtest("y ~ L(x)", data, 40, tau=[0.2, 0.7])
    outside = qr.score_forecasts(data.y[::-1], own.forecasts, tau=[0.7, 0.2])
    pd.testing.assert_frame_equal(outside.losses[[0.2, 0.7]], own.losses, check_freq=False)
    assert (
        outside.coverage_test(tau=0.2, method="dq").pvalue == own.coverage_test(tau=0.2, method="dq").pvalue
    )
    comparison = qr.compare_backtests({"outside": outside, "own": own}, seed=0)
    assert comparison.excluded == ["constant"]
    np.testing.assert_allclose(comparison.losses["constant"], own.constant_losses.mean(axis=1))


def test_the_dq_statistic_is_that_of_its_regression(market):
    returns, scale = market
    hits = (returns <= QUANTILE * scale) - TAU
    X = pd.concat([scale, *(hits.shift(k) for k in range(1, 5))], axis=1).dropna().to_numpy()
    expected = np.sum(sm.OLS(hits.iloc[4:], sm.add_constant(X)).fit().fittedvalues ** 2) / (TAU * (1 - TAU))
    limit, simulated = (scored(*market).coverage_test(method="dq", n_boot=n) for n in (0, 499))
    assert limit.statistic == simulated.statistic == pytest.approx(expected)
    assert limit.pvalue == pytest.approx(stats.chi2.sf(expected, 6))
    assert simulated.pvalue == pytest.approx(limit.pvalue, abs=0.08)


def test_dq_finds_a_forecast_that_ignores_volatility(market):
    returns, _ = market
    flat = qr.score_forecasts(returns, np.full(1500, returns.quantile(TAU)), TAU)
    assert flat.coverage_test().pvalue > 0.5
    assert flat.coverage_test(method="dq", n_boot=199).pvalue < 0.05


def test_simulated_hits_cluster_as_overlapping_sums_do():
    rng = np.random.default_rng(0)
    sums = np.convolve(rng.normal(size=200_000), np.ones(4) / 2, "valid")
    law = HitLaw.of(sums[:20_000], TAU, 4)
    hits = 1.0 * (law.levels(rng, 20) <= TAU)
    assert hits.mean() == pytest.approx(TAU, abs=0.002)
    true = (sums[:199_000] <= QUANTILE).reshape(-1, 100).sum(axis=1).var() / (100 * TAU * (1 - TAU))
    assert law.inflation(hits).mean() == pytest.approx(true, rel=0.08)


def test_tests_allow_for_overlap():
    rng, rejections = np.random.default_rng(0), []
    for _ in range(60):
        sums = np.convolve(rng.normal(size=407), np.ones(8) / np.sqrt(8), "valid")
        naive, aware = (qr.score_forecasts(sums, np.full(400, QUANTILE), TAU, horizon=h) for h in (1, 8))
        tests = [aware.coverage_test(method=m, n_boot=99) for m in ("unconditional", "conditional", "dq")]
        rejections.append([each.pvalue <= 0.05 for each in (naive.coverage_test(), *tests)])
    naive, *aware = np.mean(rejections, axis=0)
    assert naive > 0.25
    assert max(aware) < 0.14


def test_the_joint_loss_is_least_at_the_truth():
    outcomes = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)

    def loss(quantile, shortfall):
        pair = np.full((2, 20_000), [[quantile], [shortfall]])
        return qr.score_forecasts(outcomes, pair[0], TAU, shortfall=pair[1]).joint_losses.mean()

    assert loss(QUANTILE, SHORTFALL) == pytest.approx(np.log(-SHORTFALL), abs=1e-3)
    for a, b in [(0.95, 1), (1.05, 1), (1, 0.95), (1, 1.05)]:
        assert loss(a * QUANTILE, b * SHORTFALL) > loss(QUANTILE, SHORTFALL)


def test_the_shortfall_test_finds_understated_risk(market):
    returns, scale = market
    right, wrong = scored(*market).shortfall_test(), scored(*market, tail=0.88).shortfall_test()
    ratios = ((returns / scale - QUANTILE) / (SHORTFALL - QUANTILE)).loc[lambda each: each > 0]
    assert right.statistic == pytest.approx(stats.ttest_1samp(ratios, 1).statistic)
    assert right.pvalue > 0.05 > wrong.pvalue
    assert wrong.statistic > 0


def test_the_upper_tail_mirrors_the_lower(market):
    returns, scale = market
    lower = scored(*market)
    upper = qr.score_forecasts(-returns, -QUANTILE * scale, 1 - TAU, shortfall=-SHORTFALL * scale)
    np.testing.assert_allclose(upper.joint_losses, lower.joint_losses)
    assert upper.shortfall_test().pvalue == pytest.approx(lower.shortfall_test().pvalue)
    assert "Expected shortfall" in upper.summary().tables


def test_models_are_compared_by_the_joint_loss(market):
    models = {"right": scored(*market), "too deep": scored(*market, tail=2.0)}
    assert qr.compare_backtests(models, constant=False, seed=0).excluded == []
    assert qr.compare_backtests(models, shortfall=True, seed=0).excluded == ["too deep"]


def test_a_backtest_reads_a_fits_shortfall(data):
    class WithShortfall(qr.RegressionResults):
        def expected_shortfall(self, data=None):
            return self.predict(data) - 1

    def fit(train):
        result = qr.rq("y ~ L(x)", train, tau=0.3)
        result.__class__ = WithShortfall
        return result

    result = qr.backtest(fit, data, 95)
    np.testing.assert_allclose(result.shortfall, result.forecasts - 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r, q: qr.score_forecasts(r, q.to_numpy()[1:]), "1,499 rows"),
        (lambda r, q: qr.score_forecasts(r, q.reset_index(drop=True)), "share no label"),
        (lambda r, q: qr.score_forecasts(r, q, [0.01, 0.05]), "2 columns"),
        (lambda r, q: qr.score_forecasts(r, q.to_frame(0.01)), "has the levels"),
        (lambda r, q: qr.score_forecasts(r, q * np.nan), "No row"),
        (lambda r, q: qr.score_forecasts(r, q * np.inf), "infinite"),
        (lambda r, q: qr.score_forecasts(r, q, shortfall=-q), "beyond the quantile"),
        (lambda r, q: qr.score_forecasts(r, q).shortfall_test(), "no expected shortfall"),
        (lambda r, q: qr.score_forecasts(r, 9 * q, shortfall=10 * q).shortfall_test(), "too few"),
        (lambda r, q: qr.score_forecasts(r, q).coverage_test(n_boot=99), "is exact"),
        (lambda r, q: qr.score_forecasts(r[:9], q[:9]).coverage_test(method="dq"), "needs 20 forecasts"),
    ],
)
def test_bad_input(market, call, message):
    with pytest.raises(qr.InputError, match=message):
        call(market[0], QUANTILE * market[1])
