"""The `live_r` marker, for every test that pytest collects."""

import os

import pytest


def pytest_runtest_setup(item: pytest.Item) -> None:
    """Skip a live test where R is missing, unless the run insists on R."""
    if item.get_closest_marker("live_r"):
        from r_bridge import RUnavailableError, session

        try:
            session.versions(["quantreg", "strucchange", "sandwich", "MASS", "zoo"])
        except RUnavailableError as reason:
            if os.environ.get("QREG_TS_REQUIRE_R"):
                raise
            pytest.skip(str(reason).splitlines()[0])
