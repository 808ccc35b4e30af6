import ast
import subprocess
import sys
from pathlib import Path

import pytest

import qreg_ts as qr

PACKAGE = Path(qr.__file__).parent
BASE = ["errors", "support"]
LAYERS = [
    *BASE,
    "losses",
    "solvers",
    "inference",
    "formula",
    "reporting",
    "results",
    "unit_root",
    "breaks",
    "absorbed",
    "linear",
]
FAMILIES = ["ardl", "segments", "shape", "threshold", "cointegration", "forecasting"]
#: What each part may import, besides itself.
ALLOWED = {
    **{layer: LAYERS[:k] for k, layer in enumerate(LAYERS)},
    **dict.fromkeys(FAMILIES, LAYERS),
    "errors": BASE,
    "moved": [],
    "auction": [*LAYERS, "shape"],
    "value_at_risk": [*LAYERS, "forecasting"],
    "datasets": BASE,
    "simulation": [*BASE, "losses"],
}
SOURCES = [
    path
    for path in sorted(PACKAGE.rglob("*.py"))
    if path.relative_to(PACKAGE).parts[0] not in ("__init__.py", "demo.py")
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "use absolute imports"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for path in SOURCES:
        part = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        on_arrays = part in ("losses", "solvers", "inference")
        for name in imports(path):
            top, _, inner = name.partition(".")
            upward = top == "qreg_ts" and inner.partition(".")[0] not in (part, *ALLOWED[part])
            if (
                upward
                or top in ("r_bridge", "rpy2")
                or (on_arrays and top in ("pandas", "matplotlib", "formulaic"))
            ):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {name}")
    assert len(SOURCES) > 50
    assert not wrong


def test_a_first_fit_loads_no_heavy_library():
    program = "import sys, qreg_ts as qr; qr.rq('y ~ 1', {'y': [1, 3, 2]}); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "qreg_ts.linear" in loaded
    assert not {"rpy2", "cvxpy", "arch", "statsmodels", "matplotlib", "joblib"} & set(loaded)


@pytest.mark.parametrize("name", qr.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(qr, name).__doc__
    assert name in (Path(__file__).parents[1] / "docs" / "reference.md").read_text(encoding="utf-8")


def test_nothing_is_public_by_accident():
    assert [name for name in dir(qr) if name[0] != "_"] == sorted(qr.__all__)
    assert {name for names in qr._FAMILIES.values() for name in names} <= set(qr.__all__)
