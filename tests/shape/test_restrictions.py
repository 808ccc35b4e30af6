"""Every restriction holds between the grid points too, by derivatives that are worked out by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline

import qreg_ts as qr
from qreg_ts.shape import Q, beta, u
from qreg_ts.simulation import kono

RNG = np.random.default_rng(0)
LEVELS = np.append(RNG.uniform(size=9_998), [0, 1])


def in_box(data, name):
    """10,000 values within a variable's range, a fifth of them at its ends."""
    shares = np.random.default_rng(len(name) + ord(name[-1])).uniform(-0.125, 1.125, 10_000).clip(0, 1)
    return data[name].min() + shares * np.ptp(data[name])


def at_random_levels(fit, rows, order=0):
    """Each row times beta, or its derivative, at that row's own level."""
    nodes = 0.5 - 0.5 * np.cos(np.linspace(0, np.pi, fit.degree))
    coefs = [np.polynomial.Chebyshev.fit(nodes, row, fit.degree - 1) for row in fit.coef(nodes).to_numpy()]
    return sum(column * coef.deriv(order)(LEVELS) for column, coef in zip(rows, coefs, strict=True))


def wavy(n=150, seed=0):
    rng = np.random.default_rng(seed)
    z, w = rng.uniform(size=(2, n))
    return pd.DataFrame({"z": z, "w": w, "y": np.sin(7 * z) + np.cos(5 * w) + z + rng.normal(0, 0.1 + z / 2)})


def test_a_box_of_twenty_terms():
    data = kono.dgp1(300, regressors=19, seed=0)
    names = list(data.columns[:-1])
    fit = qr.rq_shape("y ~ .", data, degree=4, support="box", min_slope=0.1)
    coefs = fit.coef(np.linspace(0, 1, 2001)).to_numpy()
    rises = np.diff(coefs, axis=1) * 2000
    ends = [data[names].agg(end).to_numpy()[:, None] * rises[1:] for end in ("min", "max")]
    assert (rises[0] + np.minimum(*ends).sum(axis=0)).min() == pytest.approx(0.1, abs=1e-4)
    assert at_random_levels(fit, [1, *(in_box(data, name) for name in names)], 1).min() > 0.1 - 1e-8


def test_bounds_and_slopes_on_a_box_that_bends_in_two_variables():
    data = wavy()
    formula = "y ~ z + I(z^2) + I(z^3) + w + I(w^2) + I(w^3)"
    fit = qr.rq_shape(formula, data, [qr.Increasing("z"), qr.Bounded(-0.4, 1.5)], support="box", degree=5)
    z, w = in_box(data, "z"), in_box(data, "w")
    rows = [1, z, z**2, z**3, w, w**2, w**3]
    assert fit.restrictions["binding"].all()
    assert -0.4 - 1e-8 < at_random_levels(fit, rows).min() < -0.39
    assert 1.45 < at_random_levels(fit, rows).max() < 1.5 + 1e-8
    assert at_random_levels(fit, rows, 1).min() > -1e-8
    assert -1e-8 < at_random_levels(fit, [0, 1, 2 * z, 3 * z**2, 0, 0, 0]).min() < 1e-3


@pytest.mark.parametrize(("shape", "order"), [(qr.Increasing("z"), 1), (qr.Convex("z"), 2)])
def test_splines(shape, order):
    data = wavy()
    fit = qr.rq_shape("y ~ bs(z, knots=c(0.3, 0.5, 0.7))", data, shape, support="box", degree=4)
    knots = [*[data["z"].min()] * 4, 0.3, 0.5, 0.7, *[data["z"].max()] * 4]
    z = np.append(in_box(data, "z")[300:], np.repeat([0.3, 0.5, 0.7], 100))
    basis = BSpline(knots, np.eye(7)[:, 1:], 3)
    np.testing.assert_allclose(basis(data["z"]), fit.model.exog[:, 1:], atol=1e-12)
    assert -1e-8 < at_random_levels(fit, [0, *basis(z, order).T]).min() < 1e-4


def test_joint_concavity_is_stronger_than_concavity_in_each():
    data = wavy().assign(y=lambda d: 3 * d["z"] * d["w"] - d["z"] ** 2 - d["w"] ** 3 + d["y"] / 5)
    formula, options = "y ~ z + w + I(z^2) + I(z * w) + I(w^2) + I(w^3)", {"support": "box", "degree": 3}
    joint = qr.rq_shape(formula, data, qr.Concave("z", "w"), **options)
    each = qr.rq_shape(formula, data, [qr.Concave("z"), qr.Concave("w")], **options)

    def largest_eigenvalue(fit):
        second = [[0, 0, 0, 2, 0, 0, 0], [0, 0, 0, 0, 1, 0, 0], [0, 0, 0, 0, 0, 2, 6 * in_box(data, "w")]]
        zz, zw, ww = (at_random_levels(fit, rows) for rows in second)
        return ((zz + ww) / 2 + np.hypot((zz - ww) / 2, zw)).max()

    assert -1e-3 < largest_eigenvalue(joint) < 1e-8
    assert largest_eigenvalue(each) > 0.1
    assert each.objective < joint.objective


def test_joint_convexity_in_three_variables():
    data = wavy().assign(v=RNG.uniform(size=150))
    fit = qr.rq_shape(
        "y ~ (z + w + v)^2 + I(z^2) + I(w^2) + I(v^2)", data, qr.Convex("z", "w", "v"), degree=3
    )
    c = fit.coef(LEVELS[-500:])
    names = [["I(z^2)", "z:w", "z:v"], ["z:w", "I(w^2)", "w:v"], ["z:v", "w:v", "I(v^2)"]]
    hessians = np.array([[c.loc[name] for name in row] for row in names]).T * (1 + np.eye(3))
    assert -1e-8 < np.linalg.eigvalsh(hessians).min() < 1e-5


def test_a_variable_that_spans_many_orders_of_magnitude():
    data = wavy().assign(k=lambda d: 10 ** (7 * d["z"]))
    fit = qr.rq_shape("y ~ log(k) + I(log(k)^2) + I(log(k)^3)", data, qr.Increasing("k"), degree=4)
    logs = np.log(data["k"].to_numpy())
    elasticity = (
        np.column_stack([0 * logs, logs**0, 2 * logs, 3 * logs**2]) @ fit.coef(LEVELS[-500:]).to_numpy()
    )
    same = qr.rq_shape("y ~ poly(z, 3)", data, qr.Increasing("z"), degree=4)
    assert elasticity.min() > -1e-6
    assert fit.objective == pytest.approx(same.objective, rel=1e-6)


@pytest.mark.parametrize(
    ("formula", "shape", "by_hand"),
    [
        ("y ~ z + I(z > 0.4)", qr.Increasing("z"), [beta("z") >= 0, beta("I(z > 0.4)") >= 0]),
        ("y ~ z + pmax(z - 0.25, 0)", qr.Convex("z"), [beta("pmax(z-0.25,0)") >= 0]),
        ("y ~ z + offset(-2 * z)", qr.Increasing("z"), [beta("z") >= 2]),
        ("y ~ L(y) + z", qr.Increasing("L(y)"), [beta("L(y, 1)") >= 0]),
        ("y ~ z * I(w > 0.5)", qr.Increasing("z"), [beta("z") >= 0, beta("z") + beta("z:I(w > 0.5)") >= 0]),
        ("y ~ z + I(z^2)", Q.dx("z", "z") <= 0, [beta("I(z^2)") <= 0]),
        ("y ~ log(z + 1):exp(w) + z", Q.dx("z", "w") >= 0, [beta("log(z + 1):exp(w)") >= 0]),
    ],
)
def test_shapes_pass_through_the_formula(formula, shape, by_hand):
    fit = qr.rq_shape(formula, wavy(), shape, degree=4)
    assert fit.restrictions["binding"].iloc[1]
    assert fit.objective == pytest.approx(qr.rq_shape(formula, wavy(), by_hand, degree=4).objective, rel=1e-8)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-3, -7), (3e4, 1e5)])
def test_rounding_in_a_straight_column_is_no_restriction(seed, scale, shift):
    data = wavy(seed=seed).assign(z=lambda d: shift + scale * d["z"])
    hinge = f"pmax(z - ({shift + scale / 4}), 0)"
    fits = [
        qr.rq_shape(f"y ~ z + {hinge}", data, shape, degree=3) for shape in (qr.Convex("z"), beta(hinge) >= 0)
    ]
    assert fits[0].objective == pytest.approx(fits[1].objective, rel=1e-8)


def test_ones_own_restrictions():
    data = wavy()
    constant = [beta("z").du() >= 0, beta("z").du() <= 0]
    fit = qr.rq_shape("y ~ z + w", data, [*constant, (beta("w") >= u**2 - 2).named("floor"), Q.du() <= 5])
    assert np.ptp(fit.coef(LEVELS).loc["z"]) < 1e-8
    assert -1e-8 < (fit.coef(LEVELS).loc["w"] - LEVELS**2 + 2).min() < 1e-4
    rows = [1, *data[["z", "w"]].sample(10_000, replace=True, random_state=0).to_numpy().T]
    assert 4.9 < at_random_levels(fit, rows, 1).max() < 5 + 1e-8
    assert fit.restrictions.loc["floor", "binding"]


def test_the_product_rule():
    data = wavy()
    short = qr.rq_shape("y ~ z", data, ((1 + u**2) * Q - u).du() / 2 >= 1.5, degree=4)
    expanded = qr.rq_shape("y ~ z", data, np.float64(2) * u * Q + Q.du() * (u * u + 1) >= 4, degree=4)
    assert short.restrictions.loc["((1 + u**2) * Q - u).du() / 2 >= 1.5", "binding"]
    assert short.objective == pytest.approx(expanded.objective, rel=1e-8)


def test_supports_are_nested_and_predict_warns_outside():
    data, far = (
        kono.dgp1(60, regressors=2, seed=3),
        pd.DataFrame({"z1": [-5, -5, 6, 6], "z2": [-5, 6, -5, 6]}),
    )
    fits = [qr.rq_shape("y ~ z1 + z2", data, support=support, degree=5) for support in ("data", "box", far)]
    assert fits[0].objective < fits[1].objective < fits[2].objective
    assert np.diff(fits[2].predict(far, tau=np.linspace(0, 1, 200)), axis=1).min() >= 0
    with pytest.warns(qr.DataWarning, match="cross in rows"):
        fits[0].predict(far)


def test_listed_points_need_not_cover_the_data():
    data = wavy()
    fit = qr.rq_shape("y ~ z + I(z^2)", data, qr.Increasing("z"), support={"z": [0.0, 0.1]}, degree=4)
    coefs = fit.coef(LEVELS[-200:])
    assert (coefs.loc["z"] + 0.2 * coefs.loc["I(z^2)"]).min() > -1e-8
    assert (coefs.loc["z"] + 2 * coefs.loc["I(z^2)"]).min() < -0.01
    assert np.diff(fit.model.exog @ fit.coef(np.linspace(0, 1, 200)).to_numpy(), axis=1).min() > -1e-9


def test_a_box_holds_every_combination_of_levels():
    data = wavy(60).assign(g=lambda d: np.where(d["z"] > 0.5, "high", "low"), h=lambda d: d.index % 3)
    fit = qr.rq_shape("y ~ z * g + C(h)", data, support="box", degree=4)
    corners = pd.MultiIndex.from_product([data["z"].agg(["min", "max"]), ["high", "low"], range(3)])
    fit.predict(corners.to_frame(name=["z", "g", "h"]))  # A crossing would warn, and so fail.
    assert fit.objective > qr.rq_shape("y ~ z * g + C(h)", data, degree=4).objective * (1 + 1e-6)


@pytest.mark.parametrize("solver", ["newton", "lp"])
def test_contradictions_are_named(solver):
    with pytest.raises(qr.InputError, match="contradictory") as error:
        qr.rq_shape(
            "y ~ z + w", wavy(), [qr.Increasing("w"), qr.Bounded(0, 1)], min_slope=1.01, solver=solver
        )
    assert "min_slope=1.01" in str(error.value) and "Bounded(upper=1)" in str(error.value)
    assert "Increasing" not in str(error.value)
    with pytest.raises(qr.InputError, match=r"Decreasing\('z'\).* and .*beta\('z'\) >= 0.001"):
        qr.rq_shape("y ~ z", wavy(), [qr.Decreasing("z"), beta("z") >= 0.001], solver=solver)


def test_a_shape_that_restricts_nothing_says_so():
    with pytest.warns(qr.DataWarning, match="linear in it"):
        qr.rq_shape("y ~ z", wavy(), qr.Convex("z"), degree=2)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qr.Increasing(), "names of one or more"),
        (lambda: qr.Convex(["a", "b"]), "names of one or more"),
        (lambda: qr.Concave("a", "a"), "twice"),
        (lambda: qr.Bounded(), "lower, upper or both"),
        (lambda: qr.Bounded(2, 1), "contradictory"),
        (lambda: Q * Q, "not linear"),
        (lambda: 0 <= Q <= 1, "as two"),
        (lambda: 2 * u >= 0, "does not involve"),
        (lambda: Q.dx("a", "a", "a"), "second order"),
        (lambda: Q + np.nan, "finite"),
    ],
)
def test_bad_shapes(make, message):
    with pytest.raises(qr.InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ log(z)", {"shapes": qr.Increasing("log(z)")}, "raw variables.*'z'"),
        ("y ~ C(g)", {"shapes": qr.Increasing("g")}, "categorical"),
        ("y ~ z", {"shapes": beta("x") >= 0}, "x"),
        ("y ~ z", {"shapes": "increasing"}, "shapes must hold"),
        ("y ~ z", {"shapes": [Q == 0]}, "equality as two"),
        ("y ~ abs(z - 0.5):w", {"shapes": qr.Convex("z", "w")}, "jump or a kink"),
        ("y ~ z.cumsum()", {"support": "box"}, "no value at new"),
        ("y ~ z + w", {"support": {"z": [0.0]}}, "lacks 'w'"),
        ("y ~ z", {"support": {"z": [np.nan]}}, "missing"),
        ("y ~ z", {"support": "hull"}, "support must be"),
        ("y ~ z", {"degree": 1}, "degree"),
        ("y ~ z", {"degree": 10**6}, "limit is 24"),
        ("y ~ z", {"degree": "best"}, "'cv'"),
        ("y ~ z", {"min_slope": -1}, "negative"),
        ("y ~ z", {"solver": "irls"}, "solver"),
        ("y ~ z", {"cov_type": "nid"}, "cov_type"),
        ("y ~ z", {"cov_kwds": {"n_boot": 9}}, "belongs to cov_type 'boot'"),
        ("y ~ z", {"cov_type": "cluster", "cov_kwds": {"groups": "g", "bandwidth": 1}}, "takes only"),
        ("y ~ z + I(2 * z)", {}, "linearly dependent"),
    ],
)
def test_bad_arguments(formula, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq_shape(formula, wavy().assign(g=np.arange(150) % 3), **options)
