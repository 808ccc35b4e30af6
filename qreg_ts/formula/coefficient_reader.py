"""The grammar of arithmetic on a fit's coefficients, which hypotheses, constraints and ``combine`` share."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import accumulate
from typing import Generic, TypeVar

from qreg_ts.errors import InputError
from qreg_ts.formula.limits import MOST_BRACKETS, MOST_CHARACTERS, MOST_PIECES
from qreg_ts.formula.term_names import spellings, squeeze, whole_term

RELATION = re.compile(r"<=|>=|==|=|<|>|≤|≥")
_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_FUNCTION = re.compile(r"(sum|exp|log|sqrt|abs)\(")
_WORD = re.compile(r"[\w.]")

Value = TypeVar("Value")


class CoefficientReader(ABC, Generic[Value]):
    """Reads sums, products and powers of terms. A subclass says what each of those evaluates to."""

    def __init__(self, text: str, names: Sequence[str], what: str) -> None:
        self.typed, self.names, self.what = text, names, what
        if len(text) > MOST_CHARACTERS:
            raise self.error(f"the limit is {MOST_CHARACTERS:,} characters")
        if (
            max(accumulate((letter == "(") - (letter == ")") for letter in text), default=0)
            > 2 * MOST_BRACKETS
        ):
            raise self.error(
                f"the limit is {MOST_BRACKETS} nested brackets, and as many within a term's name"
            )
        # Spaces never matter, so reading goes by the other characters; `places` finds them in the text.
        self.places = [k for k, letter in enumerate(text) if not letter.isspace() and letter != "`"]
        self.text = "".join(text[k] for k in self.places)
        self.places.append(len(text))
        self.position = self.depth = self.pieces = 0
        self.columns = {
            squeeze(spelling): [k] for k, name in enumerate(names) for spelling in spellings(name)
        }
        exact: dict[str, list[int]] = {}
        for k, name in enumerate(names):
            exact.setdefault(squeeze(name), []).append(k)
        self.columns |= exact
        self.lengths = sorted({len(key) for key in self.columns if key}, reverse=True)

    @abstractmethod
    def constant(self, number: float) -> Value: ...

    @abstractmethod
    def coefficients(self, positions: list[int]) -> Value:
        """Return one coefficient, or each of a whole term's."""

    @abstractmethod
    def operate(self, symbol: str, left: Value, right: Value) -> Value: ...

    @abstractmethod
    def call(self, function: str, argument: Value) -> Value: ...

    def error(self, problem: str) -> InputError:
        return InputError(f"Cannot read {_shortened(self.typed)!r} in {self.what}: {problem}.")

    def out_of_place(self) -> InputError:
        return self.error(f"{_shortened(self.rest())!r} is out of place")

    def rest(self) -> str:
        return self.typed[self.places[self.position] :]

    def accept(self, *symbols: str) -> str:
        for symbol in symbols:
            if self.text.startswith(symbol, self.position):
                self.position += len(symbol)
                return symbol
        return ""

    def sum(self) -> Value:
        total = self.product()
        while sign := self.accept("+", "-"):
            total = self.operate(sign, total, self.product())
        return total

    def product(self) -> Value:
        left = self.signed()
        while symbol := self.accept("*", "/"):
            left = self.operate(symbol, left, self.signed())
        return left

    def signed(self) -> Value:
        """Read a power with any sign before it. Every kind of nesting passes through here."""
        self.depth += 1
        if self.depth > MOST_BRACKETS:
            raise self.error(f"the limit is {MOST_BRACKETS} nested brackets, signs or powers")
        self.count_pieces(1)
        value = self.atom()
        if value is None:
            sign = self.accept("+", "-")
            if not sign:
                raise self.unknown()
            value = self.operate(sign, self.constant(0.0), self.signed())
        elif self.accept("^", "**"):
            value = self.operate("^", value, self.signed())
        self.depth -= 1
        return value

    def count_pieces(self, count: int) -> None:
        self.pieces += count
        if self.pieces > MOST_PIECES:
            raise self.error(f"the limit is {MOST_PIECES:,} coefficients and numbers")

    def atom(self) -> Value | None:
        if positions := self.term():
            self.count_pieces(len(positions) - 1)
            return self.coefficients(positions)
        if number := _NUMBER.match(self.text, self.position):
            self.position = number.end()
            value = self.constant(float(number[0]))
            if positions := self.term():  # As in 2 x.
                return self.operate("*", value, self.coefficients(positions))
            return value
        if function := _FUNCTION.match(self.text, self.position):
            self.position = function.end()
            return self.call(function[1], self.bracketed())
        return self.bracketed() if self.accept("(") else None

    def bracketed(self) -> Value:
        value = self.sum()
        if not self.accept(")"):
            raise self.error("a bracket is not closed")
        return value

    def term(self) -> list[int]:
        """Read the longest column's name that starts here, or else a whole term."""
        for length in self.lengths:
            end = self.position + length
            key, following = self.text[self.position : end], self.text[end : end + 1]
            if len(key) < length or key not in self.columns:
                continue
            if following in tuple("([:") or _WORD.match(following):
                continue
            if _NUMBER.fullmatch(key) and "`" not in self.typed[self.places[end - 1] :][:2]:
                continue  # A column named like a number needs its backticks.
            typed = self.typed[self.places[self.position] : self.places[end]].strip().strip("`")
            matches = self.columns[key]
            exact = [k for k in matches if self.names[k] == typed]
            if len(matches) > 1 and not exact:
                raise self.error(f"{typed!r} could mean any of {[self.names[k] for k in matches]}")
            self.position = end
            return (exact or matches)[:1]
        end = self.end_of_word()
        positions = whole_term(self.text[self.position : end], self.names) if end > self.position else []
        if positions:
            self.position = end
        return positions

    def end_of_word(self) -> int:
        """Return where a name that starts here ends, with its arguments and interactions."""
        end, depth = self.position, 0
        if not (self.text[end : end + 1].isalpha() or self.text.startswith("_", end)):
            return end
        while end < len(self.text):
            letter = self.text[end]
            if depth == 0 and letter not in "([:" and not _WORD.match(letter):
                break
            depth += (letter in "([") - (letter in ")]")
            end += 1
        return end

    def unknown(self) -> InputError:
        end = self.end_of_word()
        word = self.typed[self.places[self.position] : self.places[end]]
        word = _shortened((word or RELATION.split(self.rest())[0]).strip())
        if not word:
            return self.error("a term or number is missing")
        close = get_close_matches(word, self.names, 1)
        hint = f"Did you mean {close[0]!r}? " if close else ""
        return self.error(f"{word!r} is not a term of the model. {hint}The terms are {list(self.names)[:30]}")


def _shortened(text: str) -> str:
    return text if len(text) <= 200 else text[:200] + "..."
