import io
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy import stats

import qreg_ts as qr
from qreg_ts.projections.inference import overall_pvalue, pointwise_level
from tests.oracles import lp_quantile

OUTCOMES = {
    "level": lambda y, h: y.shift(-h),
    "mean": lambda y, h: y.rolling(h).mean().shift(-h),
    "sum": lambda y, h: y.rolling(h).sum().shift(-h),
    "change": lambda y, h: y.shift(-h) - y.shift(1),
}


def solved(outcome, columns, tau):
    known = outcome.notna() & columns.notna().all(axis=1)
    return lp_quantile(
        np.column_stack([np.ones(known.sum()), columns[known]]), outcome[known].to_numpy(), tau
    )[0]


def test_the_published_growth_at_risk(vulnerable_growth):
    quarter = qr.local_projections("g ~ g + nfci", vulnerable_growth, 1, 0.05)
    np.testing.assert_allclose(quarter[1].params, [-2.8449299, 0.4159110, -2.5206101], atol=1e-6)
    year = qr.local_projections("g ~ nfci", vulnerable_growth, 4, 0.95, target="mean")
    np.testing.assert_allclose(year[4].params, [5.9637640, 0.2247191], atol=1e-6)
    with pytest.warns(qr.DataWarning, match="cross, and were sorted, at 1978-04-01"):
        law = quarter.distribution()["2008-10-01"]
    np.testing.assert_allclose(law.params.iloc[0], [-0.9241, 3.0512, -0.9012, 2], atol=1e-3)
    np.testing.assert_allclose(
        [law.ppf(0.05), law.expected_shortfall(0.05)], [[-13.223], [-26.307]], atol=1e-3
    )


@pytest.mark.parametrize("target", OUTCOMES)
def test_each_horizon_is_the_regression_of_its_outcome(data, target):
    data.iloc[50, 0] = np.nan
    lp = qr.local_projections("y ~ y + x", data, [4, 1], [0.7, 0.21], target=target)
    for horizon in (1, 4):
        for tau in (0.7, 0.21):
            expected = solved(OUTCOMES[target](data.y, horizon), data, tau)
            np.testing.assert_allclose(lp[horizon, tau].params, expected)
            outcomes = (lp.resid + lp.fittedvalues)[horizon, tau].dropna()
            np.testing.assert_allclose(outcomes, OUTCOMES[target](data.y, horizon)[outcomes.index])
            assert lp.response("x").loc[horizon, tau] == pytest.approx(expected[2])
            assert lp.forecast().loc[horizon, tau] == pytest.approx(expected @ [1, *data.iloc[-1]])


def test_the_impact_and_a_transformed_response(data):
    lp = qr.local_projections("d(y) ~ x + L(x)", data, [0, 2], 0.3)
    columns = pd.concat([data.x, data.x.shift()], axis=1)
    for horizon in (0, 2):
        np.testing.assert_allclose(lp[horizon].params, solved(data.y.diff().shift(-horizon), columns, 0.3))


def test_a_gap_is_never_jumped_and_is_reported_once(data):
    with pytest.warns(qr.DataWarning, match="1 gap") as caught:
        lp = qr.local_projections("y ~ x", data.drop(data.index[70]), [1, 3], 0.3, target="sum")
    data.iloc[70] = np.nan
    np.testing.assert_allclose(lp[3].params, solved(OUTCOMES["sum"](data.y, 3), data[["x"]], 0.3))
    assert len(caught) == 1


def test_a_download_gives_the_clean_results(data):
    download = data.sample(frac=1, random_state=0).reset_index()
    download["date"] = download.date.dt.to_period("Q").astype(str)
    clean, lp = (qr.local_projections("y ~ x + L(y)", each, 2, [0.2, 0.8]) for each in (data, download))
    pd.testing.assert_frame_equal(lp.forecast(), clean.forecast())
    pd.testing.assert_frame_equal(lp.forecast(data=download), clean.forecast())
    laws = [each.distribution(method="interpolate", tau=[0.2, 0.8]) for each in (lp, clean)]
    np.testing.assert_allclose(*(law.cdf(law.actual) for law in laws))
    assert laws[0].actual["1990-01-01"] == data.y["1990-07-01"]


@pytest.fixture
def panel(data):
    units = {"a": data[:60], "b": data[60:130].set_axis(data.index[:70]) + 1}
    return pd.concat(units, names=["firm"]).reset_index().sample(frac=1, random_state=0)


def test_a_panels_outcomes_stay_within_its_units(panel):
    lp = qr.local_projections("y ~ x", panel, [1, 5], 0.3, entity="firm")
    ordered = panel.sort_values(["firm", "date"])
    expected = solved(ordered.groupby("firm").y.shift(-5), ordered[["x"]], 0.3)
    np.testing.assert_allclose(lp[5].params, expected)
    last = ordered.groupby("firm").x.last()
    np.testing.assert_allclose(lp.forecast().xs(5, level="horizon")[0.3], expected[0] + expected[1] * last)
    law = lp.distribution(5, method="interpolate", tau=[0.3, 0.8])
    np.testing.assert_allclose(law["b"].ppf(0.3), expected[0] + expected[1] * ordered.x[60:])
    assert law["b"].plot().axes[0].get_ylabel() == "y[t+5]"
    assert (lp.conf_int(joint=True)[1] > lp.conf_int()[1]).all()


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
def test_absorbed_effects_give_the_projections_of_dummies(panel):
    absorbed, dummies = (
        qr.local_projections(f"y ~ x {effects}", panel, [1, 4], 0.311, entity="firm")
        for effects in ("| firm", "+ C(firm)")
    )
    pd.testing.assert_frame_equal(absorbed.response("x"), dummies.response("x"))
    pd.testing.assert_frame_equal(*(lp.forecast(tau=[0.311, 0.713]) for lp in (absorbed, dummies)))
    laws = [lp.distribution(4, method="interpolate", tau=[0.311, 0.713]) for lp in (absorbed, dummies)]
    pd.testing.assert_series_equal(*(law.expected_shortfall() for law in laws))
    assert (absorbed.conf_int(joint=True)[1] > absorbed.conf_int()[1]).all()
    np.testing.assert_allclose(np.diag(absorbed.cov_params()), absorbed.bse.loc["x"] ** 2)
    assert len(absorbed.plot().axes[0].collections) == 2


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
def test_a_dates_effect_is_unknown_until_its_outcome_is(data):
    units = pd.DataFrame({"firm": np.arange(160) // 20, "year": 2000 + np.arange(160) % 20})
    lp = qr.local_projections("y ~ x | firm + year", units.assign(**data.reset_index(drop=True)), 2)
    assert (
        lp.distribution(method="interpolate", tau=[0.2, 0.8]).actual.index.get_level_values(1).max() == 2017
    )
    with pytest.raises(qr.InputError, match="an effect that could not be fitted"):
        lp.forecast()


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
@settings(max_examples=8)
@given(horizon=st.integers(1, 8), end=st.integers(90, 150), target=st.sampled_from(list(OUTCOMES)))
def test_data_after_a_span_never_changes_its_forecast(horizon, end, target):
    values = np.random.default_rng(end).normal(size=(160, 2))
    data = pd.DataFrame(values, pd.date_range("1980-01-01", periods=160, freq="QS"), ["y", "x"])
    changed = data.copy()
    changed.iloc[end:] += 5
    fit = partial(qr.local_projections, "y ~ y + L(x)", horizons=horizon, tau=0.31, target=target)
    within = fit(changed, subset=slice(None, data.index[end - 1]))
    pd.testing.assert_frame_equal(within.forecast(), fit(data[:end]).forecast())


@pytest.mark.parametrize("target", OUTCOMES)
def test_a_backtest_scores_the_forecast_from_each_windows_last_row(data, target):
    fit = partial(qr.local_projections, "y ~ y + x", horizons=[1, 4], tau=0.3, target=target)
    result = qr.backtest(fit, data, 154, horizon=4)
    expected = [fit(data[end - 154 : end]).forecast().loc[4, 0.3] for end in range(154, 157)]
    np.testing.assert_allclose(result.forecasts, expected)
    np.testing.assert_allclose(result.actual, OUTCOMES[target](data.y, 4).shift(4)[157:])


def test_a_backtest_across_a_gap_keeps_each_outcome_under_its_date(data):
    gapped = data.drop(data.index[154])
    with pytest.warns(qr.DataWarning, match="gap"):
        result = qr.backtest(partial(qr.local_projections, "y ~ x", horizons=3), gapped, 150, horizon=3)
    pd.testing.assert_series_equal(
        result.actual.dropna(), gapped.y[152:].drop(data.index[157]), check_names=False
    )


def test_the_joint_level_against_known_laws():
    assert pointwise_level(0.05, 6, np.ones((6, 6))) == pytest.approx(0.05, rel=0.05)
    assert pointwise_level(0.05, 6, np.eye(6)) == pytest.approx(1 - 0.95 ** (1 / 6), rel=0.05)
    correlation = 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    level = pointwise_level(0.1, 4, correlation)
    edge = np.full(4, stats.norm.isf(level / 2))
    assert stats.multivariate_normal.cdf(edge, cov=correlation, lower_limit=-edge) == pytest.approx(
        0.9, abs=0.004
    )
    assert overall_pvalue(level, 4, correlation) == pytest.approx(0.1, abs=1e-3)


def test_joint_bands_are_wider_and_agree_with_the_test(data):
    lp = qr.local_projections("y ~ x", data, range(2, 6), 0.5, target="mean")
    pointwise, joint, cautious = lp.conf_int(), lp.conf_int(joint=True), lp.conf_int(0.05 / 4)
    assert ((cautious[0] <= joint[0]) & (joint[0] <= pointwise[0]) & (pointwise[1] <= joint[1])).all()
    assert (joint[1] - joint[0]).sum() > 1.01 * (pointwise[1] - pointwise[0]).sum()
    edge = joint.xs("x", level="term")[1].min()
    assert lp.test(f"x = {edge - 0.01}").pvalue > 0.05 > lp.test(f"x = {edge + 0.01}").pvalue
    np.testing.assert_allclose(
        lp.combine("2 * x").conf_int(joint=True), 2 * joint.xs("x", level="term"), rtol=1e-6
    )


def test_the_joint_covariance_keeps_each_fits_own(data):
    lp = qr.local_projections("y ~ x", data, [3, 4], [0.4, 0.5], target="mean")
    joint = lp.cov_params()
    np.testing.assert_allclose(joint.iloc[-2:, -2:], lp[4, 0.5].cov_params())
    pair = [(3, 0.5, "x"), (4, 0.5, "x")]
    block = joint.loc[pair, pair].to_numpy()
    assert block[0, 1] / np.sqrt(block[0, 0] * block[1, 1]) > 0.7


def test_errors_that_ignore_the_overlap_are_warned_of(data):
    assert qr.local_projections("y ~ x", data, 2, estimator=partial(qr.rq, missing="raise")).cov_type == "hac"
    with pytest.warns(qr.InferenceWarning, match="overlap"):
        lp = qr.local_projections("y ~ x", data, [1, 2], cov_type="nid")
    assert "overlap" in str(lp.summary())


def test_a_crossing_at_the_last_row_is_warned_of(data):
    data.iloc[-1, 1] = -60.0
    lp = qr.local_projections("y ~ x", data, 1, [0.1, 0.9])
    with pytest.warns(qr.DataWarning, match="cross, and were sorted, at horizon 1"):
        np.testing.assert_allclose(lp.forecast().loc[1], lp[1].predict(data).iloc[-1][::-1])


def test_it_prints_tabulates_and_pickles(data):
    lp = qr.local_projections("y ~ `a<b`", data.rename(columns={"x": "a<b"}), [1, 2], [0.3, 0.6])
    copy = pickle.loads(pickle.dumps(lp))
    assert str(copy.summary()) == str(lp.summary())
    assert "a&lt;b" in lp.summary().as_html()
    assert qr.table(lp).to_frame().shape[1] == 4
    assert f"{lp.response('a<b').loc[2, 0.3]:.4f}" in str(lp.summary())
    assert lp.tidy().set_index(["horizon", "tau", "term"]).estimate.equals(lp.params.unstack())


def test_the_plots_draw_the_numbers(data):
    lp = qr.local_projections("y ~ x", data, [1, 2, 3], [0.25, 0.5, 0.75])
    figure, panel = pyplot.subplots()
    assert lp.plot(tau=0.5, bands="joint", ax=panel, labels={"x": "Stress"}) is figure
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), lp.response("x")[0.5])
    band = panel.collections[0].get_paths()[0].vertices[:, 1]
    assert band.min() == pytest.approx(lp.conf_int(joint=True).xs((0.5, "x"), level=[1, 2])[0].min())
    assert panel.get_title().startswith("Stress")
    fan = lp.plot("fan")
    fan.savefig(io.BytesIO())
    np.testing.assert_allclose(fan.axes[0].lines[-1].get_ydata(), [data.y.iloc[-1], *lp.forecast()[0.5]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit, d: fit(d, 160), "Horizon 160 leaves no rows"),
        (lambda fit, d: fit(d, [1, 159]), "At horizon 159: There are fewer rows"),
        (lambda fit, d: fit(d, []), "horizons must hold"),
        (lambda fit, d: fit(d, range(10**9)), "horizons must hold"),
        (lambda fit, d: fit(d, [1, 1]), "repeats"),
        (lambda fit, d: fit(d, -1), "at least 0"),
        (lambda fit, d: fit(d, 0, target="mean"), "at least 1"),
        (lambda fit, d: fit(d, 1, target="growth"), "target must be"),
        (lambda fit, d: fit(d, 1, estimator="lasso"), "estimator must be"),
        (lambda fit, d: fit(d, 1)[2], "horizon=2 was not fitted"),
        (lambda fit, d: fit(d, 1)[1].forecast(), "response is a lead"),
        (lambda fit, d: fit(d, 1).response("z"), "z"),
        (lambda fit, d: fit(d, [1, 2]).distribution(), "Choose one of the horizons"),
        (lambda fit, d: fit(d, 1).distribution(tau=[0.1, 0.9]), "at least 4 levels"),
        (lambda fit, d: fit(d, 1).plot("fan", bands="joint"), "no effect"),
        (lambda fit, d: fit(d.assign(x=d.x.shift(-1)), 1).forecast(), "last row, 2019-10-01, lacks"),
        (lambda fit, d: fit(d.assign(x=d.index.year.astype(str) + "y"), [1, 4]), "not have the same terms"),
    ],
)
def test_bad_input(data, call, message):
    with pytest.raises(qr.InputError, match=message):
        call(partial(qr.local_projections, "y ~ x"), data)


@pytest.mark.live_r
@pytest.mark.parametrize("target", ["mean", "change"])
def test_r_builds_the_same_outcomes_and_fits(data, target):
    import r_bridge

    lp = qr.local_projections("y ~ y + x", data, [1, 3], 0.21, target=target)
    report = r_bridge.compare(lp)
    assert (report.ok, report.design) == (True, "formula")
    np.testing.assert_allclose(report.table.query("quantity == 'coef' and horizon == 3")["R"], lp[3].params)
    with pytest.raises(qr.InputError, match=r"lp\[1\]"):
        r_bridge.to_r(lp)
