"""Evaluate the trees of a formula's terms on a table."""

from collections.abc import KeysView, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from qreg_ts.errors import InputError
from qreg_ts.formula import functions, python_calls
from qreg_ts.formula.arguments import match_arguments
from qreg_ts.formula.bases import BASES, from_formulaic
from qreg_ts.formula.categories import CONTRASTS, if_else
from qreg_ts.formula.frames import find_column, no_such_column
from qreg_ts.formula.limits import MOST_ITEMS, MOST_LAGS, MOST_TERMS, require_at_most
from qreg_ts.formula.matrices import is_matrix, matrix_columns
from qreg_ts.formula.operators import apply_operator, apply_rowwise
from qreg_ts.formula.scanning import quote
from qreg_ts.formula.shifts import read_lags
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.time.calendar import Calendar
from qreg_ts.formula.time.clock import Clock
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Block, from_series, is_column, numeric
from qreg_ts.support.checks import require_memory

LAGS, DIFFERENCES, CYCLES = ("L", "lag"), ("d", "diff"), ("trend", "season", "harmon")
_CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "None": None, "NULL": None}
_CONSTANTS_LAST: dict[str, Any] = {"T": True, "F": False, "pi": np.pi, "np": np, "pd": pd}
_CONSTANTS_LAST |= {"Inf": np.inf, "NA": np.nan}
_LISTS = list | range | set | frozenset | KeysView | np.ndarray | pd.Series | pd.Index | ExtensionArray
#: How many dots a column's name may hold, where a method follows it.
_MOST_DOTS = 10


@dataclass
class Memory:
    """What evaluation learnt from the data that was fitted, and needs again at prediction."""

    intercept: bool
    states: dict[str, Any] = field(default_factory=dict)
    borrowed: dict[str, Any] = field(default_factory=dict)
    calendar: Calendar | None = None
    #: Release 0.1.0 compared categories by the alphabet, and the fits that it stored must go on doing so.
    alphabetical: bool = False

    def __getstate__(self) -> dict[str, Any]:
        # The caller's modules and lambdas are beyond plain pickle.
        return self.__dict__ | {"borrowed": cloudpickle.dumps(self.borrowed)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = {"alphabetical": True} | state | {"borrowed": cloudpickle.loads(state["borrowed"])}


class Evaluator:
    """One pass over one table.

    ``namespace`` holds the caller's names when fitting, and is None afterwards. With ``given``, the table
    already has a column for each term of time, and its rows need not be a series.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        memory: Memory,
        namespace: Mapping[str, Any] | None = None,
        given: bool = False,
        timeline: Timeline | None = None,
    ) -> None:
        self.data, self.memory, self.namespace, self.given = data, memory, namespace, given
        #: How the rows lie in time, if that has been read. They must be in its order.
        self.timeline = timeline
        #: For each column that was read, the lags at which it was.
        self.lags: dict[str, set[int]] = {}
        #: The columns and terms of time from which everything else follows row by row.
        self.inputs: dict[str, Any] = {}
        #: Whether any function was called of which we do not know that it works row by row.
        self.called_foreign = False
        self._shifts, self._within_time = {0}, False

    @cached_property
    def clock(self) -> Clock:
        clock = Clock(self.data, self.memory.calendar, self.timeline)
        self.memory.calendar = clock.calendar
        return clock

    def column(self, node: Node) -> Any:
        """Evaluate a whole term, which must have a value for each row."""
        try:
            if node.kind == "name":
                value = self._lookup(node.value)
            else:
                with np.errstate(all="ignore"):  # What is not finite is reported later, with its rows.
                    value = self._value(node)
        except InputError as error:
            if node.kind == "name":
                raise
            raise InputError(
                f"In the term {quote(node.text)}: {str(error).rstrip('.')}."
            ) from error.__cause__
        except (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError) as error:
            raise InputError(
                f"The term {quote(node.text)} cannot be computed from this data. Check its arguments, or "
                "make it a column of the data."
            ) from error
        if is_column(value):
            return value
        if node.kind == "name":
            raise no_such_column(self.data, node.value)
        raise InputError(
            f"The term {quote(node.text)} uses no column of the data, or gives no value for each row."
        )

    def _value(self, node: Node) -> Any:
        if node.kind == "constant":
            return node.value
        if node.kind == "name":
            return self._lookup(node.value)
        if node.kind == "call":
            return self._call(node)
        if node.kind == "item":
            return self._item(node)
        operands = [self._value(child) for child in node.children]
        if node.kind == "operator":
            return apply_operator(node, operands, None if self.memory.alphabetical else self.memory.states)
        if node.kind == "vector":
            return tuple(operands)
        return python_calls.attribute(operands[0], node.children[0].text, node.value, self.data.index)

    def _lookup(self, name: str, calling: bool = False) -> Any:
        borrowed, namespace = self.memory.borrowed, self.namespace or {}
        if not calling and name not in borrowed and (value := self._read(name)) is not None:
            return value
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in CONTRASTS:
            return from_formulaic(name)
        if (
            name in namespace
            and name not in borrowed
            and namespace[name] is not _CONSTANTS_LAST.get(name, self)
            and (callable(namespace[name]) or not calling)
        ):
            borrowed[name] = _kept(name, namespace[name])
        if name in borrowed or name in _CONSTANTS_LAST:
            return borrowed[name] if name in borrowed else _CONSTANTS_LAST[name]
        parts = name.split(".")
        for length in range(min(len(parts) - 1, _MOST_DOTS), 0, -1):
            if self._is_known(head := ".".join(parts[:length])):
                try:
                    return python_calls.attribute(
                        self._lookup(head), head, ".".join(parts[length:]), self.data.index
                    )
                except InputError:
                    if calling:  # Otherwise it is more likely a column's name, mistyped.
                        raise
        raise functions.no_such_function(name) if calling else no_such_column(self.data, name)

    def _is_known(self, name: str) -> bool:
        places = self.data.columns, self.data.index.names, self.memory.borrowed, self.namespace or ()
        return any(name in place for place in (*places, _CONSTANTS_LAST, CONTRASTS))

    def _read(self, name: str) -> Any:
        """Return the data's column or matrix of this name, or None."""
        column = find_column(self.data, name)
        if column is None:
            return self._matrix(name)
        value = from_series(column, name)
        self.lags.setdefault(name, set()).update(self._shifts)
        if not self._within_time:
            self.inputs[name] = value
        return value

    def _matrix(self, name: str) -> Block | None:
        key = f"{name}[]"
        if self.namespace is not None and (found := matrix_columns(self.data, name)):
            self.memory.states[key] = found
        if key not in self.memory.states:
            return None
        names = self.memory.states[key]
        if set(names) != set(matrix_columns(self.data, name)):
            raise InputError(
                f"{name!r} was a matrix of {len(names):,} columns. Pass new rows as {{{name!r}: matrix}}, "
                f"or as columns named {names[0]!r} and so on."
            )
        values = np.column_stack([numeric(self._read(column), column) for column in names])
        return Block(values, [column.removeprefix(name) for column in names])

    def _item(self, node: Node) -> Any:
        """``k[0]``, where ``k`` is the caller's. It is a Python object, so it counts from 0."""
        if node.text not in self.memory.states:
            owner, key = node.children[0], self._value(node.children[1])
            if owner.kind == "name" and owner.value in self._borrowable() and self.namespace is not None:
                container = self.namespace[owner.value]  # Whole, since a Series has labels.
            elif owner.function in (*functions.SUMMARIES, *functions.STRUCTURAL):
                raise InputError("R counts from 1 and Python from 0, so write the value that you mean")
            else:
                container = self._value(owner)
                if is_column(container):
                    raise InputError(f"a column cannot take square brackets. For a lag write L({owner.text})")
            self.memory.states[node.text] = _kept(node.text, python_calls.item(container, key, owner.text))
        return self.memory.states[node.text]

    def _arguments(self, node: Node, skip: int = 0) -> tuple[list[Any], dict[str, Any]]:
        pairs = []
        for key, child in list(zip(node.value, node.children[1:], strict=True))[skip:]:
            value = self._value(child)
            pairs.append((key, numeric(value, child.label) if self._takes_numbers(node) else value))
        return [value for key, value in pairs if key is None], {key: value for key, value in pairs if key}

    def _takes_numbers(self, node: Node) -> bool:
        return (node.function in BASES or node.function in functions.SUMMARIES) and self._is_ours(node)

    def _is_ours(self, node: Node) -> bool:
        """Tell whether a call is to the built-in function, and not to the caller's of the same name."""
        name = node.function or ""
        callers = self.memory.borrowed.get(name, (self.namespace or {}).get(name))
        return not (name in functions.YIELDING and callable(callers))

    def _call(self, node: Node) -> Any:
        name, states = node.function or "", self.memory.states
        if name in (*LAGS, *DIFFERENCES, *CYCLES):
            return self._time_term(node)
        is_ours = self._is_ours(node)
        if node.text in states and not (is_ours and name in functions.STRUCTURAL):
            return states[node.text]
        if name == "Q":
            if node.value != (None,) or not isinstance(column := self._value(node.children[1]), str):
                raise InputError("Q() takes a column's name in quotes")
            return self._lookup(column)
        if is_ours and name in functions.ROWWISE:
            return self._call_rowwise(node, functions.ROWWISE[name])
        if is_ours and (function := functions.STRUCTURAL.get(name) or functions.SUMMARIES.get(name)):
            arguments, options = self._arguments(node)
            state = states.get(node.text, {})
            options = match_arguments(
                name, function, arguments, options, state=state, has_intercept=self.memory.intercept
            )
            result = function(*arguments, **options)
            if name in functions.SUMMARIES:
                return states.setdefault(node.text, _kept(name, result))
            if state:
                states[node.text] = state
            return result
        return self._call_foreign(node)

    def _call_rowwise(self, node: Node, function: Any) -> Any:
        arguments, options = self._arguments(node)
        options = match_arguments(str(node.function), function, arguments, options)
        nodes = sorted(zip(node.value, node.children[1:], strict=True), key=lambda pair: pair[0] is not None)

        def with_keywords(*values: Any) -> Any:
            return function(
                *values[: len(arguments)], **dict(zip(options, values[len(arguments) :], strict=True))
            )

        return apply_rowwise(with_keywords, [*arguments, *options.values()], [child for _, child in nodes])

    def _call_foreign(self, node: Node) -> Any:
        callee = node.children[0]
        function = self._lookup(callee.value, calling=True) if node.function else self._value(callee)
        if not callable(function):
            raise functions.no_such_function(callee.label)
        arguments, options = self._arguments(node)
        if function is np.where:
            return if_else(*arguments, **match_arguments(callee.text, if_else, arguments, options))
        if python_calls.is_rowwise(function):
            if options or len(arguments) != function.nin or function.nout != 1:
                raise InputError(f"{callee.text}() takes {function.nin} argument(s) here, and no keywords")
            return apply_rowwise(function, arguments, node.children[1:])
        self.called_foreign = True
        result = python_calls.call(function, callee.text, arguments, options, self.data.index)
        if np.isscalar(result) or isinstance(result, tuple):
            self.memory.states[node.text] = result  # Such as x.mean(), which new data must not change.
        return result

    def _time_term(self, node: Node) -> Any:
        if self.given:
            columns = {name: self._lookup(name) for name in self.memory.states[node.text]}
        else:
            outer = self._shifts, self._within_time
            self._within_time = True
            columns = self._cycle(node) if node.function in CYCLES else self._shifted(node)
            self._shifts, self._within_time = outer
            self.memory.states[node.text] = list(columns)
            if not self._within_time:
                self.inputs.update(columns)
        if len(columns) == 1:
            return next(iter(columns.values()))
        values = [numeric(value, name) for name, value in columns.items()]
        return Block(np.column_stack(values), list(columns), whole=True)

    def _cycle(self, node: Node) -> dict[str, Any]:
        # dynrq passes a series, for its frequency. The calendar already knows that.
        first = node.children[1] if node.value[:1] == (None,) else None
        has_series = first is not None and first.kind != "constant" and not first.names() & self._borrowable()
        arguments, options = self._arguments(node, skip=has_series)
        if node.function == "trend":
            if arguments or set(options) - {"scale"}:
                raise InputError("trend() takes only a series and scale=")
            return {node.text: self.clock.trend(options.get("scale", has_series))}
        cycle = getattr(Clock, str(node.function))
        options = match_arguments(str(node.function), cycle, arguments, options)
        return _named(cycle(self.clock, *arguments, **options), node.text)

    def _borrowable(self) -> set[str]:
        return set(self.memory.borrowed) | (set(self.namespace or ()) - set(self.data.columns))

    def _shifted(self, node: Node) -> dict[str, Any]:
        arguments, options = self._arguments(node, skip=1)
        lags = read_lags(node, arguments, options, fitting=self.namespace is not None)
        require_memory(3.0 * len(lags) * len(self.data), "That many lags")
        differenced, inner = node.function in DIFFERENCES, node.children[1]
        require_at_most(len(self._shifts) * len(lags), 10 * MOST_LAGS, "lags of lags")
        self._shifts = {shift + k for shift in self._shifts for k in lags + [0] * differenced}
        series = self._value(inner)
        if not is_column(series):
            raise no_such_column(self.data, inner.label)
        width = len(series.labels) if isinstance(series, Block) else 1
        require_at_most(width * len(lags), MOST_TERMS, "columns in one term")
        columns = {}
        for k in lags:
            name = f"{'d' if differenced else 'L'}({inner.text}, {k})"
            for label, value in _named(series, "", suffixes=True).items():
                shifted = self.clock.shift(value, k)
                if differenced:
                    shifted = apply_rowwise(np.subtract, [value, shifted], (inner, inner))
                columns[(node.text if differenced and len(lags) == 1 else name) + label] = shifted
        return columns

    def label(self, node: Node) -> str:
        """Return the name of a term's only column. A lag has one spelling, however it was typed."""
        return self.memory.states[node.text][0] if node.function in LAGS else node.label


def _kept(name: str, value: Any) -> Any:
    """Return one of the caller's values as it is kept: a list of any kind becomes a tuple."""
    if is_matrix(value):
        raise InputError(f"{name!r} is a table or matrix outside the data; name the data's own columns")
    if isinstance(value, range):
        require_at_most(len(value), MOST_ITEMS, "values in a list")
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        value = value.tolist()
    return tuple(value) if isinstance(value, _LISTS) else value


def _named(value: Any, name: str, suffixes: bool = False) -> dict[str, Any]:
    if not isinstance(value, Block):
        return {name: value}
    labels = value.suffixes if suffixes else value.names(name)
    return dict(zip(labels, value.values.T, strict=True))
