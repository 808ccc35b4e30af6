"""Find what a name in a formula stands for: a column, a constant, or something of the caller's."""

from collections.abc import KeysView, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray

from qreg_ts.errors import InputError
from qreg_ts.formula import functions, python_calls
from qreg_ts.formula.bases import from_formulaic
from qreg_ts.formula.categories import CONTRASTS
from qreg_ts.formula.frames import find_column, no_such_column
from qreg_ts.formula.limits import (
    MOST_ITEMS,
    require_at_most,
)
from qreg_ts.formula.matrices import is_matrix, matrix_columns
from qreg_ts.formula.time.calendar import Calendar
from qreg_ts.formula.values import Block, from_series, numeric
from qreg_ts.support.stored_code import dump_code, load_code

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
        return self.__dict__ | {"borrowed": dump_code(self.borrowed)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = {"alphabetical": True} | state | {"borrowed": load_code(state["borrowed"])}


class Scope:
    """The names of one table. ``namespace`` holds the caller's names when fitting, and is None afterwards."""

    def __init__(self, data: pd.DataFrame, memory: Memory, namespace: Mapping[str, Any] | None) -> None:
        self.data, self.memory, self.namespace = data, memory, namespace
        #: For each column that was read, the lags at which it was.
        self.lags: dict[str, set[int]] = {}
        #: The columns and terms of time from which everything else follows row by row.
        self.inputs: dict[str, Any] = {}
        self._shifts, self._within_time = {0}, False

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
            borrowed[name] = kept(name, namespace[name])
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

    def _borrowable(self) -> set[str]:
        return set(self.memory.borrowed) | (set(self.namespace or ()) - set(self.data.columns))


def kept(name: str, value: Any) -> Any:
    """Return one of the caller's values as it is kept: a list of any kind becomes a tuple."""
    if is_matrix(value):
        raise InputError(f"{name!r} is a table or matrix outside the data; name the data's own columns")
    if isinstance(value, range):
        require_at_most(len(value), MOST_ITEMS, "values in a list")
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        value = value.tolist()
    return tuple(value) if isinstance(value, _LISTS) else value
