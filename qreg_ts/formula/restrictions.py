"""Read hypotheses and constraints, such as ``"a + 2*b <= 1"``, as linear restrictions on named terms."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import pairwise
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import as_floats, check_finite
from qreg_ts.support.types import Array

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_RELATION = re.compile(r"<=|>=|==|=|<|>|≤|≥")
_WORD = re.compile(r"[\w.]")


def parse_restrictions(
    given: Any, names: Sequence[str], *, what: str = "constraints", matrix_means_equal: bool = False
) -> Restrictions:
    """Read one restriction, several, or a pair ``(R, r)``.

    The pair means ``R b >= r``, or ``R b = r`` with ``matrix_means_equal``. ``what`` names the argument.
    """
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(text, str) for text in given):
        parts = (_Reader(text, names, what).read() for text in given)
        return sum(parts, Restrictions.none(len(names)))
    if matrix_means_equal and isinstance(given, np.ndarray):
        given = (given, np.zeros(len(np.atleast_2d(given))))
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{what} must be text such as 'x >= 0', a list of such texts, or a pair (R, r).")
    return _from_matrix(given[0], given[1], names, what, matrix_means_equal)


def _from_matrix(matrix: Any, bound: Any, names: Sequence[str], what: str, equal: bool) -> Restrictions:
    if hasattr(matrix, "columns") and set(matrix.columns) == set(names):
        matrix = matrix[list(names)]
    matrix, bound = np.atleast_2d(as_floats(matrix, "R")).copy(), as_floats(bound, "r").flatten()
    if bound.size == 1:
        bound = bound.repeat(len(matrix))
    if matrix.shape != (len(bound), len(names)):
        raise InputError(
            f"In {what}=(R, r), R must have a row for each of r's {len(bound)} entries and a column for each "
            f"of the {len(names)} terms {list(names)}, not the shape {matrix.shape}."
        )
    check_finite(matrix, "R")
    check_finite(bound, "r")
    if not matrix.any(axis=1).all():
        raise InputError(f"In {what}=(R, r), a row of R is all zeros.")
    labels = tuple(
        " + ".join(name if c == 1 else f"{c:g}*{name}" for c, name in zip(row, names, strict=True) if c)
        + f" {'=' if equal else '>='} {value:g}"
        for row, value in zip(matrix, bound, strict=True)
    )
    return Restrictions(matrix, bound, np.full(len(bound), equal), labels)


def _spellings(name: str) -> set[str]:
    """Return the ways to type a term: a lag has several."""
    spellings = {
        name,
        re.sub(r"\bL\((.*?), 1\)", r"L(\1)", name),
        re.sub(r"\b(?:L|lag)\(([^(),]*)\)", r"L(\1, 1)", name),
    }
    spellings |= {re.sub(r"\bL\(", "lag(", spelling) for spelling in spellings}
    return spellings | {"(Intercept)"} if name == "Intercept" else spellings


def match_term(text: str, names: Sequence[str]) -> str | None:
    """Return the term that ``text`` spells, if there is one."""
    alike = (name for name in names if _squeeze(str(text)) in map(_squeeze, _spellings(name)))
    return text if text in names else next(alike, None)


def _squeeze(text: str) -> str:
    return re.sub(r"[\s`]", "", text)


class _Reader:
    """Reads linear forms. Each is a vector of the terms' multipliers, with the constant last."""

    def __init__(self, text: str, names: Sequence[str], what: str) -> None:
        self.typed, self.names, self.what = text, names, what
        # Spaces never matter, so reading goes by the other characters; `places` finds them in the text.
        self.places = [k for k, letter in enumerate(text) if _squeeze(letter)] + [len(text)]
        self.text, self.position = _squeeze(text), 0
        self.terms = {
            _squeeze(spelling): [k] for k, name in enumerate(names) for spelling in _spellings(name)
        }
        for key in map(_squeeze, names):
            self.terms[key] = [k for k, name in enumerate(names) if _squeeze(name) == key]

    def read(self) -> Restrictions:
        found = Restrictions.none(len(self.names))
        while True:
            found += self.chain()
            if self.position == len(self.text):
                return found
            if not self.accept(",", ";"):
                raise self.error(f"{self.rest()!r} is out of place")

    def error(self, problem: str) -> InputError:
        return InputError(f"Cannot read {self.typed!r} in {self.what}: {problem}.")

    def rest(self) -> str:
        return self.typed[self.places[self.position] :]

    def accept(self, *symbols: str) -> str:
        symbol = self.text[self.position : self.position + 1]
        self.position += symbol in symbols
        return symbol if symbol in symbols else ""

    def chain(self) -> Restrictions:
        sides, relations = [(self.position, self.sum(), self.position)], []
        while relation := _RELATION.match(self.text, self.position):
            self.position = relation.end()
            relations.append(relation[0])
            sides.append((self.position, self.sum(), self.position))
        if not relations:
            if self.text[self.position : self.position + 1] not in ("", ",", ";"):
                raise self.error(f"{self.rest()!r} is out of place")
            raise self.error("it needs =, <= or >=, as in 'x = 0'")
        found = Restrictions.none(len(self.names))
        for ((start, left, _), (_, right, end)), symbol in zip(pairwise(sides), relations, strict=True):
            form = right - left if symbol[0] in "<≤" else left - right
            if not np.isfinite(form).all() or not form[:-1].any():
                raise self.error("it must involve a term, and finite numbers only")
            label = self.typed[self.places[start - 1] + 1 if start else 0 : self.places[end]].strip()
            found += Restrictions(form[None, :-1], 0.0 - form[-1:], np.array([symbol[0] == "="]), (label,))
        return found

    def sum(self) -> Array:
        total = self.product()
        while sign := self.accept("+", "-"):
            total = total + self.product() if sign == "+" else total - self.product()
        return total

    def product(self) -> Array:
        left = self.factor()
        while symbol := self.accept("*", "/"):
            right = self.factor()
            if right[:-1].any() and (symbol == "/" or left[:-1].any()):
                raise self.error("it is not linear in the coefficients")
            if symbol == "/" and right[-1] == 0:
                raise self.error("it divides by zero")
            left = (
                left / right[-1]
                if symbol == "/"
                else right * left[-1]
                if right[:-1].any()
                else left * right[-1]
            )
        return left

    def factor(self) -> Array:
        form = np.zeros(len(self.names) + 1)
        if (term := self.term()) is not None:
            form[term] = 1.0
        elif number := _NUMBER.match(self.text, self.position):
            self.position, form[-1] = number.end(), float(number[0])
            if (term := self.term()) is not None:  # As in 2 x.
                form[term], form[-1] = form[-1], 0.0
        elif sign := self.accept("+", "-"):
            form = self.factor() * (1.0 if sign == "+" else -1.0)
        elif self.accept("("):
            form = self.sum()
            if not self.accept(")"):
                raise self.error("a bracket is not closed")
        else:
            raise self.unknown()
        return form

    def term(self) -> int | None:
        """Read the longest term that starts here."""
        for key in sorted(self.terms, key=len, reverse=True):
            end = self.position + len(key)
            following = self.text[end : end + 1]
            if self.text.startswith(key, self.position) and not (
                following in tuple("([:") or _WORD.match(following)
            ):
                typed = self.typed[self.places[self.position] : self.places[end]].strip().strip("`")
                if _NUMBER.fullmatch(key) and "`" not in self.typed[self.places[end - 1] :][:2]:
                    continue  # A column named like a number needs its backticks.
                matches = self.terms[key]
                exact = [k for k in matches if self.names[k] == typed]
                if len(matches) > 1 and not exact:
                    raise self.error(f"{typed!r} could mean any of {[self.names[k] for k in matches]}")
                self.position = end
                return (exact or matches)[0]
        return None

    def unknown(self) -> InputError:
        word = _RELATION.split(self.rest())[0].strip()
        if not word:
            return self.error("a term or number is missing")
        close = get_close_matches(word, self.names, 1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        return self.error(f"{word!r} is not a term of the model. {hint}The terms are {list(self.names)[:30]}")
