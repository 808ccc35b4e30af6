"""Run a script in the R that rpy2 embeds. No other module imports rpy2.

Only a folder's name goes in, and only plain vectors come out, through rpy2's low-level interface. That needs
no conversion rules, so it is the same in every rpy2 and every thread, whatever converter the user has set.
"""

import os
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from qreg_ts.errors import QregError
from r_bridge.installation import RUnavailableError, check_installation, missing_package, reinstall_advice
from r_bridge.script import Script

_LIBRARY_PATH = "LD_LIBRARY_PATH"
_SOURCE = """
function(path) {
  scope <- new.env(parent = globalenv())
  scope$folder <- dirname(path)
  warned <- character()
  error <- tryCatch(
    withCallingHandlers(
      {
        eval(parse(path, keep.source = FALSE), scope)
        character()
      },
      warning = function(w) {
        warned <<- c(warned, conditionMessage(w))
        invokeRestart("muffleWarning")
      },
      message = function(m) invokeRestart("muffleMessage")
    ),
    error = conditionMessage
  )
  list(scope, unique(warned), error)
}
"""
_PACKAGE_VERSION = """
function(name) if (requireNamespace(name, quietly = TRUE)) format(packageVersion(name)) else character()
"""


class RError(QregError, RuntimeError):
    """R stopped with an error. The message is R's, followed by the code that it ran."""


@dataclass(frozen=True)
class Outcome:
    """What a script left behind in R."""

    scope: Any
    warnings: list[str]
    versions: dict[str, str]

    def value(self, name: str) -> Any:
        """Return one of the script's objects as dicts, lists, arrays and text."""
        with _lock():
            return _to_python(self.scope[name])

    def live(self, name: str) -> Any:
        """Return one of the script's objects with its class and names, as ``rpy2.robjects`` presents it."""
        with _lock():
            with _library_path_kept():
                from rpy2 import robjects

            with robjects.default_converter.context():
                return robjects.default_converter.rpy2py(self.scope[name])


def versions(packages: Iterable[str]) -> dict[str, str]:
    """Return the versions of R and of ``packages``, or raise the error that says what to install."""
    rinterface, r_version = _start()
    found = {"R": r_version}
    with _lock():
        for name in packages:
            version = rinterface.evalr(_PACKAGE_VERSION)(rinterface.StrSexpVector([name]))
            if not len(version):
                raise missing_package(name)
            found[name] = version[0]
    return found


def is_available() -> bool:
    """Tell whether R, quantreg and a matching rpy2 are installed. If not, `compare` says what is missing."""
    try:
        versions(["quantreg"])
    except RUnavailableError:
        return False
    return True


def run(script: Script) -> Outcome:
    """Write the script and its data to a temporary folder, and run it in an environment of its own."""
    found = versions(script.packages)
    rinterface, _ = _start()
    with tempfile.TemporaryDirectory() as folder, _lock():
        path = script.write(Path(folder))
        scope, warned, error = rinterface.evalr(_SOURCE)(rinterface.StrSexpVector([str(path)]))
        if len(error):
            raise RError(f"R stopped: {error[0]}\n\nIt was running:\n\n{script.code}")
        return Outcome(scope, list(warned), found)


@cache
def _start() -> tuple[Any, str]:
    r_version = check_installation()
    try:
        with _library_path_kept():
            from rpy2 import rinterface

            rinterface.initr()
    except Exception as error:  # A mismatch surfaces as any of several errors, cffi's own among them.
        raise RUnavailableError(
            f"rpy2 is installed but cannot load R {r_version} ({error}). {reinstall_advice(r_version)}"
        ) from error
    return rinterface, r_version


@contextmanager
def _library_path_kept() -> Iterator[None]:
    """Undo rpy2's export of R's library path, which makes parallel workers load the system's libpython."""
    before = os.environ.get(_LIBRARY_PATH)
    try:
        yield
    finally:
        os.environ.pop(_LIBRARY_PATH, None)
        if before is not None:
            os.environ[_LIBRARY_PATH] = before


def _lock() -> Any:
    """Return rpy2's lock: R can serve one thread at a time."""
    from rpy2.rinterface_lib import openrlib

    return openrlib.rlock


def _to_python(value: Any) -> Any:
    rinterface, _ = _start()
    if value.typeof == rinterface.RTYPES.NILSXP:
        return None
    if value.typeof == rinterface.RTYPES.STRSXP:
        return list(value)
    attributes = set(value.list_attrs() or ())
    if value.typeof == rinterface.RTYPES.VECSXP:
        items = [_to_python(item) for item in value]
        return dict(zip(value.do_slot("names"), items, strict=True)) if "names" in attributes else items
    # Through doubles, so that R's integer and logical NA become NaN.
    numbers = np.array(rinterface.baseenv["as.double"](value).memoryview()) if len(value) else np.empty(0)
    return numbers.reshape(tuple(value.do_slot("dim")), order="F") if "dim" in attributes else numbers
