"""Arithmetic and comparisons, under which a missing value stays missing and an invalid one invalid."""

import operator
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.arguments import kinds_of
from qreg_ts.formula.comparisons import compare_labels, compares_labels, is_member, refuse_ambiguous_date
from qreg_ts.formula.limits import MOST_ITEMS, require_at_most
from qreg_ts.formula.syntax import COMPARISONS, Node
from qreg_ts.formula.values import Block, from_series, inherit_status, is_column, numeric

_UNARY = {"-": operator.neg, "+": operator.pos, "!": np.logical_not}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": np.true_divide,
    "^": np.float_power,
    "%": np.mod,
    "//": np.floor_divide,
    "&": np.logical_and,
    "|": np.logical_or,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


def apply_operator(node: Node, operands: list[Any], states: dict[str, Any] | None) -> Any:
    symbol, left, right = node.value, operands[0], operands[-1]
    if symbol == ":":
        if not all(isinstance(end, Real) and float(end).is_integer() for end in operands):
            raise InputError("inside a call, a:b is a range of integers")
        require_at_most(abs(right - left), MOST_ITEMS, "values in a list")
        step = 1 if right >= left else -1
        return tuple(range(int(left), int(right) + step, step))
    if symbol == "%in%":
        return is_member(node, left, right)
    function: Any = _UNARY[symbol] if len(operands) == 1 else _BINARY[symbol]
    if any(isinstance(operand, pd.Series) for operand in operands):
        if any(isinstance(operand, tuple) for operand in operands):
            raise InputError("to compare with several dates write %in%")
        for text in operands:
            if isinstance(text, str) and states is not None:
                refuse_ambiguous_date(text)
        try:
            return inherit_status(from_series(function(*operands), node.text), operands)
        except (TypeError, ValueError) as error:
            raise InputError(
                "dates can only be subtracted, or compared with dates such as '2020-01-31'"
            ) from error
    if symbol in COMPARISONS and compares_labels(operands):
        return compare_labels(node, function, operands, states)
    return apply_rowwise(function, operands, node.children)


def apply_rowwise(function: Callable[..., Any], operands: list[Any], nodes: Sequence[Node]) -> Any:
    """Apply a function of numbers. A result that is not finite is invalid, unless an operand was missing."""
    has_column = any(map(is_column, operands))
    blocks = [operand for operand in operands if isinstance(operand, Block)]
    arrays = []
    for operand, node in zip(operands, nodes, strict=True):
        _check_operand(operand, node, has_column)
        if blocks and is_column(operand):
            operand = operand.values if isinstance(operand, Block) else operand[:, None]
        arrays.append(1 * np.array(operand) if isinstance(operand, tuple) else operand)
    if len({np.shape(array)[-1] for array in arrays if np.ndim(array)} - {1}) > 1:
        raise InputError("its parts have different numbers of values or columns")
    result = np.array(function(*arrays), dtype=float if has_column else None)
    if not has_column:
        return tuple(result.tolist()) if result.ndim else result.item()
    result[np.isnan(result)] = np.inf
    if blocks:
        widest = max(blocks, key=lambda block: len(block.labels))
        return inherit_status(Block(result, widest.suffixes), operands)
    return inherit_status(result, operands)


def _check_operand(operand: Any, node: Node, has_column: bool) -> None:
    if is_column(numeric(operand, node.label)):
        return
    if isinstance(operand, tuple) and has_column:
        raise InputError(f"{node.text!r} is not a column of the data; add it to the data")
    if any(issubclass(kind, str) for kind in kinds_of(operand)):
        raise InputError(f"{node.text} is text, but a number is needed")
    if not all(issubclass(kind, Real | np.bool_) for kind in kinds_of(operand)):
        raise InputError(f"{node.text!r} is neither a number nor a column of the data")
