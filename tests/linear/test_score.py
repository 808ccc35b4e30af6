"""The score test, its intervals, and the covariance that they imply."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog
from scipy.signal import lfilter

import qreg_ts as qr
from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.inference.score.process import adjusted_pvalue

quiet = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")


def ar1(rng, n, rho):
    return lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(n + 100))[100:]


def sample(seed=0, n=240, rho=0.5):
    rng = np.random.default_rng(seed)
    x, z, e = (ar1(rng, n, rho) for _ in range(3))
    return pd.DataFrame(
        {"y": 1 + 0.2 * x + e, "x": x, "z": z, "w": rng.uniform(0.5, 2, n), "g": np.arange(n) // 8}
    )


@pytest.mark.parametrize("tested", [["x"], ["x", "z"]])
def test_on_independent_rows_it_is_the_rank_score_test_from_an_lp_solver(tested):
    data = sample(rho=0.0)
    n, kept = (
        len(data),
        data.assign(one=1.0)[[name for name in ("one", "x", "z") if name not in tested]].to_numpy(),
    )
    duals = linprog(-data.y, A_eq=kept.T, b_eq=np.zeros(kept.shape[1]), bounds=(-0.5, 0.5)).x
    Z = data[tested].to_numpy() - kept @ np.linalg.lstsq(kept, data[tested], rcond=None)[0]
    chi_squared = duals @ Z @ np.linalg.solve(Z.T @ Z / 4, Z.T @ duals)
    # With a cluster for each row there is no dependence to estimate, and a vast bandwidth weighs rows alike.
    options = {"groups": np.arange(n), "bandwidth": 1e9, "inference": "score"}
    found = qr.rq("y ~ x + z", data, cov_type="cluster", cov_kwds=options).test(
        [f"{name} = 0" for name in tested]
    )
    q = len(tested)
    assert found.df == (q, n - q)
    assert found.statistic == pytest.approx(chi_squared / q * (n - q) / n, rel=2e-3)


def test_the_interval_for_a_plain_quantile_is_a_pair_of_order_statistics():
    y = np.random.default_rng(3).standard_normal(400)
    fit = qr.rq("y ~ 1", {"y": y}, 0.5, cov_type="cluster", cov_kwds={"groups": np.arange(400)})
    half = stats.t.ppf(0.975, 399) * np.sqrt(400 / 4 * 400 / 399)
    ranks = [int(200 - half), int(200 + half)]
    assert fit.conf_int(method="score").iloc[0].tolist() == pytest.approx(np.sort(y)[ranks])


OPTIONS = {
    "hac": {"cov_type": "hac"},
    "weights": {"cov_type": "hac", "weights": "w"},
    "equality": {"cov_type": "hac", "constraints": "x + z = 0.2"},
    "kernel": {"cov_type": "hac", "cov_kwds": {"maxlags": 4}},
    "clusters": {"cov_type": "cluster", "cov_kwds": {"groups": "g", "inference": "score"}},
}


@pytest.mark.parametrize("options", OPTIONS.values(), ids=OPTIONS)
@settings(max_examples=4)
@given(st.integers(0, 999), st.sampled_from([0.1, 0.5, 0.8]), st.sampled_from([0.01, 0.05, 0.3]))
def test_an_interval_is_exactly_what_the_test_accepts(options, seed, tau, alpha):
    fit = qr.rq("y ~ x + z", sample(seed), tau, **options)
    for term, (low, high) in fit.conf_int(alpha).iterrows():
        assert low <= fit.params[term] <= high
        for bound, outwards in ((low, -1e-7), (high, 1e-7)):
            assert fit.test(f"{term} = {bound - outwards!r}").pvalue >= alpha - 1e-9
            assert fit.test(f"{term} = {bound + outwards!r}").pvalue <= alpha + 1e-9
        assert fit.pvalues[term] == fit.test(f"{term} = 0").pvalue


@settings(max_examples=5)
@given(st.integers(0, 999), st.sampled_from([0.1, 0.5]))
def test_the_same_hypothesis_in_other_words_has_the_same_pvalue(seed, tau):
    data = sample(seed, n=241)

    def pvalue(formula, null, level=tau, **options):
        return qr.rq(formula, data, level, cov_type="hac", **options).test(null).pvalue

    joint, single = pvalue("y ~ x + z", ["x = 0", "z = 0"]), pvalue("y ~ x + z", "x = z")
    assert pvalue("I(1e6 * y) ~ I(x + z) + I(z / 50)", ([[0, 1, 0], [0, 2, 1]], [0, 0])) == pytest.approx(
        joint
    )
    assert pvalue("I(-y) ~ z + x", ["x = 0", "z = 0"], 1 - tau) == pytest.approx(joint)
    assert pvalue("y ~ x + I(x + z)", "x = 0") == pytest.approx(single)
    assert pvalue("y ~ x + z", "x = 0", constraints="x = z") == pytest.approx(
        pvalue("y ~ I(x + z)", "I(x + z) = 0")
    )
    weighted = pvalue("I(w * y) ~ 0 + w + I(w * x)", "I(w * x) = 0")
    assert pvalue("y ~ x", "x = 0", weights="w") == pytest.approx(weighted)


@quiet
@pytest.mark.parametrize("cov_type", ["iid", "nid", "ker", "boot", "block", "multiplier"])
def test_it_is_there_by_name_under_any_covariance(cov_type):
    fit, hac = (qr.rq("y ~ x + z", sample(), 0.1, cov_type=each) for each in (cov_type, "hac"))
    assert fit.test("x = 0", method="score").pvalue == hac.pvalues["x"]
    pd.testing.assert_frame_equal(fit.conf_int(method="score"), hac.conf_int())
    with pytest.raises(qr.InputError, match="n_boot has no effect"):
        fit.test("x = 0", method="score", n_boot=99)


def test_everything_that_a_fit_reports_is_the_score_tests():
    fit = qr.rq("y ~ x + z", sample(), 0.1, cov_type="hac")
    bounds = fit.conf_int(method="score")
    assert fit.tidy()["conf_low"].tolist() == bounds[0].tolist()
    assert fit.bse.tolist() == pytest.approx((bounds[1] - bounds[0]) / (2 * stats.norm.ppf(0.975)))
    assert np.sqrt(np.diag(fit.cov_params())) == pytest.approx(fit.bse)
    assert "score test" in str(fit.summary())
    assert "score test" in qr.table(fit).as_text()
    assert fit.combine("2 * x").conf_int().iloc[0].tolist() == pytest.approx(2 * bounds.loc["x"])
    copy = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(copy.conf_int(0.1), fit.conf_int(0.1))
    assert {"bandwidth", "kernel", "density_bandwidth"} <= set(fit.cov_kwds)


def test_the_evidence_never_falls_as_the_null_grows_worse():
    rng = np.random.default_rng(1)
    x, z = rng.standard_normal((2, 200)).cumsum(axis=1)
    fit = qr.rq("y ~ x + z", {"y": x + z + rng.standard_normal(200), "x": x, "z": z}, cov_type="hac")
    pvalues = [fit.test(f"x = {float(fit.params['x']) + gap}").pvalue for gap in (0, 0.02, 0.05, 0.1, 1, 1e6)]
    assert pvalues == sorted(pvalues, reverse=True)
    assert (pvalues[0], pvalues[-1] < 1e-3) == (1, True)
    assert fit.test(["x = 0", "z = 0"]).pvalue < 1e-3


def test_a_bound_that_the_data_do_not_give_is_infinite():
    fit = qr.rq("y ~ x + rare", sample().assign(rare=np.arange(240) % 20 == 0), 0.05, cov_type="hac")
    low, high = fit.conf_int().iloc[1 if "rare" in fit.params.index[1] else 2]
    assert (low, np.isfinite(high)) == (-np.inf, True)
    assert "do not bound" in str(fit.summary())
    assert np.isfinite(fit.bse).all()


@quiet
def test_a_dummy_for_one_date_is_about_as_uncertain_as_one_error():
    fit = qr.rq("y ~ x + once", sample().assign(once=(np.arange(240) == 50) * 1.0), cov_type="hac")
    assert np.isinf(fit.conf_int().loc["once"]).all()
    assert 0.7 < fit.bse["once"] < 2


def test_weights_that_leave_few_rows_count_as_few():
    data = sample(n=2000).assign(w=0.97 ** np.arange(2000))
    with pytest.warns(qr.InferenceWarning, match="66 rows that the weights amount to"):
        qr.rq("y ~ x", data, 0.1, weights="w", cov_type="ker").conf_int()


def test_prediction_errors_stay_small_when_the_terms_are_nearly_collinear():
    ratios = []
    for seed in range(10):
        data = sample(seed, rho=0.0).assign(x=lambda d: d.w + 10)
        fits = [qr.rq("y ~ x + I(x^2) + I(x^3)", data, cov_type=name) for name in ("hac", "ker")]
        ratios.append(np.median(fits[0].get_prediction().se / fits[1].get_prediction().se))
    assert 0.7 < np.median(ratios) < 1.3


@quiet
def test_a_granger_test_in_the_tail_holds_its_size_where_the_wald_test_does_not():
    rng, pvalues = np.random.default_rng(0), []
    for _ in range(80):
        data = {"y": ar1(rng, 204, 0.5), "x": ar1(rng, 204, 0.5)}
        fit = qr.rq("y ~ L(y, 1:4) + L(x, 1:4)", data, 0.05)
        pvalues.append([fit.test("L(x, 1:4) = 0", method=name).pvalue for name in ("score", "wald")])
    score, wald = np.mean(np.array(pvalues) < 0.05, axis=0)
    assert score <= 0.1 < 0.25 <= wald


def test_a_process_finds_an_effect_in_the_tails_alone():
    data = sample(n=600).assign(y=lambda d: (d.y - 1 - 0.2 * d.x) * (1 + 0.6 * np.tanh(d.x)))
    process = qr.rq("y ~ x + z", data, [0.1, 0.5, 0.9], cov_type="hac")
    joint, smallest = process.test("x = 0"), process.pvalues.loc["x"].min()
    assert smallest < joint.pvalue < min(3 * smallest, 0.01)
    assert process.test("z = 0").pvalue > 0.05
    assert process.test_equal_slopes(terms="x").pvalue < 0.001
    assert process.test_equal_slopes(terms="z").pvalue > 0.05
    assert process.cov_params().loc[0.1, 0.1].to_numpy() == pytest.approx(
        process[0.1].cov_params().to_numpy()
    )
    by_name = qr.rq("y ~ x + z", data, [0.1, 0.5, 0.9]).test_equal_slopes(method="score")
    assert by_name.pvalue == process.test_equal_slopes().pvalue


@pytest.mark.parametrize("smallest", [0.2, 0.01, 1e-9])
def test_the_adjustment_for_levels_is_the_chance_of_a_union(smallest):
    assert adjusted_pvalue(smallest, np.eye(5), 3) == pytest.approx(1 - (1 - smallest) ** 5, rel=0.02)
    assert adjusted_pvalue(smallest, np.ones((5, 5)), 2) == pytest.approx(smallest)
    if smallest > 1e-3:
        correlation, cut = np.array([[1, 0.8], [0.8, 1]]), stats.norm.isf(smallest / 2)
        inside = stats.multivariate_normal(cov=correlation).cdf([cut, cut], lower_limit=[-cut, -cut])
        assert adjusted_pvalue(smallest, correlation, 1) == pytest.approx(1 - inside, rel=0.02)


def test_least_squares_uses_cosine_terms_and_hotellings_law():
    data = sample()
    fit = qr.mreg("y ~ x + z", data, qr.LeastSquares(), cov_kwds={"kernel": "cosine", "bandwidth": 20})
    X, bread = fit.model.exog, np.linalg.inv(fit.model.exog.T @ fit.model.exog)
    scores = X * (fit.resid.to_numpy() / (1 - np.diag(X @ bread @ X.T)))[:, None]
    terms = np.sqrt(2) * np.cos(np.pi * np.outer(np.arange(1, 13), np.arange(240) + 0.5) / 240) @ scores
    expected = bread @ terms.T @ terms @ bread / 12
    assert fit.cov_params().to_numpy() == pytest.approx(expected)
    assert fit.pvalues["x"] == pytest.approx(2 * stats.t.sf(abs(fit.tvalues["x"]), 12))
    slopes = fit.params.to_numpy()[1:]
    statistic = slopes @ np.linalg.solve(expected[1:, 1:], slopes) * 11 / 24
    assert fit.test(["x = 0", "z = 0"]).pvalue == pytest.approx(stats.f.sf(statistic, 2, 11))


def test_a_smooth_loss_has_the_score_test_too():
    fit = qr.mreg("y ~ x + z", sample(n=2000), qr.Huber(1.345), weights="w")
    by_score = fit.conf_int(method="score")
    assert (by_score - fit.conf_int()).abs().max(axis=1).lt(0.5 * fit.bse).all()
    assert fit.test(f"x = {by_score.loc['x', 0]}", method="score").pvalue == pytest.approx(0.05, abs=0.003)


@pytest.mark.parametrize("cov_type", ["iid", "nid", "ker", "boot", "block"])
def test_too_few_rows_in_the_tail_get_a_warning_with_the_remedy(cov_type):
    options = {"cov_type": cov_type, "cov_kwds": {"n_boot": 50} if cov_type in ("boot", "block") else None}
    data = sample(n=204, rho=0.0)
    with pytest.warns(qr.InferenceWarning, match="too few for 9 terms.*method='score'"):
        qr.rq("y ~ L(y, 1:4) + L(x, 1:4)", data, 0.1, **options).conf_int()
    assert "beyond the quantile" not in str(
        qr.rq("y ~ L(y, 1:4) + L(x, 1:4)", data, 0.5, **options).summary()
    )


def test_a_dummy_with_few_rows_in_the_tail_is_named():
    data = sample(n=2000).assign(crisis=(np.arange(2000) % 40 == 0) * 1.0)
    with pytest.warns(qr.InferenceWarning, match="bear on 'crisis'"):
        qr.rq("y ~ x + crisis", data, 0.05).conf_int()


def test_independent_tail_events_are_seldom_called_serially_correlated():
    rng = np.random.default_rng(0)
    hits = 0.01 - (rng.random((100, 2500)) < 0.01)
    assert np.mean([serial_correlation_pvalue(psi[:, None], psi) < 0.01 for psi in hits]) <= 0.05


def panel(seed, common=0.0, lasting=0.0):
    rng = np.random.default_rng(seed)

    def variable():
        return (
            rng.standard_normal((40, 60))
            + common * ar1(rng, 60, 0.3)
            + lasting * rng.standard_normal((40, 1))
        ).ravel()

    index = pd.MultiIndex.from_product([range(40), range(1960, 2020)], names=["firm", "year"])
    return pd.DataFrame({"y": variable(), "x": variable()}, index)


@quiet
@pytest.mark.parametrize("effects", [{"common": 1.0}, {"lasting": 1.0}], ids=["dates", "units"])
@pytest.mark.parametrize("loss", [qr.Quantile(0.5), qr.LeastSquares()], ids=repr)
def test_a_panels_errors_allow_for_what_dates_and_units_share(effects, loss):
    fits = [qr.mreg("y ~ x", panel(seed, **effects), loss) for seed in range(25)]
    truth = np.sqrt(np.mean([fit.params["x"] ** 2 for fit in fits]))
    assert 0.65 < np.median([fit.bse["x"] for fit in fits]) / truth < 1.5
    assert qr.mreg("y ~ x", panel(0, **effects), loss, cov_type="ker").bse["x"] < 0.5 * truth


@quiet
@pytest.mark.parametrize("cov_type", ["hac", "block", "multiplier"])
def test_a_panels_errors_do_not_depend_on_the_order_of_its_units(cov_type):
    data = panel(0, common=1.0)
    renamed = data.rename(index=lambda firm: firm * 7 % 40, level="firm").sort_index()
    options = {"cov_type": cov_type, "cov_kwds": None if cov_type == "hac" else {"n_boot": 30}, "seed": 0}
    first, second = (qr.mreg("y ~ x", each, qr.LeastSquares(), **options) for each in (data, renamed))
    assert first.bse.tolist() == pytest.approx(second.bse.tolist())


def test_a_covariance_that_misses_a_panels_dependence_says_so():
    assert "move together" in str(qr.rq("y ~ x", panel(0, common=1.0)).summary())
    assert "move together" not in str(qr.rq("y ~ x", panel(0)).summary())
    with pytest.warns(qr.InferenceWarning, match="lasting effects"):
        qr.rq("y ~ x", panel(0, lasting=1.0), cov_type="block", cov_kwds={"n_boot": 20}).conf_int()
