"""The sets of points on which restrictions hold: the observed rows, a box, or points that the user lists."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.errors import InputError
from qreg_ts.formula.points import read_points
from qreg_ts.shape.restrictions.extrapolation import Region
from qreg_ts.shape.restrictions.surface import Points, Surface, columns_of, count, take
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table

SupportChoice: TypeAlias = Literal["data", "box"] | pd.DataFrame | Mapping[str, ArrayLike]

# The points along each axis in which a group of variables bends, by the number of such axes.
_AXIS_POINTS = {1: 129, 2: 25, 3: 11, 4: 7}
_MOST_POINTS = 70_000


@dataclass(eq=False)
class Lattice:
    """A box's grid in one group of variables. ``corners`` lists those that need no points in between."""

    corners: Points
    axes: dict[str, Array]

    @property
    def shape(self) -> tuple[int, ...]:
        return (count(self.corners), *map(len, self.axes.values()))

    def points(self, positions: Array | None = None) -> Points:
        """Return the whole grid, or the points at ``positions``: a corner, then fractional grid indices."""
        if positions is None:
            positions = np.indices(self.shape).reshape(len(self.shape), -1).T
        points = take(self.corners, positions[:, 0].astype(int))
        for k, (name, axis) in enumerate(self.axes.items(), 1):
            points[name] = np.interp(positions[:, k], np.arange(len(axis)), axis)
        return points


class Support:
    """The user's ``support``, checked."""

    def __init__(self, given: SupportChoice, surface: Surface) -> None:
        self.surface = surface
        self.kind = given if isinstance(given, str) else "points"
        if given is None or (isinstance(given, str) and given not in ("data", "box")):
            raise InputError(f"support must be 'data', 'box' or a DataFrame of points, not {given!r}.")
        self.listed = self._read(given) if self.kind == "points" else None

    def _read(self, given: Table) -> Points:
        columns = columns_of(read_points(self.surface.design, given, "support"))
        numeric = {name for name in columns if self.surface.inputs[name].dtype.kind == "f"}
        return {name: values.astype(float) if name in numeric else values for name, values in columns.items()}

    def __str__(self) -> str:
        if self.listed is not None:
            return f"{count(self.listed):,} given points"
        return "observed rows" if self.kind == "data" else "box"

    def span(self, variable: str) -> tuple[float, float]:
        """Return the range of a variable over the data and any listed points."""
        values = np.append(
            self.surface.inputs[variable], [] if self.listed is None else self.listed[variable]
        )
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        if low == high:
            raise InputError(f"{variable!r} is constant on the rows used, so no shape in it can be imposed.")
        return low, high

    def points(self, variables: list[str]) -> Points:
        """Return the distinct values of ``variables`` among the listed points, or else the observed ones."""
        source = self.surface.raw if self.listed is None else self.listed
        return columns_of(pd.DataFrame({name: source[name] for name in variables}).drop_duplicates())

    def region(self, variables: list[str], restrictions: list[str]) -> Region:
        """Return its extent in ``variables``, for checking new rows."""
        categorical = [name for name in variables if name in self.surface.categorical]
        return Region(restrictions, pd.DataFrame(self.points(variables)), categorical, self.kind)

    def lattice(self, variables: list[str]) -> Lattice:
        """Return the grid over a group's ranges. An extreme can lie inside only where the design bends."""
        surface, ends, curved = self.surface, {}, []
        for name in variables:
            observed = surface.inputs[name]
            if name in surface.categorical:
                ends[name] = pd.unique(observed)
                continue
            extremes = np.array([np.nanmin(observed), np.nanmax(observed)])
            if np.isin(observed, extremes).all() or surface.is_straight(name):
                ends[name] = extremes
            else:
                curved.append(name)
        length = _AXIS_POINTS.get(len(curved), _MOST_POINTS)
        if prod(map(len, ends.values())) * length ** len(curved) > _MOST_POINTS:
            raise InputError(
                f"support='box' would need more than {_MOST_POINTS:,} points, because the formula links "
                f"{list_some([repr(name) for name in variables], 8)}. Use support='data', or list points."
            )
        picks = np.meshgrid(*(np.arange(len(values)) for values in ends.values()))
        corners = {name: ends[name][pick.ravel()] for name, pick in zip(ends, picks, strict=True)}
        return Lattice(corners, {name: _axis(surface.inputs[name], length) for name in curved})


def _axis(observed: Array, length: int) -> Array:
    """Space points evenly in the average of a variable's rank and its position in its range."""
    values = np.nanquantile(observed, np.linspace(0, 1, 257))
    position = 0.5 * (np.linspace(0, 1, 257) + (values - values[0]) / (values[-1] - values[0]))
    # Ties would repeat a point, so each value keeps one position.
    values, first = np.unique(values, return_index=True)
    return np.interp(np.linspace(0, position[first[-1]], length), position[first], values)
