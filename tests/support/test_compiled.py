"""Machine code is reused while its sources stand, and never afterwards."""

import importlib
import sys

import pytest

from qreg_ts.support import machine_code

HEAD = "from qreg_ts.support.compiled import compiled\n"
FILES = {
    "__init__": "",
    "constants": "STEP = 1\n",
    "inner": HEAD + "from toy.constants import STEP\n@compiled\ndef step(x):\n    return x + STEP\n",
    "middle": HEAD
    + "from toy import inner\n@compiled\ndef twice(x):\n    return inner.step(inner.step(x))\n",
    "outer": HEAD + "from toy.middle import twice\n@compiled\ndef run(x):\n    return 10 * twice(x)\n",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """The folder of a package whose compiled functions call one another across files."""
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    yield tmp_path / "toy"
    forget()


def forget():
    for name in [name for name in sys.modules if name.partition(".")[0] == "toy"]:
        machine_code._IMPORTED.pop(sys.modules.pop(name).__file__, None)


def imported_afresh():
    forget()
    return importlib.import_module("toy.outer").run


def answer_and_hits():
    run = imported_afresh()
    return run(0), sum(run.stats.cache_hits.values())


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"), [("inner", "x + STEP", "x - STEP", -20), ("constants", "1", "4", 80)]
)
def test_a_change_in_another_file_is_compiled(toy, name, old, new, expected):
    assert [answer_and_hits(), answer_and_hits()] == [(20, 0), (20, 1)]
    count = len(list(toy.glob("__pycache__/*")))
    (toy / f"{name}.py").write_text(FILES[name].replace(old, new))
    assert [answer_and_hits(), answer_and_hits()] == [(expected, 0), (expected, 1)]
    assert len(list(toy.glob("__pycache__/*"))) == count


def test_a_session_that_outlives_an_upgrade_leaves_no_old_code_for_the_next(toy):
    run = imported_afresh()
    (toy / "inner.py").write_text(FILES["inner"].replace("x + STEP", "x - STEP"))
    assert run(0) == 20
    assert answer_and_hits() == (-20, 0)


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbi", 40), ("nbc", 0), ("nbc", 500)])
def test_a_damaged_file_is_replaced(toy, suffix, kept):
    answer_and_hits()
    for path in toy.glob(f"__pycache__/*.{suffix}"):
        path.write_bytes(path.read_bytes()[:kept])
    assert [answer_and_hits(), answer_and_hits()] == [(20, 0), (20, 1)]
