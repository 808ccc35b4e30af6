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
