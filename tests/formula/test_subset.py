import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.formula import build_design
from tests.formula.spellings import DAYS, as_csv, lagged_sample

DATA = lagged_sample(pd.bdate_range("1990-01-01", periods=301))
TEXT = as_csv(DATA[::-1], DAYS["American"])
SPRING = (DATA.index >= "1990-03-01") & (DATA.index <= "1990-06-30")


@pytest.mark.parametrize(
    ("subset", "chosen"),
    [
        ("x > 0", DATA.x > 0),
        ("L(y) > 0 & x < 1", (DATA.y.shift() > 0) & (DATA.x < 1)),
        ("Date >= '1990-03-01' & Date <= '1990-06-30'", SPRING),
        (TEXT.x > 0, DATA.x > 0),
        ((TEXT.x > 0).sort_values(), DATA.x > 0),
        (list(TEXT.x > 0), DATA.x > 0),
        (slice("1990-03", "1990-06"), SPRING),
        (slice("03/01/1990", "1990Q2"), SPRING),
        (slice(pd.Timestamp("1990-03-01"), pd.Period("1990-06")), SPRING),
        (slice(None, 1990), DATA.index.year == 1990),
    ],
)
def test_a_subset_is_taken_after_the_lags(subset, chosen):
    expected = DATA.assign(past=DATA.x.shift())[chosen].dropna()
    design = build_design("y ~ L(x)", TEXT, subset=subset)
    np.testing.assert_array_equal(np.column_stack([design.y, design.X[:, 1]]), expected[["y", "past"]])


def test_removing_trading_days_by_hand_points_to_subset():
    with pytest.warns(qr.DataWarning, match="subset="):
        qr.rq("y ~ L(x)", DATA[DATA.x > 0])


def test_rows_outside_the_subset_need_not_be_valid():
    assert qr.rq("y ~ log(x)", DATA, subset="x > 0").nobs == (DATA.x > 0).sum()


@pytest.mark.parametrize(
    ("subset", "message"),
    [
        ("x > 99", "selects none"),
        ("x", "true or false"),
        ("z > 0", "'z' is not a column"),
        ([True, False], "one value for each"),
        (np.arange(301), "True or False for each"),
        (slice("1990", "1991", 2), "no step"),
        (slice("spring", None), "not clearly a time"),
    ],
)
def test_bad_subsets(subset, message):
    with pytest.raises(qr.InputError, match=message):
        qr.rq("y ~ L(x)", DATA, subset=subset)
