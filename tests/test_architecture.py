import ast
import graphlib
import inspect
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import qreg_ts as qr

PACKAGE = Path(qr.__file__).parent
ROOT = Path(__file__).parents[1]
#: Each only adds an argument: `tau` for a continuous process, and `joint` for bands over horizons.
WIDER_SIGNATURES = {"qreg_ts.shape.levels.Continuum", "qreg_ts.projections.responses.Responses"}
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
    "lasso": LAYERS,
    "projections": [*LAYERS, "lasso"],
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


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_import_runs_in_a_circle():
    """Imports inside functions and under TYPE_CHECKING count too."""
    modules = {module_name(path): path for path in SOURCES}
    graph = {}
    for name, path in modules.items():
        # What is imported is a module, or a name within one.
        targets = {each if each in modules else each.rpartition(".")[0] for each in imports(path)}
        graph[name] = targets & set(modules)
    assert sum(map(len, graph.values())) > 500
    graphlib.TopologicalSorter(graph).prepare()


def documented_objects():
    """Return what the reference's directives show: an object, or a module's listed or exported members."""
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    found = []
    for path, options in re.findall(r"^::: (qreg_ts\S*)\n((?: +.*\n)*)", page, flags=re.M):
        target = pkgutil.resolve_name(path)
        found.append(target)
        if inspect.ismodule(target):
            listed = re.search(r"members: \[(.*?)\]", options)
            names = listed[1].split(", ") if listed else target.__all__
            found += [getattr(target, name, None) for name in names]
    return found


@pytest.mark.parametrize("name", qr.__all__)
def test_every_public_name_is_documented(name):
    public = getattr(qr, name)
    assert public.__doc__
    assert any(public is each for each in documented_objects())


def test_nothing_is_public_by_accident():
    # The package's own __dir__ would hide a leak, so its namespace is read directly.
    names = {name for name in vars(qr) if name[0] != "_"}
    own_modules = {name for name in names if getattr(vars(qr)[name], "__name__", "") == f"qreg_ts.{name}"}
    assert names - own_modules <= set(qr.__all__)
    assert {name for names in qr._FAMILIES.values() for name in names} <= set(qr.__all__)


def test_the_public_packages_resolve_on_first_use():
    program = "import qreg_ts as qr; print(qr.threshold.tqar is qr.tqar, qr.shape.rq_shape is qr.rq_shape)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["True", "True"]


@pytest.mark.parametrize("member", ["bse", "conf_int", "tidy", "tvalues", "pvalues", "cov_params"])
def test_no_family_has_its_own_copy_of_a_shared_member(member):
    owners = set()
    for path in SOURCES:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            is_fit = isinstance(node, ast.ClassDef) and any(
                re.search("Fit|Estimates|Collection", ast.unparse(base)) for base in node.bases
            )
            if is_fit and member in [getattr(each, "name", "") for each in node.body]:
                owners.add(f"{module_name(path)}.{node.name}")
    assert not {owner for owner in owners if not owner.startswith("qreg_ts.results.")} - WIDER_SIGNATURES
