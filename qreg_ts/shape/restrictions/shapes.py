"""The named shapes: bounds, monotonicity and curvature."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from qreg_ts.errors import InputError
from qreg_ts.shape.restrictions.expressions import Expression, Q, Restriction, check_variables
from qreg_ts.support.checks import check_number


class Condition(NamedTuple):
    """What must hold: ``expression >= 0``, or else that it is increasing or convex in ``variables``.

    ``order`` is 0, 1 or 2 for the three cases. With ``at_data`` it holds at the observed rows too,
    whatever the support.
    """

    name: str
    expression: Expression
    order: int = 0
    variables: tuple[str, ...] = ()
    at_data: bool = False


class _InVariables:
    """A sign on the first or second derivatives of every conditional quantile in some raw variables."""

    _sign: int
    _order: int

    def __init__(self, *variables: str) -> None:
        check_variables(variables, type(self).__name__)
        self.variables = variables

    def _conditions(self) -> list[Condition]:
        sets = [self.variables] if self._order == 2 else [(name,) for name in self.variables]
        return [Condition(repr(type(self)(*names)), self._sign * Q, self._order, names) for names in sets]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(map(repr, self.variables))})"


class Increasing(_InVariables):
    """Every conditional quantile is non-decreasing in each of the variables.

    Parameters
    ----------
    *variables : str
        Columns of the data, or lags such as ``"L(y, 1)"``. The restriction passes through whatever the
        formula does to them.

    Examples
    --------
    >>> Increasing("capital", "labour")
    Increasing('capital', 'labour')
    """

    _sign, _order = 1, 1


class Decreasing(_InVariables):
    """Every conditional quantile is non-increasing in each of the variables. See :class:`Increasing`."""

    _sign, _order = -1, 1


class Convex(_InVariables):
    """Every conditional quantile is jointly convex in the variables.

    Parameters
    ----------
    *variables : str
        As for :class:`Increasing`. With several, their Hessian is positive semidefinite, which is stronger
        than convexity in each of them.
    """

    _sign, _order = 1, 2


class Concave(_InVariables):
    """Every conditional quantile is jointly concave in the variables. See :class:`Convex`."""

    _sign, _order = -1, 2


class Bounded:
    """Every conditional quantile lies between ``lower`` and ``upper``, in the units of the response.

    Examples
    --------
    >>> Bounded(lower=0)
    Bounded(lower=0)
    """

    def __init__(self, lower: float | None = None, upper: float | None = None) -> None:
        lower = None if isinstance(lower, float) and lower == -inf else lower
        upper = None if isinstance(upper, float) and upper == inf else upper
        if lower is None and upper is None:
            raise InputError("Bounded() needs lower, upper or both.")
        self.lower = None if lower is None else check_number(lower, "lower")
        self.upper = None if upper is None else check_number(upper, "upper")
        if self.lower is not None and self.upper is not None and self.lower > self.upper:
            raise InputError(f"The bounds are contradictory: lower={lower:g} exceeds upper={upper:g}.")

    def _conditions(self) -> list[Condition]:
        conditions = []
        if self.lower is not None:
            conditions.append(Condition(repr(Bounded(lower=self.lower)), Q - self.lower))
        if self.upper is not None:
            conditions.append(Condition(repr(Bounded(upper=self.upper)), self.upper - Q))
        return conditions

    def __repr__(self) -> str:
        given = {"lower": self.lower, "upper": self.upper}
        return f"Bounded({', '.join(f'{k}={value:g}' for k, value in given.items() if value is not None)})"


Shape = _InVariables | Bounded | Restriction


def read_shapes(shapes: object) -> list[Condition]:
    """Return the conditions of one shape or of a collection of them."""
    conditions = []
    for shape in shapes if isinstance(shapes, Iterable) and not isinstance(shapes, str) else [shapes]:
        if isinstance(shape, Restriction):
            conditions.append(Condition(shape.name, shape._expression))
        elif isinstance(shape, _InVariables | Bounded):
            conditions += shape._conditions()
        else:
            hint = (
                " Write an equality as two restrictions, with >= and <=." if isinstance(shape, bool) else ""
            )
            raise InputError(
                "shapes must hold Increasing, Decreasing, Convex, Concave, Bounded or restrictions such as "
                f"Q.du() >= 0, not {shape!r}.{hint}"
            )
    return conditions
