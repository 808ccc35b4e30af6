"""A matrix as a term: ``y ~ X`` stands for the columns ``X[1]``, ``X[2]``, ... of the data."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.scanning import tokenize, unquote


def is_matrix(value: Any) -> bool:
    return isinstance(value, np.ndarray | pd.DataFrame) and value.ndim == 2


def _columns(name: str, matrix: Any) -> dict[str, Any]:
    if isinstance(matrix, pd.DataFrame):
        return {f"{name}[{label}]": column for label, column in matrix.items()}
    return {f"{name}[{k + 1}]": column for k, column in enumerate(np.asarray(matrix).T)}


def split_matrices(data: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return a dict of columns in which each matrix has become its columns."""
    split: dict[Any, Any] = {}
    for name, value in data.items():
        split |= _columns(name, value) if is_matrix(value) else {name: value}
    return split


def matrix_columns(data: pd.DataFrame, name: str) -> list[str]:
    """Return the data's columns that came from the matrix ``name``."""
    return [column for column in data.columns if column.startswith(f"{name}[") and column.endswith("]")]


def attach_matrices(formula: str, data: pd.DataFrame, namespace: Mapping[str, Any]) -> pd.DataFrame:
    """Add the caller's matrices that the formula names, so that they are sorted and kept with the rows."""
    tokens = tokenize(formula)
    for token, following in zip(tokens, [*(token.text for token in tokens[1:]), ""], strict=True):
        name = unquote(token.text) if token.kind == "quoted" else token.text
        if token.kind not in ("name", "quoted") or following in ("(", "[", "="):
            continue
        matrix = namespace.get(name)
        if not is_matrix(matrix) or name in data.columns or matrix_columns(data, name):
            continue
        data = pd.concat(
            [data, pd.DataFrame(_columns(name, _aligned(name, matrix, data)), data.index)], axis=1
        )
    return data


def _aligned(name: str, matrix: Any, data: pd.DataFrame) -> Any:
    if len(matrix) != len(data) or not matrix.shape[1]:
        raise InputError(
            f"The matrix {name!r} has {len(matrix):,} rows and {matrix.shape[1]:,} columns, but the data has "
            f"{len(data):,} rows. Add its columns to the data."
        )
    if not isinstance(matrix, pd.DataFrame):
        return matrix
    if not matrix.columns.is_unique:
        raise InputError(f"The table {name!r} has two columns of the same name.")
    if not matrix.index.equals(data.index):
        raise InputError(
            f"The table {name!r} has a different index from the data. Align it, or use {name}.to_numpy()."
        )
    return matrix
