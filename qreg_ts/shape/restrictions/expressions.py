"""An algebra in which to state linear restrictions on the quantile process and its derivatives."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from numpy.polynomial import Polynomial

from qreg_ts.errors import InputError
from qreg_ts.formula.scanning import split_top_level
from qreg_ts.support.checks import check_count, check_number

_ZERO, _ONE = Polynomial([0.0]), Polynomial([1.0])


class Source(NamedTuple):
    """One ``term``'s coefficient, or else the fitted quantile differentiated in ``variables``."""

    term: str | None = None
    variables: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Expression:
    """A linear function of the quantile process, built from :data:`Q`, :func:`beta` and :data:`u`.

    Expressions can be added, multiplied by numbers and by polynomials in ``u``, and differentiated.
    Comparing two with ``>=`` or ``<=`` gives a :class:`Restriction`.

    Examples
    --------
    >>> from qreg_ts.shape import Q, beta, u
    >>> (Q + u * Q.du()).du() >= 0
    Restriction((Q + u * Q.du()).du() >= 0)
    >>> beta("log(k)") + beta("log(l)") <= 1
    Restriction(beta('log(k)') + beta('log(l)') <= 1)
    """

    # The weight, a polynomial in u, on each source's derivative of each order in u.
    _weights: Mapping[tuple[Source, int], Polynomial]
    _constant: Polynomial
    _text: str

    # NumPy scalars must defer to the reflected operators below.
    __array_ufunc__ = None

    def du(self, order: int = 1) -> "Expression":
        """Differentiate ``order`` times in the quantile level."""
        weights, constant = self._weights, self._constant
        for _ in range(check_count(order, "order", most=20)):
            raised = {(source, k + 1): weight for (source, k), weight in weights.items()}
            weights = _added(raised, {key: weight.deriv() for key, weight in weights.items()})
            constant = constant.deriv()
        return Expression(weights, constant, f"{self._operand}.du({order if order > 1 else ''})")

    def dx(self, *variables: str) -> "Expression":
        """Differentiate once in each of the raw ``variables``, to the second order at most."""
        check_variables(variables, "dx", repeats=True)
        weights = {
            (Source(None, tuple(sorted(source.variables + variables))), k): weight
            for (source, k), weight in self._weights.items()
            if source.term is None
        }
        if any(len(source.variables) > 2 for source, _ in weights):
            raise InputError("Derivatives in the raw variables go up to the second order.")
        return Expression(weights, _ZERO, f"{self._operand}.dx({', '.join(map(repr, variables))})")

    def __add__(self, other: Any) -> "Expression":
        other = _lift(other)
        text = f"{self._text} + {other._text}"
        return Expression(_added(self._weights, other._weights), self._constant + other._constant, text)

    def __mul__(self, other: Any) -> "Expression":
        other = _lift(other)
        if self._weights and other._weights:
            raise InputError(f"The product of {self} and {other} is not linear in the coefficients.")
        varying, factor = (self, other._constant) if self._weights else (other, self._constant)
        weights = _added({key: weight * factor for key, weight in varying._weights.items()}, {})
        return Expression(weights, varying._constant * factor, f"{self._factor} * {other._factor}")

    def __neg__(self) -> "Expression":
        return replace(self * -1, _text=f"-{self._factor}")

    def __sub__(self, other: Any) -> "Expression":
        return replace(self + -_lift(other), _text=f"{self._text} - {_lift(other)._factor}")

    def __truediv__(self, other: float) -> "Expression":
        if not check_number(other, "A divisor"):
            raise InputError("A divisor must not be zero.")
        return replace(self * (1 / other), _text=f"{self._factor} / {other:g}")

    def __pow__(self, power: int) -> "Expression":
        if self._weights:
            raise InputError(f"A power of {self} is not linear in the coefficients.")
        return Expression(
            {}, self._constant ** check_count(power, "A power", 0, 20), f"{self._operand}**{power}"
        )

    def __radd__(self, other: float) -> "Expression":
        return _lift(other) + self

    def __rsub__(self, other: float) -> "Expression":
        return _lift(other) - self

    def __rmul__(self, other: float) -> "Expression":
        return _lift(other) * self

    def __ge__(self, other: Any) -> "Restriction":
        return Restriction(self - other, f"{self} >= {_lift(other)}")

    def __le__(self, other: Any) -> "Restriction":
        return Restriction(other - self, f"{self} <= {_lift(other)}")

    def __repr__(self) -> str:
        return self._text

    @property
    def _sources(self) -> list[Source]:
        return list(dict.fromkeys(source for source, _ in self._weights))

    @property
    def _factor(self) -> str:
        return self._bracketed_if("+", "-")

    @property
    def _operand(self) -> str:
        return self._bracketed_if("+", "-", "*", "/")

    def _bracketed_if(self, *operators: str) -> str:
        is_compound = any(len(split_top_level(self._text, symbol)) > 1 for symbol in operators)
        return f"({self._text})" if is_compound else self._text


@dataclass(frozen=True, eq=False, repr=False)
class Restriction:
    """An :class:`Expression` that must not be negative, at any level or any point of the support.

    Make one by comparing expressions, and pass it in the ``shapes`` of :func:`rq_shape`.
    """

    _expression: Expression
    name: str

    def __post_init__(self) -> None:
        if not self._expression._weights:
            raise InputError(f"The restriction {self.name} does not involve the coefficients.")

    def named(self, name: str) -> "Restriction":
        """Return it under the name that summaries and errors should use."""
        return replace(self, name=str(name))

    def __bool__(self) -> bool:
        raise InputError("A restriction has no truth value. Write a <= Q <= b as two: [Q >= a, Q <= b].")

    def __repr__(self) -> str:
        return f"Restriction({self.name})"


#: The conditional quantile x' beta(u), with any offset.
Q = Expression({(Source(), 0): _ONE}, _ZERO, "Q")
#: The quantile level.
u = Expression({}, Polynomial([0.0, 1.0]), "u")


def beta(term: str) -> Expression:
    """Return the coefficient of one term of the formula, as a function of the quantile level.

    Examples
    --------
    >>> beta("x").du() >= 0  # The effect of x grows along the distribution.
    Restriction(beta('x').du() >= 0)
    """
    if not isinstance(term, str):
        raise InputError(f"beta() takes the name of a term, not {term!r}.")
    return Expression({(Source(term), 0): _ONE}, _ZERO, f"beta({term!r})")


def check_variables(variables: tuple[Any, ...], what: str, repeats: bool = False) -> None:
    if not variables or not all(isinstance(name, str) for name in variables):
        raise InputError(f"{what}() takes the names of one or more variables, such as {what}('z').")
    if not repeats and len(set(variables)) < len(variables):
        raise InputError(f"{what}() was given the same variable twice.")


def _lift(value: Any) -> Expression:
    if isinstance(value, Expression):
        return value
    number = check_number(value, "A constant in a restriction")
    return Expression({}, Polynomial([number]), f"{number:g}")


def _added(left: Mapping[Any, Polynomial], right: Mapping[Any, Polynomial]) -> dict[Any, Polynomial]:
    sums = {key: (left.get(key, _ZERO) + right.get(key, _ZERO)).trim() for key in {**left, **right}}
    return {key: weight for key, weight in sums.items() if weight.coef.any()}
