"""A name from the data never reaches a spreadsheet as a formula."""

import csv
import io

import numpy as np
import pytest

import qreg_ts as qr


@pytest.mark.parametrize("name", ["=1+1", "+A1", "-A1", "@SUM(A1)"])
def test_text_is_guarded_and_negative_numbers_are_not(name):
    x, noise = np.random.default_rng(0).normal(size=(2, 51))
    fit = qr.rq(f"y ~ `{name}`", {"y": noise - 5 * x, name: x})
    rows = [row for row in csv.reader(io.StringIO(fit.summary().as_csv())) if row]
    assert name not in {cell for row in rows for cell in row}
    (row,) = (row for row in rows if row[0] == f"'{name}")
    assert float(row[1]) == pytest.approx(fit.params[name], abs=1e-3)
