from dataclasses import replace

import pytest

from qreg_ts.datasets import catalogue, files


@pytest.fixture(autouse=True)
def cache(monkeypatch, tmp_path):
    """Give each test an empty cache, and take away the real mirrors so that none can be reached."""
    for name, remote in catalogue.DOWNLOADS.items():
        monkeypatch.setitem(catalogue.DOWNLOADS, name, replace(remote, mirrors=("unreachable://nowhere",)))
    folder = tmp_path / "cache"
    monkeypatch.setattr(files, "cache_folder", lambda: folder)
    return folder
