"""The quantile unit-root test, against linear programmes, quantreg's figures and known truths."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller

import qreg_ts as qr
from qreg_ts.inference.bandwidths import level_bandwidth
from qreg_ts.solvers.batches import fit_batch, orthonormal
from qreg_ts.unit_root.inference import RandomWalk
from qreg_ts.unit_root.statistic import most_lags
from tests.oracles import ar1, lp_quantile

TAUS = [0.7, 0.2]


def walk(seed, n=150, phi=0.5):
    return ar1(np.random.default_rng(seed), n, phi).cumsum()


def quick(series, tau=TAUS, **options):
    return qr.quantile_unit_root(series, tau, **{"n_boot": 39, "seed": 0} | options)


@pytest.fixture(scope="module")
def dated():
    dates = pd.date_range("1990", periods=150, freq="MS")
    return pd.DataFrame({"Date": dates.strftime("%b %Y"), "real rate": walk(1)})


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_the_statistic_is_koenker_and_xiaos(trend):
    y = pd.Series(walk(0) + 50)
    others = [np.ones(147), *([np.arange(1, 148)] if trend == "ct" else [])]
    W = np.column_stack([*others, y.diff().shift(1)[3:], y.diff().shift(2)[3:]])
    level, test = y.shift()[3:].to_numpy(), quick(y, lags=2, trend=trend)
    X, spread = np.column_stack([W, level]), np.linalg.norm(level - W @ np.linalg.lstsq(W, level)[0])
    for tau, error in zip(TAUS, test.tidy()["std_error"], strict=True):
        h = level_bandwidth(147, tau)
        low, at, high = (lp_quantile(X, y[3:].to_numpy(), each)[0] for each in (tau - h, tau, tau + h))
        expected = np.sqrt(tau * (1 - tau)) * X.mean(axis=0) @ (high - low) / (2 * h) / spread
        np.testing.assert_allclose(test.params[tau], at, rtol=1e-6)
        assert (error, test.statistics[tau]) == pytest.approx((expected, (at[-1] - 1) / expected), rel=1e-6)
    assert test.statistic == test.statistics.abs().max()


def test_nelson_and_plossers_interest_rate_gives_quantregs_figures():
    path = Path(os.environ.get("QREG_TS_DATA", ""), "nelson_plosser.csv")
    if not path.exists():
        pytest.skip("QREG_TS_DATA does not hold nelson_plosser.csv")
    with pytest.warns(qr.InferenceWarning, match="volatility shifts"):
        test = quick(pd.read_csv(path)[["year", "interest"]], [0.1, 0.5, 0.9], lags=2)
    assert test.rho.round(4).tolist() == [0.8279, 1.0102, 1.1445]
    assert test.statistics.round(3).tolist() == [-4.593, 0.360, 4.154]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("seed", "trend"), [(0, "c"), (1, "ct"), (2, "c"), (3, "ct")])
def test_the_lags_are_statsmodels(seed, trend):
    y = np.convolve(walk(seed, phi=0.0), [1, -0.6], "valid")
    assert quick(y, 0.5, trend=trend).lags == adfuller(y, most_lags(len(y)), trend)[2] > 0


def test_a_batch_reaches_each_linear_programmes_optimum_despite_ties():
    rng = np.random.default_rng(0)
    X, y = rng.integers(1, 4, (5, 60, 3)).astype(float), rng.poisson(0.7, (5, 60)).astype(float)
    Z = orthonormal(X)
    for design, basis, response, fits in zip(X, Z, y, fit_batch(Z, y, TAUS), strict=True):
        for tau, coefs in zip(TAUS, fits, strict=True):
            loss = qr.Quantile(tau).rho(response - coefs @ basis).sum()
            assert loss == pytest.approx(lp_quantile(design, response, tau)[1], rel=1e-7)


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(-9, 9), st.floats(-1e4, 1e4), st.floats(-5, 5))
def test_units_origin_and_drift_do_not_matter(power, origin, drift):
    y = walk(2)
    plain, moved = (
        quick(each, trend="ct") for each in (y, 10.0**power * (y + origin + drift * np.arange(150)))
    )
    pd.testing.assert_frame_equal(moved.tidy(), plain.tidy(), rtol=1e-5)


def test_the_draws_keep_the_autocorrelation_the_skew_and_the_volatility():
    from scipy.signal import lfilter
    from scipy.stats import skew

    rng = np.random.default_rng(0)
    errors = (rng.exponential(size=2000) - 1) * np.repeat([1, 4], 1000)
    y = lfilter([1], [1, -0.6], errors).cumsum()
    changes = np.diff(RandomWalk.fit(y, 1, True).draw(rng, 20))
    drawn = changes[:, 1:] - 0.6 * changes[:, :-1]
    assert drawn[:, 1100:].std() / drawn[:, :900].std() == pytest.approx(4, rel=0.2)
    assert skew(drawn[:, 1100:], axis=None) == pytest.approx(2, rel=0.3)
    assert abs(np.corrcoef(drawn[:, 1:].ravel(), drawn[:, :-1].ravel())[0, 1]) < 0.06
    even = np.diff(RandomWalk.fit(y, 1, False).draw(rng, 20))
    assert even[:, 1100:].std() / even[:, :900].std() == pytest.approx(1, rel=0.1)


def test_the_critical_value_lies_between_the_normal_and_dickey_and_fullers():
    # The median's score has the correlation 0.8 with a normal shock, which gives about -2.64.
    test = quick(walk(3, 400, 0.0), 0.5, lags=0, n_boot=1999)
    assert test.critical_values()["lower"].item() == pytest.approx(-2.64, abs=0.2)


def test_a_stationary_series_is_rejected_and_has_its_half_life():
    test = quick(ar1(np.random.default_rng(0), 2000, 0.7), lags=0)
    assert (test.pvalue, *test.pvalues) == (0.025, 0.025, 0.025)
    np.testing.assert_allclose(test.half_lives, np.log(0.5) / np.log(0.7), rtol=0.15)
    assert np.isinf(quick(walk(0, phi=0.0) + 1.03 ** np.arange(150), lags=0, trend="ct").half_lives).all()


def test_dates_panels_and_subsets(dated):
    clean = quick(dated["real rate"].to_numpy(), lags=1).tidy()
    padded = dated.set_index("Date").reindex(["Dec 1989", *dated["Date"]]).reset_index()
    pd.testing.assert_frame_equal(quick(padded[::-1], lags=1).tidy(), clean)
    panel = pd.concat([dated.assign(firm="a", **{"real rate": walk(5)}), dated.assign(firm="b")])
    pd.testing.assert_frame_equal(quick(panel, lags=1, entity="firm", subset="firm == 'b'").tidy(), clean)
    with pytest.raises(qr.InputError, match="one series"):
        quick(panel, entity="firm")
    late = quick(dated, lags=1, subset=slice("1992-01", None))
    assert late.nobs == 126
    pd.testing.assert_frame_equal(late.tidy(), quick(dated[22:], lags=1).tidy())


def test_the_seed_fixes_the_answer_for_any_jobs_and_the_result_is_kept():
    test = quick(walk(0), n_boot=120)
    assert test.critical_values().equals(quick(walk(0), n_boot=120, n_jobs=2).critical_values())
    assert not test.critical_values().equals(quick(walk(0), n_boot=120, seed=1).critical_values())
    assert pickle.loads(pickle.dumps(test)).summary().as_text() == test.summary().as_text()
    cells = qr.table(test, stars=False).to_frame().loc["rho - 1"]
    assert cells.tolist() == [f"{rho - 1:.3f}" for rho in test.rho]


def test_rho_leaves_the_plots_band_where_the_test_rejects():
    test, (figure, panel) = quick(walk(4, phi=0.0) * 0.2 + walk(6, phi=0.0), n_boot=99), pyplot.subplots()
    for alpha in (0.05, 0.5):
        panel.clear()
        assert test.plot(alpha=alpha, ax=panel, labels={"tau": "Level"}) is figure
        corners = pd.DataFrame(panel.collections[0].get_paths()[0].vertices).groupby(0)[1].min()
        assert (test.rho < corners[TAUS]).tolist() == (test.pvalues <= alpha).tolist()
    assert panel.get_xlabel() == "Level"
    pyplot.close("all")


@pytest.mark.parametrize(
    ("spoil", "options", "message"),
    [
        (lambda d: d[:12], {}, "12 values"),
        (lambda d: d, {"lags": 80}, "at least 170"),
        (lambda d: d.assign(other=1.0), {}, "one column"),
        (lambda d: d.drop(40), {}, "just before 1993-06"),
        (lambda d: d.assign(**{"real rate": d["real rate"].mask(d.index == 40)}), {}, "just before 1993-06"),
        (lambda d: d.iloc[[0, *range(150)]], {}, "one row for each date"),
        (lambda d: np.arange(50.0), {}, "follows its own past"),
        (lambda d: np.repeat(walk(0, 15), 10), {"tau": 0.5}, "tied at tau"),
        (lambda d: d, {"trend": "n"}, "trend must be"),
    ],
)
def test_bad_input(dated, spoil, options, message):
    with pytest.raises(qr.InputError, match=message):
        quick(spoil(dated), **options)


@pytest.mark.parametrize(
    ("series", "options", "message"),
    [
        (walk(0, phi=0.0) + np.arange(150), {}, "drifts"),
        (walk(0, phi=0.0) + 1.05 ** np.arange(150), {"lags": 1, "trend": "ct"}, "themselves"),
        (np.repeat(walk(0, 75, 0.0), 2), {"tau": [0.1, 0.5], "lags": 0}, "leaves those levels out"),
        (walk(0), {"tau": 0.02, "lags": 4}, "barely determined"),
    ],
)
def test_failed_assumptions_are_pointed_out(series, options, message):
    with pytest.warns(qr.InferenceWarning) as caught:
        test = quick(series, **options)
    assert any(message in str(each.message) for each in caught)
    assert message in " ".join(test.notes)


def test_a_shift_in_volatility_that_blinds_the_overall_test_is_pointed_out():
    n, taus = 800, [0.1, 0.5, 0.9]
    shocks = np.random.default_rng(0).normal(size=n)
    shifted = lfilter([1], [1, -0.96], shocks * np.where(np.arange(n) < n // 2, 1, 4))
    with pytest.warns(qr.InferenceWarning, match="little power"):
        test = quick(shifted, taus, n_boot=199, lags=0)
    assert test.pvalues[0.5] <= 0.05 < test.pvalue
    assert "little power" in test.notes[-1]
    # Warnings are errors here, so a walk of constant volatility gets none.
    assert quick(shocks.cumsum(), taus, n_boot=199, lags=0).pvalue > 0.05
