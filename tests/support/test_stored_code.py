"""Bytecode in a pickle is never run by another version of Python."""

import pickle

import numpy as np
import pandas as pd
import pytest

import qreg_ts as qr
from qreg_ts.cointegration.links import BUILT_IN
from qreg_ts.support import stored_code


def pickled_by_another_python(value, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stored_code, "PYTHON", "3.0")
        return pickle.dumps(value)


@pytest.fixture
def data():
    x, errors = np.random.default_rng(0).normal(size=(2, 51))
    return pd.DataFrame({"y": x + errors, "x": x})


def test_a_fit_with_a_function_of_its_own_opens_but_does_not_predict(data, monkeypatch):
    factor = 3

    def triple(values):
        return factor * values

    fit = qr.rq("y ~ triple(x)", data)
    opened = pickle.loads(pickled_by_another_python(fit, monkeypatch))
    pd.testing.assert_frame_equal(opened.tidy(), fit.tidy())
    with pytest.raises(qr.InputError, match=r"stored by Python 3\.0"):
        opened.predict(data)


def test_an_imported_function_is_run_by_any_python(data, monkeypatch):
    from scipy.special import expit  # noqa: F401

    fit = qr.rq("y ~ expit(x)", data)
    opened = pickle.loads(pickled_by_another_python(fit, monkeypatch))
    pd.testing.assert_series_equal(opened.predict(data), fit.predict(data))


def test_a_link_of_ones_own_is_refused(monkeypatch):
    pickled = pickled_by_another_python(qr.Link(lambda u: u * np.abs(u)), monkeypatch)
    with pytest.raises(qr.InputError, match=r"^This result .* stored by Python 3\.0"):
        pickle.loads(pickled)


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_built_in_link_is_stored_by_name(name, monkeypatch):
    assert pickle.loads(pickled_by_another_python(BUILT_IN[name], monkeypatch)) is BUILT_IN[name]


def test_a_link_of_ones_own_may_share_a_built_in_name():
    opened = pickle.loads(pickle.dumps(qr.Link(lambda u: 2 * u * u, name="square")))
    assert opened._values(np.array([3.0])) == 18
