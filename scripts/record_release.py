"""Record this version's public signatures and pickled results, which later versions must keep working."""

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
from tests.test_interface import FAMILIES, sample

RELEASES = Path(__file__).resolve().parents[1] / "tests" / "releases"
_PARTS = "linear breaks shape auction threshold cointegration forecasting datasets simulation"
_MODULES = ["qreg_ts", "r_bridge", *(f"qreg_ts.{part}" for part in _PARTS.split())]


def public_names() -> Iterator[tuple[str, Any]]:
    """Yield each exported name, and each public member of an exported class."""
    for module in map(import_module, _MODULES):
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield path, value
            if inspect.isclass(value) and not issubclass(value, Exception):
                members = (member for member in dir(value) if not member.startswith("_"))
                yield from ((f"{path}.{member}", getattr(value, member)) for member in members)


def arguments(value: Any) -> list[str]:
    """Return a function's argument names. One that can only be given by name ends in ``=``."""
    parameters = inspect.signature(value).parameters.values() if inspect.isfunction(value) else []
    return [each.name + "=" * (each.kind is each.KEYWORD_ONLY) for each in parameters]


def numbers(fit: Any) -> list[float]:
    """Return what a stored fit must still give: its estimates, their errors, and predictions."""
    tidy, predicted = fit.tidy(), fit.predict(sample()[:5])
    return [*tidy["estimate"], *tidy["std_error"], *predicted.to_numpy().ravel().tolist()]


def main() -> None:
    warnings.simplefilter("ignore", qr.QregWarning)
    fits = {name: family("x", sample(), seed=0) for name, family in FAMILIES.items()}
    fits["lags"] = qr.rq("y ~ L(y) + poly(x, 2) + season()", sample(), tau=0.3, cov_type="hac")
    # Pickled before inference is first asked for, so that a later version has to compute it.
    stored = {name: (pickle.dumps(fit), numbers(fit)) for name, fit in fits.items()}
    RELEASES.mkdir(exist_ok=True)
    (RELEASES / f"{qr.__version__}.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored)))
    signatures = {path: " ".join(arguments(value)) for path, value in public_names()}
    (RELEASES / f"{qr.__version__}.json").write_text(json.dumps(signatures, indent=0, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
