import numpy as np
import pandas as pd
import pytest

from qreg_ts import InputError, datasets
from qreg_ts.datasets.catalogue import NAMES


def load_or_skip(name, **options):
    if not datasets.is_available(name, **options):
        pytest.skip(f"the {name} download is not in the folder named by QREG_TS_DATA")
    return getattr(datasets, f"load_{name}")(**options)


@pytest.mark.parametrize(
    ("name", "options", "first", "last", "rows"),
    [
        ("hong_kong", {}, "1994-01-01", "1995-12-31", 730),
        ("sse", {}, "2005-01-04", "2014-12-31", 2427),
        ("electricity", {}, "2012-01-01", "2014-12-31", 1096),
        ("electricity", {"period": "2015-2020"}, "2015-01-01", "2020-10-06", 2106),
        ("welch_goyal", {}, "1871-01-01", "2018-12-01", 1776),
    ],
)
def test_time_series_are_numeric_and_indexed_by_rising_dates(name, options, first, last, rows):
    frame = load_or_skip(name, **options)
    assert isinstance(frame.index, pd.DatetimeIndex)
    assert frame.index.name == "date"
    assert frame.index.is_monotonic_increasing
    assert frame.index.is_unique
    assert (frame.index[0], frame.index[-1], len(frame)) == (pd.Timestamp(first), pd.Timestamp(last), rows)
    assert all(dtype.kind in "if" for dtype in frame.dtypes)
    assert frame.notna().any(axis=1).all()


@pytest.mark.parametrize(
    ("name", "options"), [*((name, {}) for name in NAMES), ("electricity", {"period": "2015-2020"})]
)
def test_description_explains_every_column_and_gives_the_terms(name, options):
    text = datasets.describe(name)
    explained = {line.split()[0] for line in text.splitlines() if line.startswith("  ")}
    assert set(load_or_skip(name, **options).columns) <= explained
    assert "Source:" in text
    assert "Terms:" in text


def test_hong_kong_keeps_its_suspect_readings_and_says_so():
    frame = datasets.load_hong_kong()
    assert (frame["admissions"] == frame["circulatory"] + frame["respiratory"]).all()
    assert (frame[["so2", "dust", "ozone"]] == 99).sum().tolist() == [2, 7, 8]
    assert "exactly 99" in datasets.describe("hong_kong")


def test_shanghai_returns_start_from_the_last_close_of_2004():
    frame = datasets.load_sse()
    np.testing.assert_allclose(1266.5 * np.exp(frame["ret"].cumsum()), frame["close"], rtol=1e-12)


def test_bundled_electricity_has_the_mean_temperature():
    assert datasets.load_electricity().iloc[0].to_dict() == pytest.approx(
        {
            "demand": 111219,
            "min_temperature": 18.5,
            "max_temperature": 32.7,
            "temperature": 25.6,
            "holiday": 1,
        }
    )


def test_engel():
    frame = datasets.load_engel()
    assert list(frame.columns) == ["income", "foodexp"]
    assert frame.mean().tolist() == pytest.approx([982.4730, 624.1501], abs=1e-4)


def test_timber_is_raw_and_counts_the_bidders():
    frame = datasets.load_timber()
    assert (len(frame), frame["auction"].nunique()) == (60758, 16469)
    assert (frame["bid"] < frame["appraisal"]).sum() == 404
    assert (frame["bid"] > 10 * frame["appraisal"]).sum() == 645
    assert (1 / frame["bidders"]).sum() == pytest.approx(16469)


def test_timber_selection_keeps_whole_auctions():
    assert len(datasets.load_timber(bidders=2, years=1979)) == 2 * 384
    frame = datasets.load_timber(bidders=[2, 4], years=range(1980, 1983))
    assert set(frame["bidders"]) == {2, 4}
    assert set(frame["year"]) == {1980, 1981, 1982}
    assert (frame["auction"].map(frame["auction"].value_counts()) == frame["bidders"]).all()
    assert frame.index.equals(pd.RangeIndex(len(frame)))


def test_later_electricity_has_prices_and_flags():
    frame = load_or_skip("electricity", period="2015-2020")
    assert frame.index[frame["price"] <= 0].year.tolist() == [2020] * 3
    assert set(frame["school_day"]) == set(frame["holiday"]) == {0, 1}
    assert frame.loc[frame.index.day_of_year == 1, "holiday"].all()
    assert not frame.loc[frame.index.day_of_year == 1, "school_day"].any()
    assert frame.isna().sum().loc[lambda count: count > 0].to_dict() == {"solar_exposure": 1, "rainfall": 3}


def test_welch_goyal_is_complete_from_1927_and_has_the_known_history():
    frame = load_or_skip("welch_goyal").loc["1927":]
    assert frame.notna().all(axis=None)
    assert len(frame.loc[:"2005"]) == 948
    np.testing.assert_allclose(frame["de"], frame["dp"] - frame["ep"], atol=1e-12)
    assert frame["premium"].idxmin() == pd.Timestamp("1931-09-01")
    assert frame["svar"].idxmax() == pd.Timestamp("1987-10-01")
    assert (frame["dfy"] > 0).all()
    assert frame["tms"].mean() > 0


def test_changing_a_frame_does_not_change_the_next_one():
    frame = datasets.load_engel()
    frame.iloc[0, 0] = -1.0
    assert datasets.load_engel().iloc[0, 0] > 0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.describe("hongkong"), "name must be one of .*'hong_kong'"),
        (lambda: datasets.is_available("nothing"), "name must be one of"),
        (lambda: datasets.is_available("sse", period="2015-2020"), "'electricity' only"),
        (lambda: datasets.is_available("electricity", period="2015"), "period must be one of"),
        (lambda: datasets.load_electricity("2015-2019"), "period must be one of .*'2015-2020'"),
        (lambda: datasets.load_timber(bidders=1), "bidders must be an integer from 2 to 9"),
        (lambda: datasets.load_timber(years="1979"), "years must be an integer from 1973 to 1993"),
        (lambda: datasets.load_timber(years=(1982, 1990)), r"range\(1982, 1991\)"),
        (lambda: datasets.load_timber(years=[]), "No auction"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
