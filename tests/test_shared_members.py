"""Every family, and each of its variants, answers every shared member in the same shape."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qreg_ts as qr
from qreg_ts.reporting.coefficients import flat_names
from qreg_ts.results import Collection, Fit
from tests.test_interface import TIDY

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")
LEVELS = [0.3, 0.6]


def sample():
    rng = np.random.default_rng(0)
    x, u, v = rng.uniform(1, 3, (3, 120)).repeat(2, axis=1)
    y = 2 + x + u + v + rng.random(240) + 2 * (np.arange(240) >= 120)
    walk = rng.standard_normal(240).cumsum()
    columns = {"y": y, "x": x, "u": u, "v": v, "auction": np.arange(240) // 2, "g": np.arange(240) % 4}
    columns |= {"walk": walk, "tied": walk + rng.standard_normal(240), "r": rng.standard_t(5, 240)}
    return pd.DataFrame(columns, pd.date_range("2001", periods=240))


DRAWS = {"n_boot": 49}
VARIANTS = {
    "rq": lambda data: qr.rq("y ~ x", data),
    "rq hac": lambda data: qr.rq("y ~ x", data, LEVELS, cov_type="hac"),
    "rq block": lambda data: qr.rq("y ~ x", data, LEVELS, cov_type="block", cov_kwds=DRAWS, seed=0),
    "rq non-crossing": lambda data: qr.rq("y ~ x", data, LEVELS, noncrossing=True),
    "rq constrained": lambda data: qr.rq("y ~ x + u", data, constraints="u >= 0", seed=0),
    "rq absorbed": lambda data: qr.rq("y ~ x | g", data, cov_type="hac"),
    "rq absorbed levels": lambda data: qr.rq("y ~ x + u | g", data, LEVELS, cov_type="hac"),
    "mreg": lambda data: qr.mreg("y ~ x", data),
    "rq_shape": lambda data: qr.rq_shape("y ~ x", data, degree=2),
    "rq_shape increasing": lambda data: qr.rq_shape("y ~ x", data, qr.Increasing("x"), degree=2, seed=0),
    "first_price": lambda data: qr.first_price("y ~ x", data, degree=2, seed=0),
    "tqar": lambda data: qr.tqar("y ~ x", data, threshold="u", tau=LEVELS, seed=0),
    "tqar hac": lambda data: qr.tqar("y ~ x", data, threshold="u", tau=0.5, cov_type="hac", seed=0),
    "tqar least squares": lambda data: qr.tqar("y ~ x", data, threshold="u", method="least_squares", seed=0),
    "single_index": lambda data: qr.single_index("y ~ x + index(u, v)", data),
    "rq_segments": lambda data: qr.rq_segments("y ~ x", data, n_breaks=1, seed=0),
    "rq_segments levels": lambda data: qr.rq_segments("y ~ x", data, LEVELS, n_breaks=1, seed=0),
    "qardl": lambda data: qr.qardl("tied ~ walk", data, order=(1, 1), tau=LEVELS, seed=0),
    "caviar": lambda data: qr.caviar("r ~ L(abs(r))", data, tau=0.2),
    "local_projections": lambda data: qr.local_projections("y ~ x", data, horizons=[1, 2], tau=LEVELS),
}


@pytest.fixture(scope="module", params=VARIANTS)
def result(request):
    return VARIANTS[request.param](sample())


@pytest.fixture(scope="module")
def single(result):
    """The result itself, or the first single fit within it."""
    while isinstance(result, Collection):
        result = result[result._keys()[0]]
    return result


def test_a_single_fit(single):
    params, errors, bounds = single.params, single.bse, single.conf_int(0.1)
    for member in (errors, single.tvalues, single.pvalues, bounds, single.cov_params()):
        assert member.index.equals(params.index)
    assert np.sqrt(np.diag(single.cov_params())) == pytest.approx(errors.to_numpy(), nan_ok=True)
    assert ((bounds[0] <= params + 1e-9) & (params - 1e-9 <= bounds[1])).all()
    assert single.pvalues.dropna().between(0, 1).all()
    tidy = single.tidy(alpha=0.1)
    assert list(tidy.columns[-7:]) == TIDY
    assert tidy["conf_low"].tolist() == bounds[0].tolist()


def test_its_tests_and_combinations_agree(single):
    position = next(k for k, name in enumerate(flat_names(single.params.index)) if "Intercept" not in name)
    name, estimate = flat_names(single.params.index)[position], single.params.iloc[position]
    null = f"`{name}` = {estimate + single.bse.iloc[position]}"
    pvalue = single.test(null).pvalue
    assert 0.01 < pvalue < 0.9
    assert single.f_test(null).pvalue == pvalue
    assert single.t_test(null).pvalue == pytest.approx(pvalue)
    assert 0.01 < single.wald_test(null).pvalue < 0.9
    doubled = single.combine(f"2 * `{name}`")
    assert (doubled.params.iloc[0], doubled.bse.iloc[0]) == pytest.approx(
        (2 * estimate, 2 * single.bse.iloc[position])
    )


def test_its_rows(single):
    assert isinstance(single, Fit)
    assert len(single.resid) == single.nobs
    assert (single.resid + single.fittedvalues).to_numpy() == pytest.approx(single.model.endog)
    predicted = single.get_prediction(sample()).summary_frame().dropna()
    assert predicted["mean"].to_numpy() == pytest.approx(single.predict(exog=sample()).dropna().to_numpy())
    assert len(predicted) > 100
    assert (predicted["mean_ci_lower"] < predicted["mean_ci_upper"]).all()


def test_the_whole_result(result, single):
    assert np.shape(result.bse) == np.shape(result.pvalues) == np.shape(result.params)
    assert len(result.tidy()) == len(result.conf_int()) == len(result.cov_params())
    assert f"{single.params.iloc[-1]:.3f}" in qr.table(single).as_text()
    assert qr.table(result).as_latex().count("&") > len(single.params)
    assert isinstance(result.plot(), Figure)
    file = io.BytesIO()
    result.save(file)
    assert str(qr.load(io.BytesIO(file.getvalue())).summary()) == str(result.summary())
