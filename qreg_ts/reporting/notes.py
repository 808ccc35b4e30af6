"""Turn a summary's notes, which tell the analyst what to type, into notes for the readers of a paper."""

import re
from collections.abc import Iterable

_SENTENCE_END = re.compile(r"(?<=[.?!])\s+(?=[A-Z(])")
_CLAUSE_END = re.compile(r"(?:[:;]|,(?= (?:so|or|and) ))\s+")
_QUOTED = re.compile(r"""(?<![=\w])(['"]).*?\1""")
_CODE = re.compile(r"\w=|\w\(\)|\bqr\.|\bcov_\w+|\b\w+\.\w+\(")
_VERBS = "use|add|give|set|see|refit|raise|compare|check|try|pass|choose|drop|remove|mend|put|take|call|fit"
_ADVICE = re.compile(
    rf"^(?:(?:so|or|and|then) )?(?:{_VERBS}|report|prefer|test)\b|, (?:{_VERBS})\b", re.IGNORECASE
)
_IN_WORDS = {
    r"\btau=": "τ = ",
    r"\balpha=": "level ",
    r"""\bcov_type=['"](\w+)['"]""": r"the \1 covariance",
}


def for_readers(notes: Iterable[str]) -> list[str]:
    """Return what each note finds, without its code and its advice. A note of advice alone is left out."""
    kept = (" ".join(filter(None, map(_finding, _SENTENCE_END.split(note)))) for note in notes)
    return list(dict.fromkeys(filter(None, kept)))


def _finding(sentence: str) -> str:
    """Return a sentence up to its first clause of advice or code."""
    for code, words in _IN_WORDS.items():
        sentence = re.sub(code, words, sentence)
    start = end = 0
    for stop in [*_CLAUSE_END.finditer(sentence), None]:
        clause = _QUOTED.sub("", sentence[start : stop.start() if stop else None])  # Names are not code.
        if _CODE.search(clause) or _ADVICE.search(clause):
            return sentence[:end] + "." if end else ""
        if stop:
            start, end = stop.end(), stop.start()
    return sentence
