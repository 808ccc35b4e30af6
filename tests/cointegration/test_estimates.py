"""The search finds the least loss, whatever the links, losses and units."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize

import qreg_ts as qr
from qreg_ts.simulation import dong
from tests.oracles import lp_quantile, pinball

EXAMPLE = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
SMOOTH = [qr.LeastSquares(), qr.Huber(0.5), qr.Expectile(0.2), qr.Lq(1.5)]


def walks(seed, n, d, step=1.0):
    rng = np.random.default_rng(seed)
    columns = step * rng.normal(size=(n, d)).cumsum(axis=0)
    return pd.DataFrame(columns, columns=[f"x{k + 1}" for k in range(d)]), 0.1 * rng.normal(size=n)


@pytest.mark.parametrize("loss", [qr.Quantile(0.3), qr.Huber(scale="mad"), *SMOOTH], ids=repr)
@pytest.mark.parametrize("weights", [None, "w"])
def test_linear_links_give_the_linear_fit(data, loss, weights):
    data = data.assign(w=np.linspace(0, 2, 200), y=data.y + 20 * data.z1)
    fit = qr.single_index("y ~ L(y) + index(x1, x2) + index(z1, L(z2))", data, loss, weights=weights)
    linear = qr.mreg("y ~ L(y) + x1 + x2 + z1 + L(z2)", data, loss, weights=weights)
    slopes = np.concatenate([gamma * theta for gamma, theta in zip(fit.gamma, fit.theta, strict=True)])
    np.testing.assert_allclose([*fit.params.iloc[:2], *slopes], linear.params, rtol=1e-8)
    pd.testing.assert_series_equal(fit.predict(data), linear.predict(data))
    pd.testing.assert_series_equal(fit.resid, linear.resid, atol=1e-8)
    for member in ("objective", "nobs", "df_model", "df_resid", "prsquared", "aic", "bic"):
        assert getattr(fit, member) == pytest.approx(getattr(linear, member))


def test_no_direction_of_a_grid_does_better_under_an_independent_solver():
    data = dong.integrable(80, tau=0.3, seed=5)
    fit = qr.single_index("y ~ 0 + index(x1, x2, link='normal_pdf') + z1 + z2", data, qr.Quantile(0.3))

    def loss(theta):
        curve = np.exp(-0.5 * (data[["x1", "x2"]] @ theta) ** 2)
        return lp_quantile(np.column_stack([curve, data.z1, data.z2]), data.y.to_numpy(), 0.3)[1]

    assert fit.objective == pytest.approx(loss(fit.theta[0].to_numpy()), rel=1e-9)
    assert fit.objective == pytest.approx(pinball(data.y - fit.predict(data), 0.3))
    angles = np.linspace(-np.pi / 2, np.pi / 2, 120)
    assert fit.objective <= min(loss([np.cos(angle), np.sin(angle)]) for angle in angles)


@pytest.mark.parametrize("loss", SMOOTH, ids=repr)
def test_a_general_optimiser_started_at_the_truth_agrees(data, loss):
    x, z = data[["x1", "x2"]].to_numpy(), data[["z1", "z2"]].to_numpy()

    def total(b):
        return loss.rho(data.y.to_numpy() - x @ b[:2] - (x @ b[2:4]) ** 2 - z @ b[4:]).sum()

    answer = minimize(total, [2**0.5, 2**0.5, 1, 1, 0.5**0.5, 0.5**0.5], method="BFGS")
    fit = qr.single_index(EXAMPLE, data, loss)
    assert fit.converged
    assert fit.objective <= answer.fun * (1 + 1e-9)
    np.testing.assert_allclose(fit.gamma.iloc[1] ** 0.5 * fit.theta[1], answer.x[2:4], rtol=1e-4)


def test_two_nonlinear_indices_of_three_regressors_are_found():
    data, noise = walks(0, 300, 6, 0.2)
    first, second = np.array([2, -1, 2]) / 3, np.array([1, 2, -2]) / 3
    u, v = data.iloc[:, :3] @ first, data.iloc[:, 3:] @ second
    data["y"] = 1 + (2 - 3 * u) * np.exp(-(u**2)) - 0.5 * v**3 + noise
    fit = qr.single_index("y ~ index(x1, x2, x3, link='hermite') + index(x4, x5, x6, link='cube')", data)
    assert list(fit.gamma.index) == ["gamma1[1]", "gamma1[2]", "gamma2"]
    np.testing.assert_allclose(fit.gamma, [2, -3, -0.5], atol=0.1)
    np.testing.assert_allclose(np.array(fit.theta), [first, second], atol=0.02)


@pytest.mark.parametrize("link", ["square", "cube", "hermite", "normal_pdf"])
def test_data_without_noise_is_fitted_exactly(link):
    data, _ = walks(2, 120, 2, 0.3)
    u = 0.6 * data.x1 - 0.8 * data.x2
    curves = {"square": u**2, "cube": u**3, "hermite": u * np.exp(-(u**2)), "normal_pdf": np.exp(-(u**2) / 2)}
    fit = qr.single_index(f"y ~ index(x1, x2, link='{link}')", data.assign(y=3 - curves[link]))
    np.testing.assert_allclose(fit.theta[0], [0.6, -0.8], atol=1e-9)
    with pytest.warns(qr.InferenceWarning, match="perfect"):
        assert fit.bse.isna().all()


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.sampled_from([1e-8, 1.0, 1e12]), st.sampled_from([-1e-4, -1.0, 1e5]))
def test_units_and_order_do_not_matter_to_a_homogeneous_link(seed, response, regressor):
    data = dong.homogeneous(100, errors="t2", seed=seed)
    scaled = data.assign(y=response * data.y, x1=regressor * data.x1)
    formula = "y ~ x1 + x2 + index({}, link='square') + z1 + z2"
    fit, other = (
        qr.single_index(formula.format("x1, x2"), data),
        qr.single_index(formula.format("x2, x1"), scaled),
    )
    assert other.objective == pytest.approx(response * fit.objective, rel=1e-8)
    for theta in (*fit.theta, *other.theta):
        assert theta.iloc[0] > 0
        assert np.linalg.norm(theta) == pytest.approx(1)


def test_regressors_far_from_zero():
    data, noise = walks(3, 200, 3)
    data += 1000
    data["y"] = 1e-3 * (data @ [0.6, -0.48, 0.64]) ** 2 + noise
    fit = qr.single_index("y ~ index(x1, x2, x3, link='square')", data)
    np.testing.assert_allclose(fit.theta[0], [0.6, -0.48, 0.64], atol=0.01)


def test_a_link_that_is_neither_even_nor_odd_keeps_to_the_half_sphere():
    x1, x2, noise = np.random.default_rng(4).normal(size=(3, 200)) * [[1], [1], [0.1]]
    data = pd.DataFrame({"x1": x1, "x2": x2})
    formula, links = "y ~ index(x1, x2, link='exp')", {"exp": qr.Link(np.exp)}
    fit = qr.single_index(formula, data.assign(y=np.exp(0.6 * data.x1 - 0.8 * data.x2) + noise), links=links)
    np.testing.assert_allclose(fit.theta[0], [0.6, -0.8], atol=0.05)

    data["y"] = np.exp(-0.1 * data.x1 + data.x2) + noise
    with pytest.warns(qr.InferenceWarning, match="held at zero"):
        held = qr.single_index(formula, data, qr.LeastSquares(), links=links)
    bounded = least_squares(
        lambda b: data.y - b[0] - b[1] * np.exp(np.cos(b[2]) * data.x1 + np.sin(b[2]) * data.x2),
        [0, 1, 1.4],
        bounds=([-9, -9, -np.pi / 2], [9, 9, np.pi / 2]),
    )
    assert held.objective == pytest.approx(bounded.cost, rel=1e-6)


def test_starting_values(data):
    fit = qr.single_index(EXAMPLE, data)
    for start in (fit, fit.theta, [None, [-5, -5], None]):
        local = qr.single_index(EXAMPLE, data, start=start, n_starts=0)
        np.testing.assert_allclose(local.params, fit.params, rtol=1e-7)
    poor = [None, fit.optima.iloc[-1][["theta2[x1]", "theta2[x2]"]].to_numpy(), None]
    with pytest.warns(qr.InferenceWarning):
        assert qr.single_index(EXAMPLE, data, start=poor, n_starts=0).objective > 10 * fit.objective
    assert qr.single_index(EXAMPLE, data, start=poor).objective == pytest.approx(fit.objective)


def test_a_search_cut_short_says_so(data):
    with pytest.warns(qr.SolverWarning, match="did not converge"):
        fit = qr.single_index(EXAMPLE, data, start=[None, [1, 0.4], None], n_starts=0, max_steps=1)
    assert not fit.converged
    assert "did not converge" in str(fit.summary())


def test_optima_that_tie_are_reported():
    rng = np.random.default_rng(0)
    x1, x2, noise = rng.normal(size=(3, 100))
    half = pd.DataFrame({"x1": x1, "x2": x2, "y": 3 * np.exp(-2 * (x1 + x2) ** 2) + 0.1 * noise})
    mirrored = pd.concat([half, half.assign(x2=-x2)], ignore_index=True).eval("x1 = 3 * x1\nx2 = 3 * x2")
    with pytest.warns(qr.NonUniqueWarning, match="nearly tie"):
        fit = qr.single_index("y ~ index(x1, x2, link='normal_pdf')", mirrored, qr.LeastSquares())
    best, rival = fit.optima.iloc[0], fit.optima.iloc[1]
    np.testing.assert_allclose(
        rival[["objective", "theta1[x2]"]], [best.objective, -best["theta1[x2]"]], rtol=1e-4
    )


@pytest.mark.filterwarnings("error::qreg_ts.NonUniqueWarning")
def test_a_clear_optimum_raises_no_warning():
    assert all(qr.single_index(EXAMPLE, dong.homogeneous(seed=seed)).converged for seed in range(10))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("noise ~ index(x1, x2, link='square')", "only weakly"),
        ("noise ~ index(x1, x2)", "only weakly"),
        (
            "y ~ index(x1, x2, link='square') + index(x2, x1, link='square')",
            "theta of index 2.*not identified",
        ),
        ("y ~ I(x1^2) + index(x1, link='square')", "gamma of index 1.*not identified"),
        ("y ~ index(x1 + 100, link='hermite')", "gamma of index 1.*not identified"),
        ("spiked ~ index(x2 - max(x2) - 20, link='normal_pdf')", "barely identified"),
    ],
)
def test_parameters_that_are_not_identified_are_reported(data, formula, message):
    data["noise"] = np.random.default_rng(0).normal(size=200)
    data["spiked"] = data.noise + 500 * (data.index == data.x2.argmax())
    with pytest.warns(qr.QregWarning) as caught:
        qr.single_index(formula, data, qr.LeastSquares()).summary()
    assert pd.Series([str(each.message) for each in caught]).str.contains(message).any()


def test_jobs_do_not_change_the_fit(data):
    from joblib import parallel_config

    with parallel_config(backend="threading"):
        fit = qr.single_index(EXAMPLE, data, n_jobs=2, n_directions=70)
    pd.testing.assert_series_equal(fit.params, qr.single_index(EXAMPLE, data, n_directions=70).params)


@pytest.mark.parametrize("errors", dong.ERROR_LAWS)
def test_the_simulated_errors_have_their_quantile_at_zero(errors):
    data = dong.integrable(40_000, errors=errors, tau=0.3, seed=0)
    signal = 2 * np.exp(-((data.x1 + data.x2) ** 2) / 4) / np.sqrt(2 * np.pi) + (data.z1 + data.z2) / np.sqrt(
        2
    )
    assert (data.y < signal).mean() == pytest.approx(0.3, abs=0.008)
    assert data[["x1", "x2"]].diff().std().tolist() == pytest.approx([0.2, 0.5], rel=0.02)


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize("weights", [np.exp(-((np.arange(60) - 30) ** 2) / 2), 0.6 ** np.arange(60)])
def test_graded_weights_beat_every_direction_of_a_grid(weights):
    data = dong.homogeneous(60, seed=0)
    fit = qr.single_index("y ~ index(x1, x2, link='square')", data, weights=weights)
    losses = []
    for angle in np.linspace(0, np.pi, 150):
        X = np.column_stack([np.ones(60), (np.sin(angle) * data.x1 + np.cos(angle) * data.x2) ** 2])
        resid = data.y - X @ qr.rq_fit(X, data.y.to_numpy(), 0.5, weights=weights).params
        losses.append(weights @ np.abs(resid) / 2)
    assert fit.objective == pytest.approx(weights @ np.abs(fit.resid) / 2)
    assert fit.objective <= min(losses)
