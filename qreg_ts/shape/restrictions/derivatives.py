"""Numerical derivatives of the design in a raw variable, accurate at boundaries and beside knots."""

from collections.abc import Callable
from functools import cache
from math import factorial

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.shape.restrictions.surface import Points, Surface, count, take
from qreg_ts.support.types import Array

Function = Callable[[Points], Array]
Range = tuple[float, float]

_SIXTH_DIFFERENCE = np.array([1.0, -6, 15, -20, 15, -6, 1])
# Shares of the range. The first is exact for polynomials, and no whole number of seasons fits into any.
_STEPS = 0.1137 * np.array([1.0, *0.25 ** np.arange(2, 22)])
_NOISE = 100 * np.finfo(float).eps
_FINEST = 2**18
_MOST_BREAKS = 200


def secant(function: Function, variable: str, span: Range, points: Points) -> Array:
    """Return the slope of a function that is affine in ``variable``."""
    return difference(function, variable, np.array(span), points) / (span[1] - span[0])


def differentiate(function: Function, variable: str, span: Range, order: int, points: Points) -> Array:
    """Return the first or second derivative of each column at each point, never stepping outside ``span``.

    Centred seven-point formulas are tried with ever shorter steps, and each point keeps the one whose sixth
    difference is smallest. If that is slow to fall, a knot is near, and one side of the point is free of it.
    """
    search = _Search(function, variable, span, order, points)
    pending = search.attempt(np.arange(count(points)), _STEPS[0], 3)
    for share in _STEPS[1:]:
        if not pending.size:
            break
        before = search.error.copy()
        pending = search.attempt(pending, share, 3)
        slow = ((search.error > 1e-2 * before) & (search.error > 1e-7))[pending].any(axis=1)
        pending, stuck = pending[~slow], pending[slow]
        for place in (0, 6):
            stuck = search.attempt(stuck, share, place) if stuck.size else stuck
        pending = np.append(pending, stuck)
    return search.best


class _Search:
    """The best derivative so far of each column at each point, and its estimated relative error."""

    def __init__(self, function: Function, variable: str, span: Range, order: int, points: Points) -> None:
        self.function, self.variable, self.span, self.order, self.points = (
            function,
            variable,
            span,
            order,
            points,
        )
        self.best = self.error = self.spread = np.zeros(0)

    def attempt(self, rows: Array, share: float, place: int) -> Array:
        """Try a stencil with the point at ``place``, or as near as fits. Return the rows still in doubt."""
        (low, high), here = self.span, take(self.points, rows)
        step, at = share * (high - low), here[self.variable]
        places = np.clip(place, 6 - (high - at) // step, (at - low) // step).clip(0, 6).astype(int)
        grid = (at[:, None] + step * (np.arange(7) - places[:, None])).clip(low, high)
        values = self.function({**take(here, np.arange(len(at)).repeat(7)), self.variable: grid.ravel()})
        values = values.reshape(len(at), 7, -1)
        noise = _noise(values, 1, np.abs(at)[:, None] / step)
        values = values - values[:, :1]
        weights = _weights(self.order)[places]
        change = np.einsum("kj,kjc->kc", weights, values)
        # Rounding that was left in would become a restriction. One-sided formulas magnify it most.
        change[np.abs(change) <= noise * np.maximum(1, np.abs(weights).sum(axis=1, keepdims=True) / 10)] = 0.0
        if not self.best.size:
            self.best, self.error = np.zeros(change.shape), np.full(change.shape, np.inf)
            self.spread = np.abs(values).max(axis=(0, 1)) + 1e-200
        size = np.abs(change) + self.spread * share**self.order
        missed = (np.abs(np.einsum("j,kjc->kc", _SIXTH_DIFFERENCE, values)) + noise) / size
        self.best[rows] = np.where(missed < self.error[rows], change / step**self.order, self.best[rows])
        self.error[rows] = np.minimum(missed, self.error[rows])
        # A shorter step cannot help once its rounding would be the larger error.
        return rows[(self.error[rows] > np.maximum(4**self.order * noise / size, 1e-9)).any(axis=1)]


def _noise(values: Array, axis: int, steps_from_zero: Array | float) -> Array:
    """Bound the rounding in a difference along ``axis``: that of the values, and that of the variable."""
    rise = np.abs(np.diff(values, axis=axis)).max(axis=axis)
    return _NOISE * (np.abs(values).max(axis=axis) + steps_from_zero * rise)


@cache
def _weights(order: int) -> Array:
    """Return the seven-point formula for each place of the point in the stencil."""
    weights = np.empty((7, 7))
    # Lagrange's polynomials have whole-number coefficients, so they are exact where a matrix inverse is not.
    for place, node in np.ndindex(7, 7):
        others = np.delete(np.arange(7.0), node)
        weights[place, node] = np.poly(others - place)[6 - order] / np.prod(node - others)
    return factorial(order) * weights


def find_breaks(surface: Surface, variable: str, span: Range, order: int) -> list[Array]:
    """Return short stencils of ``order + 1`` values that straddle each jump, or for order 2 each kink too.

    A derivative does not see these, so a shape has to be imposed on the differences across them.
    """
    length, cells = span[1] - span[0], 64
    lefts, spread = np.arange(cells - order), None
    while True:
        values = span[0] + length / cells * (lefts[:, None] + np.arange(order + 2))
        rows = surface.sweep(variable, values.ravel().clip(*span))
        spread = np.ptp(rows, axis=1).max(axis=0) if spread is None else spread
        allowed = 1e-4 * spread / cells ** (order - 1) + _NOISE * np.abs(rows).max(axis=(0, 1))
        changes = np.diff(rows.reshape(len(rows), len(lefts), order + 2, -1), order, axis=2)
        roughness = np.abs(np.diff(changes, axis=2))
        rough = (roughness > allowed).any(axis=(0, 2, 3))
        if cells >= _FINEST or not rough.any():
            break
        cells *= 4
        lefts = np.unique((4 * lefts[rough, None] + np.arange(-2, 4 * order + 4)).clip(0, cells - order - 1))
    # A steep but smooth stretch has large differences too, but they resemble their neighbours.
    sudden = (np.abs(changes) > 0.5 * allowed) & (roughness > 0.3 * np.abs(changes))
    windows, shifts = sudden.any(axis=(0, 3)).nonzero()
    firsts = np.unique(lefts[windows] + shifts) if rough.any() else lefts[:0]
    if len(firsts) > _MOST_BREAKS:
        raise InputError(f"The formula has too many jumps or kinks in {variable!r} to impose a shape on it.")
    return list((span[0] + length / cells * (firsts[:, None] + np.arange(order + 1))).clip(*span))


def is_smooth(surface: Surface, variable: str, span: Range, order: int) -> bool:
    """Tell whether the design has ``order`` derivatives inside ``span``. It may be steep at the ends."""
    rim = 20 * (span[1] - span[0]) / _FINEST
    return not any(
        span[0] + rim < at[0] < span[1] - rim for at in find_breaks(surface, variable, span, order)
    )


def difference(function: Function, variable: str, stencil: Array, points: Points) -> Array:
    """Return the difference of ``function`` across equally spaced values of ``variable``."""
    repeated = take(points, np.tile(np.arange(count(points)), len(stencil)))
    values = function({**repeated, variable: stencil.repeat(count(points))})
    values = values.reshape(len(stencil), count(points), -1)
    change = np.diff(values, len(stencil) - 1, axis=0)[0]
    change[np.abs(change) <= _noise(values, 0, abs(stencil[0]) / (stencil[1] - stencil[0]))] = 0.0
    return change
