"""The regression and its long run, against linear programmes, statsmodels, R and the authors' example."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.api import OLS

import qreg_ts as qr
from tests.ardl.samples import related, unrelated
from tests.oracles import lp_quantile


def by_hand(data, p, q):
    columns = {
        "one": 1.0,
        **{f"y{lag}": data.y.shift(lag) for lag in range(1, p + 1)},
        "a": data.a,
        "b": data.b,
    }
    columns |= {f"d{name}{lag}": data[name].diff().shift(lag) for name in "ab" for lag in range(q)}
    return pd.DataFrame(columns).dropna()


@pytest.mark.filterwarnings("ignore:The scores are serially")
@pytest.mark.parametrize("order", [(1, 0), (2, 1), (1, 3)])
def test_the_fit_is_the_linear_programmes(data, order):
    fit, X = qr.qardl("y ~ a + b", data, order, tau=0.3), by_hand(data, *order)
    params = pd.Series(lp_quantile(X.to_numpy(), data.y[X.index].to_numpy(), 0.3)[0], X.columns)
    lags = params.filter(regex="^y").sum()
    np.testing.assert_allclose(fit.params, params, rtol=1e-6)
    pd.testing.assert_series_equal(fit.long_run.params, params[["a", "b"]] / (1 - lags), rtol=1e-6)
    assert fit.adjustment.params.item() == pytest.approx(lags - 1)


@pytest.mark.filterwarnings("ignore:The scores are serially")
@pytest.mark.parametrize("order", [(3, 2), (1, 0)])
def test_the_error_correction_form_gives_the_same_fit(data, order):
    fit = qr.qardl("y ~ a + b + season()", data, order, tau=0.3)
    form, quarter = fit.error_correction.params, pd.to_datetime(data.Date).dt.quarter
    gap = (data.y - form["long run: a"] * data.a - form["long run: b"] * data.b).shift()
    columns = {"adjustment": gap, "Intercept": 1.0, **{f"season()[T.{k}]": quarter == k for k in (2, 3, 4)}}
    for name in "yab":
        columns |= {f"L(d({name}), {lag})": data[name].diff().shift(lag) for lag in (1, 2)}
        columns[f"d({name})"] = data[name].diff()
    change = sum(value * columns[name] for name, value in form.items() if "long run" not in name)
    np.testing.assert_allclose((data.y.shift() + change).dropna(), fit.fittedvalues, atol=1e-9)


def test_the_order_minimises_statsmodels_bic_on_common_rows(data):
    fit, rows = qr.qardl("y ~ a + b", data, max_order=(3, 4)), data.index[4:]
    expected = [
        [OLS(data.y[rows], by_hand(data, p, q).loc[rows]).fit().bic for q in (1, 2, 3, 4)] for p in (1, 2, 3)
    ]
    np.testing.assert_allclose(fit.criteria - fit.criteria.iloc[0, 0], np.array(expected) - expected[0][0])
    assert (fit.order, fit.nobs) == ((2, 2), 198)


def test_the_authors_example():
    path = Path(os.environ.get("QREG_TS_DATA", ""), "qardl_example.csv")
    if not path.exists():
        pytest.skip("QREG_TS_DATA does not hold qardl_example.csv")
    fit = qr.qardl("y ~ z1 + z2", pd.read_csv(path), (2, 1), tau=0.25, cov_type="iid")
    assert fit.long_run.params.round(7).tolist() == [6.6645846, 6.6668972]
    assert fit.params[["L(y, 1)", "L(y, 2)"]].round(7).tolist() == [0.2553716, -0.0043016]
    # They estimate the density by another rule.
    np.testing.assert_allclose(fit.long_run.bse, [0.0010352, 0.0003901], rtol=0.02)


@pytest.mark.live_r
def test_r_agrees(data):
    import r_bridge

    report = r_bridge.compare(qr.qardl("y ~ a + b", data[::-1], (2, 2), tau=[0.3, 0.7], cov_type="nid"))
    assert report.ok
    assert "sent the design matrix" not in " ".join(report.notes)
    assert (report.table["quantity"] == "long run").sum() == 6


@settings(max_examples=6, deadline=None, derandomize=True)
@given(st.integers(-6, 6), st.integers(-6, 6), st.floats(-1e3, 1e3))
def test_units_and_origins_only_rescale_the_long_run(data, first, second, origin):
    moved = data.assign(y=10.0**first * (data.y + origin), a=10.0**second * (data.a - origin))
    plain, other = (
        qr.qardl("y ~ a + b", each, tau=0.4, max_order=3, cov_type="iid", seed=0) for each in (data, moved)
    )
    factors = 10.0 ** np.array([first - second, first])
    np.testing.assert_allclose(other.long_run.params, plain.long_run.params * factors, rtol=1e-6)
    np.testing.assert_allclose(other.long_run.bse, plain.long_run.bse * factors, rtol=1e-3)
    tables = [each.test_cointegration(n_boot=39).table for each in (plain, other)]
    pd.testing.assert_frame_equal(*tables, rtol=1e-4)


def test_dates_panels_and_subsets(data, fit):
    def params(table, **options):
        return qr.qardl("y ~ a + b", table, (2, 2), tau=[0.7, 0.3], **options).long_run.params

    pd.testing.assert_frame_equal(params(data.sample(frac=1, random_state=0)), fit.long_run.params)
    panel = pd.concat([related(1).assign(land="x"), data.assign(land="z")])
    pd.testing.assert_frame_equal(params(panel, entity="land", subset="land == 'z'"), fit.long_run.params)
    pd.testing.assert_frame_equal(params(data, subset=slice("1980", None)), params(data[38:]))
    with pytest.raises(qr.InputError, match="one series"):
        params(panel, entity="land")


def test_a_missing_value_costs_only_the_rows_that_read_it(data):
    fit = qr.qardl("y ~ a + b", data.assign(a=data.a.mask(data.index == 90)), (2, 2), tau=0.5, seed=0)
    assert fit.nobs == 195
    assert fit.test_cointegration(n_boot=39).pvalue == 0.025


def test_trends_dummies_and_fixed_terms_take_no_lags(data):
    more = data.assign(t=data.index * 0.25, late=1.0 * (data.index > 99), oil=np.sin(data.index**2.0))
    fit = qr.qardl("y ~ t + a + late + b", more, (2, 2), tau=0.5, fixed="oil")
    assert list(fit.params.index[-3:]) == ["t", "late", "oil"]
    assert list(fit.long_run.params.index) == ["a", "b"]


def test_terms_may_be_expressions_and_share_a_column_with_the_response(data):
    raw = pd.DataFrame({"m": np.exp(data.y / 99 + data.b), "p": np.exp(data.b), "real gdp": data.a})
    fit = qr.qardl("log(m / p) ~ `real gdp` + log(p)", raw, (2, 2), tau=0.5)
    plain = qr.qardl("y ~ a + b", data, (2, 2), tau=0.5)
    assert list(fit.long_run.params.index) == ["real gdp", "log(p)"]
    np.testing.assert_allclose(99 * fit.long_run.params, plain.long_run.params)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + L(y)", {}, "adds the lags"),
        ("y ~ 0 + a", {}, "intercept"),
        ("y ~ trend()", {}, "no regressor"),
        ("y ~ a * b", {}, "one numeric series"),
        ("y ~ a", {"fixed": "L(a, 3)"}, "change the long run"),
        ("y ~ a", {"order": (0, 1)}, "In order, p"),
        ("y ~ a", {"order": (1, 2, 3)}, "pair"),
        ("y ~ a", {"order": (10**9, 1)}, "too short"),
        ("y ~ a", {"order": 1, "max_order": 2}, "no effect"),
        ("y ~ a", {"subset": slice(None, "1972")}, "too short"),
        ("y ~ a + I(2 * a)", {}, "dependent"),
        ("y ~ a", {"cov_type": "boot"}, "cov_type must be"),
    ],
)
def test_bad_input(data, formula, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.qardl(formula, data, **options)


def adjusting_regressor():
    shocks, values = np.random.default_rng(0).normal(size=(300, 2)), np.zeros((300, 2))
    for t in range(1, 300):
        values[t] = values[t - 1] + np.array([-0.3, 0.3]) * (values[t - 1] @ [1, -1]) + shocks[t]
    return pd.DataFrame(values, columns=["y", "a"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (unrelated(0), "little sign of a long-run relation"),
        (unrelated(0).assign(y=lambda d: d.y + 1.04**d.index), "sum to one or more"),
        (unrelated(0).cumsum(), "unit root themselves"),
        (adjusting_regressor(), "not weakly exogenous"),
        (related(0, 1000).assign(y=lambda d: d.y.rolling(4).mean() + d.b.rolling(4).mean()), "serially"),
    ],
)
def test_failed_assumptions_are_pointed_out(table, message):
    with pytest.warns(qr.InferenceWarning) as caught:
        fit = qr.qardl("y ~ a", table[["y", "a"]].reset_index(drop=True), 1, tau=0.5, cov_type="nid")
        notes = fit.summary().notes
    assert any(message in str(each.message) for each in caught)
    assert message in " ".join(notes)


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_lags_that_sum_to_exactly_one_give_no_long_run():
    sticky = unrelated(0).assign(y=lambda d: d.y.where(d.index % 5 == 0).ffill())
    fit = qr.qardl("y ~ a", sticky, 1, tau=0.5)
    assert np.isnan([*fit.long_run.params, *fit.long_run.conf_int().iloc[0]]).all()
    assert "sum to one or more" in " ".join(fit.summary().notes)
    assert np.isnan(fit.test_cointegration(n_boot=19).pvalue)
