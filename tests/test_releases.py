"""Programs written for a release, and results pickled with it, keep working."""

import json
import lzma
import pickle

import numpy as np
import pytest

import qreg_ts as qr
from scripts.record_release import RELEASES, arguments, numbers, public_names

VERSIONS = sorted({qr.__version__, *(path.stem for path in RELEASES.glob("*.json"))})


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_name_takes_its_arguments(version):
    current = dict(public_names())
    for path, released in json.loads((RELEASES / f"{version}.json").read_text()).items():
        assert path in current
        now, positional = arguments(current[path]), [name for name in released.split() if name[-1] != "="]
        assert now[: len(positional)] == positional, path
        assert {name.rstrip("=") for name in released.split()} <= {name.rstrip("=") for name in now}, path


@pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")
@pytest.mark.parametrize("version", VERSIONS)
def test_stored_results_open_whole(version):
    stored = pickle.loads(lzma.decompress((RELEASES / f"{version}.pickle.xz").read_bytes()))
    for name, (pickled, expected) in stored.items():
        fit = pickle.loads(pickled)
        np.testing.assert_allclose(numbers(fit), expected, rtol=1e-6, err_msg=name)
        assert fit.model.formula in str(fit.summary())
        assert fit.plot().axes
