"""Read a function of the coefficients, such as ``"x / (1 - L(y, 1))"``, with its value and gradient."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from qreg_ts.formula.coefficient_reader import CoefficientReader
from qreg_ts.support.types import Array

#: A numerator and a denominator, each as the coefficients' multipliers with a constant last.
Ratio = tuple[Array, Array]
_FUNCTIONS: dict[str, tuple[Callable[[float], float], Callable[[float], float]]] = {
    "exp": (np.exp, np.exp),
    "log": (np.log, np.reciprocal),
    "sqrt": (np.sqrt, lambda x: 0.5 / np.sqrt(x)),
    "abs": (np.abs, np.sign),
}


class Quantity(NamedTuple):
    """A function at the estimates. ``ratio`` is None unless it is a ratio of two linear forms."""

    value: float
    gradient: Array
    ratio: Ratio | None


def read_combination(text: str, names: Sequence[str], params: Array) -> Quantity:
    """Evaluate ``text`` at ``params``. It must have a value and a derivative there."""
    reader = _Reader(text, names, params)
    with np.errstate(all="ignore"):
        quantity = reader.single(reader.sum())
    if reader.position < len(reader.text):
        raise reader.out_of_place()
    if not reader.used:
        raise reader.error("it must involve a term")
    is_known = np.isfinite(params[reader.used]).all()
    if is_known and not (np.isfinite(quantity.value) and np.isfinite(quantity.gradient).all()):
        raise reader.error("it has no finite value or derivative at the estimates")
    return quantity


class _Reader(CoefficientReader[list[Quantity]]):
    """A value is a list, so that ``sum`` can take a whole term."""

    def __init__(self, text: str, names: Sequence[str], params: Array) -> None:
        super().__init__(text, names, "combine")
        self.params, self.one = params, np.eye(1, len(names) + 1, len(names))[0]
        self.used: list[int] = []

    def single(self, value: list[Quantity]) -> Quantity:
        if len(value) > 1:
            raise self.error("a whole term has several coefficients; name one, or put the term in sum()")
        return value[0]

    def constant(self, number: float) -> list[Quantity]:
        return [Quantity(np.float64(number), np.zeros(len(self.names)), (number * self.one, self.one))]

    def coefficients(self, positions: list[int]) -> list[Quantity]:
        self.used += positions
        forms = [np.eye(1, len(self.one), k)[0] for k in positions]
        return [
            Quantity(self.params[k], form[:-1], (form, self.one))
            for k, form in zip(positions, forms, strict=True)
        ]

    def operate(self, symbol: str, left: list[Quantity], right: list[Quantity]) -> list[Quantity]:
        a, b = self.single(left), self.single(right)
        if symbol in "+-":
            sign = 1.0 if symbol == "+" else -1.0
            value, gradient = a.value + sign * b.value, a.gradient + sign * b.gradient
        elif symbol == "*":
            value, gradient = a.value * b.value, a.gradient * b.value + a.value * b.gradient
        elif symbol == "/":
            value = a.value / b.value
            gradient = (a.gradient - value * b.gradient) / b.value
        else:
            value = a.value**b.value
            gradient = np.where(a.gradient == 0, 0.0, b.value * a.value ** (b.value - 1) * a.gradient)
            if b.gradient.any():
                gradient = gradient + value * np.log(a.value) * b.gradient
            return [self.nonlinear(value, gradient, a, b)]
        ratio = None if a.ratio is None or b.ratio is None else _combined(symbol, a.ratio, b.ratio)
        return [Quantity(value, gradient, ratio)]

    def call(self, function: str, argument: list[Quantity]) -> list[Quantity]:
        if function == "sum":
            total = argument[:1]
            for each in argument[1:]:
                total = self.operate("+", total, [each])
            return total
        inner, (outer, derivative) = self.single(argument), _FUNCTIONS[function]
        gradient = np.where(inner.gradient == 0, 0.0, derivative(inner.value) * inner.gradient)
        return [self.nonlinear(outer(inner.value), gradient, inner)]

    def nonlinear(self, value: float, gradient: Array, *inputs: Quantity) -> Quantity:
        """Return a result that is no ratio, unless it comes from numbers alone, as ``sqrt(2)`` does."""
        if all(each.ratio is not None and all(map(_is_constant, each.ratio)) for each in inputs):
            return self.constant(value)[0]
        return Quantity(value, gradient, None)


def _is_constant(form: Array) -> bool:
    return not form[:-1].any()


def _times(left: Array, right: Array) -> Array | None:
    """Multiply two linear forms, if their product is linear."""
    if _is_constant(left):
        return left[-1] * right
    return left * right[-1] if _is_constant(right) else None


def _combined(symbol: str, left: Ratio, right: Ratio) -> Ratio | None:
    (a, b), (c, d) = left, right
    if symbol in "+-":
        c = c if symbol == "+" else -c
        if np.array_equal(b, d):
            return a + c, b
        first, second, bottom = _times(a, d), _times(c, b), _times(b, d)
        return None if first is None or second is None or bottom is None else (first + second, bottom)
    if symbol == "/":
        c, d = d, c
    top, bottom = _times(a, c), _times(b, d)
    return None if top is None or bottom is None else (top, bottom)
