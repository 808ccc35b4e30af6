"""A table gives the clean fit however its dates are spelt and its rows ordered, or an error that says why."""

from io import StringIO

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qreg_ts as qr
from qreg_ts.formula import build_design
from tests.formula.spellings import BY_FREQUENCY, DAYS, as_csv, lagged_sample

DAILY = lagged_sample(pd.bdate_range("1990-01-01", periods=301))
MONTHLY = lagged_sample(pd.date_range("1990-01-01", periods=61, freq="MS"))
YEARLY = lagged_sample(pd.date_range("1920-01-01", periods=61, freq="YS"))
HOURLY = lagged_sample(pd.date_range("2020-10-22", periods=150, freq="h"))
PARIS = lagged_sample(pd.date_range("2020-10-22", periods=150, freq="h", tz="Europe/Paris"))


def with_columns(data, /, **columns):
    """Replace the index by columns."""
    columns = {name: np.asarray(values) for name, values in columns.items()}
    return pd.DataFrame(columns | {"y": data.y.to_numpy(), "x": data.x.to_numpy()})


def assert_lags_follow(table, clean, **options):
    """The design is what shifting the clean rows by hand gives."""
    design = build_design("y ~ L(x)", table, **options)
    np.testing.assert_array_equal(design.y, clean.y[1:])
    np.testing.assert_array_equal(design.X[:, 1], clean.x[:-1])


def after_csv(table, before="", after=""):
    header, rows = table.to_csv(index=False).split("\n", 1)
    return pd.read_csv(StringIO(f"{header}\n{before}{rows}{after}"))


#: Each spelling at its coarsest frequency, where it says least, and on trading days.
CASES = {name: (frequency, name) for frequency, names in BY_FREQUENCY.items() for name in names}


@pytest.mark.parametrize(("frequency", "name"), [*CASES.values(), *(("B", name) for name in DAYS)])
def test_every_spelling_gives_the_clean_result(frequency, name):
    clean = lagged_sample(pd.date_range("1989-11-01", periods=30, freq=frequency))
    assert_lags_follow(as_csv(clean[::-1], BY_FREQUENCY[frequency][name]), clean)


@pytest.mark.filterwarnings("ignore:The series has")
@settings(max_examples=150)
@given(
    frequency=st.sampled_from(list(BY_FREQUENCY)),
    start=st.dates(pd.Timestamp("1935").date(), pd.Timestamp("1994").date()),
    n=st.integers(12, 30),
    order=st.sampled_from(["kept", "reversed", "shuffled", "sorted as text"]),
    has_gap=st.booleans(),
    seed=st.integers(0, 10**6),
)
def test_a_respelled_table_never_gives_another_number(frequency, start, n, order, has_gap, seed):
    rng, spellings = np.random.default_rng(seed), BY_FREQUENCY[frequency]
    clean = lagged_sample(pd.date_range(start, periods=n, freq=frequency), seed)
    clean = clean.drop(clean.index[rng.integers(1, n - 1, int(has_gap))])
    rows = {"reversed": np.arange(len(clean))[::-1], "shuffled": rng.permutation(len(clean))}
    table = as_csv(clean.iloc[rows.get(order, slice(None))], spellings[rng.choice(list(spellings))])
    table = table.sort_values(table.columns[0]) if order == "sorted as text" else table
    before, formula = table.copy(), "y ~ L(x) + L(y, 2) + trend()"
    try:
        fit = qr.rq(formula, table, tau=0.37)
    except qr.InputError as error:
        assert "cannot be told apart" in str(error) and repr(table.columns[0]) in str(error)
        return
    expected = qr.rq(formula, clean, tau=0.37)
    pd.testing.assert_series_equal(fit.params, expected.params)
    by_response = expected.predict(clean).set_axis(clean.y)
    np.testing.assert_allclose(fit.predict(table), by_response[table.y])
    pd.testing.assert_frame_equal(table, before)


def named_months(names):
    return [f"1 {names.split()[date.month - 1]} {date.year}" for date in MONTHLY.index]


AMERICAN = with_columns(DAILY, Date=DAILY.index.strftime("%m/%d/%Y"))
FORMS = {
    "date objects": (DAILY, with_columns(DAILY, day=DAILY.index.date)),
    "text index": (DAILY, AMERICAN.set_index("Date")),
    "categories": (DAILY, AMERICAN.astype({"Date": "category"})),
    "Arrow": (DAILY, with_columns(DAILY, Date=DAILY.index.date).astype({"Date": "date32[pyarrow]"})),
    "bytes": (DAILY, with_columns(DAILY, date=[f"{day:%d%b%Y}".encode() for day in DAILY.index])),
    "short year first": (DAILY, with_columns(DAILY, date=DAILY.index.strftime("%y-%b-%d"))),
    "half converted": (
        DAILY,
        with_columns(DAILY, Date=[day.date() if day.day < 13 else f"{day:%m/%d/%Y}" for day in DAILY.index]),
    ),
    "a later date": (DAILY, with_columns(DAILY, trade=DAILY.index, settle=DAILY.index + pd.offsets.BDay(2))),
    "Stata's days": (DAILY, with_columns(DAILY, date=(DAILY.index - pd.Timestamp("1960")).days)),
    "a count": (DAILY, with_columns(DAILY, t=range(301))),
    "periods": (MONTHLY, MONTHLY.to_period("M")),
    "integer index": (MONTHLY, MONTHLY.set_axis(MONTHLY.index.strftime("%Y%m").astype(int))),
    "two levels": (MONTHLY, MONTHLY.set_index([MONTHLY.index.year, MONTHLY.index.month])),
    "longer names": (
        MONTHLY,
        with_columns(MONTHLY, cal_year=MONTHLY.index.year, month_no=MONTHLY.index.month),
    ),
    "Polish": (
        MONTHLY,
        with_columns(MONTHLY, Data=named_months("sty lut mar kwi maj cze lip sie wrz paź lis gru")),
    ),
    "a vintage": (MONTHLY, with_columns(MONTHLY, realtime_start=["2024-01-01"] * 61, date=MONTHLY.index)),
    "index of years": (YEARLY, YEARLY.set_axis(YEARLY.index.year)),
    "changing offset": (PARIS, with_columns(PARIS, time=PARIS.index.astype(str))),
    "twelve-hour clock": (HOURLY, with_columns(HOURLY, time=HOURLY.index.strftime("%m/%d/%Y %I:%M %p"))),
    "date and time": (HOURLY, with_columns(HOURLY, Date=HOURLY.index.date, Time=HOURLY.index.time)),
    "hour ending": (HOURLY, with_columns(HOURLY, Date=HOURLY.index.date, Hour_End=HOURLY.index.hour + 1)),
}


@pytest.mark.parametrize("form", FORMS)
def test_other_forms_of_dates(form):
    clean, table = FORMS[form]
    assert_lags_follow(table.sample(frac=1, random_state=0), clean)


def test_a_long_column_is_read_in_pieces():
    clean = lagged_sample(pd.date_range("1950", periods=17_000))
    assert_lags_follow(with_columns(clean, date=clean.index.strftime("%d %B %Y"))[::-1], clean)


def test_the_summary_says_how_the_rows_were_ordered():
    text = qr.rq("y ~ L(x)", AMERICAN.sort_values("Date")).summary().as_text()
    assert "Date (trading days)" in text and "sorted in time order by 'Date', read month first" in text
    assert "row order is trusted" in qr.rq("y ~ L(x)", with_columns(DAILY)).summary().as_text()
    assert "trusted" not in qr.rq("y ~ x", with_columns(DAILY)).summary().as_text()


def test_day_and_month_that_cannot_be_told_apart():
    days = lagged_sample(pd.date_range("1990", periods=365))
    table = as_csv(days[days.index.day <= 12], DAYS["American"])
    with pytest.raises(qr.InputError, match=r"'Date'.*2 January 1990 or 1 February 1990.*time="):
        qr.rq("y ~ L(x)", table)
    assert qr.rq("y ~ x", table).nobs == 144
    assert_lags_follow(table, table, time=False)


def test_two_columns_that_could_be_the_time():
    table = with_columns(
        DAILY, ordered=DAILY.index, shipped=np.random.default_rng(0).permutation(DAILY.index)
    )
    with pytest.raises(qr.InputError, match=r"'ordered' or 'shipped'.*time="):
        qr.rq("y ~ L(x)", table)
    assert_lags_follow(table[::-1], DAILY, time="ordered")


def test_a_language_that_is_not_known_is_an_error():
    table = with_columns(
        MONTHLY, Pvm=named_months("tammi helmi maalis huhti touko kesä heinä elo syys loka xi joulu")
    )
    with pytest.raises(qr.InputError, match="'Pvm' cannot be read as a date"):
        qr.rq("y ~ L(x)", table[::-1])


def test_an_index_of_year_and_month_gives_trends_and_seasons():
    formula = "y ~ L(x) + trend() + season()"
    np.testing.assert_array_equal(
        build_design(formula, FORMS["integer index"][1]).X, build_design(formula, MONTHLY).X
    )


RNG = np.random.default_rng(3)


@pytest.mark.parametrize(
    "column",
    [
        {"year": RNG.integers(1950, 2000, 301)},
        {"year_built": RNG.permutation(np.arange(1700, 2001))},
        {"birth_date": RNG.permutation(DAILY.index)},
        {"id": RNG.permutation(DAILY.index.strftime("%Y%m%d").astype(int))},
        {"account": RNG.integers(10**7, 10**8, 301)},
        {"volume": RNG.integers(19_900_101, 19_900_128, 301)},
    ],
    ids=lambda column: next(iter(column)),
)
def test_a_regressor_or_an_identifier_never_reorders(column):
    table = with_columns(DAILY, **column)
    assert_lags_follow(table, DAILY)
    if "birth_date" not in column:
        np.testing.assert_array_equal(build_design(f"y ~ L(x) + {table.columns[0]}", table).y, DAILY.y[1:])


def test_empty_rows_are_dropped_and_counted():
    table = after_csv(AMERICAN, before=",,\n", after=",,\nSource: FRED,,\n")
    table = table.iloc[[*range(1, 50), 0, *range(50, 304)]]
    assert_lags_follow(table, DAILY)
    assert build_design("y ~ L(x)", table).dropped.missing == 3


@pytest.mark.parametrize("formula", ["y ~ x", "y ~ L(x)"])
@pytest.mark.parametrize(
    "table",
    [AMERICAN, with_columns(YEARLY, year=YEARLY.index.year), with_columns(YEARLY, shop=["north"] * 61)],
    ids=["dates", "years", "labels"],
)
def test_a_total_is_no_observation(table, formula):
    with pytest.raises(qr.InputError, match=r"'Total'.*y=3\.5"):
        qr.rq(formula, after_csv(table, after="Total,3.5,4\n"))


def test_annual_rows_beneath_monthly_ones():
    monthly = with_columns(MONTHLY, **{"Unnamed: 0": MONTHLY.index.strftime("%Y%m")})
    table = after_csv(monthly, after="1990,1,2\n1991,1,2\n1992,1,2\n")
    with pytest.raises(qr.InputError, match="'1990' in 'Unnamed: 0' is not a date"):
        qr.rq("y ~ L(x)", table)
    assert "3 row(s) have no date" in qr.rq("y ~ x", table).summary().as_text()


def test_nights_and_weekends_are_not_gaps():
    days = pd.bdate_range("2021-01-04", periods=43)
    bars = lagged_sample(days.repeat(7) + pd.to_timedelta(np.tile(9.5 + np.arange(7), 43), "h"))
    np.testing.assert_array_equal(build_design("y ~ L(y, 7)", bars).X[:, 1], bars.y[:294])
    with pytest.warns(qr.DataWarning, match="1 gap"):
        assert len(build_design("y ~ L(y, 7)", bars.drop(bars.index[30])).y) == 292


def test_dates_six_or_seven_weeks_apart_follow_one_another():
    days = np.cumsum(np.random.default_rng(0).choice([42, 49], 80))
    meetings = lagged_sample(pd.Timestamp("1990-01-02") + pd.to_timedelta(days, "D"))
    with pytest.warns(qr.DataWarning, match="unevenly"):
        assert_lags_follow(meetings, meetings)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "Dates"}, "Did you mean 'Date'"),
        ({"time": True}, "time must name a column"),
        ({"time": "Date", "entity": "Date"}, "both name"),
        ({"entity": ["a", "b"]}, "entity must name one column"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq("y ~ x", AMERICAN, **options)


def test_two_columns_of_one_name():
    twice = pd.concat([AMERICAN, AMERICAN[["Date"]]], axis=1)
    with pytest.raises(qr.InputError, match="several columns are named 'Date'"):
        qr.rq("y ~ L(x)", twice)
    assert_lags_follow(twice.set_axis(DAILY.index)[::-1], DAILY)
