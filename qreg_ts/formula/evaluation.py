"""Evaluate the trees of a formula's terms on a table."""

from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import functions, python_calls
from qreg_ts.formula.arguments import match_arguments
from qreg_ts.formula.bases import BASES
from qreg_ts.formula.categories import if_else
from qreg_ts.formula.comparisons import warn_of_near_misses
from qreg_ts.formula.frames import no_such_column
from qreg_ts.formula.limits import (
    MOST_BASIS_COLUMNS,
    MOST_BUILT_COLUMNS,
    MOST_ITEMS,
    MOST_LAGS,
    MOST_TERMS,
    require_at_most,
)
from qreg_ts.formula.operators import apply_operator, apply_rowwise
from qreg_ts.formula.scanning import quote
from qreg_ts.formula.scope import Memory as Memory
from qreg_ts.formula.scope import Scope, kept
from qreg_ts.formula.shifts import read_lags
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.time.clock import Clock
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Block, is_column, numeric
from qreg_ts.support.checks import require_memory

LAGS, DIFFERENCES, CYCLES = ("L", "lag"), ("d", "diff"), ("trend", "season", "harmon")
_EXPANDING = frozenset({*LAGS, *DIFFERENCES, *BASES, "harmon", "cbind"} - {"center", "scale", "standardize"})


class Evaluator(Scope):
    """One pass over one table.

    With ``given``, the table already has a column for each term of time, and its rows need not be a series.
    """

    def __init__(
        self,
        data: pd.DataFrame,
        memory: Memory,
        namespace: Mapping[str, Any] | None = None,
        given: bool = False,
        timeline: Timeline | None = None,
    ) -> None:
        super().__init__(data, memory, namespace)
        self.given = given
        #: How the rows lie in time, if that has been read. They must be in its order.
        self.timeline = timeline
        #: Whether any function was called of which we do not know that it works row by row.
        self.called_foreign = False
        self._built_columns = self._built_items = 0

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
            ending = "" if str(error).endswith((".", "?")) else "."
            raise InputError(f"In the term {quote(node.text)}: {error}{ending}") from error.__cause__
        except (ArithmeticError, AttributeError, LookupError, MemoryError, TypeError, ValueError) as error:
            raise InputError(
                f"The term {quote(node.text)} cannot be computed from this data. Check its arguments, or "
                "make it a column of the data."
            ) from error
        if is_column(value):
            return value
        if node.kind == "name" and isinstance(value, tuple) and node.value in self.memory.borrowed:
            raise InputError(
                f"{quote(node.value)} is not a column of the data, but a variable beside it. If it has a "
                f"value for each row, add it with data.assign({node.value}={node.value})."
            )
        if node.kind == "name":
            raise no_such_column(self.data, node.value)
        raise InputError(
            f"The term {quote(node.text)} uses no column of the data, or gives no value for each row."
        )

    def _value(self, node: Node) -> Any:
        value = self._evaluate(node)
        # Terms that are each within the limits must not add up to minutes of work.
        if isinstance(value, tuple) and node.kind != "name":
            self._built_items += len(value)
            require_at_most(self._built_items, MOST_ITEMS, "values in the formula's lists")
        elif isinstance(value, Block) and node.function in _EXPANDING:
            self._built_columns += len(value.labels)
            require_at_most(self._built_columns, MOST_BUILT_COLUMNS, "columns of lags and bases")
        return value

    def _evaluate(self, node: Node) -> Any:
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
            if self.namespace is not None and node.value in ("==", "!=", "%in%"):
                warn_of_near_misses(node, operands)
            return apply_operator(node, operands, None if self.memory.alphabetical else self.memory.states)
        if node.kind == "vector":
            return tuple(operands)
        return python_calls.attribute(operands[0], node.children[0].text, node.value, self.data.index)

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
            self.memory.states[node.text] = kept(node.text, python_calls.item(container, key, owner.text))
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
                return states.setdefault(node.text, kept(name, result))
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
        if not all(isinstance(each, Real | None) for each in (*arguments, *options.values())):
            raise InputError(f"{node.function}() takes numbers")
        if node.function == "harmon":
            order = arguments[0] if arguments else options.get("order")
            require_at_most(2 * (order or 1), MOST_BASIS_COLUMNS, "columns in one basis")
        return _named(cycle(self.clock, *arguments, **options), node.text)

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


def _named(value: Any, name: str, suffixes: bool = False) -> dict[str, Any]:
    if not isinstance(value, Block):
        return {name: value}
    labels = value.suffixes if suffixes else value.names(name)
    return dict(zip(labels, value.values.T, strict=True))
