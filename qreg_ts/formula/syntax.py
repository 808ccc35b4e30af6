"""Parse one term, in R's or Python's spelling, into a tree. Nothing is ever passed to ``eval``."""

from functools import lru_cache
from typing import Any, NamedTuple

from qreg_ts.errors import InputError
from qreg_ts.formula.limits import MOST_CHAINED, MOST_PIECES, require_at_most
from qreg_ts.formula.scanning import CLOSING, Token, quote, tokenize, unquote

_SPELLINGS = {"or": "|", "||": "|", "and": "&", "&&": "&", "not": "!", "~": "!", "**": "^", "in": "%in%"}
_SPELLINGS |= {"%%": "%", "%/%": "//"}
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
# R's order of precedence, from the loosest.
_BINDING = {"|": 1, "&": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_BINDING |= {"%": 6, "//": 6, "%%": 7, "%/%": 7, "%in%": 7, ":": 8, "^": 10}
_PREFIX_BINDING = {"!": 3, "-": 9, "+": 9}


class Node(NamedTuple):
    """A piece of a term, and its ``text`` as typed.

    ``kind`` is ``"constant"``, ``"name"``, ``"vector"``, ``"operator"``, ``"attribute"``, ``"item"`` or
    ``"call"``. A call's first child is the function, and its ``value`` holds each argument's keyword or None.
    """

    kind: str
    value: Any
    children: tuple["Node", ...]
    text: str

    @property
    def label(self) -> str:
        """The spelling that names this piece's column."""
        return self.value if self.kind == "name" else self.text

    @property
    def function(self) -> str | None:
        """The name of the function, if this is a plain call."""
        return self.children[0].value if self.kind == "call" and self.children[0].kind == "name" else None

    def names(self) -> set[str]:
        """Return the variables that this piece mentions."""
        inner = self.children[1:] if self.function else self.children
        return {self.value} if self.kind == "name" else set().union(*(child.names() for child in inner))


@lru_cache(maxsize=1024)
def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    node = parser.expression(0)
    parser.expect("")
    return node


class _Parser:
    def __init__(self, text: str) -> None:
        self.text, self.position = text, 0
        self.tokens = [*tokenize(text), *[Token("end", "", len(text), len(text))] * 2]
        self.open_expressions = 0
        #: The depth and the size of each tree that was built, by its id. The tree keeps that id in use.
        self.measures: dict[int, tuple[int, int, Node]] = {}

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expect(self, text: str) -> None:
        if self.next.text != text:
            raise self.unexpected(self.next)
        self.take()

    def unexpected(self, token: Token) -> InputError:
        problem = f"{token.text!r} is out of place" if token.text else "it ends too soon"
        return InputError(
            f"Cannot read {quote(self.text)}: {problem}. A name with spaces goes in `backticks`."
        )

    def node(self, start: int, kind: str, value: Any, *children: Node) -> Node:
        node = Node(kind, value, children, self.text[start : self.tokens[self.position - 1].end])
        measures = [self.measures[id(child)] for child in children]
        depth, size = 1 + max((m[0] for m in measures), default=0), 1 + sum(m[1] for m in measures)
        require_at_most(depth, MOST_CHAINED, "operations applied one after another in a term")
        require_at_most(size, MOST_PIECES, "names, numbers and operations in a term")
        self.measures[id(node)] = depth, size, node
        return node

    def expression(self, floor: int) -> Node:
        self.open_expressions += 1
        require_at_most(self.open_expressions, MOST_CHAINED, "operations applied one after another in a term")
        node = self.operations(floor)
        self.open_expressions -= 1
        return node

    def operations(self, floor: int) -> Node:
        start, left, compared = self.next.start, self.operand(), None
        while True:
            is_negated = self.next.text == "not" and self.tokens[self.position + 1].text == "in"
            symbol = "%in%" if is_negated else _SPELLINGS.get(self.next.text, self.next.text)
            binding = _BINDING.get(self.next.text) or _BINDING.get(symbol, 0)
            if binding <= floor:
                return left
            self.position += 2 if is_negated else 1
            right = self.expression(binding - (symbol == "^"))
            if compared is not None and symbol in COMPARISONS:  # As in 0 < x < 1.
                second = self.node(start, "operator", symbol, compared, right)
                left = self.node(start, "operator", "&", left, second)
            else:
                left = self.node(start, "operator", symbol, left, right)
            if is_negated:
                left = self.node(start, "operator", "!", left)
            compared = right if symbol in COMPARISONS else None

    def operand(self) -> Node:
        token = self.take()
        start, symbol = token.start, _SPELLINGS.get(token.text, token.text)
        if symbol in _PREFIX_BINDING:
            return self.node(start, "operator", symbol, self.expression(_PREFIX_BINDING[symbol]))
        node = self.primary(token)
        while self.next.text in ("(", "[") or (self.next.kind == "name" and self.next.text.startswith(".")):
            token = self.take()
            if token.text == "(":
                keywords, arguments = self.arguments()
                node = self.node(start, "call", keywords, node, *arguments)
            elif token.text == "[":
                node = self.node(start, "item", None, node, self.subscript())
            else:
                node = self.node(start, "attribute", token.text[1:], node)
        return node

    def subscript(self) -> Node:
        key = None if self.next.text in (",", ":", "]") else self.expression(0)
        if key is None or self.next.text != "]":
            raise InputError(
                f"Cannot read {quote(self.text)}: square brackets take one item of a list or dict, as in "
                "k[0]. Make any other selection a column of the data."
            )
        self.take()
        return key

    def primary(self, token: Token) -> Node:
        if token.kind == "number":
            digits = token.text.removesuffix("L")
            is_integer = digits.isdigit() and len(digits) <= 18
            return self.node(token.start, "constant", int(digits) if is_integer else float(digits))
        if token.kind == "string":
            return self.node(token.start, "constant", unquote(token.text))
        if token.kind in ("name", "quoted"):
            return self.node(token.start, "name", token.text if token.kind == "name" else unquote(token.text))
        if token.text not in ("(", "[", "{"):
            raise self.unexpected(token)
        keywords, items = self.arguments()
        if any(keywords):
            raise InputError(f"Cannot read {quote(self.text)}: to compare two values write ==, not =.")
        if len(items) == 1 and token.text != "[":
            return items[0]
        return self.node(token.start, "vector", None, *items)

    def arguments(self) -> tuple[tuple[str | None, ...], list[Node]]:
        keywords: list[str | None] = []
        items = []
        while self.next.text not in CLOSING:
            named = self.next.kind == "name" and self.tokens[self.position + 1].text == "="
            if named and self.next.text in keywords:
                raise InputError(f"Cannot read {quote(self.text)}: it gives {self.next.text} twice.")
            keywords.append(self.next.text if named else None)
            self.position += 2 * named
            items.append(self.expression(0))
            if self.next.text not in CLOSING:
                self.expect(",")
        self.take()
        return tuple(keywords), items
