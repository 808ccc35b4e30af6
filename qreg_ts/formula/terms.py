"""Split a formula into its response, its factors and the terms that they form."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from qreg_ts.errors import InputError
from qreg_ts.formula.algebra import multiply_out
from qreg_ts.formula.limits import MOST_CHARACTERS, MOST_TERMS, require_at_most
from qreg_ts.formula.margins import Product, expand
from qreg_ts.formula.scanning import CLOSING, OPENING, Token, quote, split_top_level, tokenize
from qreg_ts.formula.syntax import Node, parse_expression

__all__ = ["Product", "Terms", "expand", "parse_formula", "split_formula"]


@dataclass(frozen=True)
class Terms:
    """A parsed formula. Each term lists positions in ``factors``; the intercept is the empty term."""

    response: Node
    factors: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]
    offsets: tuple[Node, ...]
    #: The factors after a bar, each as the variables that it crosses.
    absorbed: tuple[tuple[Node, ...], ...] = ()

    @property
    def has_intercept(self) -> bool:
        return () in self.terms


def split_formula(formula: Any) -> tuple[str, str]:
    """Return the two sides of a formula."""
    if not isinstance(formula, str):
        raise InputError(f"formula must be text such as 'y ~ x', not {type(formula).__name__}.")
    return _sides(formula)


@lru_cache(maxsize=256)
def _sides(formula: str) -> tuple[str, str]:
    sides = split_top_level(formula, "~")
    if len(sides) != 2 or not all(sides):
        raise InputError(f"The formula {quote(formula)} must have the form 'response ~ terms'.")
    return sides[0], sides[1]


@lru_cache(maxsize=256)
def parse_formula(formula: str, others: tuple[str, ...] = ()) -> Terms:
    """Parse ``formula``, in which a lone dot stands for the columns ``others``."""
    left, right = split_formula(formula)
    right, absorbed = _split_absorbed(right)
    if absorbed:
        taken = {name for factor in absorbed for node in factor for name in node.names()}
        others = tuple(name for name in others if name not in taken)
    pieces, nodes = _skeleton(right, others)
    terms = multiply_out(pieces, right)
    if absorbed and () not in terms:  # The effects hold a constant, so factors are coded beside one.
        terms = [(), *terms]
    is_offset = {k for k, node in enumerate(nodes) if node.function == "offset"}
    offsets = [term for term in terms if is_offset.intersection(term)]
    if any(len(term) > 1 for term in offsets):
        raise InputError(f"In {quote(formula)}, offset() must stand alone, not in an interaction.")
    terms = [term for term in terms if not is_offset.intersection(term)]
    used = {k: place for place, k in enumerate(dict.fromkeys(k for term in terms for k in term))}
    return Terms(
        response=parse_expression(left),
        factors=tuple(nodes[k] for k in used),
        terms=tuple(tuple(used[k] for k in term) for term in terms),
        offsets=tuple(nodes[term[0]] for term in offsets),
        absorbed=absorbed,
    )


def _split_absorbed(right: str) -> tuple[str, tuple[tuple[Node, ...], ...]]:
    """Return the terms before any bar, and the factors after it. ``a:b`` and fixest's ``a^b`` cross two."""
    if "|" not in right or len(sides := split_top_level(right, "|")) == 1:
        return right, ()
    if len(sides) > 2 or not all(sides):
        raise InputError(
            f"In {quote(right)}, one bar parts the terms from the effects: 'y ~ x | firm + year'."
        )
    factors: dict[frozenset[str], tuple[Node, ...]] = {}
    for text in split_top_level(sides[1], "+"):
        parts = [part for piece in split_top_level(text, ":") for part in split_top_level(piece, "^")]
        nodes = {node.label: node for node in map(parse_expression, filter(None, parts))}
        if not all(parts) or any(node.kind not in ("name", "call") for node in nodes.values()):
            raise InputError(
                f"After the bar come factors joined by +, such as 'firm + industry:year', not {quote(text)}. "
                "A logical 'or' goes in I()."
            )
        factors.setdefault(frozenset(nodes), tuple(nodes.values()))
    return sides[0], tuple(factors.values())


def _skeleton(text: str, others: tuple[str, ...]) -> tuple[list[int | str], list[Node]]:
    """Return the operators with a number for each variable or call, and what the numbers stand for."""
    tokens, position = tokenize(text), 0
    pieces: list[int | str] = []
    numbers: dict[Any, int] = {}
    nodes: list[Node] = []

    def number(node: Node, spelling: Any) -> int:
        key = node.value if node.kind == "name" else spelling
        if key not in numbers:
            numbers[key] = len(nodes)
            nodes.append(node)
            require_at_most(len(nodes), MOST_TERMS, "terms in the formula")
        return numbers[key]

    while position < len(tokens):
        token, end = tokens[position], position + 1
        previous = pieces[-1] if pieces else ""
        if token.kind in ("name", "quoted") or token.text == "{":
            end = _end_of_factor(tokens, position)
            if isinstance(previous, int):
                raise InputError(
                    f"In {quote(text)} an operator is missing before {token.text!r}. "
                    "A name with spaces goes in `backticks`."
                )
            node = parse_expression(text[token.start : tokens[end - 1].end])
            pieces.append(number(node, tuple(token.text for token in tokens[position:end])))
        elif token.text == ".":
            if not others:
                raise InputError("The dot in the formula stands for the other columns, but there are none.")
            pieces.append("(")
            for name in others:
                pieces += ["+", number(Node("name", name, (), name), name)]
            pieces.append(")")
            require_at_most(len(pieces), MOST_CHARACTERS, "characters once each dot is written out")
        else:
            pieces.append(_operator(token, previous, text))
        position = end
    return pieces, nodes


def _end_of_factor(tokens: list[Token], start: int) -> int:
    """Return the position after a name, its arguments and any methods called on it."""
    depth, end = int(tokens[start].text == "{"), start + 1
    while end < len(tokens):
        token = tokens[end]
        if not (depth or token.text in ("(", "[") or (token.kind == "name" and token.text[0] == ".")):
            break
        depth += (token.text in OPENING) - (token.text in CLOSING)
        end += 1
    return end


def _operator(token: Token, previous: int | str, text: str) -> str:
    if token.text in ("^", "**"):
        if isinstance(previous, int):
            raise InputError(f"In {quote(text)}, a bare power would leave the term as it is. Write I(x^2).")
        return "^"
    is_count = token.kind == "number" and (token.text in ("0", "1") or previous == "^")
    if is_count or token.text in ("+", "-", "*", "/", ":", "(", ")", "%in%"):
        return token.text
    raise InputError(
        f"In {quote(text)}, {token.text!r} is out of place. Arithmetic and comparisons go in I()."
    )
