"""Cut formula text into tokens, with quotes and brackets respected."""

import re
from typing import NamedTuple

from qreg_ts.errors import InputError

_TOKEN = re.compile(
    r"""\s*(?:
        (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?L?)
      | (?P<name>\.?[^\W\d][\w.]*)
      | (?P<quoted>`(?:[^`\\]|\\.)*`)
      | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
      | (?P<symbol>%in%|%/%|%%|\*\*|//|&&|\|\||[<>=!]=|[-+*/^%:~&|!<>=,.()\[\]{}])
    )""",
    re.VERBOSE,
)
OPENING, CLOSING = ("(", "[", "{"), (")", "]", "}")


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    end: int


def tokenize(text: str) -> list[Token]:
    """Return the tokens of ``text``, whose brackets must balance."""
    tokens, position, open_brackets = [], 0, []
    while text[position:].strip():
        match = _TOKEN.match(text, position)
        if match is None or match.lastgroup is None:
            raise InputError(
                f"Cannot read {text!r} from {text[position:].strip()!r} on. Close each quote, and put a "
                "column name with unusual characters in `backticks`."
            )
        token = Token(match.lastgroup, match[match.lastgroup], *match.span(match.lastgroup))
        if token.text in OPENING:
            open_brackets.append(CLOSING[OPENING.index(token.text)])
        elif token.text in CLOSING and (not open_brackets or open_brackets.pop() != token.text):
            raise InputError(f"{text!r} has a {token.text!r} that closes nothing.")
        tokens.append(token)
        position = match.end()
    if open_brackets:
        raise InputError(f"{text!r} lacks a closing {open_brackets[-1]!r}.")
    return tokens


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
