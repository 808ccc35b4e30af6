"""Forecasts against the true process, and the design along simulated paths against prediction."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.formula.future import Future
from qreg_ts.simulation.zhang import threshold_series

TAUS = [0.1, 0.5, 0.9]


@pytest.fixture(scope="module")
def monthly():
    rng = np.random.default_rng(0)
    frame = threshold_series(1, 304, seed=0).assign(x=rng.normal(size=304), g=rng.choice(["a", "b"], 304))
    return frame.assign(p=np.exp(frame.y)).set_axis(pd.date_range("1990-01-01", periods=304, freq="MS"))


@pytest.mark.parametrize("options", [{"tau": 0.5}, {"method": "least_squares"}])
def test_forecasts_match_the_true_process(options):
    data = threshold_series(3, 6000, seed=1)
    forecast = qr.tqar("y ~ L(y)", data, **options).forecast(3, tau=TAUS, n_paths=20_000, seed=0)
    rng, paths = np.random.default_rng(2), np.full(100_000, data.y.iloc[-1])
    for step in 1, 2, 3:
        error = rng.lognormal(size=len(paths))
        paths = np.where(paths <= 0, 2 + 0.3 * paths + error, -2 + 0.7 * paths - error)
        np.testing.assert_allclose((paths[:, None] <= forecast.loc[step].to_numpy()).mean(0), TAUS, atol=0.03)


@pytest.mark.parametrize(
    ("formula", "threshold"),
    [
        ("y ~ L(y, 1:3)", "L(y, 2)"),
        ("y ~ abs(L(y)) + L(y):x + offset(L(x, 2)) + g + L(g)", "L(d(y))"),
        ("y ~ L(y * x) + harmon(1) + I(trend() * L(y))", "L(x)"),
        ("y ~ L(center(y)) + season()", "L(y.rolling(6).mean())"),
        ("y ~ y.shift(2) + x.shift(1)", "y.shift(1)"),
        ("log(p) ~ L(log(p), 1:2)", "L(log( p ))"),
        ("d(y) ~ L(d(y))", "L(d(y), 2)"),
    ],
)
def test_a_path_has_the_design_of_the_same_values_observed(monthly, formula, threshold):
    design = qr.tqar(formula, monthly.head(300), threshold=threshold, tau=0.5, trim=0.3)._design
    future, whole = Future(design, 4, monthly.tail(4)), design.encoder.encode(monthly)
    real = design.encoder.response(monthly)[300:]
    for step in range(4):
        built = future.period(np.array([real[:step] + 1, real[:step]]))
        np.testing.assert_allclose(built.X[1], whole.X[300 + step])
        np.testing.assert_allclose(built.offset[1], whole.offset[300 + step])
        for key, values in built.extra.items():
            np.testing.assert_allclose(values[1], whole.extra[key][300 + step])


def test_the_first_step_is_the_prediction_and_seeds_repeat(monthly):
    data = monthly.reset_index(drop=True)
    fit = qr.tqar("y ~ L(y) + L(x) + trend()", data.head(300), tau=TAUS)
    np.testing.assert_allclose(fit.forecast().loc[1], fit.predict(data).loc[300])
    options = {"data": {"x": [0.0, 1.0]}, "n_paths": 500, "seed": 3}
    assert fit.forecast(2, **options).equals(fit.forecast(2, **options))


def test_forecasts_that_cannot_be_made(monthly):
    def forecast(formula, data=monthly, **options):
        return qr.tqar(formula, data, tau=0.5).forecast(2, n_paths=100, **options)

    with pytest.raises(qr.InputError, match=r"Step 2 needs values of 'x'.*future"):
        forecast("y ~ L(y) + L(x)")
    with pytest.raises(qr.InputError, match="do not follow from the past of the response"):
        forecast("d(y) ~ L(y)")
    with pytest.raises(qr.InputError, match="periods after"):
        qr.tqar("y ~ x", monthly, tau=0.5).forecast(2, data=monthly.tail(2))
    with pytest.raises(qr.InputError, match="no gap"):
        qr.tqar("y ~ x", monthly.head(300), tau=0.5).forecast(2, data=monthly.tail(2))
    with pytest.raises(qr.InputError, match="ends with rows that were dropped"):
        forecast("y ~ L(y)", monthly.assign(y=monthly.y.iloc[:-1]))
    with pytest.raises(qr.InputError, match="limit"):
        qr.tqar("y ~ L(y)", monthly, tau=0.5).forecast(10**10)
