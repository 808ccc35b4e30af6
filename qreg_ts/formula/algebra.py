"""Multiply out the right-hand side of a formula into its terms, by R's rules."""

from collections.abc import Iterable

from qreg_ts.errors import InputError
from qreg_ts.formula.limits import MOST_PRODUCTS, MOST_TERMS, require_at_most
from qreg_ts.formula.scanning import quote

#: The numbers of a term's factors, in the order in which they were typed.
Term = tuple[int, ...]
#: Terms in order, by their set of factors, for a:b and b:a are one term.
Sum = dict[frozenset[int], Term]

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%in%": 3, ":": 4, "^": 5}


def multiply_out(pieces: list[int | str], text: str) -> list[Term]:
    """Return the terms, lowest order first. The intercept is the empty term.

    ``pieces`` are the numbers of factors, and as text the operators, brackets and constants between them.
    """
    reader = _Reader(pieces, text)
    terms = reader.expression(0)
    if reader.next != "":
        raise reader.unreadable()
    return [()] * reader.intercept + sorted(terms.values(), key=len)


class _Reader:
    def __init__(self, pieces: list[int | str], text: str) -> None:
        self.pieces, self.text, self.position = [*pieces, "", ""], text, 0
        self.intercept, self.removing = True, False
        self.constants_read = self.products = 0

    @property
    def next(self) -> int | str:
        return self.pieces[self.position]

    def take(self) -> int | str:
        self.position += 1
        return self.pieces[self.position - 1]

    def unreadable(self) -> InputError:
        return InputError(
            f"Cannot read the terms {quote(self.text)}: join them with + - * : or /, and put arithmetic in "
            "I()."
        )

    def expression(self, floor: int) -> Sum:
        constants_before = self.constants_read
        is_signed = floor == 0 and self.next in ("+", "-")
        left = {} if is_signed else self.operand()
        while _BINDING.get(str(self.next), 0) > floor:
            symbol = str(self.take())
            if symbol in ("+", "-"):
                self.add_or_remove(left, symbol)
            elif symbol == "^":
                left = self.power(left)
            else:
                left_has_constant = self.constants_read > constants_before
                constants_between = self.constants_read
                right = self.expression(_BINDING[symbol])
                has_constant = self.constants_read > constants_between or left_has_constant
                # Programs disagree on what (1 + x):g means, and 1/z is meant as arithmetic.
                is_unclear = left_has_constant if symbol == "/" else symbol != "*"
                if has_constant and (is_unclear or not left or not right):
                    raise InputError(
                        f"In {quote(self.text)}, 0 and 1 stand for the intercept, so they can only be added "
                        "or removed. Arithmetic goes in I(), as in I(1/z)."
                    )
                left = self.combine(symbol, left, right)
            require_at_most(len(left), MOST_TERMS, "terms in the formula")
        return left

    def operand(self) -> Sum:
        piece = self.take()
        if isinstance(piece, int):
            return {frozenset([piece]): (piece,)}
        if piece in ("0", "1"):
            self.constants_read += 1
            self.intercept = (piece == "1") != self.removing
            return {}
        if piece == "(":
            terms = self.expression(0)
            if self.take() == ")":
                return terms
        raise self.unreadable()

    def add_or_remove(self, terms: Sum, symbol: str) -> None:
        remove = symbol == "-"
        while self.next in ("+", "-"):
            remove ^= self.take() == "-"
        self.removing ^= remove
        others = self.expression(_BINDING["+"])
        self.removing ^= remove
        for key, term in others.items():
            if remove:
                terms.pop(key, None)
            else:
                terms.setdefault(key, term)

    def combine(self, symbol: str, left: Sum, right: Sum) -> Sum:
        if not left or not right:
            raise InputError(f"In {quote(self.text)}, one side of {symbol} has no terms left.")
        if symbol == ":":
            return self.products_of(left, right)
        if symbol == "*":
            return _collect([*left.values(), *right.values(), *self.products_of(left, right).values()])
        if symbol == "/":
            return _collect([*left.values(), *self.products_of(_joined(left), right).values()])
        return self.products_of(left, _joined(right))

    def power(self, base: Sum) -> Sum:
        exponent = str(self.next) if isinstance(self.next, str) else ""
        self.take()
        if not exponent.isdecimal() or float(exponent) < 1 or self.next == "^":
            raise InputError(
                f"In {quote(self.text)}, the power of a sum of terms must be a whole number from 1. "
                "Arithmetic goes in I()."
            )
        terms, newest, order = dict(base), base, 1
        while newest and order < float(exponent):
            newest = {key: term for key, term in self.products_of(newest, base).items() if key not in terms}
            terms |= newest
            order += 1
            require_at_most(len(terms), MOST_TERMS, "terms in the formula")
        return terms

    def products_of(self, left: Sum, right: Sum) -> Sum:
        products: Sum = {}
        for key, term in left.items():
            for other_key, other in right.items():
                if (both := key | other_key) not in products:
                    products[both] = term + tuple(factor for factor in other if factor not in key)
            self.products += len(right) * (1 + len(term) // 20)  # Long terms cost more.
            require_at_most(len(products), MOST_TERMS, "terms in the formula")
            require_at_most(self.products, MOST_PRODUCTS, "products to multiply out in the formula")
        return products


def _collect(terms: Iterable[Term]) -> Sum:
    collected: Sum = {}
    for term in terms:
        collected.setdefault(frozenset(term), term)
    return collected


def _joined(terms: Sum) -> Sum:
    """Return the one term that has all the factors of ``terms``."""
    return _collect([tuple(dict.fromkeys(factor for term in terms.values() for factor in term))])
