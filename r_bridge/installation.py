"""Find R, and say exactly what is missing when the bridge cannot run."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from importlib import import_module, metadata
from pathlib import Path

from qreg_ts.errors import QregError

#: The requirement behind each extra in pyproject.toml.
RPY2_REQUIREMENTS = {"r": "rpy2>=3.6.7", "r-legacy": "rpy2>=3.5.17,<3.6"}
_NEW_R, _NEW_RPY2 = (4, 5), (3, 6, 7)


class RUnavailableError(QregError, RuntimeError):
    """R, an R package or a matching rpy2 is missing. The message gives the command that installs it."""


def find_rscript() -> str | None:
    """Return the Rscript of the R that rpy2 will load."""
    home = os.environ.get("R_HOME")
    if home:
        return _rscript_in(home)
    return shutil.which("Rscript") or _rscript_in(_registered_home())


def _rscript_in(home: str | None) -> str | None:
    if home is None:
        return None
    return shutil.which("Rscript", path=os.pathsep.join(str(Path(home, each)) for each in ("bin", "bin/x64")))


def _registered_home() -> str | None:
    """Return R's folder from the Windows registry, since R's installer leaves the PATH alone."""
    try:
        registry = import_module("winreg")
    except ImportError:
        return None
    for root in (registry.HKEY_CURRENT_USER, registry.HKEY_LOCAL_MACHINE):
        with suppress(OSError), registry.OpenKey(root, r"Software\R-core\R") as key:
            return str(registry.QueryValueEx(key, "InstallPath")[0])
    return None


def check_installation() -> str:
    """Return R's version, after checking that an rpy2 which can load it is installed.

    R is asked in a process of its own, because the wrong rpy2 can bring down this one.
    """
    version = _r_version()
    installed = _rpy2_version()
    if installed is None:
        raise RUnavailableError(
            f"R {version} is installed, but rpy2, which connects Python to it, is not. Run:\n"
            f"    {_install_rpy2(version)}\n"
            f"That is qreg_ts's extra '{_extra(version)}'. On Debian and Ubuntu it needs r-base-dev."
        )
    if _numbers(installed) >= _NEW_RPY2 and _numbers(version) < _NEW_R:
        raise RUnavailableError(
            f"rpy2 {installed} needs R 4.5 or newer, and this is R {version}. {reinstall_advice(version)}"
        )
    return version


def reinstall_advice(r_version: str) -> str:
    """Spell out how to replace rpy2 by one that is built for this R."""
    # From 3.6 on rpy2 is three distributions that share a folder, so all must go first.
    return (
        f"Install the rpy2 of qreg_ts's extra '{_extra(r_version)}':\n"
        f"    {_python()} -m pip uninstall --yes rpy2 rpy2-rinterface rpy2-robjects\n"
        f"    {_install_rpy2(r_version)} --no-cache-dir"
    )


def missing_package(name: str) -> RUnavailableError:
    """Return the error for an R package that does not load."""
    return RUnavailableError(
        f"R is installed, but its package {name} is not, or does not load. Run this in R:\n"
        f'    install.packages("{name}")\n'
        f"or, on Debian and Ubuntu:\n    sudo apt-get install r-cran-{name.lower()}"
    )


def _r_version() -> str:
    rscript = find_rscript()
    if rscript is None:
        home = os.environ.get("R_HOME")
        cause = f"R_HOME is {home}, which has no bin/Rscript" if home else "Rscript is not on the PATH"
        raise RUnavailableError(
            f"R was not found: {cause}. Get it from https://cran.r-project.org or, on Debian and Ubuntu:\n"
            "    sudo apt-get install r-base-dev r-cran-quantreg r-cran-strucchange\n"
            "If it is installed, set R_HOME to what R.home() prints in R. r_bridge.r_script works without R."
        )
    command = [rscript, "--vanilla", "-e", "cat(format(getRversion()))"]
    answer = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if answer.returncode or not _numbers(answer.stdout):
        raise RUnavailableError(
            f"R does not start; install it again. {rscript} said: {answer.stderr.strip()}"
        )
    return answer.stdout.strip()


def _rpy2_version() -> str | None:
    try:
        return metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        return None


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def _extra(r_version: str) -> str:
    return "r" if _numbers(r_version) >= _NEW_R else "r-legacy"


def _python() -> str:
    return f'"{sys.executable}"' if " " in sys.executable else sys.executable


def _install_rpy2(r_version: str) -> str:
    return f'{_python()} -m pip install "{RPY2_REQUIREMENTS[_extra(r_version)]}"'
