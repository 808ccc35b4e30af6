"""Each missing piece is named, with the command that supplies it."""

import os
import subprocess
import sys
import tomllib
from contextlib import nullcontext
from pathlib import Path
from types import SimpleNamespace

import pytest

import r_bridge
from r_bridge import RUnavailableError, installation, session
from tests.r_bridge.models import fit

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.skipif(os.name != "posix", reason="the stand-in for R is a shell script")


@pytest.fixture
def machine(monkeypatch, tmp_path):
    """Return a function that sets up a machine with these versions of R and rpy2, or None for neither."""

    def install(r, rpy2):
        monkeypatch.delenv("R_HOME", raising=False)
        monkeypatch.setenv("PATH", str(tmp_path))
        monkeypatch.setattr(installation, "_rpy2_version", lambda: rpy2)
        monkeypatch.setattr(session, "_start", session._start.__wrapped__)
        if r:
            (tmp_path / "Rscript").write_text(f"#!/bin/sh\nprintf '{r}'\n")
            (tmp_path / "Rscript").chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("r", "rpy2", "message"),
    [
        (None, "3.5.17", r"R was not found.*apt-get install r-base-dev"),
        ("broken", "3.5.17", r"R does not start"),
        ("4.2.2", None, r"R 4.2.2 is installed, but rpy2.*pip install \"rpy2>=3.5.17,<3.6\".*'r-legacy'"),
        ("4.10.0", None, r"pip install \"rpy2>=3.6.7\".*'r'"),
        ("4.4.3", "3.6.7", r"rpy2 3.6.7 needs R 4.5 or newer, and this is R 4.4.3.*uninstall.*<3.6"),
    ],
)
def test_the_error_says_what_is_missing(machine, r, rpy2, message):
    machine(r, rpy2)
    assert not r_bridge.is_available()
    with pytest.raises(RUnavailableError, match=f"(?s){message}"):
        r_bridge.compare(fit("engel", 0.5))


@pytest.mark.parametrize(("r", "rpy2"), [("4.2.2", "3.5.17"), ("4.2.2", "3.6.6"), ("4.5.0", "3.6.9")])
def test_matching_versions_pass(machine, r, rpy2):
    machine(r, rpy2)
    assert installation.check_installation() == r


def test_an_rpy2_that_fails_at_import_is_explained(machine, monkeypatch):
    machine("4.5.1", "3.6.9")
    monkeypatch.setitem(sys.modules, "rpy2", None)
    with pytest.raises(RUnavailableError, match=r"(?s)cannot load R 4.5.1.*--no-cache-dir"):
        r_bridge.to_r(fit("engel", 0.5))


def test_a_wrong_r_home_is_named(machine, monkeypatch, tmp_path):
    machine("4.2.2", "3.5.17")
    monkeypatch.setenv("R_HOME", str(tmp_path / "elsewhere"))
    with pytest.raises(RUnavailableError, match=r"R_HOME is .*elsewhere"):
        installation.check_installation()


def test_r_is_found_through_a_stand_in_for_the_windows_registry(machine, monkeypatch, tmp_path):
    machine("4.5.1", "3.6.9")
    home = tmp_path / "Program Files" / "R"
    (home / "bin").mkdir(parents=True)
    (tmp_path / "Rscript").rename(home / "bin" / "Rscript")

    def open_key(root, path):
        if (root, path) != ("machine", r"Software\R-core\R"):
            raise FileNotFoundError
        return nullcontext({"InstallPath": (str(home), 1)})

    registry = SimpleNamespace(
        HKEY_CURRENT_USER="user", HKEY_LOCAL_MACHINE="machine", OpenKey=open_key, QueryValueEx=dict.get
    )
    monkeypatch.setitem(sys.modules, "winreg", registry)
    assert installation.check_installation() == "4.5.1"


@pytest.mark.live_r
def test_a_missing_r_package_is_named():
    with pytest.raises(
        RUnavailableError, match=r'(?s)install.packages\("noSuchPackage"\).*r-cran-nosuchpackage'
    ):
        session.versions(["quantreg", "noSuchPackage"])


def test_the_advice_matches_the_extras():
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for extra, requirement in installation.RPY2_REQUIREMENTS.items():
        assert extras[extra] == [requirement]


@pytest.mark.live_r
def test_starting_r_leaves_python_workers_their_own_libraries():
    code = """
import os, subprocess, sys
before = os.environ.get("LD_LIBRARY_PATH")
import qreg_ts, r_bridge
r_bridge.to_r(qreg_ts.rq("y ~ 1", {"y": [1, 2, 4]}))
import rpy2.robjects
child = "import os, ssl, sys; print((os.environ.get('LD_LIBRARY_PATH'), sys.version))"
assert subprocess.check_output([sys.executable, "-c", child], text=True).strip() == str((before, sys.version))
"""
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)


def test_importing_touches_no_r():
    code = (
        "import sys, qreg_ts; qreg_ts.rq; assert 'r_bridge' not in sys.modules; "
        "import r_bridge; assert 'rpy2' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], cwd=ROOT, check=True)
