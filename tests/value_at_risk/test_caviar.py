import os
import pickle
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch.data import sp500
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

import qreg_ts as qr
from tests.oracles import lp_quantile

RETURNS = (100 * np.log(sp500.load()["Adj Close"]).diff()).dropna().to_frame("r")
TRAIN = RETURNS[:1500]
ABSOLUTE, SLOPES, SQUARE = "r ~ L(abs(r))", "r ~ L(pmax(r, 0)) + L(pmax(-r, 0))", "r ~ L(r^2)"
PAPER = Path(os.environ.get("QREG_TS_DATA", "")) / "caviar.csv"


def by_hand(r, params, initial, link="linear"):
    """Return the quantile of each return but the first, and of the one after the last."""
    constant, slope, rho = params
    q, path = initial, []
    for last in np.asarray(r).tolist():
        if link == "linear":
            q = constant + slope * abs(last) + rho * q
        else:
            q = -(abs(constant + slope * last**2 + rho * q**2) ** 0.5)
        path.append(q)
    return np.array(path)


def loss_by_hand(params, r, initial, link, tau):
    errors = np.asarray(r)[1:] - by_hand(r, params, initial, link)[:-1]
    return np.sum(errors * (tau - (errors < 0)))


def simulated(seed, n):
    """Return a series whose scale is 0.05 + 0.15 |r| + 0.8 times the scale before, with normal errors."""
    scale, returns = 0.6, []
    for error in np.random.default_rng(seed).normal(size=n).tolist():
        returns.append(scale * error)
        scale = 0.05 + 0.15 * abs(returns[-1]) + 0.8 * scale
    return pd.DataFrame({"r": returns})


@pytest.fixture(scope="module")
def fit():
    return qr.caviar(ABSOLUTE, TRAIN, tau=0.05)


@pytest.fixture(scope="module")
def long_fit():
    return qr.caviar(ABSOLUTE, simulated(0, 30_000), tau=[0.05, 0.1])


@pytest.mark.skipif(not PAPER.exists(), reason="Engle and Manganelli's returns are not in QREG_TS_DATA")
@pytest.mark.parametrize(
    ("formula", "tau", "params", "loss", "dq"),
    [
        (SLOPES, 0.05, [-0.0760, -0.0398, -0.1218, 0.9326], 548.31, 0.9235),
        (SLOPES, 0.01, [-0.3734, -0.2779, -0.4569, 0.7995], 169.22, 0.9432),
        (SQUARE, 0.05, [0.9042], 552.12, None),
        (SQUARE, 0.01, [0.7804], 170.99, None),
    ],
)
def test_the_published_fits(formula, tau, params, loss, dq):
    data = pd.read_csv(PAPER).rename(columns={"gm": "r"})
    fit = qr.caviar(formula, data[:2892], tau, link="square" if formula == SQUARE else "linear")
    np.testing.assert_allclose(fit.params[-len(params) :], params, atol=1e-4)
    assert fit.objective + tau * (data.r[0] - fit.initial) == pytest.approx(loss, abs=0.005)
    if dq is not None:
        scored = qr.score_forecasts(data.r[2892:], fit.predict(data[2892:]), tau=tau)
        assert scored.coverage_test(method="dq", n_boot=0).pvalue == pytest.approx(dq, abs=1e-4)


@pytest.mark.parametrize(("formula", "link"), [(ABSOLUTE, "linear"), (SQUARE, "square")])
def test_no_search_from_many_starts_does_better(formula, link):
    data = RETURNS[700:1100]
    fit, r = qr.caviar(formula, data, 0.05, link=link), data.r.to_numpy()
    assert fit.initial == np.sort(r[:300])[14]
    assert list(fit.params.index[[0, -1]]) == ["Intercept", "L(quantile, 1)"]
    loss = partial(loss_by_hand, r=r, initial=fit.initial, link=link, tau=0.05)
    assert loss(fit.params) == pytest.approx(fit.objective, rel=1e-12)
    signs = [-1, -1, 1] if link == "linear" else 1
    for start in [fit.params.to_numpy(), *(np.random.default_rng(0).uniform(size=(5, 3)) * signs)]:
        found = optimize.minimize(loss, start, method="Nelder-Mead", bounds=[(-9, 9), (-9, 9), (-1, 1)])
        assert fit.objective <= found.fun * (1 + 1e-8)


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
@pytest.mark.parametrize("seed", range(3))
def test_no_rho_does_better_where_there_are_many_local_minima(seed):
    r = np.random.default_rng(seed).standard_t(3, 80)
    fit = qr.caviar(ABSOLUTE, {"r": r}, tau=0.2, initial=-1)
    for rho in np.linspace(-1, 1, 41):
        *columns, start = (by_hand(r, (a, b, rho), q)[:-1] for a, b, q in [(1, 0, 0), (0, 1, 0), (0, 0, -1)])
        assert fit.objective <= lp_quantile(np.column_stack(columns), r[1:] - start, 0.2)[1] * (1 + 1e-8)


@settings(max_examples=6)
@given(st.integers(0, 4000), st.sampled_from([1e-6, 0.01, 1e5]), st.booleans())
@pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
def test_units_and_the_choice_of_tail_do_not_matter(first, unit, squared):
    data = RETURNS[first : first + 700]
    run = partial(qr.caviar, SQUARE if squared else ABSOLUTE, link="square" if squared else "linear")
    lower, upper = run(data, 0.05, initial=-2), run(-unit * data, 0.95, initial=2 * unit)
    assert upper.objective == pytest.approx(unit * lower.objective, rel=1e-7)
    np.testing.assert_allclose(upper.expected_shortfall(), -unit * lower.expected_shortfall(), rtol=1e-2)


def test_the_truth_is_found_with_the_errors_that_theory_gives(long_fit):
    fit, r, z = long_fit[0.05], simulated(0, 30_000).r, stats.norm.ppf(0.05)
    truth = np.array([0.05 * z, 0.15 * z, 0.8])
    assert (np.abs(fit.params - truth) < 3 * fit.bse).all()
    q = by_hand(r, truth, fit.initial)
    gradient = np.column_stack([by_hand(r, truth + 1e-6 * e, fit.initial) - q for e in np.eye(3)]) / 1e-6
    bread = np.linalg.inv((gradient.T * stats.norm.pdf(z) * z / q) @ gradient)
    errors = np.sqrt(np.diag(0.05 * 0.95 * bread @ gradient.T @ gradient @ bread))
    np.testing.assert_allclose(fit.bse, errors, rtol=0.25)
    assert fit.shortfall_ratio == pytest.approx(stats.norm.pdf(z) / 0.05 / -z, rel=0.015)
    assert not [note for note in fit.summary().notes if "tau" in note]


def test_levels_covary_as_their_hits_do(long_fit):
    covariance = long_fit.cov_params().to_numpy()
    np.testing.assert_allclose(np.sqrt(np.diag(covariance)), long_fit.bse.T.to_numpy().ravel())
    correlation = covariance[2, 5] / np.sqrt(covariance[2, 2] * covariance[5, 5])
    assert correlation == pytest.approx(0.05 * 0.9 / np.sqrt(0.05 * 0.95 * 0.1 * 0.9), abs=0.02)


def test_predictions_have_the_errors_of_the_delta_method(fit):
    q = by_hand(RETURNS.r, fit.params, fit.initial)[-2]
    steps = 1e-7 * np.eye(3)
    gradient = np.array([by_hand(RETURNS.r, fit.params + step, fit.initial)[-2] - q for step in steps]) / 1e-7
    expected = np.sqrt(gradient @ fit.cov_params() @ gradient)
    assert fit.get_prediction(RETURNS).se.iloc[-1] == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("first", [0, 700, 1499, 1500])
@pytest.mark.parametrize("form", ["index", "text", "numbered"])
def test_filtering_goes_on_from_the_fit(first, form):
    data = RETURNS[:1700].reset_index(drop=form == "numbered") if form != "index" else RETURNS[:1700]
    data = data.assign(Date=data.Date.dt.strftime("%d/%m/%Y")) if form == "text" else data
    fit, new = qr.caviar(ABSOLUTE, data[:1500]), data[first:][:: -1 if form == "text" else 1]
    expected = pd.Series([np.nan, *by_hand(data.r, fit.params, fit.initial)[:-1]], data.index)
    pd.testing.assert_series_equal(fit.predict(new), expected[new.index])


def test_another_series_starts_from_the_initial_value(fit):
    other = 2 * RETURNS[700:900]
    np.testing.assert_allclose(fit.predict(other)[1:], by_hand(other.r, fit.params, fit.initial)[:-1])
    with pytest.warns(qr.DataWarning) as raised:
        fit.predict(RETURNS[3000:])
    assert "starts again" in str(raised[0].message)


def test_a_subset_chooses_the_losses_and_not_the_recursion():
    mask = (TRAIN.index.day_of_week != 2) & (TRAIN.index.year > 1999)
    fit, first = qr.caviar(ABSOLUTE, TRAIN, subset=mask), int(mask.argmax())
    path = pd.Series(by_hand(TRAIN.r[first - 1 :], fit.params, fit.initial)[:-1], TRAIN.index[first:])
    pd.testing.assert_series_equal(fit.fittedvalues, path[mask[first:]])
    pd.testing.assert_series_equal(fit.predict(TRAIN)[first:], path)


def test_missing_terms_are_passed_over():
    data = TRAIN.mask(TRAIN.index.to_series() == TRAIN.index[800], axis=0)
    with pytest.warns(qr.DataWarning, match="passes over"):
        fit = qr.caviar(ABSOLUTE, data)
    path = by_hand(data.r.dropna(), fit.params, fit.initial)[:-1]
    np.testing.assert_allclose(fit.predict(data).dropna(), path)
    np.testing.assert_allclose(fit.fittedvalues, np.delete(path, 799))


def test_an_offset_is_a_term_whose_coefficient_is_one(fit):
    moved = qr.caviar(ABSOLUTE + " + offset(0.5 * L(abs(r)))", TRAIN)
    np.testing.assert_allclose(moved.params, fit.params - [0, 0.5, 0], atol=1e-5)
    np.testing.assert_allclose(moved.fittedvalues, moved.predict(TRAIN)[1:])


def test_a_fill_value_counts_only_by_its_side():
    data = TRAIN.assign(x=TRAIN.r.abs())
    fits = [qr.caviar("r ~ L(x)", data.assign(r=data.r.mask(data.r > 5.5, big))) for big in (50, 1e20)]
    np.testing.assert_allclose(fits[1].params, fits[0].params, atol=1e-5)


def test_forecasts(fit):
    forecast, path = fit.forecast(2, n_paths=40_000, seed=1), by_hand(TRAIN.r, fit.params, fit.initial)
    assert forecast.index.equals(RETURNS.index[1500:1502]) and list(forecast.columns) == [0.05]
    assert forecast.iloc[0, 0] == pytest.approx(path[-1])
    multiples = TRAIN.r.to_numpy()[1:] / path[:-1]
    second = fit.params @ np.array(np.broadcast_arrays(1, np.abs(path[-1] * multiples), path[-1]))
    assert forecast.iloc[1, 0] == pytest.approx(np.quantile(np.outer(second, multiples), 0.05), rel=0.02)
    pd.testing.assert_frame_equal(fit.forecast(3), fit.forecast(3))


def test_the_shortfall_minimises_the_joint_loss(fit):
    r, q = TRAIN.r[1:], fit.fittedvalues

    def fz0(ratio):
        return np.mean(-np.maximum(q - r, 0) / (0.05 * ratio * q) + 1 / ratio + np.log(-ratio * q))

    best = optimize.minimize_scalar(fz0, bounds=(1, 3), options={"xatol": 1e-9}).x
    np.testing.assert_allclose(fit.expected_shortfall(RETURNS), best * fit.predict(RETURNS), rtol=1e-6)


def test_a_backtest_filters_between_its_fits(fit):
    result = qr.backtest(partial(qr.caviar, ABSOLUTE), RETURNS[:1512], window=1500, refit_every=12)
    np.testing.assert_allclose(result.forecasts, by_hand(RETURNS.r[:1511], fit.params, fit.initial)[-12:])
    np.testing.assert_allclose(result.shortfall, fit.shortfall_ratio * result.forecasts)


def test_results_are_stored_tabulated_and_drawn(fit):
    both = pickle.loads(pickle.dumps(qr.caviar(ABSOLUTE, TRAIN, tau=[0.05, 0.95])))
    pd.testing.assert_series_equal(both.predict(RETURNS)[0.05], fit.predict(RETURNS), check_names=False)
    assert (both.expected_shortfall()[0.95] > both.predict()[0.95]).all()
    assert qr.table([fit, both]).as_text().count(f"{fit.params.iloc[-1]:.3f}") >= 2
    assert "tau = 0.95" in both.summary().as_text()
    assert fit.plot().axes[0].get_xlabel() == both.plot("fitted").axes[0].get_xlabel() == "Date"


def test_an_explosive_recursion_is_pointed_out():
    errors = np.random.default_rng(0).normal(size=1000)
    with pytest.warns(qr.DataWarning, match="explosive: with the feedback"):
        qr.caviar(ABSOLUTE, {"r": errors * 1.01 ** np.arange(1000)})
    x = np.random.default_rng(1).normal(size=200)
    growing = np.cumsum(x / 1.01 ** np.arange(200)) * 1.01 ** np.arange(200)
    with pytest.warns(qr.DataWarning, match="limit rho = 1"):
        assert qr.caviar("y ~ x", {"y": growing, "x": x}, 0.5, initial=0).params.iloc[-1] == 1


def test_a_crossing_is_pointed_out():
    with pytest.warns(qr.DataWarning, match="cross"):
        close = qr.caviar(ABSOLUTE, TRAIN, tau=[0.05, 0.06], initial=[-1, -3])
    with pytest.warns(qr.DataWarning, match="cross"):
        close.predict()
    assert (np.diff(close.predict(rearrange=True)) >= 0).all()


def test_a_shortfall_that_does_not_exist_is_pointed_out():
    with pytest.warns(qr.DataWarning, match="changes sign"):
        assert qr.caviar("r ~ L(r)", RETURNS, tau=0.5).expected_shortfall().isna().all()
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 9, 2000)
    with pytest.warns(qr.DataWarning, match="may not exist"):
        qr.caviar("r ~ x", {"r": x * rng.standard_cauchy(2000), "x": x}).expected_shortfall()


def test_doubts_about_the_errors_are_pointed_out():
    rng = np.random.default_rng(0)
    noise = pd.DataFrame(rng.normal(size=(1000, 2)), columns=["r", "x"])
    with pytest.warns(qr.QregWarning) as raised:
        qr.caviar("r ~ x", noise).conf_int()
    assert "barely identified" in str(raised[-1].message)
    overlapping = noise.assign(r=noise.r.rolling(5).sum() + 2 * noise.x)
    assert "come in clusters" in " ".join(qr.caviar("r ~ x", overlapping, 0.1).summary().notes)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("r ~ 1", {}, "a term that varies"),
        ("r ~ L(r) + L(2 * r)", {}, "linearly dependent"),
        (ABSOLUTE, {"link": "log"}, "link"),
        (ABSOLUTE, {"initial": np.nan}, "initial"),
        (ABSOLUTE, {"tau": [0.01, 0.05], "initial": -1}, "one value for each"),
        (SQUARE, {"link": "square", "initial": 2}, "one side of zero"),
        (ABSOLUTE, {"cov_kwds": {"bandwidth": 0.2}}, "below 0.05"),
        (ABSOLUTE, {"cov_kwds": {"n_boot": 99}}, "n_boot"),
        (ABSOLUTE, {"subset": slice(None, "1999-01-08")}, "too few rows"),
    ],
)
def test_bad_input(formula, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.caviar(formula, TRAIN, **options)


def test_a_backtest_scores_the_quantile_where_there_is_no_shortfall():
    with pytest.warns(qr.DataWarning):
        result = qr.backtest(partial(qr.caviar, "r ~ L(r)", tau=0.5), TRAIN[:505], window=500, refit_every=5)
    assert result.nobs == 5 and result.shortfall.isna().all()
    assert "Forecasts scored" in result.summary().as_text()
    with pytest.raises(qr.InputError, match="cannot be tested"):
        result.shortfall_test()
