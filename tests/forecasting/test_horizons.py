from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.datasets import macrodata

import qreg_ts as qr
from tests.oracles import lp_quantile

#: Each family's fit to a window, with every regressor dated h or more before the outcome.
FAMILIES = {
    "formula": lambda h: f"y ~ L(x, {h}) + L(abs(y), {h + 1})",
    "rq": lambda h: partial(qr.rq, f"y ~ poly(L(x, {h}), 2) + I(L(y, {h}) - mean(L(y, {h}))) + trend()"),
    "process": lambda h: partial(qr.rq, f"d(y) ~ L(x.rolling(3).mean(), {h})", tau=[0.2, 0.8]),
    "projection": lambda h: partial(
        qr.local_projections, "y ~ y + scale(x)", horizons=h, tau=[0.2, 0.8], target="mean"
    ),
    "lasso": lambda h: partial(
        qr.local_projections, "y ~ y + x + z", horizons=h, estimator=partial(qr.rq_lasso, alpha=0.01)
    ),
    "mreg": lambda h: partial(qr.mreg, f"y ~ center(L(x, {h}))", loss=qr.Huber(scale="mad")),
    "tqar": lambda h: partial(qr.tqar, f"y ~ L(x, {h})", threshold=f"L(y, {h})", tau=[0.3, 0.7]),
    "caviar": lambda h: partial(qr.caviar, f"y ~ L(abs(y), {h}) + L(x, {h})", tau=0.1),
    "rq_shape": lambda h: partial(qr.rq_shape, f"y ~ L(x, {h})", degree=3),
    "single_index": lambda h: partial(
        qr.single_index, f"y ~ L(x, {h}) + index(L(x, {h}), L(z, {h}), link='cube')"
    ),
}


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=3, deadline=None, derandomize=True)
@given(
    horizon=st.integers(1, 5), refit_every=st.integers(2, 4), kept=st.integers(1, 3), seed=st.integers(0, 99)
)
def test_data_after_an_origin_never_changes_its_forecast(family, horizon, refit_every, kept, seed):
    rng, window = np.random.default_rng(seed), 60
    data = pd.DataFrame(rng.normal(size=(window + horizon + 3, 3)), columns=["y", "x", "z"])
    changed, first = data.copy(), window + kept - 1
    changed.iloc[first:] += rng.normal(3, 1, changed.iloc[first:].shape)
    run = partial(
        qr.backtest, FAMILIES[family](horizon), window=window, horizon=horizon, refit_every=refit_every
    )
    before, after = run(data), run(changed)
    assert before.forecasts.index[0] == window - 1 + horizon
    np.testing.assert_array_equal(before.forecasts.iloc[:kept], after.forecasts.iloc[:kept])
    np.testing.assert_array_equal(before.constant_forecasts.iloc[:kept], after.constant_forecasts.iloc[:kept])
    assert np.any(before.forecasts.iloc[kept] != after.forecasts.iloc[kept])


def test_later_data_do_not_reach_the_last_bit_of_a_sliding_fit():
    for seed in range(20):
        data = pd.DataFrame(np.random.default_rng(seed).normal(size=(90, 2)), columns=["y", "x"])
        changed = data.copy()
        changed.iloc[75:] += 5.0
        before, after = (qr.backtest("y ~ L(x) + L(abs(y))", each, window=60) for each in (data, changed))
        np.testing.assert_array_equal(before.forecasts.iloc[:16], after.forecasts.iloc[:16])


@pytest.mark.parametrize("fit", ["y ~ L(x, 4)", partial(qr.rq, "y ~ L(x, 4)", tau=0.3)])
def test_each_fit_ends_a_horizon_before_its_target(data, fit):
    result = qr.backtest(fit, data, 85, horizon=4, tau=0.3)
    X, y = np.column_stack([np.ones(100), data.x.shift(4)]), data.y.to_numpy()
    windows = {row: slice(row - 4 - 84 + 4, row - 3) for row in range(88, 100)}
    expected = [X[row] @ lp_quantile(X[rows], y[rows], 0.3)[0] for row, rows in windows.items()]
    pd.testing.assert_series_equal(result.forecasts, pd.Series(expected, data.index[88:], name="forecast"))
    assert result.horizon == 4


@pytest.mark.parametrize("direct", [True, False])
@pytest.mark.parametrize("terms", ["L(x, 3)", "L(x, 3:4)", "L(x, 4) + z", "L(d(x, -1), 4)", "offset(L(z))"])
def test_a_formula_that_reads_the_unknown_is_refused(data, terms, direct):
    fit = f"y ~ {terms}" if direct else partial(qr.rq, f"y ~ {terms}")
    with pytest.raises(qr.InputError, match="not known when the forecast is made"):
        qr.backtest(fit, data, 91, horizon=4)


@pytest.mark.parametrize("term", ["L(x.shift(-1), 4)", "L(x.rolling(3, center=True).mean(), 4)"])
def test_a_function_that_hides_a_lead_is_refused(data, term):
    with pytest.raises(qr.InputError, match="not known when it is made"):
        qr.backtest(f"y ~ {term}", data, 91, horizon=4, tau=0.3)


def test_a_threshold_variable_must_be_known_too(data):
    with pytest.raises(qr.InputError, match="values of z"):
        qr.backtest(partial(qr.tqar, "y ~ L(x, 2)", threshold="L(z)"), data, 95, horizon=2)


def test_long_lags_without_a_horizon_are_warned_of(data):
    with pytest.warns(qr.DataWarning, match="pass horizon=4"):
        doubtful = qr.backtest("y ~ L(x, 4)", data, 91)
    pd.testing.assert_series_equal(
        qr.backtest("y ~ L(x, 4)", data, 91, horizon=1).forecasts, doubtful.forecasts
    )


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
@pytest.mark.parametrize(
    "options", [{}, {"expanding": True, "refit_every": 3}, {"horizon": 1, "refit_every": 7}]
)
@pytest.mark.parametrize(
    "formula",
    [
        "y ~ L(abs(y)) + L(x, 1:2)",
        "d(y, 2) ~ L(x) + offset(L(z))",
        "round(y) ~ L(round(x))",
        "y ~ L(x) + factor(L(z) > 0) + season()",
        "y ~ bs(L(x), df=4, extrapolation='extend') + trend()",
        "y ~ L(holes)",
        "y ~ 1",
    ],
)
def test_a_formula_gives_the_forecasts_of_the_function(data, formula, options):
    data["holes"] = data.x.where(np.arange(100) % 9 > 0)
    run = partial(qr.backtest, data=data, window=81, **options)
    fast = run(formula, tau=[0.25, 0.6])
    # A copy of the window is never handed a ready design.
    general = run(lambda train: qr.rq(formula, train.copy(), tau=[0.25, 0.6]))
    handed = run(partial(qr.rq, formula, tau=[0.25, 0.6]))
    pd.testing.assert_frame_equal(handed.losses, general.losses, rtol=1e-9, atol=1e-12)
    pd.testing.assert_frame_equal(fast.forecasts, general.forecasts, rtol=1e-9, atol=1e-12)
    pd.testing.assert_frame_equal(fast.constant_forecasts, general.constant_forecasts, rtol=1e-9, atol=1e-12)
    assert str(fast.summary()) == str(general.summary())


def test_a_formula_is_not_refitted_window_by_window(data, monkeypatch):
    monkeypatch.setattr("qreg_ts.forecasting.refits.formulas.rq", None)
    assert qr.backtest("y ~ L(x) + L(abs(z))", data, 40, tau=0.3).nobs == 60


def test_a_window_that_cannot_be_fitted_is_named(data):
    data["event"] = (np.arange(100) < 20) * data.z
    with pytest.raises(qr.InputError, match="before row 2005-11-01"):
        qr.backtest("y ~ L(x) + L(event)", data, 50, tau=0.3)


def test_the_rows_between_refits_are_predicted_at_once(data, monkeypatch):
    calls, predict = [], qr.RegressionResults.predict
    monkeypatch.setattr(qr.RegressionResults, "predict", lambda *args: calls.append(1) or predict(*args))
    result = qr.backtest(lambda train: qr.rq("y ~ L(x)", train.copy(), 0.3), data, 50, refit_every=50)
    assert len(calls) == 2
    np.testing.assert_allclose(result.forecasts, qr.rq("y ~ L(x)", data[:50], 0.3).predict(data)[50:])


def test_an_honest_backtest_of_annual_growth_loses_to_the_constant():
    from arch.data import default

    gdp, yields = macrodata.load().data["realgdp"], default.load().resample("QS").mean()
    growth = 400 * np.log(gdp.set_axis(pd.date_range("1959", periods=len(gdp), freq="QS"))).diff()
    data = pd.DataFrame({"g": growth, "spread": yields["BAA"] - yields["AAA"]}).dropna()
    data["g4"] = data.g.rolling(4).mean()
    run = partial(qr.backtest, "g4 ~ L(g, 4) + L(spread, 4)", data, 80, tau=0.1, expanding=True)
    assert run(horizon=1).pseudo_r2 > 0 > run(horizon=4).pseudo_r2
