"""Build the design of future periods along many simulated paths of the response at once.

Each path contributes a *window*: its last few periods. The windows are stacked into one table, the formula is
evaluated on that, and the last row of each window is kept. So any function of the lags can be simulated.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Encoded
from qreg_ts.formula.evaluation import CYCLES, DIFFERENCES, LAGS, Evaluator
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.timeline import find_dates
from qreg_ts.formula.values import to_pandas
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_RESPONSE = "<response>"
_ROWS_REPLAYED = 10
_LONGEST_WINDOW = 1000


class Future:
    """The fitted data followed by ``steps`` periods, whose other variables come from ``data``."""

    def __init__(self, design: Design, steps: int, data: Any) -> None:
        self.encoder, self.origin, self.steps = design.encoder, int(design.rows[-1]) + 1, steps
        parsed = self.encoder.parsed
        past = design.data.iloc[: self.origin]
        if len(design.data) > self.origin:
            raise InputError(
                f"The data ends with rows that were dropped ({list_some(design.data.index[self.origin :])}), "
                "so it is unclear where the forecast starts. Fit again without them."
            )
        terms = [*parsed.factors, *parsed.offsets, *self.encoder.extra.values()]
        timed = [node for term in terms for node in _terms_of_time(term)]
        cycles = [node for node in timed if node.function in CYCLES]
        self.lags = [_rename(node, parsed.response) for node in timed if node.function not in CYCLES]
        self.simulated = parsed.response.names() & set(past.columns)
        self.frame = pd.concat([past, self._later_rows(past, data, needs_dates=bool(cycles))])
        self.cycles = _evaluate(cycles, Evaluator(self.frame, self.encoder.memory))
        self.past = Evaluator(past, self.encoder.memory).column(parsed.response)
        self.window = self._find_window(design)

    def _later_rows(self, past: pd.DataFrame, data: Any, needs_dates: bool) -> pd.DataFrame:
        if data is None:
            if needs_dates and find_dates(past) is not None:
                raise InputError("trend(), season() and harmon() need the future dates: pass them in data.")
            counted = pd.api.types.is_integer_dtype(past.index.dtype)
            last, step = (past.index[-1], past.index[-1] - past.index[-2]) if counted else (len(past), 1)
            return pd.DataFrame(index=last + step * np.arange(1, self.steps + 1))
        data = as_frame(data)
        if len(data) != self.steps:
            raise InputError(f"data must have one row for each of the {self.steps} steps, not {len(data):,}.")
        dates, earlier = find_dates(data), find_dates(past)
        if dates is not None and earlier is not None:
            calendar, stamps = self.encoder.memory.calendar, earlier[-1:].append(dates)
            follows = stamps.is_monotonic_increasing and stamps.is_unique
            if not follows or (calendar and np.diff(calendar.ticks(stamps, len(stamps))).max() > 1):
                raise InputError(
                    f"data must hold the periods after {list_some(earlier[-1:])}, where the fit ends, in "
                    "order and with no gap."
                )
        data = data[[name for name in past.columns if name in data.columns and name not in self.simulated]]
        if dates is None:  # Its labels mean nothing, as its rows are the next ones by definition.
            return data.set_axis(self._later_rows(past, None, needs_dates).index)
        return data

    def _find_window(self, design: Design) -> int:
        """Return a window that reproduces the last rows fitted. A rolling mean needs more than its lag."""
        window = self.encoder.max_lag + 1
        while window <= self.origin:
            picked = np.flatnonzero(design.rows >= window - 1)[::-1][:_ROWS_REPLAYED]
            rows = design.rows[picked, None] + np.arange(1 - window, 1)
            encoded = self._encode(rows, self.past[rows])
            found = np.column_stack([encoded.X, *encoded.extra.values()])
            known = np.column_stack([design.X, *design.extra.values()])
            if (np.abs(found - known[picked]) <= 1e-8 * np.abs(known).max(axis=0)).all():
                return window
            if window > _LONGEST_WINDOW:
                break
            window *= 2
        raise InputError(
            "The formula cannot be carried forward: its last rows do not follow from the rows just before "
            "them. Look for a gap near the end of the data, a lead, or a term that uses the whole past."
        )

    def _encode(self, rows: Array, response: Array) -> Encoded:
        stack = self.frame.iloc[rows.ravel()].reset_index(drop=True)
        stack[_RESPONSE] = response.ravel()
        if self.encoder.parsed.response.kind == "name":
            stack[self.encoder.parsed.response.value] = response.ravel()
        # The stacked rows have no calendar: each simply follows the one before.
        undated = stack[[name for name in stack.columns if name == _RESPONSE or name in self.encoder.lags]]
        lags = _evaluate(self.lags, Evaluator(undated, replace(self.encoder.memory, calendar=None)))
        cycles = self.cycles.iloc[rows.ravel()].reset_index(drop=True)
        whole = self.encoder.encode_inputs(pd.concat([stack, lags, cycles], axis=1))
        last = slice(rows.shape[1] - 1, None, rows.shape[1])
        extra = {text: values[last] for text, values in whole.extra.items()}
        return Encoded(whole.X[last], whole.offset[last], extra, whole.index[last])

    def period(self, paths: Array) -> Encoded:
        """Return the design of the period that follows ``paths``, the responses simulated so far."""
        size, step = paths.shape
        rows = self.origin + step + np.arange(1 - self.window, 1)
        recent = np.tile(self.past[-self.window :], (size, 1))
        response = np.hstack([recent, paths, np.full((size, 1), np.nan)])[:, -self.window :]
        encoded = self._encode(np.tile(rows, (size, 1)), response)
        if np.isnan(np.column_stack([encoded.X, *encoded.extra.values()])).any():
            raise self._missing_input(rows, step)
        return encoded

    def _missing_input(self, rows: Array, step: int) -> InputError:
        absent = [
            name
            for name, lags in self.encoder.lags.items()
            if name in self.frame and any(k < 0 or pd.isna(self.frame[name].iloc[rows[-1] - k]) for k in lags)
        ]
        others = [repr(name) for name in absent if name not in self.simulated]
        if others:
            return InputError(
                f"Step {step + 1} needs values of {list_some(others)} that are not known. Pass their future "
                "values in data, one row for each step."
            )
        return InputError(
            f"Step {step + 1} needs values of {list_some(list(map(repr, absent)))} that do not follow from "
            f"the past of the response {self.encoder.response_name!r}. Write the terms and the threshold "
            "variable with lags of the response as it is spelt."
        )

    def simulate(
        self, draw: Callable[[Array, Array, np.random.Generator], Array], rng: np.random.Generator, size: int
    ) -> Array:
        """Return paths by steps. ``draw(X, u, rng)`` gives a response, less the offset, for each row."""
        paths = np.empty((size, self.steps))
        for step in range(self.steps):
            X, offset, extra, _ = self.period(paths[:, :step])
            paths[:, step] = draw(X, next(iter(extra.values())), rng) + offset
            if not np.isfinite(paths[:, step]).all():
                raise InputError(
                    f"At step {step + 1} a path exploded, or needed a coefficient that its regime does not "
                    "identify."
                )
        return paths


def _terms_of_time(node: Node) -> Iterator[Node]:
    if node.function in (*LAGS, *DIFFERENCES, *CYCLES):
        yield node
    else:
        for child in node.children:
            yield from _terms_of_time(child)


def _rename(node: Node, response: Node) -> Node:
    """Make each mention of the response, which may be an expression, read the simulated column."""
    if "".join(node.text.split()) == "".join(response.text.split()):
        return Node("name", _RESPONSE, (), node.text)
    function, arguments = (node.children[:1], node.children[1:]) if node.function else ((), node.children)
    return node._replace(children=(*function, *(_rename(child, response) for child in arguments)))


def _evaluate(nodes: list[Node], evaluator: Evaluator) -> pd.DataFrame:
    for node in nodes:
        evaluator.column(node)
    rows = pd.RangeIndex(len(evaluator.data))
    columns = {name: to_pandas(value, rows).set_axis(rows) for name, value in evaluator.inputs.items()}
    return pd.DataFrame(columns, index=rows)
