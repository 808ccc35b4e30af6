"""Read hypotheses and constraints, such as ``"a + 2*b <= 1"``, as linear restrictions on named terms."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula.coefficient_reader import RELATION, CoefficientReader
from qreg_ts.formula.limits import MOST_RESTRICTIONS, require_at_most
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import as_floats, check_finite
from qreg_ts.support.types import Array


def parse_restrictions(
    given: Any, names: Sequence[str], *, what: str = "constraints", matrix_means_equal: bool = False
) -> Restrictions:
    """Read one restriction, several, or a pair ``(R, r)``.

    The pair means ``R b >= r``, or ``R b = r`` with ``matrix_means_equal``. ``what`` names the argument.
    """
    if isinstance(given, str):
        given = [given]
    if isinstance(given, list | tuple) and all(isinstance(text, str) for text in given):
        require_at_most(len(given), MOST_RESTRICTIONS, "restrictions")
        with np.errstate(all="ignore"):  # What overflows is refused by name.
            return _stacked(
                (part for text in given for part in _Reader(text, names, what).read()), len(names)
            )
    if matrix_means_equal and isinstance(given, np.ndarray):
        given = (given, np.zeros(len(np.atleast_2d(given))))
    if not isinstance(given, list | tuple) or len(given) != 2:
        raise InputError(f"{what} must be text such as 'x >= 0', a list of such texts, or a pair (R, r).")
    return _from_matrix(given[0], given[1], names, what, matrix_means_equal)


def _stacked(parts: Iterable[Restrictions], n_terms: int) -> Restrictions:
    kept, rows = [Restrictions.none(n_terms)], 0
    for part in parts:
        kept.append(part)
        rows += len(part)
        require_at_most(rows, MOST_RESTRICTIONS, "restrictions")
    return Restrictions(
        np.vstack([part.matrix for part in kept]),
        np.concatenate([part.bound for part in kept]),
        np.concatenate([part.equal for part in kept]),
        tuple(label for part in kept for label in part.labels),
    )


def _from_matrix(matrix: Any, bound: Any, names: Sequence[str], what: str, equal: bool) -> Restrictions:
    if hasattr(matrix, "columns") and set(matrix.columns) == set(names):
        matrix = matrix[list(names)]
    matrix, bound = np.atleast_2d(as_floats(matrix, "R")).copy(), as_floats(bound, "r").flatten()
    if bound.size == 1:
        bound = bound.repeat(len(matrix))
    if matrix.shape != (len(bound), len(names)):
        raise InputError(
            f"In {what}=(R, r), R must have a row for each of r's {len(bound)} entries and a column for each "
            f"of the {len(names)} terms {list(names)}, not the shape {matrix.shape}."
        )
    check_finite(matrix, "R")
    check_finite(bound, "r")
    if not matrix.any(axis=1).all():
        raise InputError(f"In {what}=(R, r), a row of R is all zeros.")
    return Restrictions(matrix, bound, np.full(len(bound), equal), _spelled_out(matrix, bound, names, equal))


def _spelled_out(matrix: Array, bound: Array, names: Sequence[str], equal: bool) -> tuple[str, ...]:
    labels = []
    for row, value in zip(matrix, bound, strict=True):
        terms = (name if c == 1 else f"{c:g}*{name}" for c, name in zip(row, names, strict=True) if c)
        labels.append(f"{' + '.join(terms)} {'=' if equal else '>='} {value:g}")
    return tuple(labels)


class _Reader(CoefficientReader[Array]):
    """Reads linear forms: a row of the terms' multipliers, with the constant last, for each coefficient.

    A whole term gives a row to each of its columns, so ``L(x, 1:4) = 0`` is four restrictions.
    """

    def read(self) -> Iterator[Restrictions]:
        while True:
            yield from self.enclosed_chain() or self.chain()
            if self.position == len(self.text):
                return
            if not self.accept(",", ";"):
                raise self.out_of_place()

    def enclosed_chain(self) -> list[Restrictions] | None:
        """Read a restriction in brackets of its own, as statsmodels writes ``(a = 0), (b = 1)``."""
        start = self.position
        if self.accept("("):
            try:
                found = self.chain()
                if self.accept(")"):
                    return found
            except InputError:
                pass  # The bracket belongs to an expression, and reading it as one tells what is wrong.
        self.position, self.depth = start, 0
        return None

    def chain(self) -> list[Restrictions]:
        sides, relations = [(self.position, self.sum(), self.position)], []
        while relation := RELATION.match(self.text, self.position):
            self.position = relation.end()
            relations.append(relation[0])
            sides.append((self.position, self.sum(), self.position))
        if not relations:
            if self.text[self.position : self.position + 1] not in ("", ",", ";"):
                raise self.out_of_place()
            raise self.error("it needs =, <= or >=, as in 'x = 0'")
        found = []
        for ((start, left, _), (_, right, end)), symbol in zip(pairwise(sides), relations, strict=True):
            forms = self.operate("-", right, left) if symbol[0] in "<≤" else self.operate("-", left, right)
            if not np.isfinite(forms).all() or not forms[:, :-1].any(axis=1).all():
                raise self.error("it must involve a term, and finite numbers only")
            matrix, bound, equal = forms[:, :-1], 0.0 - forms[:, -1], symbol[0] == "="
            typed = self.typed[self.places[start - 1] + 1 if start else 0 : self.places[end]].strip()
            labels = _spelled_out(matrix, bound, self.names, equal) if len(forms) > 1 else (typed,)
            found.append(Restrictions(matrix, bound, np.full(len(bound), equal), labels))
        return found

    def constant(self, number: float) -> Array:
        return np.append(np.zeros(len(self.names)), number)[None]

    def coefficients(self, positions: list[int]) -> Array:
        forms = np.zeros((len(positions), len(self.names) + 1))
        forms[np.arange(len(positions)), positions] = 1.0
        return forms

    def operate(self, symbol: str, left: Array, right: Array) -> Array:
        if len(left) != len(right) and min(len(left), len(right)) > 1:
            raise self.error(f"it pairs a term of {len(left)} columns with one of {len(right)}")
        if symbol in "+-":
            return left + right if symbol == "+" else left - right
        if symbol == "*" and not left[:, :-1].any():
            return left[:, -1:] * right
        if right[:, :-1].any() or (symbol == "^" and left[:, :-1].any()):
            raise self.not_linear()
        number = right[:, -1:]
        if symbol == "^":
            return self.constant(left[0, -1] ** number[0, 0])
        if symbol == "/" and not number.all():
            raise self.error("it divides by zero")
        return left * number if symbol == "*" else left / number

    def call(self, function: str, argument: Array) -> Array:
        if function == "sum":
            return argument.sum(axis=0, keepdims=True)
        if argument[:, :-1].any():
            raise self.not_linear()
        return self.constant(getattr(np, function)(argument[0, -1]))

    def not_linear(self) -> InputError:
        hint = ". For a function of them, use combine()" if self.what == "hypothesis" else ""
        return self.error(f"it is not linear in the coefficients{hint}")
