"""Read the lags that ``L()`` and ``d()`` ask for."""

from numbers import Real
from typing import Any

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.arguments import as_items
from qreg_ts.formula.limits import MOST_LAGS, require_at_most
from qreg_ts.formula.syntax import Node

_LONGEST_LAG = 10**9


def read_lags(node: Node, arguments: list[Any], options: dict[str, Any], fitting: bool) -> list[int]:
    """Return the distinct lags, from the arguments after the series."""
    given = [*arguments, *options.values()]
    if node.value[:1] != (None,) or len(given) > 1 or set(options) - {"k", "lag", "offset"}:
        raise InputError(f"{node.function}() takes a series and, perhaps, its lags k")
    items = as_items(given[0]) if given else (1,)
    require_at_most(len(items), MOST_LAGS, "lags in one term")
    if not items or not all(isinstance(k, Real) and float(k).is_integer() for k in items):
        raise InputError("lags must be whole numbers")
    lags = list(dict.fromkeys(map(int, items)))
    require_at_most(max(map(abs, lags)), _LONGEST_LAG, "periods in a lag")
    if fitting and node.function == "lag" and min(lags) < 0:
        series, k = node.children[1].text, -min(lags)
        warn(
            f"{node.text} is a lead here: it reads the future. In R's stats::lag a negative k is the past. "
            f"Write L({series}, {k}) for the past, or L({series}, {-k}) for the future.",
            DataWarning,
        )
    return lags
