"""The estimator reaches the optimum of the paper's programme, on easy and on hostile data."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qreg_ts as qr
from qreg_ts import datasets
from qreg_ts.shape.solver import newton
from qreg_ts.simulation import kono
from tests.shape.oracles import MIDPOINTS, derivative, exact_optimum, grid_lp, integrated_loss, m

TRANSLOG = "y ~ " + " + ".join(f"I(l^{a} * k^{b})" for a in range(4) for b in range(4 - a) if a + b)


def hostile(kind, n=30, seed=0):
    rng = np.random.default_rng(seed)
    z, noise = rng.normal(size=n), rng.normal(size=n)
    y = {
        "normal": z + noise,
        "ties": np.round(z / 2 + noise),
        "zeros": np.maximum(noise + z - 0.5, 0),
        "binary": 1.0 * (z + noise > 0),
        "cauchy": rng.standard_cauchy(n) * np.exp(z),
    }[kind]
    return pd.DataFrame({"y": y, "z": z, "g": np.arange(n) % 3 == 0, "once": np.arange(n) == 4})


def production(seed=0):
    rng = np.random.default_rng(seed)
    labour = rng.normal(8, 1, 43)
    capital = labour + rng.normal(2, 0.5, 43)
    return pd.DataFrame(
        {"l": labour, "k": capital, "y": 0.8 * labour + 0.1 * capital + rng.normal(0, 0.2, 43)}
    )


def slopes(fit):
    """Each row's rise between neighbouring levels, without the rounding guard of ``predict``."""
    return np.diff(fit.model.exog @ fit.coef(np.linspace(0, 1, 501)).to_numpy(), axis=1) * 500


@pytest.mark.parametrize(
    ("kind", "J"), [("normal", 5), ("ties", 6), ("zeros", 3), ("binary", 4), ("cauchy", 2)]
)
def test_equals_the_optimum_of_a_semidefinite_programme(kind, J):
    data = hostile(kind)
    fit = qr.rq_shape("y ~ z + g + once", data, [qr.Increasing("z"), qr.Bounded(lower=-1)], degree=J)
    X = fit.model.exog
    restrictions = [
        (X, derivative(J, 1), 0),
        (np.eye(4)[1:2], derivative(J, 0), 0),
        (X, derivative(J, 0), -1),
    ]
    assert fit.objective == pytest.approx(exact_optimum(X, data["y"].to_numpy(), J, restrictions), rel=2e-7)
    assert fit.objective == pytest.approx(integrated_loss(fit.predict(tau=MIDPOINTS), data["y"]), rel=1e-6)


def test_is_no_worse_than_the_papers_grid_lp():
    data, formula = kono.dgp1(60, regressors=2, seed=1), "y ~ z1 + z2"
    fit = qr.rq_shape(formula, data, degree=6, support="box")
    corners = np.array([(1, *corner) for corner in product(*data[["z1", "z2"]].agg(["min", "max"]).T.values)])
    printed = grid_lp(fit.model.exog, data["y"].to_numpy(), 6, [(corners, derivative(6, 1), 0)])
    score = integrated_loss(fit.model.exog @ printed @ m(MIDPOINTS, 6, 1).T, data["y"])
    assert score * (1 - 1e-3) < fit.objective <= score * (1 + 1e-6)


def test_the_lp_solver_agrees():
    data, shapes = kono.dgp3(40, seed=2), [qr.Increasing("z"), qr.Convex("z")]
    fit, lp = (
        qr.rq_shape("y ~ poly(z, 2)", data, shapes, degree=4, solver=name) for name in ("newton", "lp")
    )
    assert lp.objective * (1 - 1e-3) < fit.objective <= lp.objective * (1 + 1e-8)
    assert slopes(lp).min() > -1e-8 * data["y"].std()
    assert fit.restrictions["binding"].equals(lp.restrictions["binding"])


@pytest.mark.parametrize("kind", ["ties", "binary", "cauchy"])
def test_converges_at_every_degree(kind):
    data = hostile(kind, n=80)
    fits = [qr.rq_shape("y ~ z + g", data, degree=J) for J in (2, 3, 5, 8, 11, 16)]
    # The spaces are nested, so a solver that stopped early would show as a rise.
    assert np.diff([fit.objective for fit in fits]).max() < 1e-8 * fits[0].objective
    assert min(slopes(fit).min() for fit in fits) > -1e-8 * data["y"].std()


def test_third_order_translog_on_43_rows():
    data = production()
    fit = qr.rq_shape(TRANSLOG, data, qr.Increasing("l", "k"))
    powers = [(a, b) for a in range(4) for b in range(4 - a)]
    labour, capital, coefs = data["l"], data["k"], fit.coef(np.linspace(0, 1, 301)).to_numpy()
    in_labour = np.column_stack([a * labour ** (a - 1) * capital**b for a, b in powers])
    in_capital = np.column_stack([b * labour**a * capital ** (b - 1) for a, b in powers])
    assert min((in_labour @ coefs).min(), (in_capital @ coefs).min(), slopes(fit).min()) > -1e-8
    assert fit.restrictions["binding"].all()
    assert fit.objective < qr.rq_shape("y ~ l + k", data, qr.Increasing("l", "k")).objective


def test_raw_timber_bids():
    data = datasets.load_timber(bidders=2)
    low, high = (qr.rq_shape("bid ~ volume + appraisal", data, degree=J) for J in (4, 12))
    assert high.objective < low.objective
    assert slopes(high).min() > -1e-8 * data["bid"].median()


@settings(max_examples=15)
@given(st.integers(0, 999), st.sampled_from([1e-8, 3.0, 1e12]), st.sampled_from(["normal", "ties", "cauchy"]))
def test_equivariance(seed, unit, kind):
    data = hostile(kind, n=60, seed=seed)
    fit = qr.rq_shape("y ~ z", data, qr.Increasing("z"), degree=5)
    moved = pd.DataFrame({"y": unit * (100 - data["y"]), "z": 1e6 * (data["z"] + 50)}).iloc[::-1]
    mirrored = qr.rq_shape("y ~ z", moved, qr.Decreasing("z"), degree=5)
    assert mirrored.objective == pytest.approx(unit * fit.objective, rel=1e-7)


def test_raw_powers_of_time_lose_nothing():
    t = np.arange(1.0, 12_001)
    data = pd.DataFrame({"t": t, "y": np.sin(t / 4000) + np.random.default_rng(0).normal(size=len(t))})
    raw = qr.rq_shape("y ~ t + I(t^2) + I(t^3)", data, qr.Increasing("t"), degree=4)
    scaled = qr.rq_shape("y ~ poly(t, 3)", data, qr.Increasing("t"), degree=4)
    assert raw.restrictions.loc["Increasing('t')", "binding"]
    assert raw.objective == pytest.approx(scaled.objective, rel=1e-9)


def test_weights_repeat_rows_and_an_offset_shifts_the_response():
    data = hostile("normal", n=80).assign(w=np.arange(80) % 3)
    weighted = qr.rq_shape("y ~ z + offset(z^2)", data, weights="w", degree=4)
    repeated = qr.rq_shape("I(y - z^2) ~ z", data.loc[data.index.repeat(data["w"])], degree=4)
    assert weighted.objective == pytest.approx(repeated.objective, rel=1e-8)
    np.testing.assert_allclose(weighted.params, repeated.params, atol=1e-5)
    np.testing.assert_allclose(weighted.predict({"z": 0.5}), repeated.predict({"z": 0.5}) + 0.25, atol=1e-5)


@pytest.mark.parametrize("slope", [0.0, 2.0])
def test_a_perfect_fit_is_flat(slope):
    fit = qr.rq_shape("y ~ z", hostile("normal").assign(y=lambda d: 3 + slope * d["z"]))
    np.testing.assert_allclose(fit.coef([0, 0.3, 1]).T, [[3, slope]] * 3, atol=1e-9)
    with pytest.warns(qr.InferenceWarning, match="perfect"):
        assert fit.bse.isna().all(axis=None)


def test_failure_to_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(newton, "_MOST_STEPS", 2)
    with pytest.raises(qr.ConvergenceError, match="did not converge"):
        qr.rq_shape("y ~ z", hostile("ties"))
