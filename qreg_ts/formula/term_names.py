"""Find the coefficients that a typed name stands for: one column, or every column of a term."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

_LAG = re.compile(r"(?:L|lag)\((.*)\)")
_FACTOR = re.compile(r"(?:C|factor|as\.factor|relevel)\((.*)\)")
_LEVEL = re.compile(r"(.+?)\[.*\]")
_MOST_COLUMNS = 10_000
_MOST_FACTORS = 6


def squeeze(text: str) -> str:
    """Remove the spaces and backticks, which never tell two terms apart."""
    return re.sub(r"[\s`]", "", text)


def spellings(name: str) -> set[str]:
    """Return the ways to type a column's name: a lag has several."""
    found = {
        name,
        re.sub(r"\bL\((.*?), 1\)", r"L(\1)", name),
        re.sub(r"\b(?:L|lag)\(([^(),]*)\)", r"L(\1, 1)", name),
    }
    found |= {re.sub(r"\bL\(", "lag(", spelling) for spelling in found}
    return found | {"(Intercept)"} if name == "Intercept" else found


def match_term(text: str, names: Sequence[str]) -> str | None:
    """Return the column that ``text`` spells, if there is one."""
    alike = (name for name in names if squeeze(str(text)) in map(squeeze, spellings(name)))
    return text if text in names else next(alike, None)


def split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split text at each ``separator`` that no bracket encloses."""
    items, depth, start = [], 0, 0
    for position, letter in enumerate(text):
        depth += (letter in "([") - (letter in ")]")
        if letter == separator and depth == 0:
            items.append(text[start:position])
            start = position + 1
    return [*items, text[start:]]


def whole_term(text: str, names: Sequence[str]) -> list[int]:
    """Return the positions of all the columns of a term, such as ``L(x, 1:4)``, ``C(g)`` or ``g:x``.

    The list is empty unless every lag that is named is there. Where names start with a regime, as in
    ``"low: x"``, a term without one stands for itself in every regime.
    """
    columns, factors = _columns_by_term(tuple(names)), split_outside_brackets(squeeze(text), ":")
    if len(factors) > _MOST_FACTORS:
        return []
    wanted = [_each_lag(factor) for factor in factors]
    found = []
    for key in product(*wanted):
        if tuple(sorted(key)) not in columns:
            return []
        found += columns[tuple(sorted(key))]
    return list(dict.fromkeys(found))


@lru_cache(maxsize=8)
def _columns_by_term(names: tuple[str, ...]) -> dict[tuple[str, ...], list[int]]:
    columns: dict[tuple[str, ...], list[int]] = {}
    for position, name in enumerate(names):
        for spelling in dict.fromkeys([name, name.rpartition(": ")[2]]):
            factors = split_outside_brackets(squeeze(spelling), ":")
            # A factor in an interaction may be named whole, or by one level.
            choices = [dict.fromkeys([_plain(factor), _plain(_without_level(factor))]) for factor in factors]
            for key in product(*choices) if len(factors) <= _MOST_FACTORS else ():
                columns.setdefault(tuple(sorted(key)), []).append(position)
    return columns


def _without_level(factor: str) -> str:
    match = _LEVEL.fullmatch(factor)
    return match[1] if match and match[1].count("(") == match[1].count(")") else factor


def _plain(factor: str) -> str:
    """Return one spelling for all of ``g``, ``C(g)`` and ``factor(g)``, and likewise for a single lag."""
    while match := _FACTOR.fullmatch(factor):
        factor = split_outside_brackets(match[1], ",")[0]
    lags = _lags(factor)
    return lags[0] if len(lags) == 1 else factor


def _each_lag(factor: str) -> list[str]:
    return _lags(factor) or [_plain(factor)]


def _lags(factor: str) -> list[str]:
    """Spell out the columns of ``L(x, 1:4)``. The list is empty if ``factor`` is no such term."""
    match = _LAG.fullmatch(factor)
    if match is None:
        return []
    series, *given = split_outside_brackets(match[1], ",")
    orders = _orders(given[0].removeprefix("k=")) if len(given) == 1 else [] if given else [1]
    return [f"L({series},{order})" for order in orders]


def _orders(text: str) -> list[int]:
    """Read ``2``, ``1:4``, ``c(1, 3:4)``, ``[1, 2]`` or ``range(1, 5)``. Anything else gives nothing."""
    if match := re.fullmatch(r"range\((-?\d{1,9}),(-?\d{1,9})\)", text):
        text = f"{match[1]}:{int(match[2]) - 1}"
    if match := re.fullmatch(r"c?\((.*)\)|\[(.*)\]", text):
        text = match[1] or match[2] or ""
    orders: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r"(-?\d{1,9})(?::(-?\d{1,9}))?", item)
        if match is None:
            return []
        first, last = int(match[1]), int(match[2] or match[1])
        if len(orders) + abs(last - first) > _MOST_COLUMNS:
            return []
        step = 1 if last >= first else -1
        orders += range(first, last + step, step)
    return orders
