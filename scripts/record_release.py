"""Record this version's public interface and pickled results, which later versions must keep working."""

import inspect
import json
import lzma
import pickle
import warnings
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import qreg_ts as qr
from scripts.release_samples import fits, other_results, plain, readings

RELEASES = Path(__file__).resolve().parents[1] / "tests" / "releases"
_PARTS = """
linear breaks shape auction threshold cointegration forecasting datasets simulation
absorbed ardl lasso projections results segments unit_root value_at_risk
"""
_MODULES = ["qreg_ts", "r_bridge", *(f"qreg_ts.{part}" for part in _PARTS.split())]


def public_names() -> Iterator[tuple[str, Any]]:
    """Yield each exported name, and each public member of an exported class."""
    for module in map(import_module, _MODULES):
        for name in getattr(module, "__all__", []):
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path, value
            if inspect.isclass(value) and not issubclass(value, Exception):
                members = (member for member in dir(value) if not member.startswith("_"))
                yield from ((f"{path}.{member}", getattr(value, member)) for member in members)


def arguments(value: Any) -> list[str]:
    """Return a function's argument names. One that can only be given by name ends in ``=``."""
    parameters = inspect.signature(value).parameters.values() if inspect.isfunction(value) else []
    return [each.name + "=" * (each.kind is each.KEYWORD_ONLY) for each in parameters]


def defaults(value: Any) -> dict[str, str]:
    """Return the default of each of a function's arguments that has one."""
    parameters = inspect.signature(value).parameters.values() if inspect.isfunction(value) else []
    return {each.name: _spelling(each.default) for each in parameters if each.default is not each.empty}


def _spelling(default: Any) -> str:
    # A function's repr holds its address, which differs from run to run.
    return default.__name__ if inspect.isfunction(default) else repr(default)


def attributes(result: Any) -> list[str]:
    """Return the public members of a result, with those that only an instance has."""
    return [name for name in dir(result) if not name.startswith("_")]


def _read(result: Any) -> dict[str, Any]:
    return {name: plain(read()) for name, read in readings(result).items()}


def main() -> None:
    warnings.simplefilter("ignore", qr.QregWarning)
    folder = RELEASES / qr.__version__
    folder.mkdir()  # Fails for a version that is recorded already: a record is never made again.
    stored, members = {}, {}
    for name, make in fits().items():
        fit = make()
        before = pickle.dumps(fit)  # A later version has to compute this one's inference itself.
        fit.summary()
        after, answers = pickle.dumps(fit), _read(fit)
        stored[name], stored[f"{name}, after its summary"] = (before, answers), (after, answers)
        members[name] = attributes(fit)
    for name, result in other_results():
        stored[name], members[name] = (pickle.dumps(result), _read(result)), attributes(result)
    (folder / "results.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
    names = dict(public_names())
    interface = {
        "arguments": {path: " ".join(arguments(value)) for path, value in names.items()},
        "defaults": {path: defaults(value) for path, value in names.items() if defaults(value)},
        "attributes": {name: " ".join(found) for name, found in members.items()},
    }
    (folder / "interface.json").write_text(json.dumps(interface, indent=0, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
