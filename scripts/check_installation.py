"""Install the last commit as users would, in clean environments outside the checkout, and try each one.

    python scripts/check_installation.py [--tests "PYTEST ARGUMENTS"] [CHECK ...]

lowest     the wheel, then a git URL, with the lowest dependencies; run the script with Python 3.11
newest     the same with the newest dependencies, on the Python and R in .ci/newest.yml; needs micromamba
sdist      the source distribution
read-only  the wheel, in a folder that cannot be written to

The default is all four. The first two end with the tests, which take most of the time. The script needs git,
uv and the package registry, and runs on Linux.
"""

import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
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

COMPARE_WITH_R = """
import qreg_ts, r_bridge
from qreg_ts import datasets

data = datasets.load_hong_kong()
data.loc[data.index[5], "no2"] = float("nan")
report = r_bridge.compare(qreg_ts.rq("admissions ~ L(admissions) + no2", data, tau=0.25))
assert report.ok, report
assert report.versions["R"].startswith("4.5") and report.versions["quantreg"] == "6.1", report.versions
"""

ASSERT_READ_ONLY = """
import os, qreg_ts
assert not os.access(os.path.dirname(qreg_ts.__file__), os.W_OK), "the install folder can be written to"
"""


@dataclass
class Trial:
    """One check's empty ``folder``, the clone that it installs, and the arguments for pytest."""

    source: Path
    folder: Path
    tests: list[str]
    #: Variables that its commands get besides this process's.
    variables: dict[str, str] = field(default_factory=dict)

    @property
    def python(self) -> Path:
        return self.folder / "venv" / "bin" / "python"

    def run(self, *command: str | Path, cwd: Path | None = None) -> None:
        """Run a command with nothing of the checkout on its path, and with caches of its own."""
        hidden = ("PYTHONPATH", "VIRTUAL_ENV", "NUMBA_CACHE_DIR", "R_HOME")
        environment = {name: value for name, value in os.environ.items() if name not in hidden}
        if command[0] not in ("uv", "micromamba"):
            environment |= {"XDG_CACHE_HOME": str(self.folder / ".cache"), "OPENBLAS_NUM_THREADS": "1"}
        subprocess.run(
            command,
            cwd=cwd or self.folder,
            env=environment | self.variables,
            check=True,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )

    def install(self, *arguments: str | Path, base: str | Path = sys.executable) -> None:
        """Install into a new environment."""
        self.run("uv", "venv", "--seed", "--python", base, "venv")
        self.run("uv", "pip", "install", "--python", self.python, *arguments)

    def build(self, kind: str) -> Path:
        """Build the wheel or the sdist, and return its file."""
        self.run("uv", "build", "--python", sys.executable, f"--{kind}", "--out-dir", "dist", self.source)
        return next((self.folder / "dist").glob("qreg_ts-*"))

    def use(self, *prefix: str) -> None:
        """Load the bundled data, and run the main job."""
        self.run(*prefix, self.python, "-c", LOAD_EVERYTHING)
        self.run(*prefix, self.python, "-m", "qreg_ts.demo")

    def use_wheel_and_git(self, program: str = "") -> None:
        """Install with pip from a git URL and from the wheel, beside the dependencies that are there."""
        for origin in (f"git+{self.source.as_uri()}", self.build("wheel")):
            self.run(self.python, "-m", "pip", "uninstall", "--yes", "qreg_ts")
            self.run(self.python, "-m", "pip", "install", origin)
            self.run(self.python, "-c", LOAD_EVERYTHING + program)
        self.use()

    def test(self) -> None:
        self.run(self.python, "-m", "pytest", "-q", "--tb=short", *self.tests, cwd=self.source)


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


def check_lowest(trial: Trial) -> None:
    requirements = ["--requirements", trial.source / "pyproject.toml", "--extra", "test"]
    trial.install("--resolution", "lowest-direct", *requirements)
    trial.use_wheel_and_git()
    trial.test()


def check_newest(trial: Trial) -> None:
    conda = trial.folder / "conda"
    trial.run("micromamba", "create", "--yes", "--prefix", conda, "--file", trial.source / ".ci/newest.yml")
    trial.variables = {"PATH": f"{conda / 'bin'}{os.pathsep}{os.environ['PATH']}"}
    requirements = ["--requirements", trial.source / "pyproject.toml", "--extra", "test", "--extra", "r"]
    # rpy2 is compiled against this R, so a cached build would be the wrong one.
    trial.install("--no-cache", *requirements, base=conda / "bin" / "python")
    trial.use_wheel_and_git(COMPARE_WITH_R)
    trial.test()


def check_sdist(trial: Trial) -> None:
    trial.install(trial.build("sdist"))
    trial.run(trial.python, "-c", LOAD_EVERYTHING)


def check_read_only(trial: Trial) -> None:
    trial.install(trial.build("wheel"))
    # Root ignores file modes unless it gives up the capability to.
    prefix = (
        ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    )
    with read_only(trial.folder / "venv"):
        trial.run(*prefix, trial.python, "-c", ASSERT_READ_ONLY)
        trial.use(*prefix)


CHECKS: dict[str, Callable[[Trial], None]] = {
    "lowest": check_lowest,
    "newest": check_newest,
    "sdist": check_sdist,
    "read-only": check_read_only,
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("checks", nargs="*", metavar="CHECK")
    parser.add_argument("--tests", default="-n 2", help="what pytest is given; by default it runs every test")
    arguments = parser.parse_args()
    names = arguments.checks or list(CHECKS)
    if unknown := set(names) - set(CHECKS):
        parser.error(f"no check is named {', '.join(sorted(unknown))}")
    if shutil.which("uv") is None:
        parser.error("uv is not on the PATH: python -m pip install uv")
    if "newest" in names and shutil.which("micromamba") is None:
        parser.error("the check 'newest' needs micromamba on the PATH; name the other checks")
    failures = 0
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch) / "source"
        subprocess.run(["git", "clone", "--quiet", CHECKOUT, source], check=True)
        for name in names:
            folder = Path(scratch) / name
            folder.mkdir()
            try:
                CHECKS[name](Trial(source, folder, shlex.split(arguments.tests)))
                print(f"{name}: ok", flush=True)
            except subprocess.CalledProcessError as error:
                failures += 1
                print(f"{error.output}\n{name}: FAILED", flush=True)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
