"""The algebra of a formula: which terms it has, and how their factors are coded.

formulaic does both, on a copy of the formula in which each variable or call is a placeholder.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.scanning import CLOSING, OPENING, Token, split_top_level, tokenize
from qreg_ts.formula.syntax import Node, parse_expression

#: The factors whose product is a set of columns: each one's position, and whether it loses a level.
Product = tuple[tuple[int, bool], ...]


@dataclass(frozen=True)
class Terms:
    """A parsed formula. Each term lists positions in ``factors``; the intercept is the empty term."""

    response: Node
    factors: tuple[Node, ...]
    terms: tuple[tuple[int, ...], ...]
    offsets: tuple[Node, ...]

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
        raise InputError(f"The formula {formula!r} must have the form 'response ~ terms'.")
    return sides[0], sides[1]


@lru_cache(maxsize=256)
def parse_formula(formula: str, others: tuple[str, ...] = ()) -> Terms:
    """Parse ``formula``, in which a lone dot stands for the columns ``others``."""
    from formulaic import Formula
    from formulaic.errors import FormulaicError

    left, right = split_formula(formula)
    skeleton, nodes = _skeleton(right, others)
    try:
        parsed: Any = Formula(skeleton)
    except (FormulaicError, ValueError, TypeError):
        raise InputError(
            f"Cannot read the formula {formula!r}: join its terms with + - * : or /, and put arithmetic in "
            "I()."
        ) from None
    terms = [[nodes[f.expr] for f in term.factors if f.expr != "1"] for term in parsed]
    offsets = [term for term in terms if any(node.function == "offset" for node in term)]
    if any(len(term) > 1 for term in offsets):
        raise InputError(f"In {formula!r}, offset() must stand alone, not in an interaction.")
    terms = [term for term in terms if term not in offsets]
    factors = tuple(dict.fromkeys(node for term in terms for node in term))
    positions = tuple(tuple(map(factors.index, term)) for term in terms)
    return Terms(parse_expression(left), factors, positions, tuple(term[0] for term in offsets))


def _skeleton(text: str, others: tuple[str, ...]) -> tuple[str, dict[str, Node]]:
    tokens, position = tokenize(text), 0
    pieces: list[str] = []
    known: dict[Any, tuple[str, Node]] = {}

    def placeholder(node: Node) -> str:
        key = node.value if node.kind == "name" else tuple(token.text for token in tokenize(node.text))
        return known.setdefault(key, (f"f{len(known)}", node))[0]

    while position < len(tokens):
        token, end = tokens[position], position + 1
        if token.kind in ("name", "quoted") or token.text == "{":
            end = _end_of_factor(tokens, position)
            if pieces and pieces[-1].startswith("f"):
                raise InputError(
                    f"In {text!r} an operator is missing before {token.text!r}. "
                    "A name with spaces goes in `backticks`."
                )
            piece = placeholder(parse_expression(text[token.start : tokens[end - 1].end]))
        elif token.text == ".":
            if not others:
                raise InputError("The dot in the formula stands for the other columns, but there are none.")
            piece = "(" + " + ".join(placeholder(Node("name", name, (), name)) for name in others) + ")"
        else:
            piece = _operator(token, pieces[-1] if pieces else "", text)
        pieces.append(piece)
        position = end
    return " ".join(pieces), dict(known.values())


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


def _operator(token: Token, previous: str, text: str) -> str:
    if token.text in ("^", "**"):
        if previous.startswith("f"):
            raise InputError(f"In {text!r}, a bare power would leave the term as it is. Write I(x^2).")
        return "**"
    is_count = token.kind == "number" and (token.text in ("0", "1") or previous == "**")
    if is_count or token.text in ("+", "-", "*", "/", ":", "(", ")", "%in%"):
        return token.text
    raise InputError(f"In {text!r}, {token.text!r} is out of place. Arithmetic and comparisons go in I().")


@lru_cache(maxsize=256)
def expand(
    terms: tuple[tuple[int, ...], ...], categorical: frozenset[int]
) -> tuple[tuple[Product, ...], ...]:
    """Return each term's products, with levels left out so that the columns are independent."""
    if not categorical:
        return tuple((tuple((factor, False) for factor in term),) for term in terms)
    from formulaic import model_matrix

    factors = {factor for term in terms for factor in term}
    frame = pd.DataFrame(
        {f"f{k}": pd.Categorical([0, 1]) if k in categorical else [0.0, 1.0] for k in factors}
    )
    text = " + ".join(["0", *(":".join(f"f{k}" for k in term) or "1" for term in terms)])
    matrix: Any = model_matrix(text, frame, context={})
    return tuple(
        tuple(
            tuple((int(part.factor.expr[1:]), part.reduced) for part in scoped.factors)
            for scoped in row.scoped_terms
        )
        for row in matrix.model_spec.structure
    )
