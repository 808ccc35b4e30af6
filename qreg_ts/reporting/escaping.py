"""Keep users' text as text in LaTeX, Markdown and figures."""

import re

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
}


def escape_latex(text: str) -> str:
    escaped = "".join(_LATEX.get(character, character) for character in text)
    # At the start of a row these would be read as part of the line break before them.
    return "{}" + escaped if escaped.startswith(("[", "*")) else escaped


def escape_markdown(text: str) -> str:
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;").replace("\n", " ")
    return re.sub(r"([\\`*_|\[\]$~])", r"\\\1", text)


def escape_plot(text: object) -> str:
    """Stop matplotlib reading dollar signs as mathematics."""
    return str(text).replace("$", r"\$")
