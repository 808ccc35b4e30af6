"""R's spellings, and each way in which plain formulaic goes wrong."""

import pickle

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from scipy.interpolate import CubicSpline

from qreg_ts import DataWarning, InputError
from qreg_ts.formula import build_design


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    columns = {"y": rng.normal(size=40), "x": rng.integers(1, 30, 40), "z": rng.uniform(1, 4, 40)}
    return pd.DataFrame(columns | {"g": list("abcd") * 10, "h": list("uuuuvvvv") * 5, "a.b": rng.random(40)})


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(x^2)", lambda d: d.x**2),
        ("I(-x^2 + 2^-1)", lambda d: 0.5 - d.x**2),
        ("I(z**2/2)", lambda d: d.z**2 / 2),
        ("exp10(z)", lambda d: 10**d.z),
        ("sqrt(x)", lambda d: d.x**0.5),
        ("log(x, 2)", lambda d: np.log2(d.x)),
        ("log(x, base = 10)", lambda d: np.log10(d.x)),
        ("log(a.b)", lambda d: np.log(d["a.b"])),
        ("a.b", lambda d: d["a.b"]),
        ("np.log1p(x)", lambda d: np.log(1 + d.x)),
        ("I(x %% 4 + x %/% 4)", lambda d: d.x % 4 + d.x // 4),
        ("I(x > 5 & !(z > 2) | g == 'a')", lambda d: ((d.x > 5) & (d.z <= 2)) | (d.g == "a")),
        ("I(5 < x <= 20)", lambda d: d.x.between(6, 20)),
        ("I(g %in% c('a', 'd'))", lambda d: d.g.isin(["a", "d"])),
        ("ifelse(y > 0, log(y), -1)", lambda d: np.log(d.y.where(d.y > 0)).fillna(-1)),
        ("pmax(z - 2, 0)", lambda d: (d.z - 2).clip(lower=0)),
        ("scale(z)", lambda d: (d.z - d.z.mean()) / d.z.std()),
        ("I(z / sd(z))", lambda d: d.z / d.z.std()),
    ],
)
def test_a_term_has_its_r_meaning_and_keeps_its_spelling(data, term, expected):
    design = build_design(f"y ~ {term}", data)
    assert design.names == ["Intercept", term]
    np.testing.assert_allclose(design.X[:, 1], expected(data).astype(float))


@pytest.mark.parametrize(
    "terms", ["g*z", "0 + g + h", "g:h", "g/z", "(g + h + z)**2", "g*h - g", "C(g, contr.sum)*h", "z:g - 1"]
)
def test_categoricals_are_coded_as_formulaic_codes_them(data, terms):
    design, expected = build_design(f"y ~ {terms}", data), model_matrix(terms, data)
    assert design.names == list(expected.columns)
    np.testing.assert_allclose(design.X, expected)


def test_factor_names_whole_levels_alike_in_any_dtype(data):
    for dtype in (int, float):
        design = build_design("y ~ factor(k)", data.assign(k=(data.x % 3).astype(dtype)))
        assert design.names == ["Intercept", "factor(k)[T.1]", "factor(k)[T.2]"]


def test_relevel_and_levels_choose_the_baseline(data):
    assert build_design("y ~ relevel(g, ref='c')", data).names[-1].endswith("[T.d]")
    assert build_design("y ~ C(g, levels=['d', 'c', 'b', 'a'])", data).names[-1].endswith("[T.a]")


def test_the_dot_stands_for_the_other_columns(data):
    design = build_design("log(z) ~ . - g - h", data, weights="x")
    assert design.names == ["Intercept", "y", "a.b"]


def test_an_offset_is_taken_from_the_response(data):
    design = build_design("y ~ z + offset(2*x)", data)
    assert design.names == ["Intercept", "z"]
    np.testing.assert_allclose(design.y, data.y - 2 * data.x)


def test_an_unused_level_is_dropped(data):
    data["g"] = pd.Categorical(data.g, ["never", "d", "c", "b", "a"])
    data.loc[data.g == "b", "y"] = np.nan
    assert build_design("y ~ g", data).names == ["Intercept", "g[T.c]", "g[T.a]"]


def test_an_unseen_level_is_named(data):
    with pytest.raises(InputError, match=r"'g' has the level 'new'"):
        build_design("y ~ g", data).encoder.encode({"g": ["a", "new"]})


@pytest.mark.parametrize(
    "term",
    ["C(np.floor(z))", "poly(z, 3)", "bs(z, df=5)", "cr(z, df=4)", "center(z)", "I(z - z.mean())", "g:z"],
)
def test_a_few_rows_are_encoded_as_they_were_in_the_fit(data, term):
    design = pickle.loads(pickle.dumps(build_design(f"y ~ {term}", data)))
    assert np.linalg.matrix_rank(design.X) == design.X.shape[1]
    np.testing.assert_allclose(design.encoder.encode(data.iloc[[7, 3]]).X, design.X[[7, 3]], atol=1e-12)


def test_a_b_spline_continues_its_last_cubic_beyond_the_data(data):
    design = build_design("I(z^3) ~ bs(z, df=5)", data)
    params = np.linalg.lstsq(design.X, design.y)[0]
    np.testing.assert_allclose(design.encoder.encode({"z": [-1.0, 9.0]}).X @ params, [-1, 729], rtol=1e-8)


def test_ns_spans_the_natural_splines_on_the_quantiles(data):
    spline = CubicSpline(np.quantile(data.z, [0, 1 / 3, 2 / 3, 1]), [1, -2, 4, 0], bc_type="natural")
    X = build_design("y ~ ns(z, 3)", data).X
    assert X.shape[1] == 4
    np.testing.assert_allclose(X @ np.linalg.lstsq(X, spline(data.z))[0], spline(data.z), atol=1e-10)


def test_the_callers_names_are_kept_as_they_were(data):
    power, double = 2, lambda values: 2 * values  # noqa: F841
    design = build_design("y ~ I(double(z)^power)", data)
    power = 3  # noqa: F841
    assert pickle.loads(pickle.dumps(design)).encoder.encode({"z": [3.0]}).X[0, 1] == 36


def test_a_users_function_cannot_change_the_data(data):
    def vandal(values):
        values.iloc[:] = np.arange(len(values))
        return values

    before = data.copy()
    build_design("y ~ vandal(z)", data)
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.parametrize("name", ["lambda", "my var", "a<b & c_1", "价格", "2019", 'say "x"', "L", "T"])
def test_awkward_column_names(data, name):
    design = build_design(f"y ~ `{name}` + log(`{name}`)", data.rename(columns={"z": name}))
    assert design.names[1] == name
    np.testing.assert_allclose(design.X[:, 2], np.log(data.z))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y", "response ~ terms"),
        ("y ~ z +", "Cannot read"),
        ("y ~ log(z", "closing"),
        ("y ~ z^2", r"I\(x\^2\)"),
        ("y ~ 2*z", r"in I\(\)"),
        ("y ~ z | g", "Only rq and local_projections"),
        ("y ~ (z | g)", "out of place"),
        ("y ~ my var", "backticks"),
        ("y ~ a.c", "Did you mean 'a.b'"),
        ("y ~ lgo(z)", "no function 'lgo'"),
        ("g ~ z", "categorical or text"),
        ("y ~ log(g)", "categorical or text"),
        ("y ~ y + z", "also a regressor"),
        ("y ~ 0", "no terms"),
        ("y ~ poly(z, 400)", "400 columns from 40 distinct"),
        ("y ~ L(z, 0.5)", "whole numbers"),
        ("y ~ L(z) + L(z, 1:2)", "twice"),
        ("y ~ I(z.__class__)", "not a column"),
        ("y ~ C(z)", "40 levels"),
        ("y ~ season()", "evenly spaced dates"),
    ],
)
def test_a_bad_formula_says_what_is_wrong(data, formula, message):
    with pytest.raises(InputError, match=message):
        build_design(formula, data)


def test_a_term_that_depends_on_the_other_rows_warns_at_prediction(data):
    encoder = build_design(
        "y ~ z.rank() + np.cumsum(z) + z.shift(1) + z.rolling(3).mean() + z.clip(2, 3)", data
    ).encoder
    assert encoder.unrepeatable == ("z.rank()", "np.cumsum(z)")
    with pytest.warns(DataWarning, match="depends on the other rows"):
        encoder.encode(data[:9])
