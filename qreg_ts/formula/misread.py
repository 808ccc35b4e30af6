"""Recognise a numeric column that was read as text, and say which cell caused it."""

import re
from typing import Any

from qreg_ts.support.checks import list_some

_NUMBER = re.compile(r"[-+−(]?[$€£¥]?\s?[.,]?\d[\d\s.,'’]*([eE][-+]?\d+)?\s?[%$€£¥)]?")  # noqa: RUF001
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_DECIMAL_COMMA = re.compile(r"[-+]?(\d*|\d{1,3}(\.\d{3})+),\d+")
_OR_CATEGORIES = "If these are categories, wrap the column in C()."


def misread_numbers(levels: list[Any], counts: Any) -> str | None:
    """Return advice if at least half of the distinct values look like numbers. ``counts`` are their rows."""
    sample = [str(level).strip() for level in levels[:: len(levels) // 200 + 1]]
    if not sample or 2 * sum(bool(_NUMBER.fullmatch(text)) for text in sample) < len(sample):
        return None
    cells = {str(level): count for level, count in zip(levels, counts, strict=True)}
    odd = [text for text in cells if not _PLAIN_NUMBER.fullmatch(text.strip())]
    words = sorted((text for text in odd if not _NUMBER.fullmatch(text.strip())), key=lambda t: -cells[t])
    if words:
        is_heading = cells[words[0]] == 1 and any(character.isalpha() for character in words[0])
        heading = " Leave out a row of units or notes with skiprows=." if is_heading else ""
        return (
            f"These cells are not numbers: {list_some([repr(word) for word in words])}. If they mark missing "
            f"values, read the file with pandas.read_csv(..., na_values={words[:5]!r})."
            f"{heading} {_OR_CATEGORIES}"
        )
    if not odd:
        return f"One is {sample[0]!r}. Convert it with pandas.to_numeric. {_OR_CATEGORIES}"
    if all(_THOUSANDS.fullmatch(text.strip()) for text in odd):
        remedy = "Read the file with pandas.read_csv(..., thousands=','), or decimal=',' if it is a fraction."
    elif any(_DECIMAL_COMMA.fullmatch(text.strip()) for text in odd):
        marks = ", thousands='.'" * any("." in text for text in odd)
        remedy = f"Read the file with pandas.read_csv(..., decimal=','{marks})."
    else:
        remedy = "Remove the signs and marks with .str.replace, and convert it with pandas.to_numeric."
    return f"One is {odd[0]!r}. {remedy} {_OR_CATEGORIES}"
