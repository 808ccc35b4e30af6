"""The ARDL regression that a long-run formula stands for, and where its columns are."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.syntax import Node, parse_expression
from qreg_ts.formula.terms import parse_formula
from qreg_ts.support.types import Array

_DETERMINISTIC = ("trend", "season", "harmon")


class Columns(NamedTuple):
    """The error-correction form of a design. Every array has the design's rows."""

    fixed: Array  # The constant comes first.
    own_changes: Array
    changes: Array  # Rows by regressors by lags.
    levels: Array
    last: Array  # The response's first lag.
    change: Array

    def regressors(self, p: int | None = None, q: int | None = None) -> Array:
        """Return the design of the response's change, perhaps of a lower order. The lagged level is last."""
        own = self.own_changes if p is None else self.own_changes[:, : p - 1]
        changes = self.changes[:, :, :q].reshape(len(own), -1)
        return np.column_stack([self.fixed, own, changes, self.levels, self.last])


@dataclass(frozen=True)
class Layout:
    """The columns are the constant, p lags, the regressors, q changes of each, and the fixed terms.

    ``response``, ``regressors`` and ``fixed`` are as a formula spells them.
    """

    response: str
    regressors: tuple[str, ...]
    fixed: tuple[str, ...]
    p: int = 1
    q: int = 0

    @property
    def formula(self) -> str:
        terms = [_lags(self.response, self.p), *self.regressors]
        for name in self.regressors if self.q else ():
            terms.append(f"d({name})")
            if self.q > 1:
                terms.append(_lags(f"d({name})", self.q - 1))
        return f"{self.response} ~ {' + '.join([*terms, *self.fixed])}"

    @property
    def lags(self) -> Array:
        return 1 + np.arange(self.p)

    @property
    def levels(self) -> Array:
        return 1 + self.p + np.arange(len(self.regressors))

    @property
    def changes(self) -> Array:
        """Regressors by lags."""
        k = len(self.regressors)
        return 1 + self.p + k + np.arange(k * self.q).reshape(k, self.q)

    @property
    def n_dynamic(self) -> int:
        """The number of columns before the fixed terms."""
        return 1 + self.p + len(self.regressors) * (1 + self.q)

    def columns(self, design: Design) -> Columns:
        """Return the design in error-correction form, with the levels centred so that they cost no digits."""
        X, lags = design.X, design.X[:, self.lags]
        return Columns(
            np.column_stack([X[:, 0], X[:, self.n_dynamic :]]),
            -np.diff(lags, axis=1),
            X[:, self.changes],
            X[:, self.levels] - X[:, self.levels].mean(axis=0),
            lags[:, 0] - lags[:, 0].mean(),
            design.y - lags[:, 0],
        )


def _lags(name: str, count: int) -> str:
    return f"L({name}, 1:{count})" if count > 1 else f"L({name}, 1)"


def read_layout(design: Design, fixed: str | None) -> Layout:
    """Sort the terms of the user's formula. Trends, seasons, factors and dummies take no lags."""
    encoder, parsed = design.encoder, design.encoder.parsed
    if not parsed.has_intercept or parsed.offsets:
        raise InputError("qardl needs a formula with an intercept and without offset().")
    response, regressors, others = parsed.response, [], []
    for term, columns in zip(parsed.terms, encoder.terms.values(), strict=True):
        nodes, values = [parsed.factors[k] for k in term], design.X[:, columns]
        text = ":".join(node.text for node in nodes)
        if any(node.names() == response.names() for node in nodes):
            raise InputError(
                f"Leave {text!r} out of the formula, which states the long-run relation. qardl adds the lags "
                "of the response itself: set their number with order=(p, q)."
            )
        if not nodes:
            continue
        is_categorical = all(encoder.codings[k].levels is not None for k in term)
        is_timed = is_linear_trend(values, design.periods).all()
        is_dummy = len(np.unique(values)) <= 2
        if is_categorical or is_timed or is_dummy or all(_is_deterministic(node) for node in nodes):
            others.append(text)
        elif len(nodes) == values.shape[1] == 1:
            regressors.append(text)
        else:
            raise InputError(
                f"A long-run regressor is one numeric series, which {text!r} is not. Write a product as "
                "I(a * b), or move the term to fixed=, where it takes no lags."
            )
    if not regressors:
        raise InputError(
            f"The formula {encoder.formula!r} has no regressor for a long-run relation: trends, seasons, "
            "factors and dummies do not count. For one series use quantile_unit_root, or rq with lags."
        )
    return Layout(
        response.text, tuple(regressors), (*others, *_fixed_terms(fixed, response.text, regressors))
    )


def is_linear_trend(values: Array, periods: Array) -> Array:
    """Mark the columns that change by the same amount in every period."""
    rates = np.diff(values, axis=0) / np.diff(periods)[:, None]
    return np.asarray((np.abs(rates - rates[:1]) < 1e-9 * np.abs(rates[:1])).all(axis=0))


def _is_deterministic(node: Node) -> bool:
    """Tell whether a term reads no column, as ``trend()`` and ``I(trend()^2)`` do."""
    return node.function in _DETERMINISTIC or not node.names()


def _fixed_terms(fixed: str | None, response: str, regressors: list[str]) -> list[str]:
    if fixed is None:
        return []
    if not isinstance(fixed, str):
        raise InputError(f"fixed must be terms such as 'trend() + oil', not a {type(fixed).__name__}.")
    parsed = parse_formula(f"{response} ~ {fixed}")
    if not parsed.has_intercept or parsed.offsets:
        raise InputError("fixed only adds terms: it cannot remove the intercept or hold offset().")
    terms = [":".join(parsed.factors[k].text for k in term) for term in parsed.terms if term]
    for series in (response, *regressors):
        for node in parsed.factors:
            if node.names() == parse_expression(series).names():
                raise InputError(
                    f"fixed holds {node.text!r}, which would change the long run of {series!r} unseen. Set "
                    "the lags of the formula's series with order=(p, q)."
                )
    return terms
