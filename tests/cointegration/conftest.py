import pytest

from qreg_ts.simulation import dong


@pytest.fixture
def data():
    """Example 4.1 of Dong, Zhou and Tu."""
    return dong.homogeneous(200, seed=1)
