import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.datasets import grunfeld

import qreg_ts as qr
from qreg_ts.formula import build_design
from tests.oracles import lp_quantile

FIRMS = grunfeld.load_pandas().data
FORMULA = "invest ~ L(invest) + value + C(firm)"


@pytest.mark.parametrize(
    ("table", "options"),
    [
        (FIRMS, {"entity": "firm"}),
        (FIRMS.sort_values("year"), {"entity": "firm"}),
        (FIRMS.sample(frac=1, random_state=0), {"entity": "firm", "time": "year"}),
        (FIRMS.drop(columns="year"), {"entity": "firm"}),
        (FIRMS.set_index(["firm", "year"]), {}),
        (FIRMS.set_index(["year", "firm"]).sort_index(ascending=False), {}),
    ],
)
def test_lags_stay_within_grunfelds_firms(table, options):
    rows = FIRMS.assign(past=FIRMS.groupby("firm").invest.shift()).dropna()
    X = np.column_stack([rows.past, rows.value, pd.get_dummies(rows.firm)]).astype(float)
    fit = qr.rq(FORMULA, table, **options)
    assert fit.nobs == 209
    assert fit.params["L(invest, 1)"] == pytest.approx(lp_quantile(X, rows.invest.to_numpy(), 0.5)[0][0])
    assert fit.params["L(invest, 1)"] == pytest.approx(0.914, abs=5e-4)
    assert "11 (firm)" in fit.summary().as_text()


def test_time_that_restarts_is_an_error_and_time_that_repeats_a_warning():
    with pytest.raises(qr.InputError, match="entity='firm'"):
        qr.rq(FORMULA, FIRMS)
    with pytest.warns(qr.DataWarning, match="entity='firm'"):
        qr.rq(FORMULA, FIRMS.sort_values("year"))
    assert qr.rq("invest ~ value", FIRMS).nobs == 220


def test_year_effects_leave_the_year_a_panels_time():
    formula, shuffled = FORMULA + " + C(year)", FIRMS.sample(frac=1, random_state=0)
    designs = [build_design(formula, table, entity="firm") for table in (FIRMS, shuffled)]
    np.testing.assert_array_equal(designs[0].X, designs[1].X)


@pytest.mark.filterwarnings("ignore:The series has")
@settings(max_examples=40)
@given(st.integers(0, 10**6), st.sampled_from(["MS", "QE", "YS", "W", "D"]), st.booleans())
def test_an_unbalanced_and_unsorted_panel_agrees_with_a_merge(seed, frequency, as_index):
    rng, calendar = np.random.default_rng(seed), pd.date_range("1990", periods=30, freq=frequency)
    spans = [np.arange(start, rng.integers(20, 31)) for start in (0, *rng.integers(0, 8, 3))]
    panel = pd.concat(
        [pd.DataFrame({"unit": name, "k": span}) for name, span in zip("abcd", spans, strict=True)]
    )
    panel = panel.assign(date=calendar[panel.k], y=rng.normal(size=len(panel)))
    panel = panel.reset_index(drop=True).drop(rng.choice(np.arange(1, len(panel)), 4, replace=False))
    expected = panel
    for lag in (1, 2, -1):
        past = panel[["unit", "k", "y"]].assign(k=panel.k + lag).rename(columns={"y": lag})
        expected = expected.merge(past, on=["unit", "k"])
    table = panel.drop(columns="k").sample(frac=1, random_state=seed)
    table, entity = (table.set_index(["date", "unit"]), None) if as_index else (table, "unit")
    design = build_design("d(y) ~ L(y, 2) + L(y, -1) + trend()", table, entity=entity)
    np.testing.assert_allclose(design.y, expected.y - expected[1])
    np.testing.assert_allclose(design.X[:, 1:], np.column_stack([expected[2], expected[-1], expected.k + 1]))


def test_firms_whose_years_end_in_different_months():
    ends = FIRMS.firm.factorize()[0] + 1
    dates = pd.to_datetime({"year": FIRMS.year, "month": ends, "day": 28})
    table = FIRMS.drop(columns="year").assign(datadate=dates.dt.strftime("%Y%m%d").astype(int))
    expected = build_design(FORMULA, FIRMS, entity="firm")
    np.testing.assert_array_equal(build_design(FORMULA, table[::-1], entity="firm").X, expected.X)


def test_predictions_come_in_the_callers_order():
    fit = qr.rq(FORMULA, FIRMS, entity="firm")
    shuffled = FIRMS.sample(frac=1, random_state=1)
    pd.testing.assert_series_equal(fit.predict(shuffled), fit.fittedvalues.reindex(shuffled.index))
    with pytest.raises(qr.InputError, match="panel"):
        fit.predict(FIRMS.drop(columns="firm"))


def test_a_date_twice_in_a_unit_and_a_row_without_a_unit():
    with pytest.raises(qr.InputError, match="repeats 1936 within the unit 'General Motors'"):
        qr.rq(FORMULA, pd.concat([FIRMS, FIRMS[1:2]]), entity="firm")
    with pytest.raises(qr.InputError, match="unit is missing in rows 7"):
        qr.rq(FORMULA, FIRMS.assign(firm=FIRMS.firm.mask(FIRMS.index == 7)), entity="firm")


def test_an_index_of_two_counts_is_read_by_its_names():
    counts = [FIRMS.firm.factorize(sort=True)[0], FIRMS.year.astype(int) - 1935]
    table = FIRMS[["invest"]].set_index(counts).rename_axis(["id", "round"]).sample(frac=1, random_state=0)
    expected = build_design("invest ~ L(invest)", FIRMS, entity="firm")
    np.testing.assert_array_equal(build_design("invest ~ L(invest)", table).X, expected.X)
    with pytest.raises(qr.InputError, match="either could be the time"):
        qr.rq("invest ~ L(invest)", table.rename_axis([None, None]))
