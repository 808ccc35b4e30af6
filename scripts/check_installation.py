"""Install the last commit as users would, in clean environments outside the checkout, and try each one.

    python scripts/check_installation.py [CHECK ...]

The checks are wheel, sdist, git, read-only and lowest; the default is all of them. It needs git, uv and the
package registry, and takes about ten minutes, most of them in the test suite on the lowest versions.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]

LOAD_EVERYTHING = """
import sys
from pathlib import Path

import qreg_ts, r_bridge
from qreg_ts import datasets

for package in (qreg_ts, r_bridge):
    assert Path(package.__file__).is_relative_to(sys.prefix), package.__file__
    assert Path(package.__file__).with_name("py.typed").exists()
assert (Path(datasets.__file__).parent / "bundled" / "NOTICE.md").exists()
for name, rows in dict(hong_kong=730, sse=2427, timber=60758, electricity=1096, engel=235).items():
    assert len(getattr(datasets, "load_" + name)()) == rows, name
    assert datasets.describe(name)
fit = qreg_ts.rq("foodexp ~ income", datasets.load_engel())
assert abs(fit.params["income"] - 0.5601806) < 1e-7
assert r_bridge.r_script(fit, "for_r").exists()
"""

ASSERT_READ_ONLY = """
import os, qreg_ts
assert not os.access(os.path.dirname(qreg_ts.__file__), os.W_OK), "the install folder can be written to"
"""


def run(*command: str | Path, cwd: Path) -> None:
    """Run a command with nothing of the checkout on its path, and with caches of its own."""
    hidden = ("PYTHONPATH", "VIRTUAL_ENV", "NUMBA_CACHE_DIR")
    environment = {name: value for name, value in os.environ.items() if name not in hidden}
    if command[0] != "uv":
        environment |= {"XDG_CACHE_HOME": str(cwd / ".cache"), "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run(
        command,
        cwd=cwd,
        env=environment,
        check=True,
        text=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
    )


def install(folder: Path, *arguments: str | Path) -> Path:
    """Install into a new environment, and return its Python."""
    run("uv", "venv", "--python", sys.executable, "venv", cwd=folder)
    python = folder / "venv" / "bin" / "python"
    run("uv", "pip", "install", "--python", python, *arguments, cwd=folder)
    return python


def build(source: Path, folder: Path, kind: str) -> Path:
    """Build the wheel or the sdist, and return its file."""
    run("uv", "build", "--python", sys.executable, f"--{kind}", "--out-dir", "dist", source, cwd=folder)
    return next((folder / "dist").glob("qreg_ts-*"))


def use(folder: Path, *python: str | Path) -> None:
    """Load the bundled data, and run the main job."""
    run(*python, "-c", LOAD_EVERYTHING, cwd=folder)
    run(*python, "-m", "qreg_ts.demo", cwd=folder)


@contextmanager
def read_only(top: Path) -> Iterator[None]:
    """Forbid new files below ``top``. Files keep their modes, since uv shares them with its cache."""
    folders = [Path(folder) for folder, _, _ in os.walk(top)]
    try:
        for folder in folders:
            folder.chmod(0o555)
        yield
    finally:
        for folder in folders:
            folder.chmod(0o755)


def check_wheel(source: Path, folder: Path) -> None:
    use(folder, install(folder, build(source, folder, "wheel")))


def check_sdist(source: Path, folder: Path) -> None:
    use(folder, install(folder, build(source, folder, "sdist")))


def check_git(source: Path, folder: Path) -> None:
    use(folder, install(folder, f"git+{source.as_uri()}"))


def check_read_only(source: Path, folder: Path) -> None:
    python = install(folder, build(source, folder, "wheel"))
    # Root ignores file modes unless it gives up the capability to.
    prefix = (
        ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    )
    with read_only(folder / "venv"):
        run(*prefix, python, "-c", ASSERT_READ_ONLY, cwd=folder)
        use(folder, *prefix, python)


def check_lowest(source: Path, folder: Path) -> None:
    requirements = ["--requirements", source / "pyproject.toml", "--extra", "test"]
    python = install(folder, "--resolution", "lowest-direct", *requirements)
    run("uv", "pip", "install", "--python", python, "--no-deps", source, cwd=folder)
    use(folder, python)
    run(python, "-m", "pytest", "-q", "--tb=short", "-n", "2", cwd=source)


CHECKS: dict[str, Callable[[Path, Path], None]] = {
    "wheel": check_wheel,
    "sdist": check_sdist,
    "git": check_git,
    "read-only": check_read_only,
    "lowest": check_lowest,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    names = parser.parse_args().checks or list(CHECKS)
    if unknown := set(names) - set(CHECKS):
        parser.error(f"no check is named {', '.join(sorted(unknown))}")
    if shutil.which("uv") is None:
        parser.error("uv is not on the PATH: python -m pip install uv")
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        run("git", "clone", CHECKOUT, source, cwd=Path(scratch))
        for name in names:
            folder = Path(scratch) / name
            folder.mkdir()
            try:
                CHECKS[name](source, folder)
                print(f"{name}: ok", flush=True)
            except subprocess.CalledProcessError as error:
                failures += 1
                print(f"{error.output}\n{name}: FAILED", flush=True)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
