import pytest

import qreg_ts as qr
from tests.ardl.samples import related


@pytest.fixture(scope="session")
def data():
    return related(0)


@pytest.fixture(scope="session")
def fit(data):
    return qr.qardl("y ~ a + b", data, (2, 2), tau=[0.7, 0.3], seed=0)
