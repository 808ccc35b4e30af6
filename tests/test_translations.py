"""Every call that the manual offers in place of R's, statsmodels' or Stata's runs."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import qreg_ts as qr

DOCS = Path(__file__).parents[1] / "docs"
pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.QregWarning")


def offered_code(page):
    """Return the code in the right-hand column of each table of two columns that is headed qreg_ts."""
    tables = re.findall(r"^\| \w+ \| qreg_ts \|\n((?:\|.*\n)+)", (DOCS / page).read_text("utf-8"), flags=re.M)
    cells = [re.split(r"(?<!\\)\|", row)[2] for table in tables for row in table.splitlines()]
    return [code.replace(r"\|", "|") for cell in cells for code in re.findall("`(.+?)`", cell)]


def as_statement(code):
    """Complete what is only some arguments of rq, or some terms of its formula."""
    if re.match(r"qr\.|fits?\b", code):
        return code.replace("qr.rq(...", 'qr.rq("y ~ x", d')
    return f'qr.rq("y ~ x", d, {code}).bse' if re.match(r"\w+=", code) else f'qr.rq("y ~ {code}", d)'


@pytest.fixture(scope="module")
def d():
    rng, dates = np.random.default_rng(0), pd.period_range("1980Q1", periods=160, freq="Q")
    frame = pd.DataFrame(rng.normal(size=(160, 3)), dates, ["y", "x", "z"])
    return frame.assign(y=frame.y + frame.x, g=rng.integers(1, 9, 160), w=rng.uniform(1, 2, 160))


@pytest.mark.parametrize("page", ["r_users.md", "from_statsmodels.md", "from_stata.md"])
def test_the_offered_calls_run(page, d, tmp_path):
    names = {"qr": qr, "d": d, "new": d[:5], "path": tmp_path / "fit", "R": [[0, 1]], "r": [0]}
    names |= {"X": d[["x", "z"]].to_numpy(), "y": d.y.to_numpy(), "tau": 0.5}
    codes = offered_code(page)
    assert len(codes) > 20
    for code in codes:
        names["fit"] = qr.rq("y ~ x + z + C(g)", d)
        try:
            exec(as_statement(code), names)
        except Exception as error:
            error.add_note(code)
            raise


def test_least_squares_has_statsmodels_errors(d):
    model = smf.ols("y ~ x", d)
    for ours, theirs in [
        ({"cov_type": "iid"}, {}),
        ({"cov_kwds": {"maxlags": 4}}, {"cov_type": "HAC", "cov_kwds": {"maxlags": 4}}),
    ]:
        fit = qr.mreg("y ~ x", d, loss=qr.LeastSquares(), **ours)
        np.testing.assert_allclose(fit.bse, model.fit(**theirs).bse)
