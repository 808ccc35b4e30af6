"""Find the terms that a user names for a table or a plot."""

from collections.abc import Sequence

from qreg_ts.errors import InputError
from qreg_ts.formula.term_names import match_term, whole_term


def find_terms(available: Sequence[str], wanted: Sequence[object], argument: str) -> list[str]:
    """Return the names that ``wanted`` stands for, in its order. A term stands for itself in every regime."""
    found = []
    for text in wanted:
        names = _matches(available, text) if isinstance(text, str) else []
        if not names:
            raise InputError(f"{argument} must be among {list(available)}, not {text!r}.")
        found += names
    return list(dict.fromkeys(found))


def _matches(available: Sequence[str], text: str) -> list[str]:
    bare = [name.partition(": ")[2] or name for name in available]
    whole, within = match_term(text, available), match_term(text, list(dict.fromkeys(bare)))
    columns = [name for name, term in zip(available, bare, strict=True) if name == whole or term == within]
    return columns or [available[position] for position in whole_term(text, available)]
