"""Tests and intervals for a direction under an integrable link."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import qreg_ts as qr
from qreg_ts.simulation import dong

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")

FORMULA = "y ~ 0 + index(x1, x2, link='normal_pdf') + index(z1, z2)"


def squares_at(thetas, regressors, plain, y):
    """The least sum of squares at each direction, by projection."""
    basis = np.linalg.qr(plain)[0]
    curves = stats.norm.pdf(regressors @ thetas.T)
    curves, y = curves - basis @ (basis.T @ curves), y - basis @ (basis.T @ y)
    return y @ y - (y @ curves) ** 2 / (curves**2).sum(axis=0)


def accepted(thetas, fit, regressors, plain, y):
    squares, least = squares_at(thetas, regressors, plain, y), np.sum(fit.resid**2)
    return thetas[(squares - least) / (least / fit.df_resid) <= stats.f.ppf(0.95, 1, fit.df_resid)]


@pytest.mark.parametrize("seed", range(6))
def test_an_interval_spans_the_directions_that_a_fine_grid_accepts(seed):
    data = dong.integrable(200, sigma=3, seed=seed)
    fit = qr.single_index(FORMULA, data, qr.LeastSquares())
    angles = np.linspace(0, np.pi, 4001)
    grid = np.column_stack([np.sin(angles), np.cos(angles)])
    kept = accepted(
        grid, fit, data[["x1", "x2"]].to_numpy(), data[["z1", "z2"]].to_numpy(), data.y.to_numpy()
    )
    bounds = fit.conf_int().loc[["theta1[x1]", "theta1[x2]"]]
    np.testing.assert_allclose(bounds, np.column_stack([kept.min(axis=0), kept.max(axis=0)]), atol=2e-3)


@pytest.mark.parametrize("seed", range(3))
def test_with_three_regressors_the_other_entries_are_searched(seed):
    rng = np.random.default_rng(seed)
    x = np.cumsum(0.25 * rng.normal(size=(120, 3)), axis=0)
    y = 3 * stats.norm.pdf(x @ [0.48, 0.6, -0.64]) + 0.5 * rng.normal(size=120)
    data = pd.DataFrame(x, columns=list("abc")).assign(y=y)
    fit = qr.single_index("y ~ index(a, b, c, link='normal_pdf')", data, qr.LeastSquares())
    grid = rng.normal(size=(40_000, 3))
    grid *= np.sign(grid[:, :1]) / np.linalg.norm(grid, axis=1, keepdims=True)
    kept = accepted(grid, fit, x, np.ones((120, 1)), y)
    low, high = fit.conf_int().iloc[2:].to_numpy().T
    for gap in (kept.min(axis=0) - low, high - kept.max(axis=0)):
        assert gap.min() > -1e-3
        assert gap.max() < 0.04


@pytest.mark.parametrize("cov_type", ["iid", "ker", "hac"])
def test_bounds_tests_and_pvalues_agree(cov_type):
    formula = "y ~ 0 + index(x1, x2, link='normal_pdf') + index(z1, z2, link='tilted')"
    links = {"tilted": qr.Link(lambda u: u + 0.01 * u * u)}
    fit = qr.single_index(formula, dong.integrable(200, seed=3), links=links, cov_type=cov_type)
    for bound in fit.conf_int(0.1).loc["theta1[x2]"]:
        assert fit.test(f"theta1[x2] = {bound}").pvalue == pytest.approx(0.1, abs=2e-3)
    assert fit.pvalues["theta1[x2]"] == pytest.approx(fit.test("theta1[x2] = 0").pvalue)
    assert fit.test("theta1[x1] = theta1[x2]").method == "Likelihood-ratio test"
    assert "profile loss" in str(fit.summary())


def test_the_standard_errors_still_give_intervals_on_request():
    data = dong.integrable(200, sigma=2, seed=0)
    fit, plain = (qr.single_index(FORMULA, data, cov_kwds=kwds) for kwds in (None, {"inference": "wald"}))
    margin = stats.t.ppf(0.975, fit.df_resid) * fit.bse
    np.testing.assert_allclose(plain.conf_int()[1], fit.params + margin)
    pd.testing.assert_frame_equal(fit.conf_int(method="wald"), plain.conf_int())
    assert fit.test("theta1[x2] = 0", method="wald").pvalue == pytest.approx(plain.pvalues["theta1[x2]"])
    assert plain.test("theta1[x2] = 0", method="lr").pvalue == pytest.approx(fit.pvalues["theta1[x2]"])
    with pytest.raises(qr.InputError, match="one nonlinear index's theta"):
        fit.test("gamma2 = 1", method="lr")
