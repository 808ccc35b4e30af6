"""The members that a process shares with other fits, and the warning outside the support."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qreg_ts as qr
from qreg_ts.simulation import kono


@pytest.fixture(scope="module")
def fit():
    return qr.rq_shape("y ~ z1 + z2", kono.polynomial(300, seed=0), degree=3)


@pytest.fixture(scope="module")
def auctions():
    return qr.first_price("bid ~ z", kono.uniform_auctions(500, seed=0), degree=3)


def test_pvalues_tests_and_combinations_follow_the_covariance(fit):
    level = fit[0.25]
    np.testing.assert_allclose(fit.pvalues, 2 * stats.norm.sf(np.abs(fit.params / fit.bse)))
    np.testing.assert_allclose(fit.cov_params().loc[0.25, 0.25], level.cov_params())
    contrast = np.array([0, 1.0, -1])
    error = np.sqrt(contrast @ level.cov_params() @ contrast)
    assert fit.t_test("z1 = z2").bse[0.25].item() == pytest.approx(error)
    assert level.test("z1 = z2").pvalue == pytest.approx(
        2 * stats.norm.sf(abs(contrast @ level.params) / error)
    )


def test_a_joint_test_counts_only_as_many_levels_as_the_polynomial_has_terms(fit):
    at = [(tau, "z1") for tau in (0.25, 0.5, 0.75)]
    gap, covariance = fit.coef([0.25, 0.5, 0.75]).loc["z1"] - 0.1, fit.cov_params().loc[at, at]
    result = fit.test("z1 = 0.1")
    assert result.statistic == pytest.approx(gap @ np.linalg.solve(covariance, gap))
    assert (result.df_num, "every tau" in str(result)) == (3, True)


def test_the_covariance_of_bids_and_values_is_joint(auctions):
    # With two bidders the value less the bid is u Q'(u), which a difference quotient gives for a quadratic.
    at = [(tau, "z") for tau in (0.25, 0.75)]
    slope = np.array([-1.0, 1.0])
    variance = slope @ auctions.bids.cov_params().loc[at, at] @ slope
    shading = np.array([0, -1.0, 0, 1.0])
    assert shading @ auctions[0.5].cov_params() @ shading == pytest.approx(variance)
    np.testing.assert_allclose(auctions.bse.loc["value"], auctions.values.bse)


@pytest.mark.filterwarnings("ignore:Below tau")
def test_tables_and_plots_take_the_shared_options(fit, auctions):
    assert "z1" in qr.table([fit, fit[0.33], auctions.values]).as_latex()
    _, axes = plt.subplots(1, 3)
    for drawn in (fit, fit.bootstrap(n_boot=39, seed=0)):
        assert drawn.plot(terms="z1", ax=axes[0], labels={"z1": "First"}).axes[0].get_title() == "First"
    assert auctions.plot("strategy", ax=axes, labels={"Bid": "Offer"}).axes[2].get_xlabel() == "Offer"


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize("support", ["data", "box"])
def test_a_prediction_warns_where_the_shape_was_not_imposed(support):
    rng = np.random.default_rng(0)
    a = rng.uniform(size=200)
    data = pd.DataFrame({"a": a, "b": a + rng.uniform(0, 0.2, 200), "c": rng.uniform(size=200)})
    data["y"] = data["a"] + data["b"] + rng.uniform(size=200)
    formula = "y ~ I(a^2) + I(a^2 * b^2) + c"
    fit = qr.rq_shape(formula, data, qr.Increasing("a"), degree=2, support=support)
    fit.predict(data)
    fit.predict({"a": 0.5, "b": 0.6, "c": 1.1})  # The slope in a does not depend on c.
    corner = {"a": 0.7, "b": 0.4, "c": 0.5}
    if support == "box":
        fit.predict(corner)
    outside = {"a": -0.1, "b": 0.1, "c": 0.5} if support == "box" else corner
    for predict in (fit.predict, fit[0.5].get_prediction, lambda row: fit.cdf(row, 1.0)):
        with pytest.warns(qr.DataWarning, match="outside the support on which the fit imposed"):
            predict(outside)
