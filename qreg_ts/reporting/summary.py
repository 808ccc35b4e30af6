"""The summary that every result prints."""

import csv
import html
import io
import textwrap
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.reporting.escaping import escape_latex, escape_spreadsheet
from qreg_ts.reporting.notes import for_readers
from qreg_ts.support.checks import check_flag

_WIDTH = 78


def format_value(value: Any) -> str:
    """Show four decimals, or four significant digits where decimals would hide them."""
    if isinstance(value, bool | np.bool_) or not isinstance(value, Real):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, Integral):
        return str(value)
    number = float(value) + 0.0
    if number == 0 or 1e-2 <= abs(number) < 1e5:
        return f"{number:.4f}"
    return f"{number:.2f}" if 1e5 <= abs(number) < 1e9 else f"{number:.4g}"


def _format_cell(value: Any, column: str) -> str:
    is_pvalue = column.startswith("P>") or column.lower().replace("-", "").startswith("pvalue")
    if isinstance(value, float) and (is_pvalue or (column in ("t", "z") and abs(value) < 1e5)):
        return f"{value + 0.0:.3f}"
    return format_value(value)


def _label(label: Any) -> str:
    if isinstance(label, tuple):
        return " ".join(map(_label, label))
    return f"{label:g}" if isinstance(label, float) else format_value(label)


class Summary:
    """A title, some facts, tables and notes, as text, HTML, LaTeX or CSV.

    Parameters
    ----------
    title : str
    facts : mapping
        Labelled values for the head, such as the number of rows.
    tables : mapping of str to DataFrame
        Tables by caption, which may be empty.
    notes : sequence of str
        What a reader must know before trusting the tables.
    """

    def __init__(
        self,
        title: str,
        facts: Mapping[str, Any],
        tables: Mapping[str, pd.DataFrame] | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        self.title = title
        self.facts = {label: format_value(value) for label, value in facts.items()}
        self.tables = dict(tables or {})
        self.notes = list(dict.fromkeys(notes))

    def as_text(self) -> str:
        """Return the summary as plain text."""
        tables = {caption: _cells(frame) for caption, frame in self.tables.items() if frame.size}
        widths = {
            caption: [max(map(len, cells)) for cells in zip(*rows, strict=True)]
            for caption, rows in tables.items()
        }
        width = max([_WIDTH, *(sum(sizes) + 2 * len(sizes) - 2 for sizes in widths.values())])
        out = [self.title.center(width).rstrip(), "=" * width, *self._fact_lines(width), "=" * width]
        for caption, rows in tables.items():
            stub, *sizes = widths[caption]
            share, rest = divmod(width - stub - sum(sizes) - len(sizes), len(sizes))
            head, *body = (
                " ".join(
                    [
                        label.ljust(stub + rest),
                        *(cell.rjust(size + share) for cell, size in zip(cells, sizes, strict=True)),
                    ]
                )
                for label, *cells in rows
            )
            out += [*([caption] if caption else []), head, "-" * len(head), *body, "=" * len(head)]
        for number, note in enumerate(self.notes, 1):
            out += textwrap.wrap(
                f"[{number}] {note}",
                width,
                subsequent_indent="    ",
                break_on_hyphens=False,
                break_long_words=False,
            )
        return "\n".join(out)

    def _fact_lines(self, width: int) -> list[str]:
        half = (width - 4) // 2
        short = {label: value for label, value in self.facts.items() if len(label) + len(value) + 2 <= half}
        lines = [f"{label}: {value}" for label, value in self.facts.items() if label not in short]
        cells = [f"{label}:{value:>{half - len(label) - 1}}" for label, value in short.items()]
        middle = (len(cells) + 1) // 2
        pairs = zip_longest(cells[:middle], cells[middle:], fillvalue="")
        return lines + [f"{left}{right:>{width - half}}".rstrip() for left, right in pairs]

    def as_html(self) -> str:
        """Return the summary as HTML tables, with all text escaped."""
        facts = "".join(
            f"<tr><th>{html.escape(label)}</th><td>{html.escape(value)}</td></tr>\n"
            for label, value in self.facts.items()
        )
        parts = [
            f'<table class="simpletable">\n<caption>{html.escape(self.title)}</caption>\n{facts}</table>'
        ]
        for caption, frame in self.tables.items():
            if frame.size:
                rows = [list(map(html.escape, row)) for row in _cells(frame)]
                parts.append(_simple_table(rows, html.escape(caption)).as_html())
        return "\n".join(
            parts + [f"<p>[{k}] {html.escape(note)}</p>" for k, note in enumerate(self.notes, 1)]
        )

    def as_latex(self, *, notes: bool = True) -> str:
        """Return the summary as LaTeX tables, with all text escaped. They need the booktabs package.

        Parameters
        ----------
        notes : bool
            Whether to add the notes. They keep what a paper's reader needs, without the advice.
        """
        facts = [[label, value] for label, value in self.facts.items()]
        parts = [r"\textbf{" + escape_latex(self.title) + "}", latex_tabular([facts], r"lp{0.6\linewidth}")]
        for caption, frame in self.tables.items():
            head, *body = _cells(frame)
            if caption:
                parts.append(escape_latex(caption))
            parts.append(latex_tabular([[head], body], "l" + "r" * frame.shape[1]))
        shown = for_readers(self.notes) if check_flag(notes, "notes") else []
        paragraphs = [escape_latex(f"[{k}] {note}") for k, note in enumerate(shown, 1)]
        return "\n\n".join(
            ["\\begin{center}\n" + "\n\n\\smallskip\n".join(parts) + "\n\\end{center}", *paragraphs]
        )

    def as_csv(self) -> str:
        """Return the summary as comma-separated rows. Text that a spreadsheet would run is guarded."""
        rows = [[self.title], *map(list, self.facts.items())]
        for caption, frame in self.tables.items():
            rows += [[caption] if caption else [], *_cells(frame)]
        out = io.StringIO()
        rows += [[note] for note in self.notes]
        csv.writer(out, lineterminator="\n").writerows(map(escape_spreadsheet, row) for row in rows)
        return out.getvalue()

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def latex_tabular(sections: Sequence[Sequence[Sequence[str]]], columns: str, *, escape: bool = True) -> str:
    """Return a booktabs table with a rule between its sections of rows."""
    text = escape_latex if escape else str
    bodies = ["".join(" & ".join(map(text, row)) + " \\\\\n" for row in rows) for rows in sections if rows]
    body = "\\midrule\n".join(bodies)
    return f"\\begin{{tabular}}{{{columns}}}\n\\toprule\n{body}\\bottomrule\n\\end{{tabular}}"


def _cells(frame: pd.DataFrame) -> list[list[str]]:
    columns = [_label(column) for column in frame.columns]
    body = [
        [_label(label), *map(_format_cell, row, columns)]
        for label, row in zip(frame.index, frame.itertuples(index=False), strict=True)
    ]
    return [[" ".join(str(name) for name in frame.index.names if name is not None), *columns], *body]


def _simple_table(rows: list[list[str]], title: str = "") -> Any:
    from statsmodels.iolib.table import SimpleTable

    head, *body = rows
    table = SimpleTable([row[1:] for row in body], head[1:], [row[0] for row in body], title)
    table[0][0].data = head[0]
    return table
