import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import qreg_ts as qr
from tests.oracles import lp_quantile

TAUS = [0.1, 0.5, 0.9]


def series(n=200, root=0.6):
    noise, x = np.random.default_rng(0).normal(size=(2, n))
    dates = pd.date_range("1950-01-01", periods=n, freq="QS" if n < 999 else "D", name="date")
    return pd.DataFrame({"y": signal.lfilter([1], [1, -root], noise), "x": x}, dates)


def test_steps_with_known_regressors_are_the_fitted_quantiles():
    data = series()
    forecast = qr.rq("y ~ L(y, 2) + L(x, 2)", data, tau=0.5).forecast(2, tau=[0.9, 0.5])
    X = np.column_stack([np.ones(200), data])
    for tau in (0.9, 0.5):
        np.testing.assert_allclose(forecast[tau], X[-2:] @ lp_quantile(X[:-2], data.y[2:].to_numpy(), tau)[0])
    assert list(forecast.index) == [pd.Timestamp("2000-01-01"), pd.Timestamp("2000-04-01")]


@pytest.mark.parametrize("loss", [qr.Quantile(0.5), qr.LeastSquares()])
def test_later_steps_follow_the_known_law_of_an_autoregression(loss):
    data, steps = series(6000), np.arange(1, 6)[:, None]
    forecast = qr.mreg("y ~ L(y)", data, loss=loss).forecast(5, tau=TAUS, seed=0)
    spread = np.sqrt((1 - 0.36**steps) / (1 - 0.36))
    np.testing.assert_allclose(
        forecast, 0.6**steps * data.y.iloc[-1] + spread * stats.norm.ppf(TAUS), atol=0.1
    )


def test_the_spread_follows_the_path():
    rng, y = np.random.default_rng(0), np.zeros(6001)
    for t in range(1, 6000):
        y[t] = (1 + 0.5 * abs(y[t - 1])) * rng.normal()
    y[-1] = 5.0
    first, second = rng.normal(size=(2, 400_000))
    truth = np.quantile((1 + 0.5 * np.abs(3.5 * first)) * second, 0.05)
    forecast = qr.rq("y ~ L(abs(y))", {"y": y}, tau=0.05).forecast(2, seed=0)
    assert forecast.loc[2, 0.05] == pytest.approx(truth, rel=0.08)


def test_a_download_gives_the_clean_forecast_with_the_fits_seed():
    data = series()
    download = data[::-1].reset_index().assign(date=lambda d: d.date.dt.strftime("%Y-%m-%d"))
    clean, other = (qr.rq("y ~ L(y) + trend()", each, TAUS, seed=1) for each in (data, download))
    expected = clean.forecast(3, n_paths=200)
    np.testing.assert_array_equal(other.forecast(3, n_paths=200), expected)
    assert list(other.forecast().index) == list(expected.index[:1])
    np.testing.assert_array_equal(clean[0.9].forecast(3, n_paths=200)[0.9], expected[0.9])
    assert not clean.forecast(3, n_paths=200, seed=2).equals(expected)


def test_other_variables_come_from_data():
    fit = qr.rq("y ~ x", series(), 0.3)
    forecast = fit.forecast(2, data={"x": [1.0, 2.0]})
    np.testing.assert_allclose(forecast[0.3], fit.predict({"x": [1.0, 2.0]}))
    with pytest.raises(qr.InputError, match="Step 2 needs values of 'x'"):
        qr.rq("y ~ L(x)", series()).forecast(2)


def test_a_subset_moves_the_origin():
    data = series()
    inside = qr.rq("y ~ L(y)", data, subset=slice(None, "1989"), seed=0).forecast(2, n_paths=200)
    pd.testing.assert_frame_equal(inside, qr.rq("y ~ L(y)", data[:"1989"], seed=0).forecast(2, n_paths=200))


def test_a_crossing_is_sorted_with_a_warning():
    x = np.linspace(0, 1, 200)
    fit = qr.rq("y ~ x", {"x": x, "y": (1.1 - x) * series(root=0).y.to_numpy()}, TAUS)
    with pytest.warns(qr.DataWarning, match="cross, and were sorted, at step 2"):
        forecast = fit.forecast(2, data={"x": [0.5, 3.0]})
    np.testing.assert_allclose(forecast.loc[2], np.sort(fit.predict({"x": [3.0]}).iloc[0]))


def test_an_explosive_fit_is_warned_of():
    with pytest.warns(qr.DataWarning, match=r"explosive: its largest root is 1\.0[45]"):
        qr.rq("y ~ L(y, 1:2)", series(root=1.05)).forecast(3, n_paths=100)


def test_a_panel_is_refused():
    panel = pd.concat({"a": series(), "b": series(root=0.2)}, names=["firm"])
    with pytest.raises(qr.InputError, match="needs one series"):
        qr.rq("y ~ L(y)", panel).forecast()
