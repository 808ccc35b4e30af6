"""The design as a function of the raw variables, which can be evaluated away from the observed rows."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.syntax import Node
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

#: Values of some of the raw variables, all of one length. The others stay at the first observed row.
Points = Mapping[str, Array]


def count(points: Points) -> int:
    return len(next(iter(points.values()))) if points else 1


def take(points: Points, rows: Array | slice) -> dict[str, Array]:
    return {name: values[rows] for name, values in points.items()}


def columns_of(frame: pd.DataFrame) -> dict[str, Array]:
    return {str(name): frame[name].to_numpy() for name in frame.columns}


class Surface:
    """Evaluates the design's columns, followed by the offset, and knows how they depend on each variable."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._straight: dict[str, bool] = {}

    @cached_property
    def observed(self) -> Array:
        design = self.design
        return np.column_stack(
            [design.X, np.zeros(len(design.y)) if design.offset is None else design.offset]
        )

    @cached_property
    def raw(self) -> dict[str, Array]:
        """The raw variables on the rows that were fitted."""
        design = self.design
        return take(columns_of(design.encoder.inputs(design.data)), design.rows)

    @cached_property
    def inputs(self) -> dict[str, Array]:
        """The same, once it is known that they determine the design row by row."""
        design, inputs = self.design, self.raw
        rows = self.probes[::-1]
        probes, fitted = pd.DataFrame(take(inputs, rows), index=range(len(rows))), design.X[rows]
        if design.encoder.unrepeatable or not np.allclose(
            design.encoder.encode_inputs(probes).X, fitted, rtol=1e-9, atol=1e-9 * np.abs(fitted).max()
        ):
            raise InputError(
                "A term of the formula depends on other rows than its own, so it has no value at new "
                "points. Write lags with L() or d(), or store the term as a column of the data."
            )
        return inputs

    @cached_property
    def probes(self) -> Array:
        """A few rows among which every column takes its extreme values."""
        spread = np.linspace(0, len(self.observed) - 1, 5).astype(int)
        return np.unique([*self.observed.argmin(axis=0), *self.observed.argmax(axis=0), *spread])

    def __call__(self, points: Points) -> Array:
        size = count(points)
        columns = {
            name: np.repeat(values[:1], size) for name, values in self.inputs.items() if name not in points
        }
        frame = pd.DataFrame({**columns, **points}, index=range(size), copy=False)
        try:
            encoded = self.design.encoder.encode_inputs(frame)
        except InputError as error:
            raise InputError(f"The formula cannot be evaluated on the whole support. {error}") from None
        if np.isnan(encoded.X).any():
            raise InputError("The formula cannot be evaluated on the whole support: a value is missing.")
        return np.column_stack([encoded.X, encoded.offset])

    def _reads(self, node: Node) -> set[str]:
        evaluator = Evaluator(self._sample, self.design.encoder.memory, given=True)
        evaluator.column(node)
        return set(evaluator.inputs)

    @cached_property
    def _sample(self) -> pd.DataFrame:
        return pd.DataFrame(take(self.raw, self.probes))

    @cached_property
    def _factor_inputs(self) -> list[set[str]]:
        return [self._reads(node) for node in self.design.encoder.parsed.factors]

    @cached_property
    def groups(self) -> list[list[str]]:
        """The finest partition of the variables such that no term involves two groups."""
        parsed = self.design.encoder.parsed
        terms = [set().union(*(self._factor_inputs[k] for k in term)) for term in parsed.terms]
        groups: list[set[str]] = []
        for term in filter(None, [*terms, *map(self._reads, parsed.offsets)]):
            linked = [group for group in groups if group & term]
            groups = [group for group in groups if not group & term] + [term.union(*linked)]
        return [[name for name in self.inputs if name in group] for group in groups]

    @cached_property
    def categorical(self) -> set[str]:
        """The variables that have no values between those observed."""
        pairs = zip(self._factor_inputs, self.design.encoder.codings, strict=True)
        coded = set().union(*(names for names, coding in pairs if coding.levels is not None))
        return coded | {name for name, values in self.raw.items() if values.dtype.kind != "f"}

    def find(self, variable: str) -> str:
        """Return the formula's spelling of a variable in which the design can be differentiated."""
        known = {_squeeze(name): name for name in self.inputs}
        squeezed = _squeeze(variable).replace("lag(", "L(")
        spellings = (variable, known.get(squeezed), known.get(squeezed[:-1] + ",1)"))
        name = next((name for name in spellings if name in self.inputs), None)
        if name is None:
            raise InputError(
                f"{variable!r} is not a variable of the formula. Shapes are stated in raw variables, not in "
                f"terms; here they are {list_some([repr(name) for name in self.inputs], 10) or 'none'}."
            )
        if name in self.categorical:
            raise InputError(
                f"{name!r} is categorical in the formula, so nothing has a slope in it. Restrict its "
                "coefficients instead, as in beta('g[T.b]') >= 0."
            )
        if np.isnan(self.inputs[name]).any():
            raise InputError(f"{name!r} is missing in some of the rows used, so it has no slope there.")
        return str(name)

    def sweep(self, variable: str, values: Array) -> Array:
        """Evaluate the design at each probe (first axis), with ``variable`` set to each of ``values``."""
        points = take(self.inputs, np.repeat(self.probes, len(values)))
        moved = {**points, variable: np.tile(values, len(self.probes))}
        return self(moved).reshape(len(self.probes), len(values), -1)

    def is_straight(self, variable: str) -> bool:
        """Tell whether every column is an affine function of ``variable`` while the others are held."""
        if variable not in self._straight:
            observed = self.inputs[variable]
            low, high = np.nanmin(observed), np.nanmax(observed)
            values = np.unique([*observed[self.probes], *(low + (high - low) * np.linspace(0, 1, 17) ** 1.1)])
            values = values[~np.isnan(values)]
            rows = self.sweep(variable, values)
            shares = (values - values[0]) / (values[-1] - values[0] or 1.0)
            line = rows[:, :1] + shares[:, None] * (rows[:, -1:] - rows[:, :1])
            self._straight[variable] = bool(
                (np.abs(rows - line) <= 1e-13 * np.abs(rows).max(axis=(0, 1))).all()
            )
        return self._straight[variable]


def _squeeze(text: str) -> str:
    return "".join(text.split()).strip("`")
