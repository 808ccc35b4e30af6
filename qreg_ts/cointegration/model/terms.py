"""Read the ``index(...)`` terms of a formula, and leave the rest to the formula layer."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from qreg_ts.cointegration.links import BUILT_IN, Link
from qreg_ts.errors import InputError
from qreg_ts.formula.evaluation import LAGS
from qreg_ts.formula.scanning import CLOSING, OPENING, tokenize
from qreg_ts.formula.syntax import Node, parse_expression
from qreg_ts.formula.terms import split_formula
from qreg_ts.support.caller import caller_namespace

_MOST_LAGS = 100


class IndexTerm(NamedTuple):
    """One index: its regressors as expressions, their names, and its link."""

    expressions: tuple[str, ...]
    names: tuple[str, ...]
    link: Link

    @property
    def is_linear(self) -> bool:
        return self.link._is_identity

    def __str__(self) -> str:
        return f"{self.link.name}({', '.join(self.names)})"


def split_indices(formula: str, links: Any) -> tuple[str, list[IndexTerm]]:
    """Return the formula without its indices, and the indices in their order."""
    if links is not None and not isinstance(links, Mapping):
        raise InputError(f"links must be a dict from names to Link objects, not {type(links).__name__}.")
    left, right = split_formula(formula)
    tokens = tokenize(right)
    pieces, nodes, copied, depth = [], [], 0, 0
    for k, token in enumerate(tokens):
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if token.text != "index" or [later.text for later in tokens[k + 1 : k + 2]] != ["("]:
            continue
        end, inner = k + 1, 1
        while inner:
            end += 1
            inner += (tokens[end].text in OPENING) - (tokens[end].text in CLOSING)
        follows = tokens[end + 1].text if end + 1 < len(tokens) else "+"
        if depth or (k and tokens[k - 1].text != "+") or follows not in ("+", "-"):
            raise InputError(f"In {formula!r}, each index() must be a term of its own, added with +.")
        nodes.append(parse_expression(right[token.start : tokens[end].end]))
        # The 1 stands for the default intercept, which a later 0 or - 1 still removes.
        pieces.append(right[copied : tokens[k - 1].start] if k else "1")
        copied = tokens[end].end
    if not nodes:
        raise InputError(
            f"{formula!r} has no index(). Write one as index(x1, x2, link='square'), or use rq or mreg."
        )
    unused = set(links or ())
    terms = [_read_index(node, links or {}, unused) for node in nodes]
    if unused:
        raise InputError(f"links has {sorted(map(str, unused))}, which no index() of the formula names.")
    return f"{left} ~ {''.join(pieces)}{right[copied:]}", terms


def _read_index(node: Node, links: Mapping[str, Any], unused: set[str]) -> IndexTerm:
    link, regressors = BUILT_IN["linear"], []
    for position, (keyword, argument) in enumerate(zip(node.value, node.children[1:], strict=True)):
        if keyword == "link" and keyword not in node.value[:position]:
            link = _read_link(argument, links)
            unused.discard(argument.value)
        elif keyword is not None or argument.kind == "constant":
            raise InputError(f"In {node.text!r}: index() takes regressors and, once, link='name'.")
        else:
            regressors += _regressors(argument)
    if not regressors:
        raise InputError(f"{node.text!r} has no regressors.")
    expressions, names = zip(*regressors, strict=True)
    return IndexTerm(expressions, names, link)


def _read_link(node: Node, links: Mapping[str, Any]) -> Link:
    found: Any = None
    if node.kind in ("constant", "name") and isinstance(node.value, str):
        found = links.get(node.value)
        if found is None and (node.kind == "name" or node.value not in BUILT_IN):
            head, *path = node.value.split(".")
            found = caller_namespace().get(head)
            for attribute in path:
                found = getattr(found, attribute, None)
        found = BUILT_IN.get(node.value) if found is None else found
    if isinstance(found, str):
        found = links.get(found) or BUILT_IN.get(found)
    if isinstance(found, Link):
        return found
    if callable(found):
        return Link(found)
    raise InputError(
        f"link={node.text} is not a link. Choose from {', '.join(map(repr, BUILT_IN))}, or write link='mine' "
        "and pass links={'mine': Link(function)}."
    )


def _regressors(node: Node) -> list[tuple[str, str]]:
    """Return each column's expression and name. ``L(x, 1:3)`` is three regressors."""
    if node.function in LAGS and node.value[:1] == (None,) and len(node.children) <= 3:
        lags = _literal_lags(node.children[2]) if len(node.children) == 3 else [1]
        if lags and node.value[1:] in ((), (None,), ("k",)):
            return [(f"L({node.children[1].text}, {lag})",) * 2 for lag in lags]
    return [(node.text, node.label)]


def _literal_lags(node: Node) -> list[int]:
    items = node.children[1:] if node.function == "c" else node.children or (node,)
    if not all(item.kind == "constant" and type(item.value) is int for item in items):
        return []
    lags = [item.value for item in items]
    if node.kind == "operator":
        return (
            list(range(lags[0], lags[1] + 1)) if node.value == ":" and lags[1] - lags[0] < _MOST_LAGS else []
        )
    return lags if node.kind != "call" or node.function == "c" else []
