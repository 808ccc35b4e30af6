"""``table``: choose and format the rows of a table for a paper."""

from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from types import EllipsisType
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.term_names import match_term
from qreg_ts.reporting.columns import STATISTICS, TableColumn, read_fit
from qreg_ts.reporting.comparison import ComparisonTable, _Cell
from qreg_ts.reporting.terms import find_terms
from qreg_ts.support.checks import check_choice, check_count, check_flag, check_probability, is_scalar
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import TermNames

_STARS = (0.1, 0.05, 0.01)
_USUAL_STATISTICS = ("response", "cov_type", "nobs")
_OTHER_NAMES = {"pseudo_r2": "prsquared", "r2": "rsquared", "n": "nobs", "N": "nobs"}
_COVARIANCES = {"hac": "HAC", "ker": "kernel", "boot": "bootstrap", "block": "block bootstrap"}

Statistics = str | Sequence[str] | Mapping[str, str | Sequence[object]]


@explains_arguments
def table(
    fits: object,
    *,
    names: Sequence[str] | None = None,
    digits: int = 3,
    stars: bool = True,
    keep: str | Sequence[str | EllipsisType] | None = None,
    drop: TermNames | None = None,
    labels: Mapping[str, str] | None = None,
    stats: Statistics | None = None,
    intervals: bool = False,
    alpha: float | None = None,
    notes: bool | str | Sequence[str] = True,
) -> ComparisonTable:
    """Put fits side by side, as a table for a paper.

    Parameters
    ----------
    fits : result, or list or dict of results
        Of any family, or from statsmodels. A fit at several quantile levels gives a column for each, headed
        by its tau. A dict's keys are the names.
    names : sequence of str, optional
        One heading per fit. By default the columns are numbered.
    digits : int
        Decimals. A number that they would round to zero is written with an exponent.
    stars : bool
        Mark p-values below 0.1, 0.05 and 0.01.
    keep : str or list of str, optional
        The terms to show, in this order. A whole term such as ``"L(x, 1:4)"`` or ``"C(g)"`` stands for all
        its rows, and ``...`` for all the other terms.
    drop : str or list of str, optional
        The terms to leave out.
    labels : dict, optional
        Your text for any term, response or statistic.
    stats : list of str, or dict, optional
        The rows beneath the coefficients, among ``"response"``, ``"cov_type"``, ``"nobs"`` (the three by
        default), ``"prsquared"``, ``"rsquared"``, ``"objective"``, ``"llf"``, ``"aic"``, ``"bic"`` and
        ``"df_resid"``. A dict maps a row's label to one of these, or to your own value for each column.
    intervals : bool
        Show confidence intervals in place of standard errors.
    alpha : float, optional
        One less the level of those intervals; by default 0.05.
    notes : bool, str or list of str
        True explains the cells, and repeats each fit's cautions. False gives none; text replaces them.

    Returns
    -------
    ComparisonTable
        With ``as_latex()``, ``as_html()``, ``as_markdown()``, ``as_text()`` and ``to_frame()``.

    Examples
    --------
    >>> from qreg_ts import datasets, rq
    >>> fits = rq("foodexp ~ income", datasets.load_engel(), tau=[0.25, 0.75])
    >>> table(fits, keep="income", labels={"income": "Income"}).to_frame().loc["Income"].tolist()
    ['0.474***', '0.644***']
    """
    digits, stars = check_count(digits, "digits", 0, 15), check_flag(stars, "stars")
    if not check_flag(intervals, "intervals") and alpha is not None:
        raise InputError("alpha is the level of the intervals, so it needs intervals=True.")
    alpha = check_probability(0.05 if alpha is None else alpha, "alpha")
    heads, columns, cautions = _read_fits(fits, names, alpha)
    terms = list(dict.fromkeys(term for column in columns for term in column.coefficients.index))
    rename = _Labels(labels, [*terms, *(column.response for column in columns)])

    body = []
    for term in _chosen_terms(terms, keep, drop):
        rows = [each.coefficients.loc[term] if term in each.coefficients.index else None for each in columns]
        body.append([rename.cell(term), *(_estimate(row, digits, stars) for row in rows)])
        body.append([_Cell(""), *(_uncertainty(row, digits, intervals) for row in rows)])
    head = [[_Cell(""), *heads]]
    if any(losses := [_loss_heading(column) for column in columns]):
        head.append([_Cell(""), *map(_Cell, losses)])
    sections = [head, body, _foot(columns, stats, digits, rename)]
    if isinstance(notes, bool | np.bool_):
        legend = _legend(columns, stars, alpha if intervals else None)
        return ComparisonTable(sections, [legend], cautions) if notes else ComparisonTable(sections, [])
    return ComparisonTable(sections, _texts(notes, "notes"))


def _texts(given: object, name: str) -> list[str]:
    texts: list[Any] = [given] if is_scalar(given) else list(given)  # type: ignore[call-overload]
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{name} must be text, or a list of texts, not {given!r}.")
    return texts


def _read_fits(
    fits: object, names: Sequence[str] | None, alpha: float
) -> tuple[list[_Cell], list[TableColumn], tuple[tuple[str, str], ...]]:
    """Return the columns' headings, the columns, and the cautions with the columns that they concern."""
    if isinstance(fits, Mapping):
        fits, names = list(fits.values()), list(fits) if names is None else names
    listed = list(fits) if isinstance(fits, list | tuple) else [fits]
    if not listed:
        raise InputError("table takes one or more fits, but the list is empty.")
    names = [""] * len(listed) if names is None else names
    if isinstance(names, str) or len(names) != len(listed):
        raise InputError(f"names must be a list with one heading for each of the {len(listed)} fits.")
    heads: list[_Cell] = []
    columns, cautions = [], []
    for name, fit in zip(map(str, names), listed, strict=True):
        own_columns, own_notes = read_fit(fit, alpha)
        own_heads = [name or f"({len(heads) + k + 1})" for k in range(len(own_columns))]
        where = " to ".join(dict.fromkeys([own_heads[0], own_heads[-1]]))
        heads += [_Cell(head, is_own=bool(name)) for head in own_heads]
        columns += own_columns
        cautions += [(where, note) for note in own_notes]
    return heads, columns, tuple(cautions)


def _chosen_terms(
    terms: list[str], keep: str | Sequence[str | EllipsisType] | None, drop: TermNames | None
) -> list[str]:
    wanted = [...] if keep is None else [keep] if isinstance(keep, str) else list(keep)
    named = find_terms(terms, [each for each in wanted if each is not ...], "keep")
    chosen = []
    for each in wanted:
        chosen += (
            [term for term in terms if term not in named]
            if each is ...
            else find_terms(terms, [each], "keep")
        )
    dropped = [] if drop is None else find_terms(terms, _texts(drop, "drop"), "drop")
    chosen = [term for term in dict.fromkeys(chosen) if term not in dropped]
    if not chosen:
        raise InputError("keep and drop leave no terms to show.")
    return chosen


class _Labels:
    """The user's labels, each under the name that it replaces."""

    def __init__(self, labels: Mapping[str, str] | None, names: list[str]) -> None:
        if not isinstance(labels, Mapping | None):
            raise InputError(f"labels must be a dict from a term to your text, not {labels!r}.")
        # A term's label also serves it within a regime, as in "lower: x".
        known = [*names, *(name.partition(": ")[2] for name in names), *STATISTICS, *STATISTICS.values()]
        self._labels = {}
        for key, label in (labels or {}).items():
            name = match_term(key, known)
            if not name:
                raise InputError(f"labels has {key!r}, but the table's rows and responses are {names}.")
            self._labels[STATISTICS.get(name, name) if name not in names else name] = str(label)

    def cell(self, name: str) -> _Cell:
        regime, _, term = name.partition(": ")
        if name in self._labels:
            return _Cell(self._labels[name], is_own=True)
        if term in self._labels:
            return _Cell(f"{regime}: {self._labels[term]}", is_own=True)
        return _Cell(name)


def _loss_heading(column: TableColumn) -> str:
    level = "" if column.tau is None else f"tau = {column.tau:g}"
    return ", ".join(filter(None, [column.estimator, level]))


def _number(value: float, digits: int) -> str:
    return f"{value:.1e}" if 0 < abs(value) < 0.5 * 10.0**-digits else f"{value + 0.0:.{digits}f}"


def _estimate(row: pd.Series | None, digits: int, stars: bool) -> _Cell:
    if row is None or np.isnan(row["estimate"]):
        return _Cell("")
    count = sum(row["p_value"] < level for level in _STARS) if stars else 0
    return _Cell(_number(row["estimate"], digits), True, count)


def _uncertainty(row: pd.Series | None, digits: int, intervals: bool) -> _Cell:
    if row is None or np.isnan(row["conf_low" if intervals else "std_error"]):
        return _Cell("")
    if intervals:
        return _Cell(f"[{_number(row['conf_low'], digits)}, {_number(row['conf_high'], digits)}]", True)
    return _Cell(f"({_number(row['std_error'], digits)})", True)


def _foot(
    columns: list[TableColumn], stats: Statistics | None, digits: int, rename: _Labels
) -> list[list[_Cell]]:
    if isinstance(stats, Mapping):
        rows = [(_Cell(str(label), is_own=True), values) for label, values in stats.items()]
    else:
        names = map(_statistic_name, _USUAL_STATISTICS if stats is None else _texts(stats, "stats"))
        rows = [(rename.cell(STATISTICS[name]), name) for name in names]
    foot = [
        [_Cell(f"{factor} effects"), *(_Cell("Yes" if factor in each.absorbed else "No") for each in columns)]
        for factor in dict.fromkeys(factor for column in columns for factor in column.absorbed)
    ]
    for label, values in rows:
        if isinstance(values, str):
            cells = [_statistic(column, _statistic_name(values), digits, rename) for column in columns]
        elif not is_scalar(values) and len(values) == len(columns):
            cells = [_value(value, digits) for value in values]
        else:
            raise InputError(
                f"In stats, {label.text!r} needs a value for each of the {len(columns)} columns."
            )
        if any(cell.text for cell in cells):
            foot.append([label, *cells])
        elif stats is not None:
            raise InputError(f"None of these fits has the statistic {label.text!r}.")
    return foot


def _statistic_name(name: str) -> str:
    return check_choice(_OTHER_NAMES.get(name, name), "Each of stats", STATISTICS)


def _statistic(column: TableColumn, name: str, digits: int, rename: _Labels) -> _Cell:
    if name == "response":
        return rename.cell(column.response)
    if name == "cov_type":
        return _Cell(_COVARIANCES.get(column.cov_type, column.cov_type))
    return _value(column.statistics().get(name), digits)


def _value(value: object, digits: int) -> _Cell:
    if isinstance(value, Integral):
        return _Cell(str(value))
    if isinstance(value, Real):
        return _Cell("") if np.isnan(float(value)) else _Cell(_number(float(value), digits), True)
    return _Cell("" if value is None else str(value), is_own=True)


def _legend(columns: list[TableColumn], stars: bool, alpha: float | None) -> str:
    """Say what the cells hold."""
    parts = ["Standard errors in parentheses."]
    if alpha is not None:
        parts = [f"{100 * (1 - alpha):g}% confidence intervals in brackets."]
    if stars:
        parts.append("* p < 0.1, ** p < 0.05, *** p < 0.01.")
    sources = list(dict.fromkeys(column.inference for column in columns))
    shown = " and ".join(name for name, wanted in (("p-values", stars), ("intervals", alpha)) if wanted)
    if shown and any(sources):
        for source in filter(None, sources):
            numbers = [str(k + 1) for k, column in enumerate(columns) if column.inference == source]
            where = (
                "The"
                if len(sources) == 1
                else f"In column{'s' if numbers[1:] else ''} {', '.join(numbers)}, the"
            )
            parts.append(f"{where} {shown} come from {source}.")
    return " ".join(parts)
