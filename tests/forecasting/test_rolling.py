import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from matplotlib import pyplot

import qreg_ts as qr
from tests.oracles import lp_quantile, pinball


@pytest.mark.parametrize("expanding", [False, True])
def test_each_date_has_the_optimum_of_the_window_that_ends_there(data, expanding):
    result = qr.rolling("y ~ L(x)", data, 82, 0.3, expanding=expanding)
    X, y = np.column_stack([np.ones(100), data.x.shift()]), data.y.to_numpy()
    windows = [slice(1 if expanding else end - 81, end) for end in range(82, 101)]
    np.testing.assert_allclose(result.params, [lp_quantile(X[rows], y[rows], 0.3)[0] for rows in windows])
    assert result.params.index.equals(data.index[81:])
    assert result.nobs.tolist() == [len(y[rows]) for rows in windows]


@settings(max_examples=15)
@given(
    seed=st.integers(0, 999),
    tau=st.sampled_from([0.05, 0.5, 0.9]),
    digits=st.integers(0, 3),
    power=st.integers(0, 30),
)
def test_ties_and_remote_values_never_cost_the_optimum(seed, tau, digits, power):
    x, y = np.random.default_rng(seed).standard_t(2, (2, 70)).round(digits)
    y[5] = 10.0**power
    X, params = np.column_stack([np.ones(70), x]), qr.rolling("y ~ x", {"x": x, "y": y}, 41, tau).params
    for end in range(47, 71, 4):
        rows = slice(end - 41, end)
        least = qr.rq_fit(X[rows], y[rows], tau).objective
        assert pinball(y[rows] - X[rows] @ params.loc[end - 1].to_numpy(), tau) == pytest.approx(
            least, rel=1e-10
        )


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ L(x) + L(y, 2)", {}),
        ("y ~ L(x)", {"cov_type": "hac"}),
        ("y ~ scale(L(x)) + trend()", {}),
        ("y ~ L(x)", {"weights": "w"}),
        ("y ~ L(x)", {"subset": "z > -1.2 | w > 0.5"}),
        ("y ~ L(x)", {"cov_type": "cluster", "cov_kwds": {"groups": "g"}}),
        ("y ~ L(x)", {"cov_type": "boot", "cov_kwds": {"n_boot": 50}, "seed": 0}),
    ],
)
def test_a_window_has_the_numbers_of_rq(data, formula, options):
    data = data.assign(w=np.linspace(1, 0, 100) ** 2 + (np.arange(100) > 95), g=np.arange(100) % 12)
    result = qr.rolling(formula, data[::-1], 97, [0.6, 0.3], **options)
    fit, date = qr.rq(formula, data.iloc[1:98], [0.6, 0.3], **options), data.index[97]
    for name in ("params", "bse", "pvalues", "tvalues"):
        np.testing.assert_allclose(getattr(result, name).loc[date], getattr(fit, name).unstack(), rtol=1e-7)
    np.testing.assert_allclose(result.conf_int(0.1).loc[date], fit.conf_int(0.1).to_numpy().ravel())
    tidy = result.tidy().set_index("date").loc[date].reset_index(drop=True)
    pd.testing.assert_frame_equal(tidy, fit.tidy(), check_dtype=False)
    pd.testing.assert_frame_equal(result[date].params, fit.params)


@pytest.mark.parametrize("terms", ["L(x, k)", "L(x, k) + squash(L(z))"])
def test_the_callers_names_serve_later_and_in_other_threads(data, terms):
    def fitted(k, squash):
        formula = f"y ~ {terms}"
        with parallel_config("threading", n_jobs=2):
            both = qr.rolling(formula, data, 97, 0.3), qr.backtest(formula, data, 97, tau=0.3, horizon=1)
        return *both, qr.rq(formula, data[2:99], 0.3)

    moving, scored, fit = fitted(2, lambda z: np.tanh(z))
    np.testing.assert_allclose(pickle.loads(pickle.dumps(moving)).bse.iloc[-2], fit.bse)
    assert scored.forecasts.iloc[-1] == pytest.approx(fit.predict(data).iloc[-1])


def test_text_dates_and_a_span(data):
    download = data[::-1].reset_index().assign(date=lambda d: d.date.dt.strftime("%d/%m/%Y"))
    result = qr.rolling("y ~ L(x)", download, 30, 0.3, subset=slice("2002", "2005"))
    clean = qr.rolling("y ~ L(x)", data["2002":"2005"], 30, 0.3)
    np.testing.assert_array_equal(result.params, clean.params)
    assert list(result.params.index) == list(clean.params.index)


def test_windows_that_cannot_be_fitted_are_nan_and_named(data):
    data["event"] = (np.arange(100) < 45) * data.z
    with pytest.warns(qr.DataWarning, match="6 of the 51 windows cannot be fitted.*first 2007-11-01"):
        result = qr.rolling("y ~ x + event", data, 50, 0.3)
    assert result.params.isna().all(axis=1).tolist() == [False] * 45 + [True] * 6


def test_a_level_that_a_window_lacks_is_pointed_out(data):
    data["g"] = np.where(np.arange(100) < 10, "c", np.where(np.arange(100) % 2, "a", "b"))
    with pytest.warns(qr.DataWarning, match="lack some of a factor's levels"):
        result = qr.rolling("y ~ x + g", data, 85, 0.3)
    assert result.params.iloc[:, -1].isna().tolist() == [False] * 10 + [True] * 6


def test_it_prints_plots_and_pickles(data):
    result = pickle.loads(pickle.dumps(qr.rolling("y ~ L(x)", data, 95, 0.3)))
    assert f"{result.params.iloc[:, 1].max():.4f}" in str(result.summary())
    assert f"{result.params.iloc[-1, 1]:.3f}" in qr.table(result).as_text()
    figure, panel = pyplot.subplots()
    assert result.plot(terms="L(x)", ax=panel, labels={"L(x)": "Signal"}) is figure
    np.testing.assert_array_equal(panel.lines[0].get_ydata(), result.params["L(x, 1)"])
    assert (panel.get_title(), len(panel.collections)) == ("Signal", 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 101}, "longer than the data"),
        ({"window": 2}, "No window can be fitted.*fewer rows"),
        ({"cov_type": "hca"}, "cov_type must be"),
        ({"formula": "y ~ nothing"}, "not a column"),
        ({"entity": "firm"}, "needs one series"),
    ],
)
def test_bad_input(data, options, message):
    data["firm"] = np.arange(100) % 2
    with pytest.raises(qr.InputError, match=message):
        qr.rolling(**{"formula": "y ~ L(x)", "data": data, "window": 95} | options)


def scaled(train):
    train["x"] *= 2
    return train


def edited(train):
    train.iloc[3, 1] = 9.0
    return train


def relabelled(train):
    train.index = train.index[::-1]
    return train


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
@pytest.mark.parametrize("change", [lambda train: train, scaled, edited, relabelled])
@pytest.mark.parametrize("formula", ["y ~ L(x) + L(holes, 2)", "d(y) ~ L(x) + g"])
def test_a_functions_fit_is_that_of_the_table_it_passes(data, formula, change):
    data["holes"] = data.z.where(np.arange(100) % 9 > 0)
    data["g"] = np.where(np.arange(100) < 8, "c", np.where(np.arange(100) % 2, "a", "b"))
    pairs = []

    def fit(train):
        train = change(train)
        pairs.append((qr.rq(formula, train, 0.3), qr.rq(formula, train.copy(), 0.3)))
        return pairs[-1][0]

    qr.backtest(fit, data, 80, refit_every=10)
    for handed, built in pairs:
        assert str(handed.summary()) == str(built.summary())
        pd.testing.assert_series_equal(handed.resid, built.resid)
        pd.testing.assert_series_equal(handed.predict(data[10:]), built.predict(data[10:]))


def test_a_name_that_changes_between_windows_is_read_each_time(data):
    def fit(train, copy):
        k = 1 + train.index[-1].month % 2  # noqa: F841
        return qr.rq("y ~ L(x, k)", train.copy() if copy else train, 0.3)

    handed, built = (qr.backtest(partial(fit, copy=copy), data, 96).forecasts for copy in (False, True))
    pd.testing.assert_series_equal(handed, built)


def test_a_function_builds_its_design_once(data, monkeypatch):
    from qreg_ts.formula import design

    built, usable_rows = [], design.usable_rows
    monkeypatch.setattr(design, "usable_rows", lambda *args: built.append(1) or usable_rows(*args))
    assert qr.backtest(lambda train: qr.rq("y ~ L(x)", train, 0.3), data, 50).nobs == 50
    assert len(built) == 1


@pytest.mark.parametrize("formula", ["y ~ L(x)", "y ~ center(L(x))"])
def test_a_backtest_fits_and_scores_a_subset(data, formula):
    inside = (np.arange(100) % 4 != 1) | (np.arange(100) < 2)
    result = qr.backtest(formula, data, 90, tau=0.3, subset=inside)
    inner = qr.backtest(partial(qr.rq, formula, tau=0.3, weights="w"), data.assign(w=1.0 * inside), 90)
    pd.testing.assert_series_equal(result.forecasts, inner.forecasts.where(inside[90:]))
    with pytest.raises(qr.InputError, match="one stretch"):
        qr.backtest(partial(qr.rq, formula), data, 90, subset=inside)
