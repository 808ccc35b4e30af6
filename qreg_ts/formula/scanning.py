"""Cut formula text into tokens, with quotes and brackets respected."""

import re
from typing import NamedTuple

from qreg_ts.errors import InputError
from qreg_ts.formula.limits import MOST_BRACKETS, MOST_CHARACTERS, require_at_most

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?L?)
      | (?P<name>\.?[^\W\d][\w.]*)
      | (?P<quoted>`(?:[^`\\]|\\.)*`)
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<symbol>%in%|%/%|%%|\*\*|//|&&|\|\||[<>=!]=|[-+*/^%:~&|!<>=,.()\[\]{}])
    )""",
    re.VERBOSE,
)
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")
_ADVICE = {
    "'\"`": "Close each quote. ",
    "$": "Name a column alone, without its table. ",
    "#": "Stata's a#b is a:b here, and a##b is a*b. ",
    "\u2018\u2019\u201c\u201d\u2212\u2013\u00d7\u02dc\u223c": "Retype that typographic sign. ",
}


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> list[Token]:
    """Return the tokens of ``text``, whose brackets must balance."""
    require_at_most(len(text), MOST_CHARACTERS, "characters in the text")
    tokens, position, open_brackets, end = [], 0, [], len(text.rstrip())
    while position < end:
        match = _TOKEN.match(text, position)
        if match is None or match.lastgroup is None:
            rest = text[position:].strip()
            advice = next((advice for marks, advice in _ADVICE.items() if rest[0] in marks), "")
            raise InputError(
                f"Cannot read {quote(text)} from {quote(rest)} on. {advice}A column name with unusual "
                "characters goes in `backticks`."
            )
        if text.startswith("::", match.start(match.lastgroup)):
            raise InputError(f"In {quote(text)}, leave out the R package and its '::'.")
        token = Token(match.lastgroup, match[match.lastgroup], *match.span(match.lastgroup))
        if token.text in OPENING:
            open_brackets.append(CLOSING[OPENING.index(token.text)])
            require_at_most(len(open_brackets), MOST_BRACKETS, "brackets inside one another")
        elif token.text in CLOSING and (not open_brackets or open_brackets.pop() != token.text):
            raise InputError(f"{quote(text)} has a {token.text!r} that closes nothing.")
        tokens.append(token)
        position = match.end()
    if open_brackets:
        raise InputError(f"{quote(text)} lacks a closing {open_brackets[-1]!r}.")
    return tokens


def quote(text: str) -> str:
    """Quote text in a message, without the middle if it is long."""
    return repr(text if len(text) <= 200 else f"{text[:120]} ... {text[-60:]}")


def unquote(text: str) -> str:
    """Return what stands between a token's quotes or backticks."""
    return re.sub(r"\\([\\`'\"])", r"\1", text[1:-1])


def split_top_level(text: str, separator: str) -> list[str]:
    """Split at each ``separator`` that is outside all brackets and quotes."""
    pieces, start, depth = [], 0, 0
    for token in tokenize(text):
        depth += (token.text in OPENING) - (token.text in CLOSING)
        if depth == 0 and token.text == separator:
            pieces.append(text[start : token.start].strip())
            start = token.end
    return [*pieces, text[start:].strip()]
