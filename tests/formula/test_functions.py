"""Functions, categories and matrices in a formula. test_model_matrix.py compares them with R."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts import DataWarning, InputError
from qreg_ts.formula import build_design

GRADES = ["low", "mid", "high"]


@pytest.fixture
def data():
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"y": rng.normal(size=60), "x": rng.normal(size=60), "z": rng.uniform(1, 5, 60)})
    frame["k"], frame["g"] = rng.integers(1, 4, 60), rng.choice(list("abc"), 60)
    frame["r"] = pd.Categorical(rng.choice(GRADES, 60), GRADES, ordered=True)
    frame["text"] = frame.r.astype(str)
    return frame


def column(term, data):
    return build_design(f"y ~ {term}", data).encoder.encode(data).X[:, 1]


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(r >= 'mid')", lambda d: d.r >= "mid"),
        ("I('mid' > r)", lambda d: d.r < "mid"),
        ("I(factor(r) > 'low')", lambda d: d.r > "low"),
        ("I(ordered(text, c('low', 'mid', 'high')) < 'high')", lambda d: d.r < "high"),
        ("I(r > L(r))", lambda d: np.r_[np.nan, np.diff(d.r.cat.codes) > 0]),
        ("r.ge('mid')", lambda d: d.r >= "mid"),
        ("I(r == text & g != 'a')", lambda d: d.g != "a"),
        ("I(r not in ['low'])", lambda d: d.r != "low"),
        ("I(C(k) > 1)", lambda d: d.k > 1),
    ],
)
def test_ordered_categories_compare_by_their_order(data, term, expected):
    np.testing.assert_array_equal(column(term, data), np.asarray(expected(data), float))


def test_the_order_is_kept_for_new_data_that_has_plain_text(data):
    encoder = build_design("y ~ I(r >= 'mid')", data).encoder
    assert encoder.encode({"r": ["high", "low"]}).X[:, 1].tolist() == [1, 0]


def test_dates_as_iso_text_can_be_compared_and_others_cannot(data):
    days = pd.date_range("2019-12-01", periods=60)
    np.testing.assert_array_equal(
        column("I(s >= '2020-01-01')", data.assign(s=days.strftime("%Y-%m-%d"))), days.year == 2020
    )
    with pytest.raises(InputError, match="to_datetime"):
        column("I(s >= '01/01/2020')", data.assign(s=days.strftime("%m/%d/%Y")))


def test_a_column_of_dates_is_compared_with_dates_that_have_one_reading(data):
    data["day"] = pd.date_range("2019-12-01", periods=60)
    assert column("I(day >= as.Date('2020-01-01'))", data).sum() == 29
    assert column("I(day %in% c('2020-01-01', '2019-12-25'))", data).nonzero()[0].tolist() == [24, 31]
    assert column("I(day %in% as.Date(c('2020-01-01')))", data).sum() == 1
    with pytest.raises(InputError, match="cannot be told apart"):
        column("I(day > '01/02/2020')", data)


@pytest.mark.parametrize("term", ["I(r %in% c('low', 'Mid'))", "I(g != 'a ')", "I('2' == C(k))"])
def test_a_value_that_nearly_matches_a_category_warns(data, term):
    with pytest.warns(DataWarning, match="no row is .* Did you mean"):
        build_design(f"y ~ {term}", data)


def test_a_pickle_of_the_first_release_goes_on_comparing_by_the_alphabet(data):
    encoder = build_design("y ~ I(r >= 'mid')", data).encoder
    del encoder.memory.alphabetical
    stored = pickle.loads(pickle.dumps(encoder))
    np.testing.assert_array_equal(stored.encode(data).X[:, 1], data.text >= "mid")


@pytest.mark.parametrize(
    ("text", "message"),
    [("y;x\n1;2\n", "sep=';'"), ("y\tx\n1\t2\n", r"sep='\\t'"), ("Table 1,,\ny,x,z\n1,2,3\n", "skiprows")],
)
def test_a_file_whose_header_was_misread_gets_the_argument_that_mends_it(text, message):
    with pytest.raises(InputError, match=message):
        build_design("y ~ x", pd.read_csv(io.StringIO(text)))


def test_a_spreadsheets_column_of_numbers_with_one_word_is_explained(data):
    data["x"] = data.x.astype(object).mask(data.index == 7, "n.a.")
    for formula, weights in (("y ~ x", None), ("y ~ z", "x")):
        with pytest.raises(InputError, match=r"na_values=\['n\.a\.'\]"):
            build_design(formula, data, weights=weights)


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("x.interpolate()", lambda x: x.interpolate()),
        ("x.bfill()", lambda x: x.bfill()),
        ("x.where(x.notna(), 7)", lambda x: x.fillna(7)),
        ("x.mask(x > 0, 0)", lambda x: x.clip(upper=0)),
        ("x.add(1, fill_value=0)", lambda x: x.fillna(0) + 1),
        ("np.fmax(x, 0)", lambda x: np.fmax(x, 0)),
        ("x.gt(0)", lambda x: (x > 0).where(x.notna())),
    ],
)
def test_what_fills_missing_values_does_so(data, term, expected):
    data.loc[[5, 6, 40], "x"] = np.nan
    design, values = build_design(f"y ~ {term}", data), expected(data.x).astype(float).dropna()
    np.testing.assert_array_equal(design.X[:, 1], values)


def test_membership_takes_every_item_of_any_kind_of_list(data):
    data["k"] = np.arange(60) * 500
    as_set, as_index = {500, 15_000}, pd.Index([500, 15_000])  # noqa: F841
    assert column("I(k %in% range(20000))", data).sum() == 40
    assert build_design("y ~ I(k %in% as_set) + I(k %in% as_index)", data).X.sum(axis=0).tolist() == [
        60,
        2,
        2,
    ]


def test_an_item_of_the_callers_list_is_kept(data):
    weights, table, series = [2, 3], {"a": [5, 7]}, pd.Series({"slope": 11.0})  # noqa: F841
    design = build_design("y ~ I(x * weights[0] * table['a'][-1] * series['slope'])", data)
    assert pickle.loads(pickle.dumps(design)).encoder.encode({"x": [1.0]}).X[0, 1] == 154


@pytest.mark.parametrize(
    "term",
    [
        "bs(z, knots=3, degree=1)",
        "bs(z, df=5, Boundary.knots=c(2, 4))",
        "ns(z)",
        "ns(z, knots=quantile(z, c(.25, .75)), Boundary.knots=range(z))",
        "poly(x, z, degree=2)",
        "poly(z, 3, raw=TRUE)",
        "scale(cbind(x, z))",
        "cut(z, 3)",
        "factor(g, labels=c('u', 'v', 'w'))",
        "ifelse(z > 3, 'hi', ifelse(x > 0, 'mid', g))",
        "interaction(g, k)",
        "I(z - max(z, 0))",
    ],
)
def test_two_rows_are_encoded_as_they_were_in_the_fit(data, term):
    design = pickle.loads(pickle.dumps(build_design(f"y ~ {term}", data)))
    np.testing.assert_allclose(design.encoder.encode(data.iloc[[7, 3]]).X, design.X[[7, 3]], atol=1e-12)


def test_intervals_and_combinations_have_the_names_that_r_gives(data):
    design = build_design("y ~ 0 + cut(z, c(-Inf, 2.5, 1000), include.lowest=TRUE)", data)
    assert design.encoder.codings[0].levels == ["[-Inf,2.5]", "(2.5,1e+03]"]
    assert build_design("y ~ interaction(g, k)", data).encoder.codings[0].levels[:4] == [
        "a.1",
        "b.1",
        "c.1",
        "a.2",
    ]


def test_the_callers_function_keeps_a_name_that_is_now_built_in(data):
    def cut(values):
        return values.clip(upper=3)

    design = pickle.loads(pickle.dumps(build_design("y ~ cut(z)", data)))
    assert design.encoder.encode({"z": [2.0, 9.0]}).X[:, 1].tolist() == [2, 3]


def test_tied_knots_of_a_natural_spline_warn(data):
    with pytest.warns(DataWarning, match="coincide"):
        build_design("y ~ ns(pmax(z, 3), 4)", data)


def test_a_negative_lag_in_rs_spelling_warns_once_with_both_meanings(data):
    with pytest.warns(DataWarning, match=r"L\(x, 1\) for the past, or L\(x, -1\) for the future"):
        design = build_design("y ~ lag(x, -1)", data)
    np.testing.assert_array_equal(design.encoder.encode(data).X[:-1, 1], data.x[1:])
    build_design("y ~ L(x, -1)", data)


def test_a_matrix_gives_a_column_each_and_is_sorted_with_the_rows(data):
    data = data.set_axis(pd.date_range("2000-01-01", periods=60))
    expected = qr.rq("y ~ L(x) + L(z)", data).params.to_numpy()
    data = data[::-1]
    X, table = data[["x", "z"]].to_numpy(), data[["x", "z"]]  # noqa: F841
    np.testing.assert_allclose(qr.rq("y ~ L(X)", data).params, expected)
    assert build_design("y ~ table", data).names == ["Intercept", "table[x]", "table[z]"]
    fit = qr.rq("y ~ X", {"y": data.y.to_numpy(), "X": X})
    assert fit.params.index.tolist() == ["Intercept", "X[1]", "X[2]"]
    np.testing.assert_allclose(fit.predict({"X": X[:3]}), fit.fittedvalues[:3])
    with pytest.raises(InputError, match="matrix of 2 columns"):
        fit.predict(data)
    with pytest.raises(InputError, match="has 60 rows"):
        qr.rq("y ~ X", data[:50])


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (".", r"not numbers: '\.'.*na_values=\['\.'\]"),
        ("#DIV/0!", r"na_values=\['#DIV/0!'\]"),
        ("Percent", "'Percent'.*skiprows"),
        ("1,234.5", "'1,234.5'.*thousands=','"),
        ("1,5", "'1,5'.*decimal=','"),
        ("3.5%", "'3.5%'"),
    ],
)
@pytest.mark.parametrize("formula", ["y ~ x", "x ~ y", "y ~ log(x)", "y ~ I(x > 0)", "y ~ bs(x, 4)"])
def test_the_cell_that_made_a_column_text_is_quoted(data, cell, message, formula):
    data["x"] = data.x.round(3).astype(str)
    data.loc[30, "x"] = cell
    with pytest.raises(InputError, match=f"'x' holds numbers stored as text.*{message}"):
        build_design(formula, data)


@pytest.mark.parametrize("mark", [".", "..", ":", "n.a.", "#N/A N/A"])
@pytest.mark.parametrize("formula", ["y ~ x", "x ~ y", "y ~ L(abs(d(log(x))))"])
def test_a_mark_for_missing_values_in_many_rows_is_quoted(data, mark, formula):
    data["x"] = data.x.round(3).astype(str)
    data.loc[[3, 30, 31], "x"] = mark
    with pytest.raises(InputError, match="'x' holds numbers stored as text") as caught:
        build_design(formula, data)
    assert f"na_values=[{mark!r}]" in str(caught.value)
    assert "skiprows" not in str(caught.value)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ("1/z", r"I\(1/z\)"),
        ("x:1", r"I\(1/z\)"),
        ("(1 + x):g", "intercept"),
        ("lead(x)", r"L\(x, -4\)"),
        ("F(x, 4)", r"L\(x, -4\)"),
        ("ln(z)", r"log\(x\)"),
        ("cumsum(z)", r"np.cumsum"),
        ("pi(z)", "no function 'pi'"),
        ("sqrt(x, z)", r"do not fit sqrt\(x\)"),
        ("np.sqrt(x, z)", "takes 1 argument"),
        ("bs(z, nots=3)", r"no argument 'nots'.*Boundary.knots"),
        ("season(perod=3)", "no argument 'perod'"),
        ("I(x - mean(x, 0.1))", r"do not fit mean"),
        ("x.rolling(3).foo()", "no method or property 'foo'"),
        ("x.clip(foo=1, lower='a')", "cannot be used with these arguments"),
        ("x[1]", r"For a lag write L\(x\)"),
        ("I(x - quantile(x)[2])", "R counts from 1"),
        ("I(text >= 'mid')", "have no order"),
        ("text.between('low', 'mid')", "by the alphabet"),
        ("L2.x", r"Stata's L2.x is L\(x, 2\)"),
        ("i.k", r"C\(k\)"),
        ("c.x#c.z", "a:b"),
        ("data$x", "without its table"),
        ("splines::bs(z, 4)", "leave out the R package"),
        ("x \u2212 z", "typographic"),
        ("GRADES", "a variable beside it"),
        ("I(C(g) < 'b')", "have no order"),
        ("I(r >= 'medium')", "'medium' is not among"),
        ("I(k %in% c('1'))", "holds text"),
        ("relevel(g, 'q')", "baseline"),
        ("bs(z, knots=30)", "between the boundary knots"),
        ("factor(g, labels=c('u', 'v'))", "2 labels for 3 levels"),
    ],
)
def test_a_mistake_is_explained_in_the_users_terms(data, terms, message):
    with pytest.raises(InputError, match=message):
        build_design(f"y ~ {terms}", data)


def names(count, between=" + "):
    return between.join(f"v{k}" for k in range(count))


TOO_LARGE = {
    "lags": "L(y, 1:1000000)",
    "lags of lags": "L(L(L(y, 1:100), 1:100), 1:100)",
    "many lags": " + ".join(f"L(x + {k}, 1:5000)" for k in range(1000)),
    "many lists": " + ".join(f"I(k %in% {k}:600000)" for k in range(1000)),
    "harmonics": "harmon(100000, 1000000)",
    "power": f"({names(26)})^26",
    "product": names(40, " * "),
    "square of a square": f"(({names(100)})^2):(({names(100)})^2)",
    "brackets": "(" * 2000 + "x" + ")" * 2000,
    "calls": "log(" * 2000 + "x" + ")" * 2000,
    "signs": "I(" + "-" * 2000 + "x)",
    "chain": "I(" + "x + " * 5000 + "x)",
    "comparisons": "I(" + "0 < (" * 40 + "x" + ") < 1" * 40 + ")",
    "terms": names(12_000),
    "characters": "x + " * 100_000 + "x",
    "range": "I(k %in% range(10^12))",
    "basis": "poly(x, z, y, degree=40)",
    "categories": ":".join(f"C(k + {k})" for k in range(30)),
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_formula_beyond_a_limit_is_refused_briefly(data, case):
    with pytest.raises(InputError, match="limit") as error:
        build_design(f"y ~ {TOO_LARGE[case]}", data)
    assert len(str(error.value)) < 400


def test_a_formula_at_the_limits_is_fitted_and_stored(data):
    deep = "abs(" * 49 + "I(" + "z + " * 140 + "z" + ")" * 50
    design = pickle.loads(pickle.dumps(build_design(f"y ~ {deep} + (x + z + k)^1000000", data)))
    assert design.X.shape[1] == 9
    np.testing.assert_allclose(design.encoder.encode(data).X[:, 1], 141 * data.z)
