"""Tests, intervals and displays of the long run."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy.signal import lfilter

import qreg_ts as qr
from qreg_ts.ardl.null import NoRelation
from qreg_ts.ardl.spread import spread_shifts
from tests.ardl.samples import related, unrelated


def test_a_long_run_hypothesis_is_a_linear_one_on_the_coefficients(fit):
    stated = "a + 2 * L(y, 1) + 2 * L(y, 2) = 2"
    assert fit[0.3].long_run.test("a = 2").pvalue == pytest.approx(fit[0.3].test(stated).pvalue)
    assert fit.long_run.test("a = 2").pvalue == pytest.approx(fit.test(stated).pvalue)
    assert (
        fit.long_run[0.3].test(["a = 2", "b = -1"]).pvalue > 0.05 > fit.long_run[0.3].test("a = 2.5").pvalue
    )


def test_the_interval_holds_the_values_that_the_test_accepts(fit):
    effects = fit[0.7].long_run
    low, high = effects.conf_int().loc["a"]
    step = 0.02 * (high - low)
    accepted = [
        effects.test(f"a = {c}").pvalue > 0.05 for c in (low - step, low + step, high - step, high + step)
    ]
    assert accepted == [False, True, True, False]


@pytest.mark.parametrize("cov_type", ["hac", "nid"])
def test_the_long_run_error_is_that_of_the_theory(cov_type):
    data = related(1, 3000)
    fit = qr.qardl("y ~ a + b", data, (2, 2), tau=0.5, cov_type=cov_type)
    levels = data[["a", "b"]] - data[["a", "b"]].mean()
    expected = np.sqrt(np.pi / 2 * np.diag(np.linalg.inv(levels.T @ levels))) / 0.5
    np.testing.assert_allclose(fit.long_run.bse, expected, rtol=0.3)


@pytest.mark.filterwarnings("ignore:The errors. spread")
def test_equal_levels_are_rejected_when_the_spread_follows_a_regressor(fit):
    assert fit.long_run.test_equal_levels().pvalue > 0.05
    rng = np.random.default_rng(0)
    a = rng.normal(size=600).cumsum()
    y = lfilter([1], [1, -0.5], a + (0.2 + (a - a.min()) / np.ptp(a)) * rng.normal(size=600))
    spread = qr.qardl("y ~ a", {"y": y, "a": a}, 1, tau=[0.2, 0.8])
    assert spread.long_run.test_equal_levels(terms="a").pvalue < 0.01


def test_the_adjustments_pvalue_is_the_bootstraps(fit):
    with pytest.warns(qr.InferenceWarning):
        spurious = qr.qardl("y ~ a", unrelated(3), 1, tau=[0.3, 0.6], seed=1)
    pvalues = spurious.test_cointegration().table["pvalue"]
    assert spurious.adjustment.pvalues.loc["adjustment"].tolist() == pvalues.tolist()
    assert spurious[0.6].test_cointegration(n_jobs=2).pvalue == pvalues[0.6] > 0.05
    assert fit.test_cointegration(n_boot=99).pvalue == 0.01
    with pytest.raises(qr.InputError, match="test_cointegration"):
        fit.adjustment.test("adjustment = 0")
    assert fit[0.3].adjustment.test("adjustment = -0.5").pvalue > 0.05


def test_a_shift_in_spread_that_blinds_the_overall_test_is_pointed_out():
    n = 1000
    steps, shocks = np.random.default_rng(0).normal(size=(2, n))
    gap = lfilter([1], [1, -0.975], shocks * np.where(np.arange(n) < n // 2, 1, 4))
    data = pd.DataFrame({"y": steps.cumsum() + gap, "a": steps.cumsum()})
    with pytest.warns(qr.InferenceWarning, match="spread changes"):
        fit = qr.qardl("y ~ a", data, 1, tau=[0.1, 0.5], seed=0)
    with pytest.warns(qr.InferenceWarning, match="little power"):
        test = fit.test_cointegration(n_boot=99)
    assert test.table["pvalue"][0.5] <= 0.05 < test.pvalue


def test_the_null_draws_keep_the_short_run():
    rng = np.random.default_rng(0)
    da = lfilter([1], [1, -0.5], rng.normal(size=3000))
    dy = lfilter([1], [1, -0.3], 2 * da - np.roll(da, 1) + rng.normal(size=3000))
    with pytest.warns(qr.InferenceWarning):
        relation = qr.qardl("y ~ a", {"y": dy.cumsum(), "a": da.cumsum()}, 2, tau=0.5)._relation
    null = NoRelation.fit(relation.layout.columns(relation.design), relation.design.periods)

    def correlations(changes):
        return np.corrcoef(np.hstack([changes[1:], changes[:-1]]).T)

    drawn = np.vstack(null.changes(rng, 10))
    np.testing.assert_allclose(correlations(drawn), correlations(np.column_stack([dy, da])), atol=0.03)


def test_results_are_shown_and_kept(fit):
    text = fit[0.3].summary().as_text()
    assert f"{fit.long_run.params.loc['a', 0.3]:.4f}" in text
    assert "tau = 0.7" not in text
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(fit)).long_run.bse, fit.long_run.bse)
    cells = qr.table(fit[0.3].long_run, stars=False).to_frame()
    assert cells.loc["b"].item() == f"{fit.long_run.params.loc['b', 0.3]:.3f}"
    figure, panel = pyplot.subplots()
    assert fit.plot(terms="adjustment", least_squares=True, ax=panel, labels={"tau": "Level"}) is figure
    np.testing.assert_allclose(panel.lines[0].get_ydata(), fit.adjustment.params.iloc[0].sort_index())
    assert panel.lines[1].get_ydata()[0] == pytest.approx(-0.5, abs=0.05)
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore:The scores are serially")
def test_a_change_in_variance_is_dated_until_a_dummy_allows_for_it():
    steps, errors = np.random.default_rng(0).normal(size=(2, 300))
    late, a = 1.0 * (np.arange(300) >= 150), steps.cumsum()
    data = pd.DataFrame({"y": a + errors * (1 + 3 * late), "a": a, "late": late})
    with pytest.warns(qr.InferenceWarning, match=r"spread changes by a factor of [34].* after 1[45]\d"):
        qr.qardl("y ~ a", data, 1, tau=0.2)
    for formula, tau in ("y ~ a + late", 0.2), ("y ~ a", 0.5):
        assert "spread" not in " ".join(qr.qardl(formula, data, 1, tau=tau)._relation.cautions)


def shifting_spread(seed, spreads):
    """Return y with the long run 1 on a, whose errors have each of the spreads for an equal time."""
    steps, errors = np.random.default_rng(seed).normal(size=(2, 300))
    a = steps.cumsum()
    return pd.DataFrame({"y": a + errors * np.repeat(spreads, 300 // len(spreads)), "a": a})


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_a_rise_and_a_return_of_the_spread_are_both_dated():
    fit = qr.qardl("y ~ a", shifting_spread(0, (1, 4, 1)), 1, tau=0.2)
    ends = spread_shifts(fit._relation.layout.columns(fit._design))
    np.testing.assert_allclose(sorted(ends), [99, 199], atol=10)


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_the_long_run_is_covered_when_the_spread_shifts():
    fits = [qr.qardl("y ~ a", shifting_spread(seed, (1, 4)), 1, tau=0.2) for seed in range(25)]
    widened = sum(fit.long_run.test("a = 1").pvalue <= 0.05 for fit in fits)
    plain = sum(fit.test("a + L(y, 1) = 1").pvalue <= 0.05 for fit in fits)
    by_errors = sum(abs(fit.long_run.params["a"] - 1) > 2 * fit.long_run.bse["a"] for fit in fits)
    assert max(widened, by_errors) <= 3 < plain


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_a_widened_interval_spans_those_with_and_without_the_dummy():
    data = shifting_spread(1, (1, 4))
    fit = qr.qardl("y ~ a", data, 1, tau=[0.2, 0.5])
    (last,) = spread_shifts(fit._relation.layout.columns(fit._design))
    data["late"] = 1.0 * (data.index > fit.resid.index[last])
    ratio = "a / (1 - L(y, 1))"
    parts = [fit[0.2].combine(ratio), qr.qardl("y ~ a + late", data, 1, tau=0.2).long_run]
    ends = np.concatenate([part.conf_int().to_numpy().ravel() for part in parts])
    effects = fit.long_run
    np.testing.assert_allclose(effects[0.2].conf_int().iloc[0], [ends.min(), ends.max()], atol=0.01)
    assert effects[0.2].params.iloc[0] == pytest.approx(parts[0].params.iloc[0])
    assert effects[0.2].bse.iloc[0] > parts[0].bse.iloc[0]
    assert effects[0.5].bse.iloc[0] == pytest.approx(fit[0.5].combine(ratio).bse.iloc[0])
    assert "widened" in " ".join(fit.summary().notes)
