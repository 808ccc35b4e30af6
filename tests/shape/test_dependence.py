"""A process's errors under serial dependence, in panels, and in the tails."""

import warnings

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.shape.programme import Programme
from tests.oracles import ar1

QUIET = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")


@pytest.fixture
def series():
    rng = np.random.default_rng(0)
    x, errors = ar1(rng, 160, 0.6), ar1(rng, 160, 0.6)
    return pd.DataFrame({"y": x + errors, "x": x}, pd.period_range("1980Q1", periods=160, freq="Q"))


def copies(series):
    """A panel whose units are all the same knows no more than one of them."""
    return pd.concat(dict.fromkeys("abc", series), names=["unit", "date"]).sample(frac=1, random_state=0)


@QUIET
@pytest.mark.parametrize(
    ("cov_type", "settings"), [("hac", {}), ("hac", {"bandwidth": 4}), ("block", {"n_boot": 8})]
)
def test_copies_of_a_series_have_its_errors(series, cov_type, settings):
    one, panel = (
        qr.rq_shape("y ~ x", rows, degree=3, cov_type=cov_type, cov_kwds=settings, seed=0)
        for rows in (series, copies(series))
    )
    np.testing.assert_allclose(panel.bse, one.bse, rtol=5e-3)
    bands = [fit.bootstrap(n_boot=5, seed=1).coef(0.5)["std_error"] for fit in (one, panel)]
    np.testing.assert_allclose(*bands, rtol=5e-3)


@QUIET
def test_a_panel_is_cross_validated_by_date(series, monkeypatch):
    seen = []
    monkeypatch.setattr(Programme, "held_out_losses", lambda self, folds: seen.append(folds) or folds)
    qr.rq_shape("y ~ x", copies(series), degree=[2, 3], cov_type="hac")
    by_unit = seen[0].reshape(3, -1)
    assert (by_unit == by_unit[0]).all()
    assert len(set(by_unit[0])) == 5


@QUIET
def test_lasting_effects_widen_hac_and_are_a_caution_for_blocks(series):
    rng = np.random.default_rng(1)
    index = pd.MultiIndex.from_product([range(30), series.index[:24]], names=["unit", "date"])
    data = pd.DataFrame(
        rng.normal(size=(720, 2)) + rng.normal(size=(30, 2)).repeat(24, axis=0), index, ["y", "x"]
    )
    hac = qr.rq_shape("y ~ x", data, degree=3, cov_type="hac")
    units = {"groups": index.get_level_values("unit")}
    clustered = qr.rq_shape("y ~ x", data, degree=3, cov_type="cluster", cov_kwds=units)
    np.testing.assert_allclose(hac[0.5].bse, clustered[0.5].bse, rtol=0.15)
    assert "lasting effects" in " ".join(hac.bootstrap(n_boot=3, seed=0).summary().notes)
    assert "move together" in " ".join(qr.rq_shape("y ~ x", copies(series), degree=3).summary().notes)


@QUIET
def test_hac_allows_for_its_own_noise(series):
    fit = qr.rq_shape("y ~ x", series, degree=3, cov_type="hac")[0.5]
    old = qr.rq_shape("y ~ x", series, degree=3, cov_type="hac", cov_kwds={"kernel": "bartlett"})[0.5]
    assert fit.test("x = 1").df == (1, round(160 / fit.cov_kwds["bandwidth"]))
    assert old.test("x = 1").df == (1,)


@pytest.mark.parametrize(
    ("n", "tau", "message"),
    [(160, 0.05, "too few of the 160 rows"), (160, 0.95, "too few"), (3000, 0.01, "unbounded tail")],
)
def test_a_level_too_far_out_warns_once(n, tau, message):
    fit = qr.rq_shape("y ~ x", dict(zip("xy", np.random.default_rng(2).normal(size=(2, n)), strict=True)))
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        assert message not in " ".join(fit[0.25].summary().notes)
        assert message in " ".join(fit[tau].summary().notes)
        fit.tidy(tau=[0.001, 0.002])
    assert sum(message in str(each.message) for each in raised) == 1
