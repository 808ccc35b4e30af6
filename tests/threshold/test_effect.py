"""The two statistics and the two functionals of the test for a threshold effect."""

import numpy as np
import pytest
from scipy.stats import norm

import qreg_ts as qr
from qreg_ts.inference.bandwidths import level_bandwidth, residual_bandwidth
from tests.oracles import lp_quantile
from tests.threshold.test_inference import static_sample


def test_the_wald_statistic_compares_the_regimes_at_every_candidate():
    data, tau = static_sample(0, n=50, jump=1.0), 0.37
    fit = qr.tqar("y ~ x", data, threshold="u", tau=tau, trim=0.25)
    X, y, resid = np.column_stack([np.ones(50), data.x]), data.y.to_numpy(), qr.rq("y ~ x", data, tau).resid
    h, kernel = level_bandwidth(50, tau), norm.pdf(resid / residual_bandwidth(resid.to_numpy(), tau))
    density = kernel / kernel.mean() * 2 * h / np.ptp(np.quantile(resid, [tau - h, tau + h]))

    def regime(rows):
        bread = np.linalg.inv((X[rows].T * density[rows]) @ X[rows])
        return lp_quantile(X[rows], y[rows], tau)[0], tau * (1 - tau) * bread @ X[rows].T @ X[rows] @ bread

    statistics = []
    for candidate in fit.profile.index:
        (lower, first), (upper, second) = regime(data.u <= candidate), regime(data.u > candidate)
        statistics.append((lower - upper) @ np.linalg.solve(first + second, lower - upper))
    found = fit.test_threshold(method="wald", volatility="none", n_boot=19).functionals["statistic"]
    np.testing.assert_allclose(found, [np.mean(statistics), np.max(statistics)], rtol=1e-6)


@pytest.mark.parametrize("method", ["score", "wald"])
def test_one_call_gives_both_functionals(method):
    fit = qr.tqar("y ~ x", static_sample(1, jump=0.3), threshold="u", tau=[0.3, 0.6], seed=0)
    tests = [
        fit.test_threshold(method=method, functional=name, volatility="none", n_boot=199)
        for name in ("ave", "sup")
    ]
    assert tests[0].functionals.to_numpy().tolist() == [[test.statistic, test.pvalue] for test in tests]
    assert f"{tests[1].statistic:.4f}" in tests[0].summary().as_text()


def test_the_wald_test_says_when_it_cannot_run():
    data = static_sample(2)
    with pytest.raises(qr.InputError, match="tests a quantile fit"):
        qr.tqar("y ~ x", data, threshold="u", method="least_squares").test_threshold(method="wald")
    tied = qr.tqar("y ~ x", data.assign(y=data.y.clip(lower=1.0)), threshold="u", tau=0.2)
    with pytest.raises(qr.InputError, match="no Wald test"):
        tied.test_threshold(method="wald", volatility="none")
