"""Keep users' text as text in LaTeX, Markdown, spreadsheets and figures."""

import re
import unicodedata

_GREEK_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau"
_GREEK_NAMES += " upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"


def _greek(name: str) -> str:
    case = "CAPITAL" if name[0].isupper() else "SMALL"
    return unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}")


_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\n": " ",
    # pdflatex stops at these, and econometricians put them in names.
    **{_greek(name): f"$\\{name}$" for name in _GREEK_NAMES.split()},
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\N{MINUS SIGN}": "$-$",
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


def escape_spreadsheet(text: str) -> str:
    """Stop a spreadsheet running text as a formula. Numbers stay numbers."""
    if not text.lstrip().startswith(("=", "+", "-", "@")) or re.fullmatch(
        r"[-+](\d+\.?\d*(e[-+]?\d+)?|inf)", text
    ):
        return text
    return "'" + text
