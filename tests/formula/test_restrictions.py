import numpy as np
import pytest

from qreg_ts import InputError
from qreg_ts.formula.restrictions import parse_restrictions

NAMES = ["Intercept", "x", "x2", "L(y, 1)", "I(x - 1 > 0)", "g[T.a=b]:x"]


@pytest.mark.parametrize(
    ("text", "row", "bound", "equal"),
    [
        ("x = -1", [0, 1, 0, 0, 0, 0], -1, True),
        ("x == 1e-3", [0, 1, 0, 0, 0, 0], 1e-3, True),
        ("x + 2*x2 <= 1", [0, -1, -2, 0, 0, 0], -1, False),
        ("(x - x2)/4 + 1 >= 3 x", [0, -2.75, -0.25, 0, 0, 0], -1, False),
        ("lag(y) = L( y,1 )*2 - (Intercept)", [1, 0, 0, -1, 0, 0], 0, True),
        ("I(x-1>0) > g[T.a=b]:x", [0, 0, 0, 0, 1, -1], 0, False),
    ],
)
def test_one_restriction(text, row, bound, equal):
    parsed = parse_restrictions(text, NAMES)
    np.testing.assert_allclose(parsed.matrix, [row])
    assert (parsed.bound.tolist(), parsed.equal.tolist(), parsed.labels) == ([bound], [equal], (text,))


def test_chains_lists_and_matrices_agree():
    matrix, bound = np.eye(6)[[1, 1, 2]] * [[1], [-1], [1]], [0, -1, 2]
    for given in ("0 <= x <= 1, x2 >= 2", ["x >= 0", "x <= 1", "x2 >= 2"], (matrix, bound)):
        parsed = parse_restrictions(given, NAMES)
        np.testing.assert_array_equal(parsed.matrix, matrix)
        np.testing.assert_array_equal(parsed.bound, bound)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("x3 >= 0", "'x3' is not a term"),
        ("x * x2 = 0", "not linear"),
        ("1 / x = 2", "not linear"),
        ("x", "needs ="),
        ("x != 0", "out of place"),
        ("x - x = 1", "must involve a term"),
        ("x >= ", "missing"),
        ((np.eye(2), [0, 0]), "shape"),
        (3, "must be text"),
    ],
)
def test_a_bad_restriction_says_what_is_wrong(given, message):
    with pytest.raises(InputError, match=message):
        parse_restrictions(given, NAMES)


WIDE = [
    "Intercept",
    *(f"L(x, {k})" for k in range(4)),
    "L(z, 1)",
    "L(z, 2)",
    "C(g)[T.b]",
    "C(g)[T.c]",
    "bs(w,df=2)[1]",
    "bs(w,df=2)[2]",
    "L(z, 1):C(g)[T.b]",
    "L(z, 1):C(g)[T.c]",
]


@pytest.mark.parametrize(
    ("term", "columns"),
    [
        ("L(x, 1:3)", [2, 3, 4]),
        ("lag(x, k=c(0, 2:3))", [1, 3, 4]),
        ("L(x, [3, 1])", [4, 2]),
        ("L(x, range(0, 2))", [1, 2]),
        ("C(g)", [7, 8]),
        ("g", [7, 8]),
        ("factor(g)", [7, 8]),
        ("bs(w, df = 2)", [9, 10]),
        ("g:L(z)", [11, 12]),
        ("C(g)[T.c]:L(z, 1)", [12]),
    ],
)
def test_a_whole_term_restricts_each_of_its_columns(term, columns):
    parsed = parse_restrictions(f"{term} = 2", WIDE)
    np.testing.assert_array_equal(parsed.matrix, np.eye(len(WIDE))[columns])
    assert parsed.bound.tolist() == [2] * len(columns)


def test_whole_terms_are_summed_and_paired():
    unit = np.eye(len(WIDE))
    np.testing.assert_array_equal(parse_restrictions("sum(L(x, 1:3)) = 1", WIDE).matrix, [unit[2:5].sum(0)])
    paired = parse_restrictions("L(x, 1:2) = L(z, 1:2)", WIDE)
    np.testing.assert_array_equal(paired.matrix, unit[[2, 3]] - unit[[5, 6]])


def test_a_term_stands_for_itself_in_every_regime():
    names = ["low: L(y, 1)", "low: L(y, 2)", "high: L(y, 1)", "high: L(y, 2)"]
    assert parse_restrictions("L(y, 2) = 0", names).matrix.nonzero()[1].tolist() == [1, 3]
    assert parse_restrictions("high: L(y, 1:2) = 0", names).matrix.nonzero()[1].tolist() == [2, 3]


def test_statsmodels_brackets_are_read():
    parsed = parse_restrictions("(x = 0), ((x + x2) / 2 = 1)", NAMES)
    assert parsed.labels == ("x = 0", "(x + x2) / 2 = 1")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("L(x, 1:4) = 0", "'L\\(x, 1:4\\)' is not a term"),
        ("L(x, 1:3) = L(z, 1:2)", "3 columns with one of 2"),
        ("L(x, 1:999999999) = 0", "not a term"),
        ("(" * 2000 + "g" + ")" * 2000 + " = 0", "limit is 50"),
        ("-" * 2000 + "g = 0", "limit is 50"),
        ("L(z) = 1e308 * 10", "finite numbers"),
    ],
)
def test_a_bad_whole_term_or_size_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_restrictions(text, WIDE)
