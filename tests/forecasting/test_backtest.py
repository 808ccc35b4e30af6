import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from matplotlib import pyplot

import qreg_ts as qr
from tests.oracles import lp_quantile, pinball

RQ = partial(qr.rq, "y ~ L(x)", tau=0.3)
STATEFUL = "y ~ center(L(x)) + poly(L(z), 2) + I(L(y) - y.mean()) + trend()"
FAMILIES = {
    "rq": partial(qr.rq, STATEFUL),
    "process": partial(qr.rq, STATEFUL, tau=[0.2, 0.8]),
    "mreg": partial(qr.mreg, STATEFUL, loss=qr.Huber(scale="mad")),
    "leads": partial(qr.single_index, "y ~ index(scale(L(x)), L(z))", leads_lags=1, integrated=["L(z)"]),
    "single_index": partial(qr.single_index, "y ~ L(x) + index(center(L(x)), L(z), link='cube')"),
    "tqar": lambda train: qr.tqar("y ~ center(L(x))", train, threshold="L(y)", tau=[0.3, 0.7]),
    "tqar mean": lambda train: qr.tqar("y ~ L(x)", train, threshold="L(y)", method="least_squares"),
    "rq_shape": lambda train: qr.rq_shape("y ~ center(L(x))", train, degree=3),
}


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("refit_every", [1, 7])
def test_scores_equal_a_loop_with_an_independent_solver(data, expanding, refit_every):
    result = qr.backtest(RQ, data, window=83, expanding=expanding, refit_every=refit_every)
    X, y = np.column_stack([np.ones(100), data.x.shift()]), data.y.to_numpy()
    forecasts, constants = [], []
    for row in range(83, 100):
        origin = row - (row - 83) % refit_every
        used = slice(1 if expanding else origin - 82, origin)
        forecasts.append(X[row] @ lp_quantile(X[used], y[used], 0.3)[0])
        low, high = np.quantile(y[used], [0.3 - 1e-9, 0.3 + 1e-9], method="inverted_cdf")
        constants.append(np.clip(result.constant_forecasts.iloc[row - 83], low, high))
    pd.testing.assert_series_equal(result.forecasts, pd.Series(forecasts, data.index[83:], name="forecast"))
    assert result.pseudo_r2 == pytest.approx(
        1 - pinball(y[83:] - forecasts, 0.3) / pinball(y[83:] - constants, 0.3)
    )
    assert result.hit_rate == np.mean(y[83:] <= forecasts)


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_later_data_changes_no_forecast(data, family):
    changed = data.copy()
    changed.iloc[95:] = 50 * changed.iloc[95:] + 7
    before, after = (qr.backtest(FAMILIES[family], each, 90, refit_every=4) for each in (data, changed))
    # Row 95's own values do not reach its forecast either.
    np.testing.assert_array_equal(before.forecasts.iloc[:6], after.forecasts.iloc[:6])
    np.testing.assert_array_equal(before.constant_forecasts.iloc[:6], after.constant_forecasts.iloc[:6])
    assert np.all(before.forecasts.iloc[6] != after.forecasts.iloc[6])
    assert np.all(before.pseudo_r2 > 0)
    np.testing.assert_allclose(
        before.forecasts.iloc[0], FAMILIES[family](data.iloc[:90]).predict(data).iloc[90]
    )


@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
def test_auctions_are_forecast_whole():
    rng = np.random.default_rng(0)
    z = rng.random(70).repeat(2)
    bids = pd.DataFrame({"auction": np.arange(140) // 2, "z": z, "bid": 3 * z + rng.random(140)})
    fit = partial(qr.first_price, "bid ~ z", auction="auction", degree=3)
    assert qr.backtest(fit, bids, window=100, refit_every=20, tau=0.5).pseudo_r2 > 0.5


def test_levels_are_chosen_with_tau(data):
    many = partial(qr.rq, "y ~ L(x)", tau=[0.8, 0.3])
    every, alone = qr.backtest(many, data, 90), qr.backtest(RQ, data, 90)
    assert list(every.forecasts.columns) == list(every.pseudo_r2.index) == [0.8, 0.3]
    assert (
        every.pseudo_r2[0.3]
        == qr.backtest(many, data, 90, tau=0.3).pseudo_r2
        == pytest.approx(alone.pseudo_r2)
    )
    assert every.coverage_test(tau=0.3).pvalue == alone.coverage_test().pvalue
    with pytest.raises(qr.InputError, match="one of the levels"):
        every.coverage_test()


def test_the_constant_scores_zero_and_shares_the_weights(data):
    fit = partial(qr.mreg, "log(w) ~ 1", loss=qr.LeastSquares(), weights="w")
    result = qr.backtest(fit, data.assign(w=np.exp(data.z)), 90)
    assert result.pseudo_r2 == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(result.actual, data.z.iloc[90:])
    with pytest.raises(qr.InputError, match="quantile forecasts"):
        result.coverage_test()


def test_another_loss_can_score(data):
    result = qr.backtest(RQ, data, 90, loss=qr.LeastSquares())
    np.testing.assert_allclose(result.losses, (result.actual - result.forecasts) ** 2 / 2)
    np.testing.assert_allclose(result.constant_forecasts, data.y.rolling(89).mean().shift().iloc[90:])


@pytest.mark.parametrize("formula", ["y ~ L(x) + z", "y ~ L(x) + d(z)", "y ~ index(L(x), z)"])
def test_an_unlagged_regressor_is_pointed_out(data, formula):
    result = qr.backtest(partial(qr.single_index if "index" in formula else qr.rq, formula), data, 97)
    assert "uses z unlagged" in str(result.summary())
    assert "unlagged" not in str(qr.backtest(RQ, data, 97).summary())


def test_missing_rows_are_not_scored(data):
    data.loc["2007-09-01", "x"] = data.loc["2008-01-01", "y"] = np.nan
    result = qr.backtest(RQ, data, 90)
    assert (len(result.forecasts), result.forecasts.count(), result.nobs) == (10, 9, 8)
    assert result.constant_losses.count() == 8
    assert "2 rows lack" in str(result.summary())


def test_the_data_is_safe_from_the_function(data):
    def careless(train):
        train.iloc[:, 2] = 0.0
        return RQ(train)

    before = data.copy()
    qr.backtest(careless, data, 98)
    pd.testing.assert_frame_equal(data, before)


def test_a_function_that_transforms_its_window_is_warned_of(data):
    with pytest.warns(qr.DataWarning, match="changed x before fitting"):
        qr.backtest(lambda train: RQ(train.assign(x=100 * train.x)), data, 98)


@pytest.mark.parametrize(
    "prepare", [lambda t: t, lambda t: t.reset_index(), lambda t: t.reset_index(drop=True)]
)
@pytest.mark.parametrize("dated", [True, False])
def test_a_trend_is_continued_however_the_rows_are_labelled(data, prepare, dated):
    data = data.assign(y=np.arange(100.0)).set_axis(data.index if dated else range(100))
    result = qr.backtest(lambda train: qr.rq("y ~ trend()", prepare(train)), data, 96)
    np.testing.assert_allclose(result.forecasts, [96, 97, 98, 99])


def test_processes_give_the_same_forecasts_and_one_warning(data):
    def fit(train):
        return qr.single_index("z ~ index(L(x), L(y))", train)

    results = []
    for n_jobs in (1, 2):
        with pytest.warns(qr.InferenceWarning, match="5 of the 5 fits warned") as caught:
            results.append(qr.backtest(fit, data, 95, n_jobs=n_jobs))
        assert len(caught) == 1
    pd.testing.assert_series_equal(results[0].forecasts, results[1].forecasts, check_exact=True)


def test_results_render_and_pickle(data, capsys):
    result = qr.backtest(lambda train: qr.rq("y ~ L(x)", train, tau=[0.2, 0.8]), data, 90, progress=True)
    assert "backtest" in capsys.readouterr().err
    copy = pickle.loads(pickle.dumps(result))
    assert str(copy.summary()) == str(result.summary())
    assert list(copy.tidy()["tau"]) == [0.2, 0.8]
    figure = copy.plot()
    saved = figure.axes[1].lines[-1].get_ydata()[-1]
    assert saved == pytest.approx(result.pseudo_r2[0.8] * result.constant_losses[0.8].sum())
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("fit", "options", "message"),
    [
        (None, {}, "must be a formula, or a function"),
        (RQ, {"horizon": 0}, "horizon must be"),
        (RQ, {"horizon": 6}, "horizon=6 leaves nothing"),
        (len, {}, "must return a fit"),
        (RQ, {"window": 100}, "nothing to forecast"),
        (RQ, {"window": 0.5}, "window must be an integer"),
        (RQ, {"window": 2}, "before row 2000-03-01.*fewer rows"),
        (RQ, {"expanding": "no"}, "expanding"),
        (RQ, {"refit_every": 0}, "refit_every"),
        (RQ, {"tau": 0.5}, "not among the levels"),
        (RQ, {"loss": qr.Huber(scale="mad")}, "same in every window"),
        (FAMILIES["process"], {"loss": qr.LeastSquares()}, "Choose one"),
        (partial(qr.rq, "y ~ L(x, -1)"), {}, "No row can be scored"),
        (lambda train: qr.rq("y ~ L(x)", train, tau=train.index[-1].month / 13), {}, "differ"),
    ],
)
def test_bad_input(data, fit, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.backtest(fit, data, **{"window": 95} | options)


def test_a_function_that_fits_all_the_data_is_caught(data):
    with pytest.raises(qr.InputError, match="table that it is given"):
        qr.backtest(lambda train: RQ(data), data, 95)


@pytest.mark.parametrize("fit", ["y ~ L(x)", RQ, partial(qr.rq, "y ~ L(x) + trend()")])
def test_a_newest_first_download_gives_the_clean_backtest(data, fit):
    # No window of ten rows shows on its own whether the day or the month comes first.
    data = data.set_axis(pd.date_range("2020-01-01", periods=100, name="Date"))
    download = data.iloc[::-1].reset_index()
    download["Date"] = download["Date"].dt.strftime("%d/%m/%Y")
    clean, result = (qr.backtest(fit, each, 10, refit_every=30) for each in (data, download))
    np.testing.assert_allclose(result.forecasts, clean.forecasts)
    assert list(result.forecasts.index) == list(range(89, -1, -1))
    assert "sorted in time order by 'Date'" in " ".join(result.summary().notes)


def test_time_settles_which_column_dates_the_rows(data):
    table = data.reset_index().assign(paid=data.index[::-1])
    with pytest.raises(qr.InputError, match="time="):
        qr.backtest(RQ, table.rename(columns={"date": "sent"}), 95)
    result = qr.backtest(RQ, table.rename(columns={"date": "sent"}), 95, time="sent")
    np.testing.assert_allclose(result.forecasts, qr.backtest(RQ, data, 95).forecasts)


def test_a_panel_is_refused(data):
    with pytest.raises(qr.InputError, match="needs one series"):
        qr.backtest(RQ, pd.concat({"a": data, "b": data}, names=["firm"]), 150)


def test_threads_leave_the_warning_filters_alone(data):
    before = list(warnings.filters), warnings.showwarning
    with parallel_config("threading"), pytest.warns(qr.NonUniqueWarning, match="20 of the 20 fits") as caught:
        qr.backtest(partial(qr.rq, "y ~ 1"), data, 80, n_jobs=4)
    assert len(caught) == 1
    assert (warnings.filters, warnings.showwarning) == before


@pytest.mark.parametrize("tau", [0.2, 0.8])
def test_the_plot_marks_violations_on_the_users_axes(data, tau):
    result = qr.backtest("y ~ L(x)", data, 50, tau=tau)
    figure, panel = pyplot.subplots()
    assert result.plot(ax=panel, labels={"Violation": "Breach", "y": "Return"}) is figure
    (marks,) = (line for line in panel.lines if line.get_label() == "Breach")
    beyond = result.actual <= result.forecasts if tau < 0.5 else result.actual > result.forecasts
    np.testing.assert_array_equal(marks.get_ydata(), result.actual[beyond])
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("date", "Return")
    pyplot.close(figure)
