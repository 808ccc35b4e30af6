"""Data as users bring it: dates out of order, panels, subsets and fill values."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.simulation.zhang import jump_series
from tests.threshold.test_inference import static_sample

TAUS = [0.3, 0.6]


def dated(data):
    return data.assign(Date=pd.date_range("1990", periods=len(data), freq="MS").strftime("%b %Y"))


@pytest.mark.parametrize(("formula", "threshold"), [("y ~ x", "u"), ("y ~ x + L(y)", "L(u)")])
def test_shuffled_dates_give_the_clean_fit_in_the_callers_order(formula, threshold):
    data = dated(static_sample(0, jump=2.0).assign(x=lambda table: table.x.rolling(3, 1).mean()))
    shuffled = data.sample(frac=1, random_state=0)
    clean, fit = (
        qr.tqar(formula, each, threshold=threshold, tau=TAUS, cov_type="hac", seed=0)
        for each in (data, shuffled)
    )
    pd.testing.assert_frame_equal(fit.bse, clean.bse)
    assert fit.test_threshold(n_boot=49).table.equals(clean.test_threshold(n_boot=49).table)
    rows = [row for row in shuffled.index if row in clean.resid.index]
    for name in ("resid", "fittedvalues", "regime", "threshold_variable"):
        assert getattr(fit, name).equals(getattr(clean, name).loc[rows])
    pd.testing.assert_frame_equal(fit.predict(), fit.fittedvalues)
    pd.testing.assert_frame_equal(fit.predict(shuffled).loc[rows], fit.fittedvalues)


def test_lags_stay_within_a_unit_and_precede_the_subset():
    units = [dated(jump_series(120, jump=2.0, seed=k)).assign(firm=name) for k, name in enumerate("abc")]
    panel = pd.concat([each.assign(past=each.y.shift(), keep=each.index % 5) for each in units])
    panel = panel.sample(frac=1, random_state=0).reset_index(drop=True)
    fit = qr.tqar("y ~ L(y)", panel, tau=TAUS, entity="firm", subset="keep > 0")
    plain = qr.tqar("y ~ past", panel.loc[panel.keep > 0, ["y", "past"]], threshold="past", tau=TAUS)
    assert (fit.nobs, fit.threshold) == (288, plain.threshold)
    np.testing.assert_allclose(fit.params, plain.params)
    assert fit.test_threshold(volatility="none", n_boot=99, seed=0).pvalue == 0.01
    for needs_one_series in (fit.test_threshold, fit.forecast):
        with pytest.raises(qr.InputError, match="one series"):
            needs_one_series()


def test_selection_reads_the_dates():
    data = dated(jump_series(200, jump=3.0, order=2, delay=2, seed=0))
    clean, backwards = (qr.select_tqar(each, 2, tau=0.5) for each in (data["y"], data[::-1]))
    pd.testing.assert_frame_equal(backwards.table, clean.table)


@pytest.mark.parametrize("fill", [1e20, -1e20])
def test_a_fill_value_in_the_response_counts_as_any_large_one(fill):
    data = static_sample(1, jump=1.5)
    large, filled = (
        qr.tqar("y ~ x", data.assign(y=data.y.mask(data.index == 7, value)), threshold="u", tau=TAUS, seed=0)
        for value in (np.sign(fill) * 1e3, fill)
    )
    assert (filled.threshold, filled.threshold_conf_int()) == (large.threshold, large.threshold_conf_int())
    pd.testing.assert_frame_equal(filled.params, large.params)
    pd.testing.assert_frame_equal(filled.fittedvalues, large.fittedvalues)
    assert filled.test_threshold(n_boot=99).pvalue == 0.01
