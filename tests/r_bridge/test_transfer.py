"""Formulas, names and awkward data on their way to R."""

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
import r_bridge

pytestmark = pytest.mark.live_r
KNOT = 0.25
NAMES = [
    "two words",
    " padded ",
    'say "hi"',
    "it's",
    "back`tick",
    "back\\slash",
    "温度",
    "a<b & c_1",
    "new\nline",
    "2nd",
    "NA",
    "function",
    "weights",
    "data",
    "column",
    "`); stop('evaluated'); (`",
    ".(stop('evaluated'))",
]


def quoted(name):
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


@pytest.fixture
def data():
    rng, n = np.random.default_rng(0), 151
    frame = pd.DataFrame(rng.normal(size=(n, 4)), pd.date_range("2020-01-01", periods=n), list("yxzv"))
    return frame.assign(
        p=rng.uniform(1, 5, n),
        k=rng.integers(1, 4, n),
        flag=rng.random(n) < 0.4,
        g=rng.choice(["b", "B", "NA", 'a, "c"', " 北京"], n),
        h=pd.Categorical(rng.choice(["low", "high"], n), ["unused", "low", "high"], ordered=True),
    )


def compare(formula, data, route="formula", **options):
    report = r_bridge.compare(qr.rq(formula, data, tau=0.37, **options))
    assert report.ok, report
    assert report.design == route, report
    return report


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ 1",
        "y ~ x - 1",
        "y / p ~ x * z * v - x:z:v",
        "y ~ (x + z + v)^2",
        "y ~ (x + z) * (v + p)",
        "y ~ g * x + h + flag",
        "y ~ 0 + g + x",
        "y ~ h / x",
        "y ~ h + x %in% h",
        "y ~ x:h",
        "y ~ h * factor(k)",
        "y ~ C(k) + I(k^2 * x) + I(x**3) + {x * z}",
        "y ~ I(-x^2) + I((-x)^3) + I(2^-p) + I(x - (z - v)) + I(p %% 2) + I(p // 2)",
        "y ~ 0 + I(x > 0) + I(0 < z < 1) + I(x > 1 | flag) + I(!flag)",
        "log(p, 2) ~ np.exp(x) + sqrt(p) + abs(z) + pmax(v - KNOT, 0) + ifelse(flag, x, 0) + sin(pi * z)",
        "y ~ center(x) + scale(z) + I(v / sd(v)) + Q('p')",
        "y ~ poly(x, 3) + poly(z, 2, raw=True) + bs(p, df=5)",
        "y ~ bs(x, knots=[-0.5, 0.5], degree=2)",
        "d(y) ~ L(y) + lag(x, k=2) + L(d(y), 1:2) + d(z, 7) + L(v, -1) + trend()",
        "y ~ center(L(x)) + I(L(y) > 0) + L(g) + L(z, [1, 3]):h + L(z, [1, 3])",
        "y ~ x + offset(2 * z) + offset(v)",
        "y ~ . - k",
    ],
)
def test_r_builds_the_design_itself(formula, data):
    compare(formula, data)


@pytest.mark.parametrize(
    ("formula", "reason"),
    [
        ("y ~ ns(x, df=3)", "ns(x, df=3) has no exact counterpart"),
        ("y ~ season() + harmon(1)", "season() has no exact counterpart"),
        ("y ~ 0 + I(g == 'b') + x", "has no exact counterpart"),
        ("y ~ I(h > L(h))", "compares categories"),
        ("y ~ C(k, contr.sum)", "has no exact counterpart"),
        ("y ~ poly(L(x), 2)", "refuses the missing values"),
        ("y ~ h:factor(k)", "would code the interaction"),
        ("y ~ x:z + x:h", "would code the interaction"),
    ],
)
def test_otherwise_the_matrix_is_sent_and_the_report_says_why(formula, reason, data):
    report = compare(formula, data, "matrix", weights="p")
    assert any("sent the design matrix" in note and reason in note for note in report.notes)


def test_missing_values_and_zero_weights_drop_the_same_rows(data):
    data.loc[data.index[[5, 40]], "x"] = np.nan
    data.loc[data.index[9], "g"] = None
    data.loc[data.index[[20, 21]], "p"] = [0, np.nan]
    data["k"] = data["k"].astype("Int64").mask(data["z"] > 2) * 2**40
    compare("y ~ L(x) + g + I(k / 1e12) + I(x > 0 & flag)", data, weights="p")


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
def test_lags_and_trends_respect_a_gap_in_the_calendar(data):
    compare("y ~ L(y, 1:2) + trend()", data.drop(data.index[50:53]))


def test_shuffled_rows_with_dates_as_text_reach_r_in_time_order(data):
    shuffled = data.assign(Date=data.index.strftime("%d/%m/%Y")).sample(frac=1, random_state=0)
    compare("y ~ L(y, 1:2) + trend()", shuffled.reset_index(drop=True), weights="p")


@pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
def test_lags_and_trends_stay_within_the_units_of_an_unbalanced_panel(data):
    panel = data.assign(firm=np.arange(151) // 31, year=1980 + np.arange(151) % 31).reset_index(drop=True)
    panel = panel.drop([0, 40, 62, 63]).sample(frac=1, random_state=0)
    compare("y ~ L(y) + d(x, 2) + trend() + C(firm)", panel, entity="firm", time="year")


@pytest.mark.parametrize("subset", ["x > -0.5 & g != 'b'", slice("2020-02-01", "2020-05-15")], ids=str)
def test_a_subset_is_taken_after_the_lags(data, subset):
    assert "subset = " in compare("y ~ L(y) + g + bs(p, df=4)", data, subset=subset, weights="p").r_code
    for loss in (qr.LeastSquares(), qr.Huber(1.0)):
        report = r_bridge.compare(qr.mreg("y ~ L(y) + g", data, loss=loss, subset=subset, cov_type="iid"))
        assert report.ok, report
        assert report.design == "formula"


def test_a_missing_value_in_the_only_column(data):
    data.loc[data.index[[0, 40]], "y"] = np.nan
    compare("y ~ 1", data)


@pytest.mark.parametrize("name", NAMES)
def test_a_name_survives_and_is_never_code(name, data):
    data = data.rename(columns={"x": name, "y": name + "1", "g": name + "2"})
    x, y, g = (quoted(name + suffix) for suffix in ("", "1", "2"))
    formula = f"{y} ~ {x} + {g} + L({x}) + {x}:z"
    report = compare(formula, data, weights="p")
    assert name in set(report.table["term"])
    assert "evaluated" not in report.r_code + compare(f"{formula} + season()", data, "matrix").r_code
    assert name in list(r_bridge.to_r(qr.rq(formula, data, tau=0.37)).rx2("model").names)


@pytest.mark.parametrize("name", ["...", "..1", "(weights)"])
def test_a_name_that_r_keeps_for_itself_goes_in_the_matrix(name, data):
    report = compare(f"y ~ {quoted(name)} + x", data.rename(columns={"z": name}), "matrix")
    assert name in set(report.table["term"])


def test_constraints_find_their_terms_in_an_interaction(data):
    compare("y ~ x:z + h * v + x + z", data, constraints=["x:z >= 0.5", "v <= -0.5"])
