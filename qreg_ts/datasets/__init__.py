"""The data sets of the examples and the papers. ``describe`` gives each one's columns, source and terms."""

from qreg_ts.datasets.catalogue import describe, is_available
from qreg_ts.datasets.files import DownloadError
from qreg_ts.datasets.loaders import (
    load_electricity,
    load_engel,
    load_hong_kong,
    load_sse,
    load_timber,
    load_welch_goyal,
)

__all__ = [
    "DownloadError",
    "describe",
    "is_available",
    "load_electricity",
    "load_engel",
    "load_hong_kong",
    "load_sse",
    "load_timber",
    "load_welch_goyal",
]
