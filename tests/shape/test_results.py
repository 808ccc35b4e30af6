"""What a fit reports: predictions, distributions, standard errors, bands and the choice of degree."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.shape import beta
from qreg_ts.simulation import kono
from tests.shape.oracles import MIDPOINTS, m

FORMULA = "y ~ z1 + z2"
POINT = {"z1": 0.3, "z2": 0.6}


@pytest.fixture(scope="module")
def data():
    return kono.polynomial(600, seed=0).assign(firm=np.arange(600) // 3, w=1 + np.arange(600) % 2)


@pytest.fixture(scope="module")
def fit(data):
    return qr.rq_shape(FORMULA, data, degree=4)


@pytest.mark.filterwarnings("ignore:Below tau")
def test_recovers_a_polynomial_truth():
    fit, levels = qr.rq_shape(FORMULA, kono.polynomial(20_000, seed=1), degree=4), [0, 0.2, 0.5, 0.8, 1]
    table = fit.tidy(tau=levels)
    assert np.abs((table["estimate"] - kono.polynomial_coef(levels).T.ravel()) / table["std_error"]).max() < 3
    assert table["std_error"].max() < 0.08


@pytest.mark.parametrize(
    ("cov_type", "weights"), [("asymptotic", None), ("asymptotic", "w"), ("cluster", None), ("hac", None)]
)
def test_standard_errors_are_equations_14_and_15(data, cov_type, weights):
    settings = {"cluster": {"groups": "firm"}, "hac": {"bandwidth": 2}}.get(cov_type)
    fit = qr.rq_shape(FORMULA, data, degree=4, weights=weights, cov_type=cov_type, cov_kwds=settings)
    X, w, grid = fit.model.exog, data["w"].to_numpy() if weights else np.ones(600), np.linspace(0, 1, 4001)
    monomials = np.linalg.lstsq(m(grid, 4, 1), fit.coef(grid).to_numpy().T)[0].T
    ranks = np.array(
        [np.interp(y, row, grid) for y, row in zip(data["y"], X @ monomials @ m(grid, 4, 1).T, strict=True)]
    )
    scores, basis = (np.array(list(map(np.kron, X, m(ranks, 4, order)))) for order in (0, 1))
    density = ((ranks > 0) & (ranks < 1)) / np.sum(X @ monomials * m(ranks, 4, 2), axis=1)
    scores = scores * w[:, None]
    if cov_type == "cluster":
        scores = scores.reshape(200, 3, -1).sum(axis=1)
    W, V = scores.T @ scores, (basis.T * w * density) @ basis
    for lag in (1, 2) if cov_type == "hac" else ():
        W += (1 - lag / 3) * (scores[lag:].T @ scores[:-lag] + scores[:-lag].T @ scores[lag:])
    bread = np.kron(np.eye(3), m(np.array([0.3]), 4, 1)) @ np.linalg.inv(V)
    np.testing.assert_allclose(fit[0.3].cov_params(), bread @ W @ bread.T, rtol=1e-4)


def test_one_level_agrees_with_the_process(fit, data):
    level = fit[0.25]
    pd.testing.assert_series_equal(level.params, fit.params[0.25], check_names=False)
    pd.testing.assert_frame_equal(level.conf_int(0.1), fit.conf_int(0.1, tau=0.25))
    np.testing.assert_allclose(level.conf_int()[1] - level.params, 1.959964 * fit.bse[0.25], rtol=1e-6)
    np.testing.assert_allclose(level.predict(data) + level.resid, data["y"])
    x = np.array([1, 0.3, 0.6])
    assert level.get_prediction(POINT).se.item() == pytest.approx(np.sqrt(x @ level.cov_params() @ x))
    assert 1 <= level.objective / qr.rq(FORMULA, data, tau=0.25).objective < 1.01
    assert fit.conf_int(tau=[0.1, 0.9]).index.names == ["tau", "term"]


def test_cdf_inverts_the_quantiles_and_pdf_is_its_slope(fit, data):
    levels = np.linspace(0.001, 0.999, 50)
    y = fit.predict(POINT, tau=levels).to_numpy()[0]
    np.testing.assert_allclose(fit.cdf(POINT, y), levels, atol=1e-10)
    rise = fit.cdf(POINT, y + 1e-6).to_numpy() - fit.cdf(POINT, y - 1e-6).to_numpy()
    np.testing.assert_allclose(fit.pdf(POINT, y), rise / 2e-6, rtol=1e-5)
    extremes = [-np.inf, -99, 99, np.inf, np.nan]
    np.testing.assert_array_equal(fit.cdf(POINT, extremes), [0, 0, 1, 1, np.nan])
    np.testing.assert_array_equal(fit.pdf(POINT, extremes), [0, 0, 0, 0, np.nan])
    assert fit.cdf(data, "y").mean() == pytest.approx(0.5, abs=1e-6)  # The first-order condition.


def test_cdf_outside_the_support_is_that_of_the_rearranged_quantiles(fit):
    far = {"z1": -2.0, "z2": 0.5}
    with pytest.warns(qr.DataWarning, match="cross"):
        quantiles = fit.predict(far, tau=MIDPOINTS).to_numpy()[0]
        probes = np.quantile(quantiles, [0.2, 0.5, 0.9])
        np.testing.assert_allclose(fit.cdf(far, probes), [0.2, 0.5, 0.9], atol=1e-3)


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
def test_one_row_out_for_each_row_in(data):
    dated = data.set_axis(pd.date_range("2000-01-01", periods=600))
    before = dated.copy()
    fit = qr.rq_shape("y ~ L(y) + z1", dated, degree=3)
    new = dated.iloc[:5].assign(z1=[0.5, 0.5, np.nan, 0.5, 0.5])
    predicted = fit.predict(new, tau=[0.9, 0.1])
    assert predicted.index.equals(new.index) and list(predicted.columns) == [0.9, 0.1]
    for column in (predicted[0.9], fit.cdf(new, "y"), fit.pdf(new, 1.0)):
        assert list(column.isna()) == [True, False, True, False, False]
    assert fit.predict(new.iloc[:0]).shape == (0, 5)
    pd.testing.assert_frame_equal(dated, before)
    forward, backward = (
        qr.rq_shape(FORMULA, rows, degree=3, cov_type="hac") for rows in (dated, dated[::-1])
    )
    pd.testing.assert_frame_equal(backward.bse, forward.bse)


@pytest.mark.parametrize("tau", [-0.1, 50, np.nan, [0.5, 0.5], [], "median"])
def test_bad_levels(fit, tau):
    with pytest.raises(qr.InputError, match="tau"):
        fit.coef(tau)


def test_a_binding_restriction_is_reported_with_the_errors(data):
    fit = qr.rq_shape(FORMULA, data, [beta("z1") <= 1.5, qr.Increasing("z2")], degree=4)
    assert fit.restrictions["binding"].to_dict() == {
        "non-crossing": False,
        "beta('z1') <= 1.5": True,
        "Increasing('z2')": False,
    }
    assert fit.coef(fit.restrictions["tau_high"].iloc[1]).loc["z1"].item() == pytest.approx(1.5)
    with pytest.warns(qr.InferenceWarning, match="no restriction binds"):
        assert "binds" in fit.summary().as_text()


def test_a_coefficient_that_every_resample_pins_has_no_pvalue(data):
    options = {"degree": 2, "cov_type": "boot", "cov_kwds": {"n_boot": 10}, "seed": 0}
    with pytest.warns(qr.InferenceWarning) as caught:
        pvalues = qr.rq_shape(FORMULA, data, qr.Decreasing("z1"), **options)[0.5].pvalues
    assert list(pvalues.isna()) == [False, True, False]
    assert any("Decreasing('z1')" in str(each.message) for each in caught)


def test_weak_inference_is_pointed_out(data):
    with pytest.warns(qr.InferenceWarning) as caught:
        qr.rq_shape(FORMULA, data.iloc[:4]).summary()
    assert any("too few" in str(each.message) for each in caught)
    with pytest.warns(qr.InferenceWarning) as caught:
        qr.rq_shape("I(round(y / 2)) ~ I(z1 > 0.5)", data).summary()
    assert any("tied" in str(each.message) for each in caught)
    persistent = kono.polynomial(600, persistence=0.7, seed=0)
    assert "serially correlated" in str(qr.rq_shape(FORMULA, persistent, degree=4).summary())
    assert "serially correlated" not in str(
        qr.rq_shape(FORMULA, persistent, degree=4, cov_type="hac").summary()
    )


def test_the_bias_of_too_low_a_degree_is_pointed_out():
    data = kono.dgp1(20_000, regressors=1, seed=0)
    with pytest.warns(qr.InferenceWarning, match="leave that bias out"):
        qr.rq_shape("y ~ z1", data, degree=2).summary()
    assert not qr.rq_shape("y ~ z1", data, degree=10).summary().notes


def test_a_resample_is_the_fit_to_its_rows(fit, data):
    counts = np.random.default_rng(0).multinomial(600, np.full(600, 1 / 600))
    refit = qr.rq_shape(FORMULA, data.loc[data.index.repeat(counts)], degree=4, support=data)
    np.testing.assert_allclose(fit._uncertainty.programme.refit(1.0 * counts), refit._polynomials, atol=1e-3)


@pytest.mark.filterwarnings("ignore:Below tau")
def test_bands(fit):
    bands, levels = fit.bootstrap(n_boot=99, seed=0), np.linspace(0.1, 0.9, 9)
    point, uniform = bands.coef(levels), bands.coef(levels, uniform=True)
    sandwich = fit.tidy(tau=levels).set_index(["term", "tau"])["std_error"]
    assert np.abs(np.log(point.set_index(["term", "tau"])["std_error"] / sandwich)).max() < 0.3
    assert np.all((point["conf_low"] < point["estimate"]) & (point["estimate"] < point["conf_high"]))
    assert ((uniform["conf_high"] - uniform["estimate"]) / uniform["std_error"]).between(2.1, 3.3).all()
    at_origin = bands.predict({"z1": [0.0, np.nan], "z2": [0.0, 0.0]}, tau=levels)
    np.testing.assert_allclose(at_origin["conf_low"], [*point["conf_low"][:9], *[np.nan] * 9])
    assert "pairs" in bands.summary().as_text() and len(bands.plot(uniform=True).axes) == 3
    with pytest.warns(qr.InferenceWarning, match="too few"):
        bands.coef(0.5, alpha=0.001)


def test_resampling_follows_the_dependence(data):
    doubled = data.iloc[:150].loc[lambda d: d.index.repeat(4)].assign(copy=np.arange(600) // 4)
    fit = qr.rq_shape(FORMULA, doubled, degree=4)
    choices = {}, {"groups": doubled["copy"]}, {"method": "block"}
    pairs, cluster, block = (
        fit.bootstrap(n_boot=60, seed=0, **each).coef()["std_error"].mean() for each in choices
    )
    assert 1.6 < cluster / pairs < 2.5 and 1.5 < block / pairs < 2.5
    by_type = qr.rq_shape(
        FORMULA, doubled, degree=4, cov_type="boot", cov_kwds={"groups": "copy", "n_boot": 60}, seed=0
    )
    assert by_type.bse.mean(axis=None) == pytest.approx(cluster)
    assert by_type.bootstrap(n_boot=2).method == "cluster"


def test_the_seed_fixes_the_draws_whatever_the_jobs(fit):
    from joblib import parallel_config

    alone = fit.bootstrap(n_boot=52, seed=3).coef()
    with parallel_config(backend="threading"):
        pd.testing.assert_frame_equal(
            pickle.loads(pickle.dumps(fit)).bootstrap(n_boot=52, seed=3, n_jobs=2).coef(), alone
        )


def test_resamples_that_lose_a_dummy_are_counted(data):
    fit = qr.rq_shape("y ~ z1 + once", data.iloc[:100].assign(once=np.arange(100) == 7), degree=2)
    with pytest.warns(qr.InferenceWarning) as caught:
        assert fit.bootstrap(n_boot=20, seed=0).n_boot < 20
    assert any("were not used" in str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_boot": 10**12}, "limit"),
        ({"method": "wild"}, "method"),
        ({"method": "cluster"}, "needs groups"),
        ({"method": "pairs", "block_size": 3}, "no effect"),
        ({"groups": "firm"}, r"groups=data\['firm'\]"),
    ],
)
def test_bad_bootstraps(fit, options, message):
    with pytest.raises(qr.InputError, match=message):
        fit.bootstrap(**options)


def test_cross_validation_rejects_too_few_terms_and_scores_held_out_rows():
    data = kono.polynomial(1500, seed=2)
    fit = qr.rq_shape(FORMULA, data, degree=[2, 4])
    assert fit.degree == 4 and fit.cross_validation.idxmin() == 4
    assert fit.objective == qr.rq_shape(FORMULA, data, degree=4).objective
    assert 1 < fit.cross_validation[4] / fit.objective < 1.02
    assert "cross-validated" in str(fit.summary())


@pytest.mark.filterwarnings("ignore:Below tau")
def test_reports_escape_names_and_draw(data):
    fit = qr.rq_shape(
        "y ~ `a<b & c_1`", data.rename(columns={"z1": "a<b & c_1"}), qr.Increasing("a<b & c_1"), degree=4
    )
    assert "a&lt;b &amp; c_1" in fit._repr_html_() and "a<b" not in fit._repr_html_()
    assert r"\& c\_1" in fit[0.5].summary().as_latex()
    assert "degree=4" in repr(fit) and "tau=0.5" in repr(fit[0.5])
    path = fit.plot().axes[1].lines[0]
    np.testing.assert_allclose(path.get_ydata(), fit.coef(path.get_xdata()).iloc[1])
    assert len(fit.plot("fitted", tau=[0.1, 0.9]).axes[0].collections) == 1
    assert len(fit[0.5].plot().axes[0].lines) == 2
    plt.close("all")


def test_the_population_coefficients_of_the_second_design():
    fit = qr.rq("y ~ z", kono.dgp2(200_000, seed=0), tau=[0.1, 0.5, 0.9])
    np.testing.assert_allclose(fit.params, kono.dgp2_coef([0.1, 0.5, 0.9]), atol=0.02)
