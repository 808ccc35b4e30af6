"""Covariances against statsmodels, arch and plain formulas. Those that R has are in the parity suite."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from arch.covariance.kernel import Bartlett, Parzen, QuadraticSpectral
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import qreg_ts as qr
from qreg_ts.inference.bandwidths import residual_bandwidth
from tests.oracles import ar1

TYPES = ["nid", "iid", "ker", "boot", "cluster", "hac", "block", "multiplier"]
LOSSES = [qr.Quantile(0.3), qr.LeastSquares(), qr.Huber(scale="mad"), qr.Expectile(0.8), qr.Lq(1.5)]


def sample(seed=0, n=200, rho=0.5):
    rng = np.random.default_rng(seed)
    x, z = ar1(rng, n, rho), rng.normal(size=n)
    columns = {"y": 1 + x + ar1(rng, n, rho), "x": x, "z": z}
    return pd.DataFrame(columns | {"w": rng.uniform(0.5, 2, n), "firm": np.arange(n) // 5})


def keywords(cov_type):
    return {"boot": {"n_boot": 20}, "block": {"n_boot": 20}, "cluster": {"groups": "firm"}}.get(cov_type)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({"cov_type": "iid"}, {}),
        ({"cov_type": "nid"}, {"cov_type": "HC0"}),
        ({"cov_kwds": {"bandwidth": 6}}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 6}}),
        (
            {"cov_type": "cluster", "cov_kwds": {"groups": "firm"}},
            {"cov_type": "cluster", "cov_kwds": {"groups": sample().firm, "use_correction": False}},
        ),
    ],
)
def test_weighted_least_squares_equals_statsmodels(ours, theirs):
    data = sample()
    fit = qr.mreg("y ~ x + z", data, loss=qr.LeastSquares(), weights="w", **ours)
    peer = smf.wls("y ~ x + z", data, weights=data.w).fit(use_t=True, **theirs)
    for name in (
        "params",
        "bse",
        "pvalues",
        "resid",
        "fittedvalues",
        "llf",
        "aic",
        "bic",
        "df_model",
        "df_resid",
    ):
        np.testing.assert_allclose(getattr(fit, name), getattr(peer, name), rtol=1e-8, err_msg=name)
    assert fit.prsquared == pytest.approx(peer.rsquared)
    np.testing.assert_allclose(fit.conf_int(0.1), peer.conf_int(0.1))
    test, peer_test = fit.test(["x = 1", "z = 0"]), peer.f_test("x = 1, z = 0")
    assert (test.statistic, test.pvalue) == pytest.approx((peer_test.fvalue, peer_test.pvalue))
    bounds, peer_bounds = (each.get_prediction(data[:5]).summary_frame() for each in (fit, peer))
    # With clusters statsmodels leaves its own t(G - 1) for t(n - p) here, so only the errors can be compared.
    shared = bounds.columns[: 2 if fit.cov_type == "cluster" else 4]
    np.testing.assert_allclose(bounds[shared], peer_bounds[shared])


@pytest.mark.parametrize(
    ("name", "kernel"), [("bartlett", Bartlett), ("parzen", Parzen), ("qs", QuadraticSpectral)]
)
def test_hac_is_the_kernel_bread_around_archs_long_run_covariance(name, kernel):
    options = {"kernel": name, "bandwidth": 7.5, "density_bandwidth": 0.4, "inference": "wald"}
    fit = qr.rq("y ~ x + z", sample(), tau=0.7, cov_type="hac", cov_kwds=options)
    X = fit.model.exog
    scores = X * qr.rq_fit(X, fit.model.endog, 0.7).dual[:, None]
    bread = np.linalg.inv((X.T * stats.norm.pdf(fit.resid, scale=0.4)) @ X)
    np.testing.assert_allclose(fit.cov_params(), 200 * bread @ kernel(scores, 7.5).cov.long_run @ bread)


@pytest.mark.parametrize("loss", LOSSES, ids=repr)
@pytest.mark.parametrize("cov_type", TYPES)
@settings(max_examples=3)
@given(st.integers(0, 1000), st.sampled_from([1e-9, 1e7]))
def test_t_ratios_do_not_depend_on_the_units(loss, cov_type, seed, scale):
    data = sample(seed)
    options = {"loss": loss, "weights": "w", "cov_type": cov_type, "cov_kwds": keywords(cov_type), "seed": 1}
    plain = qr.mreg("y ~ x + z", data, **options)
    scaled = qr.mreg("y ~ x + z", data.assign(y=data.y * scale, x=data.x * 1e5, z=data.z / 300), **options)
    np.testing.assert_allclose(scaled.tvalues, plain.tvalues, rtol=1e-4)
    np.testing.assert_allclose(scaled.pvalues, plain.pvalues, atol=1e-4)


@pytest.mark.parametrize("cov_type", TYPES)
def test_an_equality_constraint_is_a_substitution(cov_type):
    options = {"tau": 0.4, "cov_type": cov_type, "cov_kwds": keywords(cov_type), "seed": 1}
    constrained = qr.rq("y ~ x + z + w", sample(), constraints=["x = z", "w = 0.5"], **options)
    substituted = qr.rq("y ~ I(x + z) + offset(0.5*w)", sample(), **options)
    np.testing.assert_allclose(constrained.params, [*substituted.params.iloc[[0, 1, 1]], 0.5])
    np.testing.assert_allclose(constrained.bse, [*substituted.bse.iloc[[0, 1, 1]], 0], rtol=1e-6)
    assert constrained.df_resid == substituted.df_resid
    assert np.isnan(constrained.pvalues["w"])


@pytest.mark.parametrize("cov_type", ["boot", "block"])
def test_a_bootstrap_depends_on_its_seed_and_not_on_n_jobs(cov_type):
    def errors(**options):
        return qr.rq("y ~ x", sample(), cov_type=cov_type, cov_kwds={"n_boot": 120}, **options).bse

    pd.testing.assert_series_equal(errors(seed=3), errors(seed=3, n_jobs=2), check_exact=True)
    assert not errors(seed=3).equals(errors(seed=4))
    assert errors(seed=np.random.default_rng(5)).equals(errors(seed=np.random.default_rng(5)))


@pytest.mark.filterwarnings("ignore:.*rows beyond the quantile bear on")
def test_resamples_that_lose_a_rare_dummy_are_counted():
    data = sample().assign(rare=np.isin(np.arange(200), [3, 90]))
    for loss in (qr.Quantile(0.4), qr.Huber()):
        fit = qr.mreg("y ~ x + rare", data, loss=loss, cov_type="boot", cov_kwds={"n_boot": 60}, seed=0)
        with pytest.warns(qr.InferenceWarning, match="of the 60 resamples"):
            assert fit.bse.notna().all()


@pytest.mark.parametrize("cov_type", ["hac", "block", "multiplier", "cluster", "nid"])
def test_only_the_dependent_data_methods_see_serial_correlation(cov_type):
    """The median of an AR(1) series has a long-run variance that is known in closed form."""
    n, rho = 20_000, 0.5
    data = pd.DataFrame({"y": ar1(np.random.default_rng(0), n + 1, rho), "firm": np.arange(n + 1) // 50})
    inflation = 1 + 4 / np.pi * np.arcsin(rho ** np.arange(1, 60)).sum()
    truth = np.sqrt(np.pi / 2 / (1 - rho**2) / n * (1 if cov_type == "nid" else inflation))
    options = {"n_boot": 300} if cov_type == "block" else keywords(cov_type)
    fit = qr.rq("y ~ 1", data, cov_type=cov_type, cov_kwds=options, seed=0)
    assert fit.bse.iloc[0] == pytest.approx(truth, rel=0.15)


def test_hac_intervals_cover_under_dependence():
    fits = (qr.rq("y ~ x", sample(seed, 800), cov_type="hac") for seed in range(400))
    covered = np.mean([(fit.conf_int() - 1).prod(axis=1) < 0 for fit in fits])
    assert 0.92 <= covered <= 0.97


def test_the_summary_names_serial_correlation_only_when_it_is_there_and_ignored():
    def flagged(data, **options):
        return 'cov_type="hac"' in " ".join(qr.rq("y ~ x", data, **options).summary().notes)

    assert flagged(sample(n=400))
    assert flagged(sample(n=400), tau=[0.3, 0.6], cov_type="ker")
    assert not flagged(sample(n=400), cov_type="hac")
    assert sum(flagged(sample(seed, rho=0)) for seed in range(100)) <= 4


def test_cross_validation_finds_the_bandwidth_of_a_search_over_all_pairs():
    resid = np.random.default_rng(0).standard_t(5, 300)
    gaps = resid[:, None] - resid

    def error(h):
        others = stats.norm.pdf(gaps, scale=h).sum() - 300 * stats.norm.pdf(0, scale=h)
        return stats.norm.pdf(gaps, scale=h * np.sqrt(2)).mean() - 2 * others / (300 * 299)

    best = min(np.geomspace(0.1, 1.2, 60), key=error)
    assert residual_bandwidth(resid, 0.5, "cv") == pytest.approx(best, rel=0.07)


@pytest.mark.parametrize("loss", [qr.Huber(0.7), qr.Expectile(0.8), qr.Lq(1.5), qr.Quantile(0.3)], ids=repr)
def test_llf_is_the_best_likelihood_of_the_implied_density(loss):
    fit, grid = qr.mreg("y ~ x", sample(), loss=loss), np.linspace(-60, 60, 24_001)
    scales = np.geomspace(0.2, 3, 300)
    likelihoods = [
        -fit.objective / s - 200 * np.log(np.trapezoid(np.exp(-loss.rho(grid) / s), grid)) for s in scales
    ]
    assert fit.llf == pytest.approx(max(likelihoods), abs=0.01)


def test_huber_with_a_tiny_cutoff_has_the_errors_of_the_median():
    data = sample(n=2000, rho=0)
    huber = qr.mreg("I(1e6 * y) ~ x", data, cov_type="ker")
    np.testing.assert_allclose(huber.bse / 1e6, np.sqrt(np.pi / 2 / 2000), rtol=0.15)
    assert "scale='mad'" in huber.summary().notes[0]


@pytest.mark.parametrize("loss", LOSSES[:2], ids=repr)
def test_a_spurious_regression_is_pointed_out(loss):
    with pytest.warns(qr.InferenceWarning, match="unit roots"):
        qr.mreg("y ~ x", sample(n=400, rho=1), loss=loss).conf_int()
