"""The factors after the bar in ``y ~ x | firm + year``, which become codes and never columns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError, SolverWarning, warn
from qreg_ts.formula.coding import Coding
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.syntax import Node
from qreg_ts.formula.terms import Terms
from qreg_ts.formula.time import Time
from qreg_ts.formula.time.reading import read_timeline
from qreg_ts.formula.time.timeline import Timeline
from qreg_ts.formula.values import Block, Labels, status, tidy
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

# From this many levels on, dummies take seconds where absorbing them takes hundredths.
_MANY_LEVELS = 200


def as_panel(timeline: Timeline, data: pd.DataFrame, parsed: Terms, time: Time) -> Timeline:
    """If the dates make no single series, read a panel of the first factor within which they do."""
    if timeline.dating.entity is not None or time is False or _is_dated(timeline):
        return timeline
    variables = {name for node in (parsed.response, *parsed.factors) for name in node.names()}
    named = [time] if isinstance(time, str) else list(time or ())
    for node, *crossed in parsed.absorbed:
        columns = [name for name in node.names() if name in data.columns or name in data.index.names]
        is_column = node.kind == "name" or node.function in ("C", "factor")
        if is_column and not crossed and len(columns) == 1 and columns[0] not in (*named, *timeline.columns):
            with suppress(InputError):  # A factor with missing values cannot name the units.
                if _is_dated(panel := read_timeline(data, time, columns[0], variables)):
                    return panel
    return timeline


def _is_dated(timeline: Timeline) -> bool:
    has_dates = bool(timeline.dating.time) and timeline.stamps is not None
    return has_dates and timeline.problem is None and timeline.repeats is None


def require_known_units(timeline: Timeline) -> None:
    """Refuse lags beside absorbed effects if nothing says whether the rows are one series or a panel."""
    if timeline.dating.entity is None and not timeline.dating.by_row and not _is_dated(timeline):
        raise InputError(
            "No dates tell whether these rows are one series or a panel, so lags could run from one unit "
            "into the next. Name the unit with entity=, or for one series in time order pass time=False."
        )


def point_to_absorbing(parsed: Terms, codings: Sequence[Coding]) -> None:
    """Warn of a factor with many levels that stands alone in the formula, before its dummies are built."""
    for k, coding in enumerate(codings):
        if len(coding.levels or ()) >= _MANY_LEVELS and [term for term in parsed.terms if k in term] == [
            (k,)
        ]:
            name = next(iter(parsed.factors[k].names()), coding.label)
            warn(
                f"{coding.label!r} has {len(coding.levels or ()):,} levels, and a dummy for each is slow. "
                f"Absorb them, as in 'y ~ x | {name}', for the same slopes in far less time and memory.",
                SolverWarning,
            )


def read_labels(evaluator: Evaluator, nodes: Sequence[Node]) -> list[Labels]:
    """Evaluate the parts of one absorbed factor. Numbers and dates are labels here."""
    values = [evaluator.column(node) for node in nodes]
    for node, value in zip(nodes, values, strict=True):
        if isinstance(value, Block):
            raise InputError(f"{node.text!r} gives several columns, so it cannot be absorbed.")
    return [Labels.of(value) for value in values]


def known(parts: Sequence[Labels]) -> Array:
    """Return one number per row: NaN where a part is missing, inf where one is invalid, and otherwise 0."""
    return np.sum([status(part) for part in parts], axis=0)


@dataclass(eq=False)
class Grouping:
    """One absorbed factor, perhaps a cross of several, with its ``levels`` on the fitted rows."""

    nodes: tuple[Node, ...]
    levels: pd.Index

    @property
    def label(self) -> str:
        return ":".join(node.label for node in self.nodes)

    @classmethod
    def learn(cls, nodes: tuple[Node, ...], parts: Sequence[Labels], rows: Array) -> tuple["Grouping", Array]:
        """Return the grouping, and the codes of ``rows``, which rise from 0 without a gap."""
        codes = np.zeros(len(rows), np.int64)
        for part in parts:
            codes = pd.factorize(codes * len(part.levels) + part.codes[rows], sort=True)[0]
        examples = np.empty(codes.max() + 1, np.int64)
        examples[codes] = rows
        return cls(nodes, _labels_at(parts, examples).set_names([node.label for node in nodes])), codes

    def codes(self, parts: Sequence[Labels], needed: Array, refuse_unseen: bool) -> Array:
        """Return the codes of the ``needed`` rows, and NaN for the others."""
        rows = np.flatnonzero(needed & np.isfinite(known(parts)))
        labels = _labels_at(parts, rows)
        places = self.levels.get_indexer(labels)
        if refuse_unseen and (places < 0).any():
            unseen = list_some(_spell(labels[places < 0].unique()))
            raise InputError(
                f"{self.label!r} has the level {unseen}, which the fitted rows did not, so its effect is "
                f"unknown. They had {list_some(_spell(self.levels))}."
            )
        codes = np.full(len(needed), np.nan)
        codes[rows[places >= 0]] = places[places >= 0]
        return codes

    def spell(self, codes: Array) -> str:
        """Name some of the levels in a message."""
        return list_some(_spell(self.levels[codes]))


def _labels_at(parts: Sequence[Labels], rows: Array) -> pd.Index:
    arrays = [
        pd.Index([tidy(level) for level in part.levels], tupleize_cols=False)[part.codes[rows]]
        for part in parts
    ]
    return arrays[0] if len(arrays) == 1 else pd.MultiIndex.from_arrays(arrays)


def _spell(levels: pd.Index) -> list[object]:
    return [repr(level) if isinstance(level, str) else level for level in levels.tolist()]
