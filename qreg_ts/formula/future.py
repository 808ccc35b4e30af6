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
from qreg_ts.formula.time.dating import Dating
from qreg_ts.formula.time.future import as_labels, stamps_after
from qreg_ts.formula.time.reading import read_like
from qreg_ts.formula.time.timeline import Timeline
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
        design.require_one_series("A forecast")
        design.require_time_order("A forecast")
        if len(_trailing(design)):
            raise InputError(
                f"The data ends with rows that were dropped ({list_some(_trailing(design))}), "
                "so it is unclear where the forecast starts. Fit again without them."
            )
        terms = [*parsed.factors, *parsed.offsets, *self.encoder.extra.values()]
        timed = [node for term in terms for node in _terms_of_time(term)]
        cycles = [node for node in timed if node.function in CYCLES]
        self.lags = [_rename(node, parsed.response) for node in timed if node.function not in CYCLES]
        self.simulated = parsed.response.names() & set(past.columns)
        later, stamps = _later_rows(design, steps, data)
        later = later[[name for name in past.columns if name in later.columns and name not in self.simulated]]
        self.frame = pd.concat([past, later], ignore_index=True)
        self.cycles = _cycles(design, cycles, self.frame, stamps)
        fitted = Evaluator(design.data, self.encoder.memory, timeline=design.timeline)
        self.past = fitted.column(parsed.response)[: self.origin]
        #: The dates of the steps, if they are given or can be foreseen.
        self.dates = None if design.timeline.dates is None else as_labels(design.timeline, stamps)
        self.window = self._find_window(design)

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
        by_row = Timeline(Dating(by_row=True), undated.index, undated.index)
        lags = _evaluate(
            self.lags, Evaluator(undated, replace(self.encoder.memory, calendar=None), timeline=by_row)
        )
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

    def known_steps(self) -> tuple[Array, Array]:
        """Return the design and offset of the steps that come before any lag of the response is unknown."""
        lags = [min(lags) for name, lags in self.encoder.lags.items() if name in self.simulated]
        count = max(1, min([self.steps, *lags]))
        # These steps never read the path, so any valid value can stand for it.
        periods = [self.period(np.full((1, step), self.past[-1])) for step in range(count)]
        return np.vstack([each.X for each in periods]), np.concatenate([each.offset for each in periods])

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
        self, draw: Callable[[Array, Any, np.random.Generator], Array], rng: np.random.Generator, size: int
    ) -> Array:
        """Return paths by steps. ``draw(X, u, rng)`` gives a response, less the offset, for each row."""
        paths = np.empty((size, self.steps))
        for step in range(self.steps):
            X, offset, extra, _ = self.period(paths[:, :step])
            paths[:, step] = draw(X, next(iter(extra.values()), None), rng) + offset
            if not np.isfinite(paths[:, step]).all():
                raise InputError(
                    f"At step {step + 1} a path exploded, or needed a coefficient that its regime does not "
                    "identify."
                )
        return paths


def _trailing(design: Design) -> pd.Index:
    """Return the labels of the rows after the last one fitted, unless the subset left them out."""
    later = np.arange(design.rows[-1] + 1, len(design.data))
    return design.data.index[later if design.selected is None else later[design.selected[later]]]


def _later_rows(design: Design, steps: int, data: Any) -> tuple[pd.DataFrame, pd.Index | None]:
    """Return the rows of the future periods in time order, and their stamps if those can be known."""
    timeline, last = design.timeline, int(design.rows[-1])
    if data is None:
        return pd.DataFrame(index=range(steps)), stamps_after(timeline, last, steps)
    data = as_frame(data)
    if len(data) != steps:
        raise InputError(f"data must have one row for each of the {steps} steps, not {len(data):,}.")
    later = read_like(data, timeline.dating._replace(entity=None))
    calendar = timeline.calendar
    if timeline.stamps is None or timeline.dates is None or not calendar.shares_clock(later.dates):
        # Its labels mean nothing, as its rows are the next ones by definition.
        return data, stamps_after(timeline, last, steps)
    later.require_order("A forecast")
    stamps = timeline.stamps[[last]].append(calendar.in_zone(later.dates))
    follows = len(stamps) > steps and stamps.is_monotonic_increasing and stamps.is_unique
    if not follows or np.diff(calendar.ticks(stamps, len(stamps))).max() > max(calendar.stride, 1):
        raise InputError(
            f"data must hold the periods after {list_some(design.dates[-1:])}, where the fit ends, in "
            "order and with no gap."
        )
    return later.arrange(data), stamps[1:]


def _cycles(design: Design, nodes: list[Node], frame: pd.DataFrame, later: pd.Index | None) -> pd.DataFrame:
    """Evaluate trends and seasons on ``frame``: the fitted rows, then those stamped ``later``."""
    timeline, origin = design.timeline, int(design.rows[-1]) + 1
    if not nodes:
        return pd.DataFrame(index=frame.index)
    if timeline.stamps is None:
        stamps, index = None, timeline.index.append(frame.index)[: len(frame)]
    elif later is None:
        raise InputError("trend(), season() and harmon() need the future dates: pass them in data.")
    else:
        stamps = index = timeline.stamps[:origin].append(later)
    whole = Timeline(timeline.dating, index, index, dates=stamps, stamps=stamps)
    return _evaluate(nodes, Evaluator(frame.set_axis(index), design.encoder.memory, timeline=whole))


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
