import os

import pytest

from r_bridge import RUnavailableError, session


def pytest_runtest_setup(item):
    """Skip a live test where R is missing, unless the run insists on R."""
    if item.get_closest_marker("live_r"):
        try:
            session.versions(["quantreg", "strucchange", "sandwich", "MASS", "zoo"])
        except RUnavailableError as reason:
            if os.environ.get("QREG_TS_REQUIRE_R"):
                raise
            pytest.skip(str(reason).splitlines()[0])
