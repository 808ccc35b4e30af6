"""Turn conditions on the quantile process into the solver's inequalities on a support."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import numpy as np

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula.restrictions import parse_restrictions
from qreg_ts.shape.restrictions.derivatives import (
    Function,
    difference,
    differentiate,
    find_breaks,
    is_smooth,
    secant,
)
from qreg_ts.shape.restrictions.expressions import Source
from qreg_ts.shape.restrictions.extrapolation import Region
from qreg_ts.shape.restrictions.shapes import Condition
from qreg_ts.shape.restrictions.support import Lattice, Support
from qreg_ts.shape.restrictions.surface import Points, count, take
from qreg_ts.shape.solver.basis import legendre, nodes, to_bernstein
from qreg_ts.shape.solver.inequality import Inequality
from qreg_ts.support.types import Array

_POINTS_AT_ONCE = 10_000


@dataclass(eq=False)
class Stated:
    """A condition on a support, in the user's units. ``rows`` can give more points to a block of a box.

    ``variables`` are those on which it depends: it holds at any value of the others.
    """

    condition: Condition
    blocks: tuple[Array, ...]
    rows: Function | None = None
    lattices: list[Lattice] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)

    def block(self, position: int, points: Points) -> Array:
        """Return rows for one block. All but the first hold changes from the first observed row."""
        assert self.rows is not None
        return self.rows(points) - self._origin if position else self.rows(points)

    @cached_property
    def _origin(self) -> Array:
        return self.block(0, {})

    @property
    def covers_box(self) -> bool:
        """Whether its points are a box's corners, so that it holds at the observed rows too."""
        return bool(self.lattices) and not any(lattice.axes for lattice in self.lattices)

    def inequality(self, degree: int) -> Inequality:
        expression = self.condition.expression
        weights, sources = expression._weights, expression._sources
        sizes = [degree - order + weight.degree() for (_, order), weight in weights.items()]
        levels = nodes(max(2, expression._constant.degree() + 1, *sizes))
        values = np.zeros((len(sources), degree, len(levels)))
        for (source, order), weight in weights.items():
            values[sources.index(source)] += weight(levels) * legendre(levels, degree, order).T
        fixed = np.vstack([values[:, 0], expression._constant(levels)])
        return Inequality(self.condition.name, self.blocks, to_bernstein(values), to_bernstein(fixed))


def at_rows(condition: Condition, rows: Array) -> Stated:
    """State a condition on ``Q`` alone at rows of the design, each followed by its offset."""
    return Stated(condition, (_layout([rows[:, None]]),))


def _layout(parts: Sequence[Array]) -> Array:
    """Arrange each source's design and offset in the columns of an :class:`Inequality`."""
    ones = np.ones((*parts[0].shape[:-1], 1))
    return np.concatenate(
        [*(part[..., :-1] for part in parts), *(part[..., -1:] for part in parts), ones], -1
    )


class Translator:
    """States conditions on one support."""

    def __init__(self, support: Support) -> None:
        self.support, self.surface = support, support.surface

    def state(self, condition: Condition) -> Iterator[Stated]:
        """Yield the inequalities that together impose ``condition``."""
        sources, kind, surface = condition.expression._sources, self.support.kind, self.surface
        if condition.order:
            yield from self._shape(condition)
        elif sources == [Source()]:
            stated = None if kind == "data" else self._on_support(condition, [[surface]], surface.groups)
            if stated is None or (condition.at_data and not stated.covers_box):
                observed = at_rows(condition, _distinct(surface.observed))
                if stated is None and not condition.at_data:
                    observed.variables = list(surface.raw)
                yield observed
            if stated is not None:
                yield stated
        else:
            for source in sources:
                self._require_smooth(condition.name, list(map(surface.find, source.variables)))
            parts, needs = zip(*map(self._source, sources), strict=True)
            needed = set().union(*needs)
            groups = [[name for name in group if name in needed] for group in surface.groups]
            yield self._on_support(condition, [[part] for part in parts], groups)

    def regions(self, stated: Sequence[Stated]) -> list[Region]:
        """Return where the shapes hold. Non-crossing needs no region, as it is checked at each new row."""
        names: dict[tuple[str, ...], list[str]] = {}
        for each in stated:
            if each.variables and not each.condition.at_data:
                names.setdefault(tuple(each.variables), []).append(each.condition.name)
        return [self.support.region(list(variables), shapes) for variables, shapes in names.items()]

    def _shape(self, condition: Condition) -> Iterator[Stated]:
        surface, order, idle = self.surface, condition.order, True
        names = [surface.find(name) for name in condition.variables]
        # Variables in different groups have no cross derivative, so the Hessian splits.
        for group in surface.groups:
            own = [name for name in group if name in names]
            if len(own) > 1:
                self._require_smooth(condition.name, own * 2)
                entry = cache(self._hessian_entry)
                entries = [entry(*sorted((a, b))) for a in own for b in own]
                yield self._on_support(condition, [entries], [group])
            elif own and (order == 1 or not surface.is_straight(own[0])):
                part, needed = self._source(Source(None, tuple(own * order)))
                yield self._on_support(condition, [[part]], [[name for name in group if name in needed]])
                others = [name for name in group if name != own[0]]
                for stencil in find_breaks(surface, own[0], self.support.span(own[0]), order):
                    yield self._on_support(
                        condition, [[partial(difference, surface, own[0], stencil)]], [others]
                    )
            else:
                continue
            idle = False
        if idle:
            warn(f"{condition.name} restricts nothing, because the formula is linear in it.", DataWarning)

    def _require_smooth(self, name: str, variables: list[str]) -> None:
        for variable in dict.fromkeys(variables):
            if not is_smooth(self.surface, variable, self.support.span(variable), variables.count(variable)):
                raise InputError(
                    f"{name} needs a formula that is smooth in {variable!r}, but it has a jump or a kink. "
                    "Increasing, Decreasing, Convex and Concave in one variable allow those."
                )

    def _source(self, source: Source) -> tuple[Function, set[str]]:
        """Return a source's design and offset as a function of the points, and the variables that move it."""
        surface, names = self.surface, self.surface.design.names
        if source.term is not None:
            return partial(_constant, np.eye(len(names) + 1)[_position(source.term, names)]), set()
        variables = [surface.find(name) for name in source.variables]
        needed = {name for group in surface.groups if set(variables) <= set(group) for name in group}
        straight = [name for name in variables if surface.is_straight(name)]
        if variables and (not needed or len(set(straight)) < len(straight)):
            return partial(_constant, np.zeros(len(names) + 1)), set()
        function: Function = surface
        for name in straight:
            function = partial(secant, function, name, self.support.span(name))
        for name in sorted(set(variables) - set(straight)):
            function = partial(differentiate, function, name, self.support.span(name), variables.count(name))
        origin = {name: surface.inputs[name][:1] for name in variables}
        return partial(_completed, function, origin), needed - set(straight)

    def _hessian_entry(self, a: str, b: str) -> Function:
        """Return a second derivative, with both variables in units of their ranges."""
        function = self._source(Source(None, (a, b)))[0]
        unit = np.ptp(self.support.span(a)) * np.ptp(self.support.span(b))
        return lambda points: unit * function(points)

    def _on_support(
        self, condition: Condition, parts: list[list[Function]], groups: list[list[str]]
    ) -> Stated:
        """Evaluate ``parts``, which are indexed by source and matrix entry, on the support in ``groups``."""
        stated, groups = Stated(condition, (), partial(_rows, parts)), [group for group in groups if group]
        stated.variables = [name for group in groups for name in group]
        if self.support.kind == "box" and groups:
            stated.lattices = [self.support.lattice(group) for group in groups]
            sets = [lattice.points() for lattice in stated.lattices]
        else:
            sets = [self.support.points(stated.variables) if groups else {}]
        stated.blocks = tuple(stated.block(*item) for item in enumerate(sets))
        return stated


def _rows(parts: list[list[Function]], points: Points) -> Array:
    pieces = []
    for first in range(0, count(points), _POINTS_AT_ONCE):
        some = take(points, slice(first, first + _POINTS_AT_ONCE))
        values = {entry: entry(some) for entry in set().union(*parts)}
        pieces.append(_layout([np.stack([values[entry] for entry in part], axis=1) for part in parts]))
    return np.concatenate(pieces)


def _constant(row: Array, points: Points) -> Array:
    return np.tile(row, (count(points), 1))


def _completed(function: Function, origin: Points, points: Points) -> Array:
    return function({**take(origin, np.zeros(count(points), int)), **points})


def _position(term: str, names: list[str]) -> int:
    """Find a term under any spelling that a constraint would accept."""
    if term in names:
        return names.index(term)
    read = parse_restrictions(f"{term} >= 0", names, what="beta()")
    if len(read) > 1 or read.bound.any() or list(read.matrix[read.matrix != 0]) != [1]:
        raise InputError(f"beta() takes one of the terms {names}, not {term!r}.")
    return int(read.matrix.argmax())


def _distinct(rows: Array) -> Array:
    """Drop repeated rows, which are found by one irrational combination of the columns."""
    weights = np.sin(np.arange(1.0, rows.shape[1] + 1)) / (np.abs(rows).max(axis=0) + 1e-300)
    first = np.unique(rows @ weights, return_index=True)[1]
    return rows if len(first) == len(rows) else rows[first]
