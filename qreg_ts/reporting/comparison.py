"""A table of several fits, as text, Markdown, HTML or LaTeX."""

import html
import re
import textwrap
from collections.abc import Callable
from itertools import chain, groupby
from typing import NamedTuple

import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.reporting.escaping import escape_latex, escape_markdown
from qreg_ts.reporting.notes import for_readers
from qreg_ts.support.checks import check_flag


class _Cell(NamedTuple):
    """``is_own`` marks a name or label that the user chose for this table."""

    text: str
    is_number: bool = False
    stars: int = 0
    is_own: bool = False


class ComparisonTable:
    """The table made by :func:`table`. It prints as text, and renders in a notebook."""

    #: Each fit's cautions, with the columns that they concern.
    _cautions: tuple[tuple[str, str], ...] = ()

    def __init__(
        self, sections: list[list[list[_Cell]]], notes: list[str], cautions: tuple[tuple[str, str], ...] = ()
    ) -> None:
        self._sections, self._notes, self._cautions = sections, notes, cautions

    def _rows(self, escape: Callable[[str], str] = str, star: str = "*") -> list[list[list[str]]]:
        return [
            [[escape(cell.text) + star * cell.stars for cell in row] for row in section]
            for section in self._sections
        ]

    def _all_notes(self, for_paper: bool = False) -> list[str]:
        """Return the notes, with a caution that several fits share given once."""
        places: dict[str, list[str]] = {}
        for where, caution in self._cautions:
            for text in for_readers([caution]) if for_paper else [caution]:
                places.setdefault(text, []).append(where)
        return [
            *self._notes,
            *(f"{', '.join(dict.fromkeys(where))}: {text}" for text, where in places.items()),
        ]

    def to_frame(self) -> pd.DataFrame:
        """Return the formatted cells, under one heading for each column. Tau is in the row ``Loss``."""
        (head, *losses), body, foot = self._rows()
        if losses:
            foot.insert(1 if foot and foot[0][0] == "Response" else 0, ["Loss", *losses[0][1:]])
        return pd.DataFrame([row[1:] for row in body + foot], [row[0] for row in body + foot], head[1:])

    def as_text(self) -> str:
        """Return the table as plain text."""
        # Room for three stars after every cell keeps the digits in line.
        sections = [
            [[row[0].text, *(_padded(cell) for cell in row[1:])] for row in section]
            for section in self._sections
            if section
        ]
        stub, *widths = (max(map(len, cells)) for cells in zip(*chain(*sections), strict=True))
        rule = "-" * (stub + sum(widths) + len(widths))
        lines = [rule]
        for section in sections:
            for label, *cells in section:
                lines.append(" ".join([label.ljust(stub), *map(str.rjust, cells, widths)]).rstrip())
            lines.append(rule)
        for note in self._all_notes():
            lines += textwrap.wrap(note, max(len(rule), 78), break_on_hyphens=False, break_long_words=False)
        return "\n".join(lines)

    def as_markdown(self) -> str:
        """Return the table as Markdown, with all text escaped."""
        heads, body, foot = self._rows(escape_markdown, r"\*")
        head = [" ".join(cells).strip() for cells in zip(*heads, strict=True)]
        rows = (head, [":--", *["--:"] * (len(head) - 1)], *body, *foot)
        lines = "\n".join("| " + " | ".join(row) + " |" for row in rows)
        return "\n\n".join([lines, *map(escape_markdown, self._all_notes(for_paper=True))])

    def as_html(self) -> str:
        """Return the table as HTML, with all text escaped."""
        heads, *rest = self._rows(html.escape)
        parts = ['<table class="dataframe">', "<thead>", *(_html_row(row, "th") for row in heads), "</thead>"]
        for section in rest:
            parts += ["<tbody>", *(_html_row(row, "td") for row in section), "</tbody>"]
        return "\n".join([*parts, "</table>", *(f"<p>{html.escape(note)}</p>" for note in self._all_notes())])

    def as_latex(self, *, caption: str | None = None, label: str | None = None, escape: bool = True) -> str:
        """Return a ``tabular`` and its notes. It needs the booktabs package.

        The notes keep what a paper's reader needs, and not the advice on what to type.

        Parameters
        ----------
        caption, label : str, optional
            With a caption, the table is a float that ``\\ref{label}`` can refer to.
        escape : bool
            With False, the caption and the ``names`` and ``labels`` that you gave are LaTeX, so that they can
            hold mathematics. All other text is always escaped.
        """
        escape = check_flag(escape, "escape")
        (names, *losses), *rest = self._sections
        head = [_latex_names(names, escape), *(_latex_row(row, escape) for row in losses)]
        sections = [head, *([_latex_row(row, escape) for row in section] for section in rest if section)]
        body = "\\midrule\n".join("".join(rows) for rows in sections)
        columns = "l" + "c" * (len(names) - 1)
        tabular = f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{body}\\bottomrule\n\\end{{tabular}}"
        notes = " ".join(map(_latex_note, self._all_notes(for_paper=True)))
        notes = f"\n\n\\smallskip\n{{\\footnotesize {notes}\\par}}" if notes else ""
        if caption is None and label is None:
            return tabular + notes
        return _latex_float(tabular, notes, caption, label, escape)

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _padded(cell: _Cell) -> str:
    is_bracketed = cell.is_number and cell.text.endswith((")", "]"))
    return cell.text + ("*" * cell.stars).ljust(2 if is_bracketed else 3)


def _html_row(row: list[str], tag: str) -> str:
    return f"<tr><th>{row[0]}</th>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in row[1:]) + "</tr>"


def _latex_row(row: list[_Cell], escape: bool) -> str:
    return " & ".join(_latex_cell(cell, escape) for cell in row) + " \\\\\n"


def _latex_names(names: list[_Cell], escape: bool) -> str:
    """Return the first row, where a name that heads several columns spans them."""
    cells, rules, column = [], "", 1
    for name, repeats in groupby(names):
        span, text = len(list(repeats)), _latex_cell(name, escape)
        cells.append(f"\\multicolumn{{{span}}}{{c}}{{{text}}}" if span > 1 else text)
        if span > 1:
            rules += f"\\cmidrule(lr){{{column}-{column + span - 1}}}\n"
        column += span
    return " & ".join(cells) + " \\\\\n" + rules


def _latex_cell(cell: _Cell, escape: bool) -> str:
    if cell.is_number:
        text = re.sub(r"e([-+]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", cell.text)
        stars = "{}^{" + "*" * cell.stars + "}" if cell.stars else ""
        return "$" + text.replace("inf", r"\infty") + stars + "$"
    if cell.is_own:
        return escape_latex(cell.text) if escape else cell.text
    return re.sub(r"\btau = ", r"$\\tau$ = ", escape_latex(cell.text)).replace("R²", "$R^2$")


def _latex_note(note: str) -> str:
    return re.sub(r"(\*+) p \\textless\{\} ([\d.]*\d)", r"$^{\1}p<\2$", escape_latex(note))


def _latex_float(tabular: str, notes: str, caption: str | None, label: str | None, escape: bool) -> str:
    if not isinstance(caption, str | None):
        raise InputError(f"caption must be text, not {caption!r}.")
    if label is not None and not (isinstance(label, str) and re.fullmatch(r"[\w:./+ -]+", label)):
        raise InputError(f"label may hold letters, digits, spaces and the signs :._/+-, not {label!r}.")
    # A label refers to the caption's number, so it needs a caption, if only an empty one.
    lines = [r"\begin{table}[htbp]", r"\centering"]
    lines.append(f"\\caption{{{escape_latex(caption or '') if escape else caption or ''}}}")
    if label is not None:
        lines.append(f"\\label{{{label}}}")
    if notes:  # The box is measured, so that the notes are as wide as the table.
        lines += [f"\\sbox0{{{tabular}}}", r"\begin{minipage}{\wd0}", r"\usebox0" + notes, r"\end{minipage}"]
    else:
        lines.append(tabular)
    return "\n".join([*lines, r"\end{table}"])
