"""Turn one factor's values into columns, the same way at prediction as when fitting."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.bases import from_formulaic
from qreg_ts.formula.values import Block, Labels, numeric, tidy
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array


@dataclass(eq=False)
class Coding:
    """A numeric factor's column ``names``, or a categorical factor's ``levels`` on the fitted rows."""

    label: str
    names: list[str]
    levels: list[Any] | None = None
    contrasts: Any = None

    @classmethod
    def learn(cls, label: str, value: Any, rows: Array) -> "Coding":
        if not isinstance(value, Labels):
            value = numeric(value, label)
            return cls(label, value.names(label) if isinstance(value, Block) else [label])
        value.refuse_numbers_as_text(label)
        levels = [tidy(value.levels[code]) for code in np.unique(value.codes[rows])]
        return cls(label, [], levels, value.contrasts or from_formulaic("Treatment")())

    def width(self, reduced: bool) -> int:
        return len(self.names) if self.levels is None else len(self.levels) - reduced

    def column_names(self, reduced: bool) -> list[str]:
        if self.levels is None:
            return self.names
        if reduced and len(self.levels) < 2:
            raise InputError(
                f"{self.label!r} is constant on the rows used: its only level is {self.levels[0]!r}. Remove "
                "it."
            )
        try:
            fields = self.contrasts.get_coding_column_names(self.levels, reduced_rank=reduced)
            pattern = self.contrasts.get_factor_format(self.levels, reduced_rank=reduced)
        except (AttributeError, LookupError, TypeError, ValueError) as error:
            raise InputError(
                f"The baseline or contrasts of {self.label!r} do not fit its levels on the rows used: "
                f"{list_some([repr(level) for level in self.levels], 10)}."
            ) from error
        return [pattern.format(name=self.label, field=field) for field in fields]

    def columns(self, value: Any, reduced: bool, rows: Array | slice) -> Array:
        """Return the columns on ``rows``, with NaN where the value is missing."""
        if self.levels is None:
            value = numeric(value, self.label)
            return value.values[rows] if isinstance(value, Block) else value[rows, None]
        labels = Labels.of(value)
        codes = labels.codes[rows]
        place = {level: k for k, level in enumerate(self.levels)}
        places = np.array([place.get(level, -1) for level in labels.levels] + [len(place)] * 2)[codes]
        if (places < 0).any():
            unseen = [repr(tidy(labels.levels[code])) for code in pd.unique(codes[places < 0])]
            raise InputError(
                f"{self.label!r} has the level {list_some(unseen)}, which the fitted rows did not. "
                f"They had {list_some([repr(level) for level in self.levels], 10)}."
            )
        matrix = np.asarray(self.contrasts.get_coding_matrix(self.levels, reduced_rank=reduced), dtype=float)
        return np.vstack([matrix, np.full(matrix.shape[1], np.nan)])[places]
