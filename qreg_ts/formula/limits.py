"""How large and how deeply nested a formula or a hypothesis may be. docs/limits.md states each figure."""

from qreg_ts.errors import InputError

MOST_CHARACTERS = 200_000
MOST_BRACKETS = 50
MOST_CHAINED = 200
MOST_PIECES = 20_000
MOST_TERMS = 10_000
MOST_PRODUCTS = 200_000
MOST_CROSSED = 10
MOST_LAGS = 5_000
MOST_BASIS_COLUMNS = 1_000
MOST_DEGREE = 50
MOST_ITEMS = 1_000_000
MOST_BUILT_COLUMNS = 20_000
MOST_RESTRICTIONS = 5_000


def require_at_most(count: float, limit: int, what: str) -> None:
    """Refuse more than ``limit`` of ``what``, such as ``"terms in a formula"``."""
    if count > limit:
        raise InputError(f"There are too many {what}: the limit is {limit:,}.")
