"""Several fits side by side, as a table for a paper."""

import html
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.reporting.escaping import escape_latex, escape_markdown
from qreg_ts.reporting.summary import latex_tabular
from qreg_ts.support.checks import check_count, check_flag

_STARS = (0.1, 0.05, 0.01)


class _Cell(NamedTuple):
    text: str
    is_number: bool = False
    stars: int = 0


class ComparisonTable:
    """The table made by :func:`table`. It prints as text, and renders in a notebook."""

    def __init__(self, sections: list[list[list[_Cell]]], notes: list[str]) -> None:
        self._sections, self._notes = sections, notes

    def _rows(self, escape: Any = str, star: str = "*") -> list[list[str]]:
        rows = (row for section in self._sections for row in section)
        return [[escape(cell.text) + star * cell.stars for cell in row] for row in rows]

    def to_frame(self) -> pd.DataFrame:
        """Return the formatted cells."""
        head, *body = self._rows()
        return pd.DataFrame([row[1:] for row in body], [row[0] for row in body], head[1:])

    def as_text(self) -> str:
        """Return the table as plain text."""
        return "\n".join([self.to_frame().to_string(), *self._notes])

    def as_markdown(self) -> str:
        """Return the table as Markdown, with all text escaped."""
        head, *body = self._rows(escape_markdown, r"\*")
        lines = ["| " + " | ".join(row) + " |" for row in (head, [":--", *["--:"] * (len(head) - 1)], *body)]
        return "\n\n".join(["\n".join(lines), *map(escape_markdown, self._notes)])

    def as_html(self) -> str:
        """Return the table as HTML, with all text escaped."""
        return "\n".join(
            [self.to_frame().to_html(border=0), *(f"<p>{html.escape(note)}</p>" for note in self._notes)]
        )

    def as_latex(self) -> str:
        """Return a ``tabular`` and its notes, with all text escaped. It needs the booktabs package."""
        sections = [[list(map(_latex_cell, row)) for row in section] for section in self._sections]
        tabular = latex_tabular(sections, "l" + "c" * (len(sections[0][0]) - 1), escape=False)
        return tabular + "\n\n{\\footnotesize " + " ".join(map(escape_latex, self._notes)) + "\\par}"

    def __repr__(self) -> str:
        return self.as_text()

    def _repr_html_(self) -> str:
        return self.as_html()


def _latex_cell(cell: _Cell) -> str:
    if not cell.is_number:
        return escape_latex(cell.text)
    mantissa, _, exponent = cell.text.strip("()").partition("e")
    text = mantissa + (rf"\times 10^{{{int(exponent)}}}" if exponent else "")
    text = f"({text})" if cell.text.startswith("(") else text
    return f"${text}" + ("{}^{" + "*" * cell.stars + "}") * bool(cell.stars) + "$"


def table(
    fits: Any, *, names: Sequence[str] | None = None, digits: int = 3, stars: bool = True
) -> ComparisonTable:
    """Put fits side by side: coefficients over their standard errors, with the number of rows.

    Parameters
    ----------
    fits : result, or list or dict of results
        Of any family. A fit at several quantile levels gives a column for each. A dict's keys are the names.
    names : sequence of str, optional
        One heading per fit. By default the columns are numbered.
    digits : int
        Decimals. A number that they would round to zero is written with an exponent.
    stars : bool
        Mark p-values below 0.1, 0.05 and 0.01.

    Returns
    -------
    ComparisonTable
        With ``as_latex()``, ``as_html()``, ``as_markdown()``, ``as_text()`` and ``to_frame()``. The cautions
        in each fit's summary are repeated under the table.

    Examples
    --------
    >>> from qreg_ts import datasets, rq
    >>> fits = rq("foodexp ~ income", datasets.load_engel(), tau=[0.25, 0.75])
    >>> table(fits).to_frame().loc["income"].tolist()
    ['0.474***', '0.644***']
    """
    digits, levels = check_count(digits, "digits", 0, 15), _STARS if check_flag(stars, "stars") else ()
    named = _named(fits, names)
    columns = [(name, fit, tau, part) for name, fit in named for tau, part in _by_level(fit)]
    numbers = [f"({k + 1})" for k in range(len(columns))]
    heads = [name or number for (name, *_), number in zip(columns, numbers, strict=True)]
    body = []
    for term in dict.fromkeys(term for *_, part in columns for term in part.index):
        found = [part.loc[term] if term in part.index else None for *_, part in columns]
        body.append([_Cell(term), *(_estimate(row, digits, levels) for row in found)])
        body.append([_Cell(""), *(_error(row, digits) for row in found)])
    facts = {
        "Response": [fit.model.endog_names for _, fit, _, _ in columns],
        "Loss": [f"tau = {tau:g}" if tau else str(getattr(fit, "loss", "")) for _, fit, tau, _ in columns],
        "Covariance": [getattr(fit, "cov_type", "") for _, fit, _, _ in columns],
        "Observations": [str(fit.nobs) for _, fit, _, _ in columns],
    }
    foot = [[_Cell(label), *map(_Cell, values)] for label, values in facts.items() if any(values)]
    notes = ["Standard errors in parentheses." + " * p < 0.1, ** p < 0.05, *** p < 0.01." * stars]
    for _, fit in named:
        own = [head for head, column in zip(heads, columns, strict=True) if column[1] is fit]
        where = " to ".join(dict.fromkeys([own[0], own[-1]]))
        notes += [f"{where}: {note}" for note in fit.summary().notes]
    return ComparisonTable([[[_Cell(""), *map(_Cell, heads)]], body, foot], notes)


def _named(fits: Any, names: Sequence[str] | None) -> list[tuple[str, Any]]:
    if isinstance(fits, Mapping):
        fits, names = list(fits.values()), list(fits) if names is None else names
    fits = list(fits) if isinstance(fits, list | tuple) else [fits]
    if not fits or not all(hasattr(fit, "tidy") and hasattr(fit, "model") for fit in fits):
        raise InputError("table takes the result of one of this package's models, or a list or dict of them.")
    names = [""] * len(fits) if names is None else names
    if isinstance(names, str) or len(names) != len(fits):
        raise InputError(f"names must be a list with one heading for each of the {len(fits)} fits.")
    return list(zip(map(str, names), fits, strict=True))


def _by_level(fit: Any) -> list[tuple[float | None, pd.DataFrame]]:
    """Split a fit's tidy table by tau. Any other key, such as a regime, goes into the row's label."""
    tidy = fit.tidy()
    keys = [column for column in tidy.columns[: tidy.columns.get_loc("term") + 1] if column != "tau"]
    tidy.index = [": ".join(map(str, key)) for key in tidy[keys].itertuples(index=False)]
    if "tau" in tidy and tidy["tau"].notna().all():
        return list(tidy.groupby("tau", sort=False))
    return [(getattr(fit, "tau", None), tidy)]


def _number(value: float, digits: int) -> str:
    return f"{value:.1e}" if 0 < abs(value) < 0.5 * 10.0**-digits else f"{value + 0.0:.{digits}f}"


def _estimate(row: pd.Series | None, digits: int, levels: Sequence[float]) -> _Cell:
    if row is None:
        return _Cell("")
    pvalue = row.get("p_value", np.nan)
    return _Cell(_number(row["estimate"], digits), True, sum(pvalue < level for level in levels))


def _error(row: pd.Series | None, digits: int) -> _Cell:
    error = np.nan if row is None else row.get("std_error", np.nan)
    return _Cell(f"({_number(error, digits)})", True) if np.isfinite(error) else _Cell("")
