"""What a user can count on in every model family."""

import inspect
import io
import pickle
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import qreg_ts as qr

NAME = "a<b & c_1"
FAMILIES = {
    "rq": lambda x, data, **options: qr.rq(f"y ~ {x}", data, **options),
    "process": lambda x, data, **options: qr.rq(f"y ~ {x}", data, tau=[0.3, 0.6], **options),
    "constrained": lambda x, data, **options: qr.rq(
        f"y ~ {x}", data, constraints="Intercept >= 0", **options
    ),
    "mreg": lambda x, data, **options: qr.mreg(f"y ~ {x}", data, **options),
    "rq_shape": lambda x, data, **options: qr.rq_shape(f"y ~ {x}", data, degree=2, **options),
    "first_price": lambda x, data, **options: qr.first_price(f"y ~ {x}", data, degree=2, **options),
    "tqar": lambda x, data, **options: qr.tqar(f"y ~ {x}", data, threshold="u", tau=[0.3, 0.6], **options),
    "single_index": lambda x, data, **options: qr.single_index(f"y ~ {x} + index(u, v)", data, **options),
}
ESTIMATORS = [qr.rq, qr.mreg, qr.rq_shape, qr.first_price, qr.tqar, qr.single_index]
TIDY = ["term", "estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")


def sample():
    rng = np.random.default_rng(0)
    x, u, v = rng.uniform(1, 3, (3, 150)).repeat(2, axis=1)
    columns = {
        "y": 2 + x + u + v + rng.random(300),
        "x": x,
        NAME: x,
        "u": u,
        "v": v,
        "auction": np.arange(300) // 2,
    }
    return pd.DataFrame(columns, pd.date_range("2001", periods=300))


@pytest.fixture(scope="module", params=FAMILIES)
def family(request):
    return FAMILIES[request.param]


@pytest.fixture(scope="module")
def fit(family):
    return family(f"`{NAME}`", sample(), seed=0)


def test_the_shared_members(fit):
    assert fit.nobs == len(fit.model.endog) == len(fit.model.exog) == 300
    assert fit.model.endog_names == "y"
    assert fit.objective > 0
    assert isinstance(fit.params, pd.Series | pd.DataFrame)
    assert fit.model.formula in repr(fit)
    assert list(fit.tidy().columns[-7:]) == TIDY
    assert NAME in list(fit.tidy().term)
    for method in (fit.summary, fit.tidy):
        assert inspect.signature(method).parameters["alpha"].kind is inspect.Parameter.KEYWORD_ONLY


def test_users_text_stays_text(fit):
    for shown in (fit.summary(), qr.table(fit)):
        assert NAME in shown.as_text()
        assert "a&lt;b &amp; c_1" in shown._repr_html_()
        assert r"a\textless{}b \& c\_1" in shown.as_latex()
        assert NAME not in shown.as_html() + shown.as_latex()
    assert isinstance(fit.summary(), qr.Summary)
    assert r"a&lt;b &amp; c\_1" in qr.table(fit).as_markdown()


def test_it_plots(fit):
    figure = fit.plot()
    assert isinstance(figure, Figure)
    assert any(axes.lines for axes in figure.axes)
    figure.savefig(io.BytesIO())


def test_it_predicts_a_row_for_each_row_and_pickles(fit):
    new = sample()[:5]
    new.loc[new.index[2], NAME] = np.nan
    copy = pickle.loads(pickle.dumps(fit))
    predicted = pd.DataFrame(copy.predict(new))
    assert predicted.index.equals(new.index)
    assert predicted.isna().all(axis=1).tolist() == [False, False, True, False, False]
    pd.testing.assert_frame_equal(predicted, pd.DataFrame(fit.predict(new)))
    assert str(copy.summary()) == str(fit.summary())


def test_the_callers_data_is_left_alone(family):
    data = sample()
    family("x", data).summary()
    pd.testing.assert_frame_equal(data, sample())


@pytest.mark.parametrize(
    ("terms", "change", "options", "message"),
    [
        ("nothing", None, {}, "'nothing' is not a column"),
        ("x + I(2*x)", None, {}, "dependent"),
        ("log(x - 2)", None, {}, "infinite or undefined"),
        ("x", lambda d: d.assign(x=d.x.round(2).astype(str)), {}, "stored as text"),
        ("x", lambda d: d.assign(x=d.x.shift(2)), {"missing": "raise"}, "missing in rows"),
        ("x", lambda d: d[:1], {}, "rows"),
        ("x", None, {"seed": "abc"}, "seed"),
        ("x", None, {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_input_is_an_input_error(family, terms, change, options, message):
    with pytest.raises(qr.InputError, match=message):
        family(terms, change(sample()) if change else sample(), **options)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_shared_arguments(estimator):
    parameters = inspect.signature(estimator).parameters
    assert list(parameters)[:2] == ["formula", "data"]
    seed = 0 if estimator is qr.single_index else None  # Its summary shows a simulated p-value.
    for name, default in {"missing": "drop", "seed": seed, "n_jobs": None, "progress": None}.items():
        assert (parameters[name].kind, parameters[name].default) == (inspect.Parameter.KEYWORD_ONLY, default)


def test_a_table_shows_each_fits_own_numbers():
    data = sample()
    median, mean = qr.rq("y ~ x + u", data), qr.mreg("y ~ x + I(v * 1e6)", data)
    cells = qr.table({"Median": median, "Huber": mean}, digits=2).to_frame()
    assert cells.loc["x"].tolist() == [f"{fit.params['x']:.2f}***" for fit in (median, mean)]
    assert cells.iloc[3].tolist() == [f"({fit.bse['x']:.2f})" for fit in (median, mean)]
    assert cells.loc["u", "Huber"] == ""
    assert cells.loc["I(v * 1e6)", "Huber"] == f"{mean.params.iloc[2]:.1e}***"
    assert "*" not in qr.table(median, stars=False).to_frame().to_string()
    with pytest.raises(qr.InputError, match="one heading"):
        qr.table([median, mean], names=["only one"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(fit, tmp_path):
    body = "\n\n".join([qr.table(fit).as_latex(), fit.summary().as_latex()])
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
