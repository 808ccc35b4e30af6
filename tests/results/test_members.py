"""What the shared results layer adds to a fit, against statsmodels and closed forms."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import qreg_ts as qr


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(0)
    x, z, idle = rng.standard_normal((3, 150))
    columns = {"y": 1 + x + 0.6 * z + rng.standard_normal(150), "x": x, "z": z, "idle": idle}
    return pd.DataFrame(columns).assign(g=list("abc") * 50)


@pytest.fixture
def pair(data):
    return qr.mreg("y ~ x + z + idle", data, qr.LeastSquares(), cov_type="iid"), smf.ols(
        "y ~ x + z + idle", data
    ).fit()


@pytest.mark.parametrize(
    "null", ["x = z", "x = 1, idle = 0", "x, z", np.eye(4)[2:], ([[0, 1, -1, 0]], [0.3])], ids=str
)
def test_statsmodels_tests_give_statsmodels_numbers(pair, null):
    ours, theirs = pair
    assert ours.f_test(null).fvalue == pytest.approx(theirs.f_test(null).fvalue)
    assert ours.f_test(null).pvalue == pytest.approx(theirs.f_test(null).pvalue)
    chi_squared = theirs.wald_test(null, use_f=False, scalar=True)
    assert ours.wald_test(null, use_f=False).statistic == pytest.approx(chi_squared.statistic)
    for member in ("effect", "sd", "tvalue", "pvalue"):
        assert np.ravel(getattr(ours.t_test(null), member)) == pytest.approx(
            np.ravel(getattr(theirs.t_test(null), member))
        )


def test_use_t_takes_effect(pair):
    ours, theirs = pair
    ours.use_t = False
    assert ours.pvalues.tolist() == pytest.approx(2 * stats.norm.sf(theirs.tvalues.abs()))
    assert "P>|z|" in str(ours.summary())
    ours.use_t = True
    assert ours.conf_int().to_numpy() == pytest.approx(theirs.conf_int().to_numpy())


def test_use_t_says_when_it_replaces_the_score_test(data):
    with pytest.warns(qr.InferenceWarning, match="no longer from the score test"):
        qr.rq("y ~ x", data, cov_type="hac").use_t = False


def test_maxlags_gives_newey_and_wests_errors(data):
    ours = qr.mreg("y ~ x", data, qr.LeastSquares(), cov_type="HAC", cov_kwds={"maxlags": 3})
    theirs = smf.ols("y ~ x", data).fit(cov_type="HAC", cov_kwds={"maxlags": 3})
    assert ours.bse.tolist() == pytest.approx(theirs.bse.tolist())
    assert ours.predict(exog=data[:3]).tolist() == pytest.approx(theirs.predict(exog=data[:3]).tolist())


def test_a_ratio_has_fiellers_interval_and_the_delta_methods_error(pair):
    ours, theirs = pair
    (a, b), V = theirs.params[["x", "z"]], theirs.cov_params().loc[["x", "z"], ["x", "z"]].to_numpy()
    squared = stats.t.ppf(0.975, theirs.df_resid) ** 2
    roots = np.roots([b**2 - squared * V[1, 1], -2 * (a * b - squared * V[0, 1]), a**2 - squared * V[0, 0]])
    combined = ours.combine(["x / z", "exp(x) * z"])
    assert combined.conf_int().iloc[0].tolist() == pytest.approx(sorted(roots))
    gradients = np.array([[1 / b, -a / b**2], [np.exp(a) * b, np.exp(a)]])
    assert combined.cov_params().to_numpy() == pytest.approx(gradients @ V @ gradients.T)
    assert combined.pvalues.iloc[0] == pytest.approx(theirs.pvalues["x"])


def test_a_ratio_whose_denominator_may_be_zero_has_no_bounds(pair):
    with pytest.warns(qr.InferenceWarning, match="do not bound"):
        assert pair[0].combine("x / idle").conf_int().iloc[0].tolist() == [-np.inf, np.inf]


def test_a_whole_term_stands_for_all_its_columns(data):
    fit = qr.rq("y ~ L(x, 1:2) + g", data)
    assert fit.test("L(x, 1:2) = 0").pvalue == fit.test(["L(x, 1) = 0", "L(x, 2) = 0"]).pvalue
    assert fit.test("g = 0").df[0] == 2
    assert fit.combine("sum(L(x, 1:2))").params.iloc[0] == pytest.approx(fit.params.filter(like="L(x").sum())


def test_saving_and_loading(pair, tmp_path):
    fit = pair[0]
    fit.save(tmp_path / "fit.pickle")
    assert str(qr.load(tmp_path / "fit.pickle").summary()) == str(fit.summary())
    with pytest.raises(qr.InputError, match="damaged"):
        qr.load(io.BytesIO((tmp_path / "fit.pickle").read_bytes()[:200]))
    with pytest.raises(qr.InputError, match="folder that exists"):
        fit.save(tmp_path / "nowhere" / "fit.pickle")


def test_another_packages_spelling_gets_ours(pair, data):
    with pytest.raises(AttributeError, match="Use params"):
        _ = pair[0].coef
    with pytest.raises(TypeError, match="as tau="):
        qr.rq("y ~ x", data, q=0.3)
    with pytest.raises(AttributeError, match="Use rq"):
        _ = qr.quantreg
