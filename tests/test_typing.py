"""An editor, and mypy, understand a user's script."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPT = """\
from typing import assert_type

import qreg_ts as qr

data = qr.datasets.load_engel()
fit = qr.rq("foodexp ~ income", data, 0.5)
assert_type(fit, qr.RegressionResults)
process = qr.rq("foodexp ~ income", data, [0.1, 0.9], cov_type="hac")
assert_type(process, qr.QuantileProcess)
assert_type(process[0.1], qr.RegressionResults)
assert_type(fit.test("income = 0", method="score").pvalue, float)
qr.rq("foodexp ~ income", data, cov_typo="hac")  # wrong
qr.rq("foodexp ~ income", data, cov_type="hca")  # wrong
qr.mreg("foodexp ~ income", data, cov_type="hca")  # wrong
fit.conf_int(method="scroe")  # wrong
fit.parms  # wrong
"""


def test_mypy_accepts_the_right_calls_and_rejects_each_wrong_one(tmp_path):
    pytest.importorskip("mypy")
    (tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", str(tmp_path / "script.py")]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=ROOT, env=os.environ | {"MYPYPATH": str(ROOT)}
    )
    rejected = {int(number) for number in re.findall(r"script\.py:(\d+): error", done.stdout)}
    wrong = {number for number, line in enumerate(SCRIPT.splitlines(), 1) if line.endswith("# wrong")}
    assert rejected == wrong, done.stdout + done.stderr
