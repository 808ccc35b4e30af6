"""Spell a whole formula in R, if R's rules give it the same columns."""

from qreg_ts.formula.encoder import Encoder
from qreg_ts.formula.scanning import tokenize
from qreg_ts.formula.terms import split_formula
from r_bridge.expressions import Speller, UntranslatableError

_OPERATORS = {"+": " + ", "-": " - ", "*": " * ", "/": " / ", "%in%": " %in% ", "**": "^"}
_OPERATORS |= {text: text for text in ":^()"}


def r_formula(encoder: Encoder, speller: Speller, *, in_our_order: bool) -> str:
    """Return the formula as it was typed, so that R expands it, or else term by term.

    ``in_our_order`` insists on the second, for code that refers to coefficients by position.
    """
    parsed = encoder.parsed
    _require_same_coding(encoder)
    response = speller.term(parsed.response)
    if parsed.offsets:  # rq() accepts offset(), and ignores it.
        offsets = (speller.term(node.children[1]) for node in parsed.offsets)
        response = f"I({' - '.join([response, *offsets])})"
    factors = [speller.term(node) for node in parsed.factors]
    right = None if in_our_order else _as_typed(encoder, factors)
    if right is None:
        terms = [":".join(factors[k] for k in term) for term in parsed.terms if term]
        right = " + ".join(["0"] * (not parsed.has_intercept) + terms) or "1"
    return f"{response} ~ {right}"


def _as_typed(encoder: Encoder, factors: list[str]) -> str | None:
    """Put each factor's R code in its place. Give up on anything else, such as a dot or an offset."""
    known = {
        tuple(token.text for token in tokenize(node.text)): code
        for node, code in zip(encoder.parsed.factors, factors, strict=True)
    }
    longest_first = sorted(known, key=len, reverse=True)
    rest = tuple(token.text for token in tokenize(split_formula(encoder.formula)[1]))
    pieces = []
    while rest:
        factor = next((words for words in longest_first if rest[: len(words)] == words), None)
        if factor is not None:
            pieces.append(known[factor])
        elif rest[0] in _OPERATORS or (rest[0].isascii() and rest[0].isdigit()):
            pieces.append(_OPERATORS.get(rest[0], rest[0]))
        else:
            return None
        rest = rest[len(factor) if factor else 1 :]
    return "".join(pieces).strip()


def _require_same_coding(encoder: Encoder) -> None:
    """Refuse the interactions for which R keeps other dummies, often dependent ones, or another order."""
    terms = [frozenset(term) for term in encoder.parsed.terms]
    categorical = {k for k, coding in enumerate(encoder.codings) if coding.levels is not None}
    spans_constant = frozenset() in terms or any(len(term) == 1 and term <= categorical for term in terms)
    for label, ordered, term in zip(encoder.terms, encoder.parsed.terms, terms, strict=False):
        if len(term) < 2:
            continue
        wide = [k for k in ordered if encoder.codings[k].width(False) > 1]
        same = wide == sorted(wide) and (spans_constant or not term & categorical)
        for factor in term & categorical:
            margin = term - {factor}
            is_nested = not margin & categorical and not any(margin < other != term for other in terms)
            same &= margin in terms or is_nested
        if not same:
            raise UntranslatableError(f"R would code the interaction {label} differently")
