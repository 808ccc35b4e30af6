"""Programs written for a release, and results pickled with it, keep working."""

import json
import lzma
import pickle
from functools import cache

import numpy as np
import pytest

from scripts.record_release import RELEASES, arguments, attributes, defaults, public_names
from scripts.release_samples import fits, other_results, plain, readings
from tests.test_interface import sample

pytestmark = pytest.mark.filterwarnings("ignore::qreg_ts.InferenceWarning")

VERSIONS = sorted(path.name for path in RELEASES.iterdir() if path.is_dir())
#: Defaults that docs/upgrade.md lists as changed, with the value that they have today.
CHANGED_DEFAULTS = {
    "RegressionResults.test": {"method": "None"},
    "SingleIndexResults.test": {"method": "None"},
}


def unpack(path):
    return pickle.loads(lzma.decompress(path.read_bytes()))


@cache
def stored(version):
    return unpack(RELEASES / version / "results.pickle.xz")


@cache
def made_today():
    return {name: make() for name, make in fits().items()} | dict(other_results())


def interface(version):
    return json.loads((RELEASES / version / "interface.json").read_text())


def assert_keeps(now, then, where):
    """A mapping or a table may have gained entries. Everything else is as it was."""
    if isinstance(then, dict):
        assert set(then) <= set(now), where
        for key in then:
            assert_keeps(now[key], then[key], f"{where}[{key}]")
    elif isinstance(then, list):
        assert len(now) == len(then), where
        for entry, old in zip(now, then, strict=True):
            assert_keeps(entry, old, where)
    elif isinstance(then, float):
        assert (
            (np.isnan(now) and np.isnan(then)) or now == then or abs(now - then) <= 1e-6 * abs(then) + 1e-9
        ), where
    else:
        assert now == then, where


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_name_takes_its_arguments(version):
    current = dict(public_names())
    first_record = json.loads((RELEASES / "0.1.0.json").read_text())
    for path, released in (first_record | interface(version)["arguments"]).items():
        assert path in current
        now, positional = arguments(current[path]), [name for name in released.split() if name[-1] != "="]
        assert now[: len(positional)] == positional, path
        assert {name.rstrip("=") for name in released.split()} <= {name.rstrip("=") for name in now}, path


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_default_stands(version):
    current = dict(public_names())
    for path, released in interface(version)["defaults"].items():
        changed = CHANGED_DEFAULTS.get(".".join(path.split(".")[-2:]), {})
        assert_keeps(defaults(current[path]), released | changed, path)


@pytest.mark.parametrize("version", VERSIONS)
def test_new_results_have_every_released_attribute(version):
    for name, released in interface(version)["attributes"].items():
        assert set(released.split()) <= set(attributes(made_today()[name])), name


@pytest.mark.parametrize(("version", "name"), [(each, name) for each in VERSIONS for name in stored(each)])
def test_a_stored_result_keeps_its_numbers(version, name):
    pickled, answers = stored(version)[name]
    result = pickle.loads(pickled)
    available = readings(result)
    for reading, expected in answers.items():
        assert_keeps(plain(available[reading]()), expected, reading)
    assert repr(result)
    if hasattr(result, "summary"):
        assert result.summary().as_latex()
    if hasattr(result, "plot") and name not in fits():  # A fit is drawn once, from its second copy.
        assert result.plot().axes
    assert type(pickle.loads(pickle.dumps(result))) is type(result)


def test_the_first_record_opens_whole():
    for name, (pickled, expected) in unpack(RELEASES / "0.1.0.pickle.xz").items():
        fit = pickle.loads(pickled)
        tidy, predicted = fit.tidy(), fit.predict(sample()[:5])
        numbers = [*tidy["estimate"], *tidy["std_error"], *predicted.to_numpy().ravel().tolist()]
        np.testing.assert_allclose(numbers, expected, rtol=1e-6, err_msg=name)
        assert fit.model.formula in str(fit.summary())
        assert fit.plot().axes
