"""Store the user's own functions in a pickle, and never run them on another version of Python.

The standard pickle refuses a lambda, so such functions are kept as bytecode. Another version of Python reads
the same bytes as other instructions, and may crash or return a wrong number.
"""

import io
import pickle
import sys
from typing import Any, NoReturn

from qreg_ts.errors import InputError

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"


def dump_code(value: Any) -> tuple[str, bytes]:
    """Return this version of Python, and a pickle of ``value``, which may hold functions and modules."""
    import cloudpickle

    return PYTHON, cloudpickle.dumps(value)


def load_code(stored: tuple[str, bytes] | bytes) -> Any:
    """Undo :func:`dump_code`. Release 0.1.0 stored the pickle alone."""
    python, pickled = (PYTHON, stored) if isinstance(stored, bytes) else stored
    if python == PYTHON:
        return pickle.loads(pickled)
    return _WithoutBytecode(pickled, python).load()


class ForeignFunction:
    """Stands in for a function that another version of Python compiled, so that the rest still opens."""

    def __init__(self, python: str) -> None:
        self.python = python

    def __call__(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise InputError(
            f"This result holds a function of yours that was stored by Python {self.python}, and Python "
            f"{PYTHON} cannot run it. Open the file with Python {self.python}, or fit the model again."
        )


class _WithoutBytecode(pickle.Unpickler):
    def __init__(self, pickled: bytes, python: str) -> None:
        super().__init__(io.BytesIO(pickled))
        self._python = python

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not module.startswith("cloudpickle"):
            return found
        # These three are how cloudpickle's format builds a function from its code.
        if name == "_builtin_type":
            return lambda kind: _ignore if kind == "CodeType" else found(kind)
        if name == "_make_function":
            return lambda *parts: ForeignFunction(self._python)
        return _ignore if name == "_function_setstate" else found


def _ignore(*parts: Any) -> None:
    return None
