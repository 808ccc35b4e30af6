"""Carry a design to R: as raw data and a formula where R can rebuild it, and otherwise as its matrix."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import collect_warnings
from qreg_ts.formula import Design
from qreg_ts.formula.values import Labels, from_series
from qreg_ts.support.types import Array
from r_bridge.expressions import Speller, UntranslatableError, can_name_a_column, symbol
from r_bridge.formulas import r_formula
from r_bridge.script import DATA_NAME, r_vector

_READ = """\
# The data lies beside this script. To run it by hand from elsewhere, set `folder` first.
if (!exists("folder", inherits = FALSE)) {{
  script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  folder <- dirname(gsub("~+~", " ", c(script, ".")[1], fixed = TRUE))
}}
data <- read.csv(file.path(folder, "{name}"), check.names = FALSE, encoding = "UTF-8",
                 na.strings = character(), colClasses = {classes})"""
_COLUMN = """\
# An unusual name is taken from the data, so that it is never read as code.
column <- function(position) as.name(names(data)[position])"""
_LAG = """\
# dynrq's lag, for plain vectors.
L <- function(x, k = 1) {{
  period <- {period}
  if (length(k) > 1) sapply(setNames(k, k), L, x = x) else x[match(period - k, period)]
}}"""


@dataclass(frozen=True, eq=False)
class Transfer:
    """The ``table`` to send, and R ``code`` that defines ``data``, the formula ``model``, and ``frame``.

    ``frame`` is the model frame, from which come ``X``, ``y``, the weights ``w`` and any ``extra`` variable.
    ``arguments`` passes the data, weights and subset to a model function. ``obstacle`` says why the matrix is
    sent, and is None if R builds the design.
    """

    table: pd.DataFrame
    code: str
    formula: str
    arguments: str
    obstacle: str | None


def transfer(design: Design, *, in_our_order: bool = False, obstacle: str | None = None) -> Transfer:
    """Choose how to send ``design``. An ``obstacle`` that is already known forces the matrix."""
    if design.encoder.groupings:
        obstacle = "R's formulas have no absorbed effects"
    if obstacle is None:
        try:
            return _send_data(design, in_our_order)
        except UntranslatableError as reason:
            obstacle = str(reason)
    return _send_matrix(design, obstacle)


class _Table:
    """The columns to send, under distinct names, and the R code that follows reading them."""

    def __init__(self) -> None:
        self.columns: dict[str, Array] = {}
        self.lines: list[str] = []

    def add(self, name: str, values: Array) -> str:
        """Add a column, and return R's way to refer to it in a formula."""
        name = name if can_name_a_column(name) else "x"
        while name in self.columns:
            name += "_"
        self.columns[name] = values
        return symbol(name, len(self.columns) - 1)

    def add_raw(self, name: str, series: pd.Series) -> None:
        values = from_series(series, name)
        if isinstance(values, np.ndarray):
            self.add(name, values)
            return
        if not isinstance(values, Labels):
            raise UntranslatableError(f"{name} holds dates")
        levels = [str(level) for level in values.levels]
        if len({"", *levels}) <= len(levels) or any("\r" in level or "\0" in level for level in levels):
            raise UntranslatableError(f"a CSV file cannot keep the levels of {name} apart")
        self.add(name, np.array([*levels, ""], dtype=object)[values.codes])
        # The levels go in our order, by their first appearances, because R's order depends on the locale.
        seen = pd.unique(values.codes)
        order = [k + 1 for k in np.argsort(seen) if seen[k] >= 0]
        column = f"data[[{len(self.columns)}]]"
        self.lines.append(f"{column} <- factor({column}, levels = unique({column})[{r_vector(order)}])")

    def finish(
        self,
        formula: str,
        weights: str | None,
        extra: str | None,
        obstacle: str | None,
        subset: str | None = None,
    ) -> Transfer:
        kinds = ['"character"' if values.dtype == object else '"numeric"' for values in self.columns.values()]
        classes = kinds[0] if len(set(kinds)) == 1 else f"c({', '.join(kinds)})"
        arguments = "data = data" + (f", weights = {weights}" if weights else "")
        if subset:
            arguments += f", subset = {subset} == 1"
        frame = f"model.frame(model, {arguments}{f', extra = {extra}' * bool(extra)},"
        frame += " na.action = na.omit, drop.unused.levels = TRUE)"
        lines = [
            _READ.format(name=DATA_NAME, classes=classes),
            *self.lines,
            *([_COLUMN] if ".(column(" in formula + frame else []),
            "",
            f"model <- {_unquoted(formula)}",
            f"frame <- {_unquoted(frame)}",
            "X <- model.matrix(terms(frame), frame)",
            "y <- as.numeric(model.response(frame))",
            "w <- model.weights(frame)" if weights else "w <- rep(1, length(y))",
            *(['extra <- as.numeric(frame[["(extra)"]])'] if extra else []),
        ]
        return Transfer(pd.DataFrame(self.columns), "\n".join(lines), formula, arguments, obstacle)


def _unquoted(code: str) -> str:
    return f"eval(bquote({code}))" if ".(column(" in code else code


def _send_data(design: Design, in_our_order: bool) -> Transfer:
    speller, table, n = Speller(design), _Table(), len(design.data)
    formula = r_formula(design.encoder, speller, in_our_order=in_our_order)
    extra = next((speller.expression(node) for node in design.encoder.extra.values()), None)
    for name in speller.columns:
        table.add_raw(name, design.data[name])
    weights = None
    if design.weights is not None:
        # Rows of zero weight go as missing: quantreg would count them as observations.
        spread = np.full(n, np.nan)
        spread[design.rows] = design.weights
        weights = table.add("weights", spread)
    table.lines += _helpers(design, speller.helpers, table)
    subset = None if design.selected is None else table.add("chosen", design.selected.astype(float))
    return table.finish(formula, weights, extra, None, subset)


def _helpers(design: Design, needed: set[str], table: _Table) -> list[str]:
    """Define the functions that the formula calls. Where time is not the row's number, send it too."""
    rows, period, trend = np.arange(1.0, len(design.data) + 1), None, None
    with collect_warnings():  # The fit has warned of any gaps.
        # In a panel each unit's periods lie far from the others', so that no lag crosses.
        if "L" in needed and not np.array_equal(ticks := _from_one(design.clock.ticks), rows):
            period = f"data${table.add('period', ticks)}"
        if "trend" in needed and not np.array_equal(counts := design.clock.trend(False), rows):
            trend = f"data${table.add('elapsed', counts)}"
    definitions = {
        "bs": "bs <- splines::bs",
        "L": _LAG.format(period=period or "seq_along(x)"),
        "d": "d <- function(x, k = 1) x - L(x, k)",
        "trend": f"trend <- function() {trend or 'seq_len(nrow(data))'}",
    }
    return [code for name, code in definitions.items() if name in needed]


def _from_one(ticks: Array) -> Array:
    return ticks - ticks[0] + 1.0


def _send_matrix(design: Design, obstacle: str) -> Transfer:
    table, groupings = _Table(), design.encoder.groupings
    intercept = design.encoder.parsed.has_intercept and not groupings
    table.lines.append(
        "# qreg_ts built these columns, because R cannot build the same ones from the raw data."
    )
    response = table.add(design.encoder.response_name, design.y)
    for name, values in list(zip(design.names, design.X.T, strict=True))[intercept:]:
        table.add(name, values)
    right = "." if len(table.columns) > 1 else "1"
    weights = None if design.weights is None else table.add("weights", design.weights)
    extra = next((table.add("extra", design.extra[text]) for text in design.encoder.extra), None)
    # The absorbed factors come last, each as its levels' numbers.
    absorbed = [table.add("level", design.extra[each.label] + 1.0) for each in groupings]
    right += "".join(f" - {name}" for name in (weights, extra, *absorbed) if name)
    return table.finish(f"{response} ~ {'' if intercept else '0 + '}{right}", weights, extra, obstacle)
