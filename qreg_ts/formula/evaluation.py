"""Evaluate the trees of a formula's terms on a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import functions
from qreg_ts.formula.frames import find_column, no_such_column
from qreg_ts.formula.operators import apply_operator, apply_rowwise
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.time.calendar import Calendar
from qreg_ts.formula.time.clock import Clock
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Block, from_series, inherit_status, is_column, numeric, to_pandas
from qreg_ts.support.checks import require_memory

LAGS, DIFFERENCES, CYCLES = ("L", "lag"), ("d", "diff"), ("trend", "season", "harmon")
_CONSTANTS = {"TRUE": True, "FALSE": False, "True": True, "False": False, "None": None, "NULL": None}
_CONSTANTS_LAST: dict[str, Any] = {"T": True, "F": False, "pi": np.pi, "np": np, "pd": pd}
# pandas methods and NumPy functions whose job is to replace missing values or to move them.
_HANDLES_MISSING = ("isna", "isnull", "notna", "notnull", "isnan", "nan_to_num", "fillna", "ffill", "shift")


@dataclass
class Memory:
    """What evaluation learnt from the data that was fitted, and needs again at prediction."""

    intercept: bool
    states: dict[str, Any] = field(default_factory=dict)
    borrowed: dict[str, Any] = field(default_factory=dict)
    calendar: Calendar | None = None

    def __getstate__(self) -> dict[str, Any]:
        # The caller's modules and lambdas are beyond plain pickle.
        return self.__dict__ | {"borrowed": cloudpickle.dumps(self.borrowed)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"borrowed": cloudpickle.loads(state["borrowed"])}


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
            value = self._value(node)
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            if isinstance(error, InputError) and node.kind == "name":
                raise
            raise InputError(f"In the term {node.text!r}: {str(error).rstrip('.')}.") from error
        if is_column(value):
            return value
        if node.kind == "name":
            raise no_such_column(self.data, node.value)
        raise InputError(
            f"The term {node.text!r} uses no column of the data, or gives no value for each row."
        )

    def _value(self, node: Node) -> Any:
        if node.kind == "constant":
            return node.value
        if node.kind == "name":
            return self._lookup(node.value)
        if node.kind == "call":
            return self._call(node)
        operands = [self._value(child) for child in node.children]
        if node.kind == "operator":
            return apply_operator(node, operands)
        return tuple(operands) if node.kind == "vector" else self._attribute(operands[0], node.value)

    def _lookup(self, name: str, calling: bool = False) -> Any:
        borrowed, namespace = self.memory.borrowed, self.namespace or {}
        if not calling and name not in borrowed and (column := find_column(self.data, name)) is not None:
            value = from_series(column, name)
            self.lags.setdefault(name, set()).update(self._shifts)
            if not self._within_time:
                self.inputs[name] = value
            return value
        if name in _CONSTANTS:
            return _CONSTANTS[name]
        if name in functions.CONTRASTS:
            return functions.from_formulaic(name)
        if (
            name in namespace
            and name not in borrowed
            and namespace[name] is not _CONSTANTS_LAST.get(name, self)
        ):
            found = namespace[name]
            is_vector = isinstance(found, list | range | pd.Series | np.ndarray) and np.ndim(found) == 1
            if isinstance(found, pd.DataFrame):
                raise InputError(f"{name!r} is a table outside the data; name the data's own columns")
            borrowed[name] = tuple(found) if is_vector else found
        if name in borrowed or name in _CONSTANTS_LAST:
            return borrowed[name] if name in borrowed else _CONSTANTS_LAST[name]
        head, dot, tail = name.rpartition(".")
        if dot and head:
            try:
                return self._attribute(self._lookup(head), tail)
            except (InputError, AttributeError):
                pass
        raise InputError(f"there is no function {name!r}") if calling else no_such_column(self.data, name)

    def _attribute(self, value: Any, path: str) -> Any:
        for name in path.split("."):
            if name.startswith("_"):
                raise InputError(f"{name!r} is private")
            value = self._adopt(getattr(to_pandas(value, self.data.index), name), name)
        return value

    def _adopt(self, value: Any, name: str) -> Any:
        """Take in what foreign code returned."""
        if not isinstance(value, pd.Series | pd.DataFrame | pd.Index | pd.Categorical | np.ndarray):
            return value
        if value.ndim == 0 or len(value) != len(self.data):
            return value.item() if value.ndim == 0 else tuple(np.asarray(value).tolist())
        if value.ndim == 2:
            return Block.numbered(np.array(value, dtype=float))
        in_order = self.data.index, pd.RangeIndex(len(value))
        if isinstance(value, pd.Series) and not any(map(value.index.equals, in_order)):
            raise InputError(f"{name} returned its rows in another order")
        column = from_series(pd.Series(value).set_axis(self.data.index), name)
        return column.copy() if isinstance(column, np.ndarray) else column

    def _arguments(self, node: Node, skip: int = 0) -> tuple[list[Any], dict[str, Any]]:
        pairs = [
            (key, self._value(child))
            for key, child in list(zip(node.value, node.children[1:], strict=True))[skip:]
        ]
        return [value for key, value in pairs if key is None], {key: value for key, value in pairs if key}

    def _call(self, node: Node) -> Any:
        name, states = node.function, self.memory.states
        if name in (*LAGS, *DIFFERENCES, *CYCLES):
            return self._time_term(node)
        if node.text in states and name not in functions.LEARNT:
            return states[node.text]
        arguments, options = self._arguments(node)
        if name == "Q":
            return self._lookup(*arguments, **options)
        if name in functions.ROWWISE:
            return apply_rowwise(functions.ROWWISE[name], arguments, options, node.children[1:])
        if name in functions.STRUCTURAL:
            return functions.STRUCTURAL[name](*arguments, **options)
        if name in functions.LEARNT or name in functions.SUMMARIES:
            x = numeric(arguments[0], node.children[1].label)
            if name in functions.LEARNT:
                state = states.setdefault(node.text, {})
                return functions.apply_learnt(name, x, arguments[1:], options, state, self.memory.intercept)
            options.pop("na.rm", None)  # Missing values are always left out.
            summary = functions.SUMMARIES[name](x[~np.isnan(x)], *arguments[1:], **options)
            return states.setdefault(node.text, float(summary))
        function = self._lookup(name, calling=True) if name else self._value(node.children[0])
        return self._call_foreign(node, function, arguments, options)

    def _call_foreign(self, node: Node, function: Any, arguments: list[Any], options: dict[str, Any]) -> Any:
        if function is np.where:
            return functions.if_else(*arguments, **options)
        keeps_status = getattr(function, "__name__", "") not in _HANDLES_MISSING
        if isinstance(function, np.ufunc) and keeps_status:
            return apply_rowwise(function, arguments, options, node.children[1:])
        self.called_foreign = True
        index, owner = self.data.index, getattr(function, "__self__", None)
        operands = [*arguments, *options.values(), *([owner] if isinstance(owner, pd.Series) else [])]
        converted = {key: to_pandas(value, index) for key, value in options.items()}
        result = self._adopt(
            function(*(to_pandas(value, index) for value in arguments), **converted), node.text
        )
        if is_column(result):
            return inherit_status(result, operands) if keeps_status else result
        if any(map(is_column, operands)) and (np.isscalar(result) or isinstance(result, tuple)):
            self.memory.states[node.text] = result  # A summary of the fitted data, such as x.mean().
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
        return _named(getattr(self.clock, str(node.function))(*arguments, **options), node.text)

    def _borrowable(self) -> set[str]:
        return set(self.memory.borrowed) | (set(self.namespace or ()) - set(self.data.columns))

    def _shifted(self, node: Node) -> dict[str, Any]:
        arguments, options = self._arguments(node, skip=1)
        given = [*arguments, *options.values()]
        if node.value[:1] != (None,) or len(given) > 1 or set(options) - {"k", "lag", "offset"}:
            raise InputError(f"{node.function}() takes a series and, perhaps, its lags k")
        lags = [1] if not given else list(given[0]) if isinstance(given[0], tuple) else given
        if not lags or not all(
            isinstance(k, int | float | np.number) and float(k).is_integer() for k in lags
        ):
            raise InputError("lags must be whole numbers")
        lags = list(dict.fromkeys(map(int, lags)))
        require_memory(3.0 * len(lags) * len(self.data), "That many lags")
        differenced, inner = node.function in DIFFERENCES, node.children[1]
        self._shifts = {shift + k for shift in self._shifts for k in lags + [0] * differenced}
        series = self._value(inner)
        if not is_column(series):
            raise no_such_column(self.data, inner.label)
        columns = {}
        for k in lags:
            name = f"{'d' if differenced else 'L'}({inner.text}, {k})"
            for label, value in _named(series, "", suffixes=True).items():
                shifted = self.clock.shift(value, k)
                if differenced:
                    shifted = apply_rowwise(np.subtract, [value, shifted], {}, (inner, inner))
                columns[(node.text if differenced and len(lags) == 1 else name) + label] = shifted
        return columns

    def label(self, node: Node) -> str:
        """Return the name of a term's only column. A lag has one spelling, however it was typed."""
        return self.memory.states[node.text][0] if node.function in LAGS else node.label


def _named(value: Any, name: str, suffixes: bool = False) -> dict[str, Any]:
    if not isinstance(value, Block):
        return {name: value}
    labels = [f"[{label}]" for label in value.labels] if suffixes and value.whole else value.names(name)
    return dict(zip(labels, value.values.T, strict=True))
