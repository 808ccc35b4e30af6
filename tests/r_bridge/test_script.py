"""The script for a co-author, and the fits that the bridge refuses."""

import re
import subprocess

import pandas as pd
import pytest

import qreg_ts as qr
import r_bridge
from r_bridge.installation import find_rscript
from tests.r_bridge.models import fit, load

POLLUTION = "admissions ~ so2 + no2 + dust"


def renamed():
    return load("hong_kong").rename(columns={"so2": "二氧化硫 'x'"})


@pytest.mark.live_r
@pytest.mark.parametrize(
    "make",
    [
        lambda: fit("hong_kong_interaction", [0.75, 0.25], cov_type="hac"),
        lambda: qr.rq("admissions ~ L(`二氧化硫 'x'`)", renamed(), constraints="Intercept <= 200"),
        lambda: qr.mreg(POLLUTION, load("hong_kong"), loss=qr.LeastSquares()),
        lambda: qr.mreg(f"{POLLUTION} + season()", load("hong_kong"), loss=qr.Huber(30)),
        lambda: qr.tqar("ret ~ L(ret)", load("sse").iloc[:150], tau=[0.3, 0.6]),
    ],
    ids=["process", "constrained", "least_squares", "huber", "threshold"],
)
def test_the_script_runs_under_plain_rscript_from_anywhere(make, tmp_path, monkeypatch):
    result = make()
    path = r_bridge.r_script(result, tmp_path / "for a co-author")
    monkeypatch.setenv("LC_ALL", "C")
    ran = subprocess.run([find_rscript(), "--vanilla", path], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    assert "Error" not in ran.stderr
    names, values = re.search(r"(?m)^(.*\bloss\b.*)\n(.*)", ran.stdout).groups()
    assert float(values.split()[names.split().index("loss")]) == pytest.approx(result.objective, rel=1e-9)


def test_writing_needs_no_r_and_shares_only_the_columns_used(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("R_HOME", raising=False)
    path = r_bridge.r_script(qr.rq("admissions ~ L(`二氧化硫 'x'`)", renamed()), str(tmp_path))
    assert sorted(each.name for each in tmp_path.iterdir()) == ["refit.R", "refit.csv"]
    assert path.read_text().isascii()
    expected = renamed()[["admissions", "二氧化硫 'x'"]].reset_index(drop=True).astype(float)
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "refit.csv"), expected)


def test_other_work_in_the_folder_is_not_overwritten(tmp_path):
    path = r_bridge.r_script(fit("engel", 0.5), tmp_path)
    assert r_bridge.r_script(fit("engel", 0.5), tmp_path) == path
    with pytest.raises(qr.InputError, match="overwrite=True"):
        r_bridge.r_script(fit("engel", 0.9), tmp_path)
    assert "tau = 0.5" in path.read_text()
    assert "tau = 0.9" in r_bridge.r_script(fit("engel", 0.9), tmp_path, overwrite=True).read_text()
    with pytest.raises(qr.InputError, match="is a file"):
        r_bridge.r_script(fit("engel", 0.5), path)


@pytest.mark.parametrize(
    ("make", "named"),
    [
        (lambda: "y ~ x", "a str"),
        (lambda: fit("engel", [0.4, 0.5], noncrossing=True)[0.4], "non-crossing"),
        (lambda: qr.mreg(POLLUTION, load("hong_kong"), loss=qr.Expectile(0.3)), "Expectile"),
        (lambda: qr.mreg(POLLUTION, load("hong_kong"), constraints="so2 >= 0"), "with constraints"),
    ],
)
def test_a_fit_without_a_counterpart_is_refused_by_name(make, named):
    with pytest.raises(qr.InputError, match=f"no counterpart in R for .*{named}"):
        r_bridge.compare(make())
