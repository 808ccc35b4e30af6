"""Arithmetic and comparisons, under which a missing value stays missing and an invalid one invalid."""

import operator
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.syntax import COMPARISONS, Node
from qreg_ts.formula.values import Block, Labels, from_series, inherit_status, is_column, numeric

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
_LONGEST_RANGE = 10**6


def apply_operator(node: Node, operands: list[Any]) -> Any:
    symbol, left, right = node.value, operands[0], operands[-1]
    if symbol == ":":
        if not all(isinstance(end, int | float) and end % 1 == 0 for end in operands):
            raise InputError("inside a call, a:b is a range of integers")
        if abs(right - left) > _LONGEST_RANGE:
            raise InputError(f"a range can hold no more than {_LONGEST_RANGE:,} numbers")
        step = 1 if right >= left else -1
        return tuple(range(int(left), int(right) + step, step))
    if symbol == "%in%":
        members = right if isinstance(right, tuple) else (right,)
        if isinstance(left, Labels):
            return left.spread([level in members for level in left.levels])
        return inherit_status(np.isin(numeric(left, node.children[0].label), members).astype(float), [left])
    function: Any = _UNARY[symbol] if len(operands) == 1 else _BINARY[symbol]
    if any(isinstance(operand, pd.Series) for operand in operands):
        return inherit_status(from_series(function(*operands), node.text), operands)
    if symbol in COMPARISONS and isinstance(left, Labels) != isinstance(right, Labels):
        labels = left if isinstance(left, Labels) else right
        other = right if labels is left else left
        if isinstance(other, str) or (labels.declared and not is_column(other)):
            pairs = ((level, other) if labels is left else (other, level) for level in labels.levels)
            return labels.spread([function(*pair) for pair in pairs])
    return apply_rowwise(function, operands, {}, node.children)


def apply_rowwise(
    function: Callable[..., Any], operands: list[Any], options: dict[str, Any], nodes: tuple[Node, ...]
) -> Any:
    """Apply a function of numbers. A result that is not finite is invalid, unless an operand was missing."""
    operands = [numeric(operand, node.label) for operand, node in zip(operands, nodes, strict=False)]
    has_column = any(map(is_column, operands))
    block = next((operand for operand in operands if isinstance(operand, Block)), None)
    arrays = []
    for operand, node in zip(operands, nodes, strict=False):
        if isinstance(operand, str):
            raise InputError(f"{node.text} is text, but a number is needed")
        if isinstance(operand, tuple) and has_column:
            raise InputError(f"{node.text!r} is not a column of the data; add it to the data")
        if block is not None and is_column(operand):
            operand = operand.values if isinstance(operand, Block) else operand[:, None]
        arrays.append(np.array(operand) if isinstance(operand, tuple) else operand)
    with np.errstate(all="ignore"):
        result = np.array(function(*arrays, **options), dtype=float if has_column else None)
    if not has_column:
        return tuple(result.tolist()) if result.ndim else result.item()
    result[np.isnan(result)] = np.inf
    if block is not None:
        labels = [f"[{label}]" for label in block.labels] if block.whole else block.labels
        return inherit_status(replace(block, values=result, labels=labels, whole=False), operands)
    return inherit_status(result, operands)
