"""What a formula reads, and whether that is known when a forecast is made."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, InputError, Warned
from qreg_ts.formula.encoder import Encoder
from qreg_ts.formula.evaluation import DIFFERENCES, LAGS
from qreg_ts.formula.functions import ROWWISE
from qreg_ts.formula.syntax import Node
from qreg_ts.support.checks import list_some

_PLAIN = (*LAGS, *DIFFERENCES, "I", "offset", "Q", "c", "C", "factor", "as.factor", "rowSums", "rowMeans")


def shortest_lags(encoder: Encoder, foreseen: list[str], lead: int = 0) -> dict[str, int]:
    """Return how long before the outcome each variable is last read. ``foreseen`` ones are left out."""
    return {name: min(lags) + lead for name, lags in encoder.lags.items() if name not in foreseen}


def require_known(lags: dict[str, int], horizon: int) -> None:
    """Refuse variables that are read less than ``horizon`` rows before the outcome."""
    if unknown := [name for name, lag in lags.items() if lag < horizon]:
        raise InputError(
            f"With horizon={horizon}, the formula reads values of {list_some(unknown)} that are not known "
            f"when the forecast is made. Lag every regressor by at least {horizon}, as in "
            f"L({unknown[0]}, {horizon}). If a column is known that far ahead, move it up by {horizon} rows "
            "in the data first."
        )


def doubt_horizon(lags: dict[str, int]) -> Warned:
    """Return a warning if a formula looks like a forecast of several rows ahead."""
    shortest = min(lags.values(), default=1)
    message = (
        f"The formula's shortest lag is {shortest}, but each fit uses the outcomes up to the row before its "
        f"forecast. For forecasts made {shortest} rows ahead, pass horizon={shortest}; if they are made one "
        "row ahead, horizon=1."
    )
    return [(DataWarning, message)] if shortest > 1 else []


def is_local(encoder: Encoder) -> bool:
    """Tell whether each row's terms follow from that row and its stated lags, whatever the other rows are.

    That rules out terms that learn from the data, count from its first row, or call a function of the user's.
    """
    parsed = encoder.parsed
    terms = [parsed.response, *parsed.factors, *parsed.offsets, *encoder.extra.values()]
    return all(_is_local_call(call, encoder) for term in terms for call in _calls(term))


def _calls(node: Node) -> Iterator[Node]:
    if node.kind in ("call", "attribute"):
        yield node
    for child in node.children[1:] if node.kind == "call" else node.children:
        yield from _calls(child)


def _is_local_call(call: Node, encoder: Encoder) -> bool:
    name = call.function or ""
    if name in encoder.memory.borrowed:  # The user's own function of that name.
        return False
    if name == "season":
        return len(call.children) == 1
    if name.startswith("np.") and "np" not in encoder.memory.borrowed:
        return isinstance(vars(np).get(name.removeprefix("np.")), np.ufunc)
    return name in _PLAIN or name in ROWWISE


def frozen(known: pd.DataFrame, variables: list[str], rows: int) -> pd.DataFrame:
    """Return a table whose ``variables`` stay, in its last ``rows`` rows, as they were just before those."""
    source = np.arange(len(known)).clip(max=len(known) - rows - 1)
    held = known.copy()
    for name in variables:
        if name in known.columns:
            held[name] = known[name].array.take(source)
    return held
