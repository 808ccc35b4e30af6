"""Formulas, links, results and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from statsmodels.iolib.summary2 import summary_col

import qreg_ts as qr

FULL = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
SQUARE = "y ~ x1 + x2 + index(x1, x2, link='square') + index(z1, z2)"


@pytest.mark.parametrize(
    ("right", "names"),
    [
        ("index(x2) - 1", ["gamma1"]),
        ("index(x2) + 0 + z1", ["z1", "gamma1"]),
        ("-1 + z1 + index(x2, link = cube) + z2", ["z1", "z2", "gamma1"]),
        ("index(L(x2, 1:2))", ["Intercept", "gamma1", "theta1[L(x2, 1)]", "theta1[L(x2, 2)]"]),
        ("0 + index(lag(x2), x1 - z1)", ["gamma1", "theta1[L(x2, 1)]", "theta1[x1 - z1]"]),
        ("0 + L(x1, 1:2) + index(L(x1), link='square')", ["L(x1, 1)", "L(x1, 2)", "gamma1"]),
        ("0 + index + index(x2, link='hermite')", ["index", "gamma1[1]", "gamma1[2]"]),
    ],
)
def test_formulas(data, right, names):
    fit = qr.single_index(f"y ~ {right}", data.assign(index=data.z2))
    assert list(fit.params.index) == names
    assert fit.model.formula == f"y ~ {right}"


def test_every_way_to_name_a_link(data):
    mine, name = qr.Link(lambda u: u**2), "square"  # noqa: F841
    expected = qr.single_index(SQUARE, data, integrated=[])
    for link, links in [("mine", None), ("name", None), ("np.square", None), ("'own'", {"own": mine})]:
        fit = qr.single_index(SQUARE.replace("'square'", link), data, links=links, integrated=[])
        np.testing.assert_allclose(fit.params, expected.params, rtol=1e-7)
        np.testing.assert_allclose(fit.bse, expected.bse, rtol=1e-5)
        pd.testing.assert_series_equal(pickle.loads(pickle.dumps(fit)).predict(data), fit.predict(data))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("square",), "callable"),
        ((np.sin, np.sin), "derivative is"),
        (([np.sin, np.cos], np.cos), "2 functions but 1"),
        ((np.sum,), "one value per index value"),
        ((lambda u: u if u > 0 else 0,), "accept an array"),
    ],
)
def test_bad_links(arguments, message):
    with pytest.raises(qr.InputError, match=message):
        qr.Link(*arguments)


def test_a_link_that_is_undefined_in_some_directions(data):
    data = data.assign(a=data.x1 + 20, b=data.x2 + 20)
    data["y"] = 50 * np.log(0.8 * data.a + 0.6 * data.b) + 0.01 * data.z1
    fit = qr.single_index("y ~ index(a, b, link=np.log)", data)
    np.testing.assert_allclose(fit.theta[0], [0.8, 0.6], atol=0.01)


def test_prediction_has_one_row_for_each_row(data):
    data = data.assign(g=np.tile(["a", "b"], 100)).set_index(np.zeros(200, int))
    data["y"] = np.maximum(data.x1 - data.x1.mean() + data.x2.shift().to_numpy(), 0) ** 2 + 0.1 * data.z2
    before = data.copy()
    step = qr.Link(lambda u: np.where(u > 0, u, 0.0) ** 2)  # noqa: F841
    fit = qr.single_index("y ~ g + offset(z1 / 10) + index(center(x1), L(x2), link=step)", data)
    pd.testing.assert_frame_equal(data, before)
    new = data.iloc[:6].drop(columns="y").assign(x1=[*data.x1.iloc[:5], np.nan])
    np.testing.assert_allclose(fit.predict(new), [np.nan, *fit.fittedvalues.iloc[:4], np.nan])
    assert fit.predict(data.iloc[:0]).empty


def test_results_render_and_escape(data):
    data = data.rename(columns={"x1": "a<b & c_1$"})
    fit = qr.single_index(SQUARE.replace("x1", "`a<b & c_1$`"), data)
    summary = fit.summary()
    assert "theta1[a<b & c_1$]" in summary.as_text()
    assert "a<b" not in summary.as_html() + summary.as_latex()
    assert fit.test("theta1[a<b & c_1$] = theta1[x2]").pvalue > 0.05
    assert list(fit.tidy()["term"]) == list(fit.cov_params().index) == list(fit.conf_int().index)
    assert fit.unit_roots().index[-1] == "(residuals)"
    assert "gamma1=" in repr(fit)

    assert "gamma2" in str(summary_col([fit]))

    figure = fit.plot()
    figure.canvas.draw()
    index, partial = figure.axes[0].lines[0].get_data()
    np.testing.assert_allclose(partial - fit.gamma.iloc[0] * index**2, fit.resid, atol=1e-9)
    assert len(figure.axes) == 2
    pyplot.close(figure)


@pytest.mark.parametrize("rows", [7, 12])
def test_a_tiny_sample_is_fitted_with_a_warning(data, rows):
    with pytest.warns(qr.InferenceWarning):
        assert "not testable" in str(qr.single_index(SQUARE, data.iloc[:rows], qr.Quantile(0.9)).summary())


@pytest.mark.parametrize("level", [0.0, 3.0])
@pytest.mark.parametrize("loss", [qr.Quantile(0.5), qr.Huber(), qr.LeastSquares()], ids=repr)
def test_a_constant_response(data, level, loss):
    with pytest.warns(qr.InferenceWarning):
        fit = qr.single_index(SQUARE, data.assign(y=level), loss)
        assert fit.tidy()["std_error"].isna().all()
    np.testing.assert_allclose(fit.fittedvalues, level)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x1", {}, "no index"),
        ("y ~ z1:index(x1, x2)", {}, "term of its own"),
        ("y ~ z1 - index(x1, x2)", {}, "term of its own"),
        ("y ~ log(index(x1, x2))", {}, "term of its own"),
        ("y ~ index()", {}, "no regressors"),
        ("y ~ index(x1, x2, 'square')", {}, "link='name'"),
        ("y ~ index(x1, x2, link='sqare')", {}, "not a link"),
        ("y ~ index(x1, x9)", {}, "'x9' is not a column"),
        ("y ~ index(x1, y)", {}, "response"),
        ("y ~ index(x1, factor(z1 > 0))", {}, "categorical"),
        ("y ~ index(x1, x1)", {}, "named"),
        ("y ~ index(x1, 2 * x1, link='cube')", {}, "'2 . x1' is determined by 'x1'"),
        ("y ~ x1 + index(x1, x2)", {}, "linearly dependent"),
        ("y ~ index(x1, log(z1))", {}, "undefined in rows"),
        ("y ~ index(L(x1, 198), x2)", {}, "2 rows can be used.*3 parameters"),
        ("y ~ index(z1, z2, link=np.log)", {}, "link is NaN"),
        ("y ~ index(z1, z2)", {"leads_lags": 1}, "no regressor is integrated"),
        (SQUARE, {"leads_lags": 10**9}, "too many"),
        (SQUARE, {"leads_lags": -1}, "leads_lags"),
        (SQUARE, {"integrated": ["x3"]}, "integrated names 'x3'"),
        (SQUARE, {"links": {"mine": qr.Link(np.tanh)}}, "no index"),
        (SQUARE, {"loss": "huber"}, "loss must be"),
        (SQUARE, {"cov_type": "boot"}, "no bootstrap"),
        (SQUARE, {"cov_kwds": {"kernel": "parzen"}}, "takes only"),
        (SQUARE, {"n_starts": 0}, "n_starts"),
        (SQUARE, {"n_directions": 10**9}, "n_directions"),
        (SQUARE, {"start": [[1, 1]]}, "each of the 2 indices"),
        (SQUARE, {"start": [[0, 0], None]}, "not all zero"),
        ("y ~ index(x1, x2, link=np.exp)", {"start": [-1, 1]}, "positive first entry"),
    ],
)
def test_bad_input(data, formula, options, message):
    with pytest.raises(qr.InputError, match=message):
        qr.single_index(formula, data, **options)


def test_dates_are_put_in_order(data):
    dated = data.set_axis(pd.date_range("2000", periods=200))
    forward, backward = (qr.single_index(SQUARE, rows, seed=1) for rows in (dated, dated[::-1]))
    pd.testing.assert_frame_equal(backward.tidy(), forward.tidy())


@pytest.mark.parametrize("options", [{"cov_type": "hac"}, {"leads_lags": 1}])
def test_shuffled_dates_give_the_clean_fit_in_the_callers_order(data, options):
    dated = data.assign(when=pd.date_range("2000", periods=200).strftime("%b %d, %Y"))
    shuffled = dated.sample(frac=1, random_state=0)
    clean, fit = (
        qr.single_index(FULL, data, **options),
        qr.single_index(FULL, shuffled, time="when", **options),
    )
    pd.testing.assert_frame_equal(fit.tidy(), clean.tidy())
    assert list(fit.resid.index) == [row for row in shuffled.index if row in clean.resid.index]
    for ours, expected in [
        (fit.resid, clean.resid),
        (fit.fittedvalues, clean.fittedvalues),
        (fit.predict(), clean.predict()),
        (fit.get_prediction(shuffled).se, clean.get_prediction(data).se),
    ]:
        np.testing.assert_allclose(ours.sort_index(), expected, atol=1e-9)


def test_a_subset_keeps_the_lags_and_a_panel_is_refused(data):
    formula = "y ~ index(x1, x2, link='square') + index(L(z1), z2)"
    by_hand = data.assign(past=data.z1.shift()).query("z2 > 0")
    expected = qr.single_index(formula.replace("L(z1)", "past"), by_hand)
    assert qr.single_index(formula, data, subset="z2 > 0").objective == pytest.approx(expected.objective)
    panel = data.assign(firm=np.repeat(["a", "b"], 100))
    with pytest.raises(qr.InputError, match="one series"):
        qr.single_index(FULL, panel, entity="firm")
    one = qr.single_index(FULL, panel, entity="firm", subset="firm == 'b'")
    np.testing.assert_allclose(one.params, qr.single_index(FULL, data[100:]).params)


@pytest.mark.parametrize("loss", [qr.Quantile(0.3), qr.Huber(1.0), qr.Huber(1.345, scale="mad")], ids=repr)
@pytest.mark.parametrize("fill", [1e20, -1e36])
def test_a_fill_value_counts_as_any_far_response(data, loss, fill):
    wild, tame = (
        qr.single_index(FULL, data.assign(y=data.y.mask(data.index == 50, value)), loss)
        for value in (fill, np.sign(fill) * 2e3)
    )
    assert ((wild.params - tame.params).abs() / tame.bse).max() < 1e-3
    np.testing.assert_allclose(wild.fittedvalues, tame.fittedvalues, atol=1e-3)
    np.testing.assert_allclose(wild.bse, tame.bse, rtol=1e-3)
    assert wild.resid[50] == pytest.approx(fill)
    assert wild.objective == pytest.approx(wild.loss.rho(wild.resid.to_numpy()).sum())


def test_far_responses_that_the_model_explains_are_fitted():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(2, 100)) * np.where(np.arange(100) < 5, 1e3, 1.0)
    frame = {"y": (0.6 * x[0] + 0.8 * x[1]) ** 2 + 0.1 * rng.normal(size=100), "a": x[0], "b": x[1]}
    with pytest.warns(qr.InferenceWarning, match="barely identified"):
        fit = qr.single_index("y ~ 0 + index(a, b, link='square')", frame)
    assert fit.resid.abs().max() < 1


def test_the_plot_takes_axes_and_labels(data):
    from matplotlib.figure import Figure

    figure = Figure()
    axes = figure.subplots(1, 3)
    assert qr.single_index(FULL, data).plot(ax=axes, labels={"z1": "Inflation"}) is figure
    assert "Inflation" in axes[2].get_xlabel()
