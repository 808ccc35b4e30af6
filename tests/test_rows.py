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


BY_DATE = {
    "qardl": (partial(qr.qardl, "y ~ x", order=(1, 1), tau=[0.5]), lambda fit: fit.long_run.params),
    "rq_segments": (partial(qr.rq_segments, "y ~ L(x)", n_breaks=1), lambda fit: fit.regimes[0].params),
    "local_projections": (
        partial(qr.local_projections, "y ~ x", horizons=[1, 3]),
        lambda fit: fit.forecast(),
    ),
    "rolling": (partial(qr.rolling, "y ~ L(x)", window=140), lambda fit: fit.params),
    "quantile_unit_root": (
        lambda data: qr.quantile_unit_root(data.drop(columns="x"), tau=[0.5], lags=1, n_boot=99, seed=1),
        lambda test: test.statistics,
    ),
    "select_tqar": (
        lambda data: qr.select_tqar(data.drop(columns="x"), 1, tau=[0.5]),
        lambda selection: selection.best.params,
    ),
}


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
@pytest.mark.parametrize("name", BY_DATE)
def test_the_other_families_read_shuffled_text_dates(name):
    method, answer = BY_DATE[name]
    np.testing.assert_allclose(answer(method(MESSY)), answer(method(CLEAN)), rtol=1e-9)


@pytest.mark.live_r
def test_r_builds_the_same_design_from_a_shuffled_panel():
    from r_bridge import compare

    rows = PANEL.reset_index().sample(frac=1, random_state=0).astype({"date": str})
    report = compare(qr.rq("y ~ L(x) + d(x) + trend()", rows, tau=0.3, entity="unit", subset="x > -1"))
    assert report.ok and report.design == "formula"


@pytest.mark.parametrize("name", ["hac", "block", "mreg"])
def test_a_copy_of_a_unit_does_not_shrink_errors_that_allow_for_dependence(name):
    twice = pd.concat({"a": CLEAN, "b": CLEAN}, names=["unit", "date"])
    np.testing.assert_allclose(FITS[name](twice).bse, FITS[name](CLEAN).bse, rtol=0.2)
