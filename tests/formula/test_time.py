import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qreg_ts import DataWarning, InputError, datasets
from qreg_ts.formula import build_design

CALENDARS = ["D", "W", "ME", "MS", "QE", "YE", "h", "15min"]


def series(index):
    rng = np.random.default_rng(1)
    return pd.DataFrame({"y": rng.normal(size=len(index)), "x": rng.uniform(1, 2, len(index))}, index)


def dated(frequency="D", n=48, **options):
    return series(pd.date_range("2001-01-01", periods=n, freq=frequency, **options))


@pytest.mark.parametrize("term", ["L(x, 2)", "L(x,2)", "lag(x, k=2)", "L(x, c(2))", "L( x , 2:2)"])
def test_a_lag_has_one_name(term):
    data = dated()
    design = build_design(f"y ~ {term}", data, missing="raise")
    assert design.names == ["Intercept", "L(x, 2)"]
    assert design.index.equals(data.index[2:])
    np.testing.assert_array_equal(design.X[:, 1], data.x[:-2])


@given(st.lists(st.integers(-2, 6), min_size=1, max_size=3, unique=True), st.sampled_from([*CALENDARS, "B"]))
def test_lags_and_differences_equal_those_of_pandas(lags, frequency):
    data = dated(frequency)
    design = build_design(f"d(y) ~ L(log(x), {lags}) + d(x, 3)", data)
    expected = pd.concat([data.y.diff(), *(np.log(data.x).shift(k) for k in lags), data.x.diff(3)], axis=1)
    np.testing.assert_allclose(np.column_stack([design.y, design.X[:, 1:]]), expected.dropna())


def test_the_missing_first_lag_stays_missing_inside_other_terms():
    data = dated()
    design = build_design("y ~ center(lag(x)) + I(lag(y) > 0) + C(L(x) > 1.5)", data)
    assert design.dropped == (1, 0, 0, 0)
    np.testing.assert_allclose(design.X[:, 1], data.x[:-1] - data.x[:-1].mean())
    np.testing.assert_array_equal(design.X[:, 2], data.y[:-1] > 0)


def test_an_extra_term_does_not_hide_a_longer_lag():
    assert build_design("y ~ L(y, 1:3)", dated(), extra=["L(y, 1)"]).dropped.lags == 3


def test_prediction_gives_a_row_for_each_row():
    data = dated()
    design = build_design("y ~ L(y, 1:2)", data[:30])
    new = data[30:].copy()
    new.iloc[-1, 0] = np.nan  # The value to be forecast.
    with pytest.warns(DataWarning, match=r"2001-01-31, 2001-02-01 give NaN.*the 2 row\(s\) before"):
        X = design.encoder.encode(new).X
    assert np.isnan(X[:2]).all()
    np.testing.assert_array_equal(X[2:, 2], data.y[30:-2])


def test_a_missing_value_is_not_bridged():
    data = dated()
    data.iloc[10, 0] = np.nan
    design = build_design("y ~ L(y)", data)
    assert design.dropped == (1, 2, 0, 0)
    with pytest.raises(InputError, match=r"'y' is missing in rows 2001-01-11"):
        build_design("y ~ L(y)", data, missing="raise")


@pytest.mark.parametrize(
    "data",
    [
        *map(dated, CALENDARS),
        dated(tz="Europe/Paris", n=400),
        dated("MS").to_period("M"),
        series(pd.RangeIndex(48)),
    ],
)
def test_a_lag_never_spans_a_gap(data):
    with pytest.warns(DataWarning, match="1 gap"):
        design = build_design("y ~ L(y)", data.drop(data.index[20]))
    assert design.index.equals(data.index.delete([0, 20, 21]))


def test_trading_days_are_not_gaps():
    data = datasets.load_sse()
    assert len(build_design("ret ~ L(ret)", data).y) == len(data) - 1
    with pytest.warns(DataWarning, match="gap"):
        build_design("ret ~ L(ret)", data[data.index.year != 2008])


def test_uneven_dates_are_pointed_out():
    days = np.cumsum([5, 3, 11, 5, 2, 17, 5, 9, 4, 5])
    with pytest.warns(DataWarning, match="unevenly"):
        build_design("y ~ L(y)", series(pd.Timestamp("2001") + pd.to_timedelta(days, "D")))


@pytest.mark.parametrize("order", [slice(None, None, -1), np.random.default_rng(0).permutation(48)])
@pytest.mark.parametrize("form", ["index", "column", "text", "period"])
def test_dates_out_of_order_are_sorted(order, form):
    data = dated().iloc[order].rename_axis("date")
    if form in ("column", "text"):
        data = data.reset_index().astype({"date": str} if form == "text" else {})
    data = data.to_period("D") if form == "period" else data
    formula = "y ~ L(y) + d(x) + trend()"
    design, clean = build_design(formula, data), build_design(formula, dated())
    np.testing.assert_array_equal(design.X, clean.X)
    np.testing.assert_array_equal(design.encode(data).X, clean.encode(dated()).X[order])
    np.testing.assert_array_equal(design.labelled(design.y), data.y[design.labelled(design.y).index])


def test_dates_that_only_repeat_get_a_warning():
    with pytest.warns(DataWarning, match="repeats 2001-01-01, so the row order is trusted"):
        build_design("y ~ L(y)", pd.concat([dated(), dated()]).sort_index())


@pytest.mark.parametrize("data", [dated("MS"), dated("B"), dated("D"), series(pd.RangeIndex(48))])
def test_a_trend_goes_on_counting_at_prediction(data):
    design = build_design("y ~ trend() + season(4) + harmon(1, 7)", data[:40])
    np.testing.assert_array_equal(design.X[:, 1], np.arange(1, 41))
    whole = build_design("y ~ trend() + season(4) + harmon(1, 7)", data).X
    for first in (35, 40):
        np.testing.assert_allclose(design.encoder.encode(data[first:]).X, whole[first:])


def test_seasons_follow_the_calendar():
    data = dated("MS")[3:]
    months = data.index.month.to_numpy()
    np.testing.assert_array_equal(build_design("y ~ 0 + season()", data).X, np.eye(12)[months - 1])
    waves = build_design("y ~ 0 + harmon(6)", data).X
    assert waves.shape[1] == 11
    np.testing.assert_allclose(waves[:, 7], np.sin(4 * np.pi * (months - 1) / 12), atol=1e-12)
    assert build_design("y ~ season()", dated("B")).names[-1] == "season()[T.Fri]"


def test_inputs_rebuild_the_design_in_any_order():
    data = dated("MS")
    design = build_design("y ~ poly(L(y), 2) + x:L(log(x), 1:2) + season() + trend()", data)
    inputs = design.encoder.inputs(data).iloc[design.rows[::-1]]
    np.testing.assert_allclose(design.encoder.encode_inputs(inputs).X, design.X[::-1])
    assert (design.encoder.unlagged, design.encoder.max_lag) == (["x"], 2)
