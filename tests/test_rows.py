"""Every estimator reads dates, panels and subsets alike."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from tests.formula.spellings import DAYS, as_csv, lagged_sample

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")

CLEAN = lagged_sample(pd.bdate_range("1990-01-01", periods=150))
MESSY = as_csv(CLEAN.sample(frac=1, random_state=0), DAYS["British"])
PANEL = pd.concat({"a": CLEAN, "b": lagged_sample(CLEAN.index, seed=1)}, names=["unit", "date"])
TAKE_PANELS = {
    "rq": partial(qr.rq, "y ~ L(x)", tau=0.3),
    "hac": partial(qr.rq, "y ~ x", tau=[0.3, 0.7], cov_type="hac", seed=1),
    "block": partial(qr.rq, "y ~ x", cov_type="block", cov_kwds={"n_boot": 50}, seed=1),
    "mreg": partial(qr.mreg, "y ~ x"),
    "rq_shape": partial(qr.rq_shape, "y ~ L(x)", degree=3),
}
NEED_ONE_SERIES = {
    "caviar": partial(qr.caviar, "y ~ L(x)", tau=0.2),
    "single_index": partial(qr.single_index, "y ~ index(L(x), L(y), link='cube')", seed=1),
}
FITS = {
    **TAKE_PANELS,
    **NEED_ONE_SERIES,
    "tqar": partial(qr.tqar, "y ~ 1", threshold="x", tau=[0.3, 0.7], cov_type="hac"),
}


def assert_same(one, other):
    np.testing.assert_allclose(one.params, other.params, rtol=1e-9)
    np.testing.assert_allclose(one.bse, other.bse, rtol=1e-9)


@pytest.mark.parametrize("name", FITS)
def test_shuffled_text_dates_give_the_clean_result(name):
    clean, messy, before = FITS[name](CLEAN), FITS[name](MESSY), MESSY.copy()
    assert_same(messy, clean)
    dates = pd.to_datetime(MESSY.Date, dayfirst=True)
    np.testing.assert_allclose(messy.predict(MESSY), clean.predict(CLEAN).loc[dates], rtol=1e-9)
    assert "Date (trading days)" in messy.summary().as_text()
    pd.testing.assert_frame_equal(MESSY, before)


@pytest.mark.parametrize("name", FITS)
def test_a_slice_of_dates_ends_the_sample(name):
    assert_same(FITS[name](MESSY, subset=slice(None, "1990-06")), FITS[name](CLEAN[:"1990-06"]))


@pytest.mark.parametrize("name", TAKE_PANELS)
def test_the_order_of_a_panel_does_not_matter(name):
    columns = PANEL.reset_index().sample(frac=1, random_state=0)
    assert_same(FITS[name](columns, entity="unit"), FITS[name](PANEL))


@pytest.mark.parametrize(
    "method",
    [*NEED_ONE_SERIES.values(), qr.unit_roots, partial(qr.backtest, "y ~ L(x)", window=100)],
)
def test_a_method_that_needs_one_series_says_so(method):
    with pytest.raises(qr.InputError, match="one series"):
        method(PANEL)


def test_tests_and_backtests_read_the_rows_in_time_order():
    clean, messy = (qr.rq("y ~ x", table).break_test(n_boot=199, seed=1) for table in (CLEAN, MESSY))
    assert (messy.statistic, messy.pvalue) == (clean.statistic, clean.pvalue)
    pd.testing.assert_frame_equal(qr.unit_roots(MESSY), qr.unit_roots(CLEAN))
    clean, messy = (qr.backtest(partial(qr.rq, "y ~ L(x)"), table, window=145) for table in (CLEAN, MESSY))
    np.testing.assert_array_equal(messy.forecasts, clean.forecasts)
