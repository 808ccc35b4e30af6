"""Whatever is typed, the parsers give an answer or an InputError in the user's terms."""

import os
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qreg_ts import InputError
from qreg_ts.formula import build_design
from qreg_ts.formula.combinations import read_combination
from qreg_ts.formula.restrictions import parse_restrictions
from tests.formula import fuzz, r_formulas

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.DataWarning")
N_TEXTS = int(os.environ.get("QREG_TS_FORMULAS", 1000))
INTERNAL = re.compile(
    r"object (is|has)|NoneType|unhashable|positional|ndarray|operand"
    r"|<(class|function|module|bound|lambda)|np\.\w+64"
)
NAMES = ["Intercept", "x", "z", "L(y, 1)", "L(y, 2)", "g[T.b]", "g[T.c]", "x:z"]
DATA = r_formulas.table(60).assign(date=pd.date_range("2020-01-01", periods=60))
DATA["gappy"] = DATA.x.where(DATA.x > -1)
# The caller's names that the texts mention.
items, table = [2, 3], {"a": 1.5}


def read_formula(text):
    design = build_design(text, DATA)
    assert np.isfinite(design.X).all() and np.isfinite(design.y).all(), text
    np.testing.assert_allclose(design.encoder.encode(DATA).X[design.rows], design.X, atol=1e-9, err_msg=text)


def read_condition(text):
    assert build_design("y ~ 1", DATA, subset=text).selected.any(), text


def read_hypothesis(text):
    matrix = parse_restrictions(text, NAMES).matrix
    assert np.isfinite(matrix).all() and matrix.any(axis=1).all(), text


def read_function(text):
    assert np.isfinite(read_combination(text, NAMES, np.arange(8.0) - 2).value), text


READERS = {
    "formula": (fuzz.formula, read_formula),
    "subset": (fuzz.condition, read_condition),
    "hypothesis": (fuzz.hypothesis, read_hypothesis),
    "combine": (fuzz.combination, read_function),
}


def is_accepted(read, text):
    try:
        read(text)
    except InputError as error:
        assert not INTERNAL.search(str(error)), text
        return False
    return True


@pytest.mark.parametrize("kind", READERS)
def test_senseless_and_damaged_text(kind):
    make, read = READERS[kind]
    accepted = sum(is_accepted(read, make(seed)) for seed in range(N_TEXTS))
    assert 0.01 * N_TEXTS < accepted < 0.5 * N_TEXTS


@given(st.text() | st.text("xzg()[]`'+-*/:^=<,.~ 01eL"))
def test_any_text(text):
    is_accepted(read_formula, f"y ~ {text}")
    for _, read in READERS.values():
        is_accepted(read, text)


TOO_LARGE = {
    "characters": "x + " * 100_000 + "x = 0",
    "sum": "g+" * 90_000 + "g = 0",
    "brackets": "(" * 2000 + "x" + ")" * 2000 + " = 0",
    "brackets in a name": "C(" * 30_000 + "g" + ")" * 30_000 + " = 0",
    "signs": "-" * 5000 + "x = 0",
    "restrictions": "x=0," * 40_000 + "x=0",
    "list": ["x = 0"] * 100_000,
}


@pytest.mark.parametrize("case", TOO_LARGE)
def test_a_hypothesis_beyond_a_limit_is_refused_briefly(case):
    with pytest.raises(InputError, match="limit") as error:
        parse_restrictions(TOO_LARGE[case], NAMES)
    assert len(str(error.value)) < 400
