"""Check the arrays that a user gives, and fit them where they are: in memory, in a file or on a cluster."""

import sys
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qreg_ts.errors import InputError
from qreg_ts.solvers.quantile import fit_arrays
from qreg_ts.solvers.solution import Solution
from qreg_ts.solvers.streaming.bands import solve_in_passes
from qreg_ts.solvers.streaming.sources import ArraySource, Source
from qreg_ts.support.checks import as_floats, check_finite, require_memory
from qreg_ts.support.types import Array


def fit_given(X: ArrayLike, y: ArrayLike, weights: ArrayLike | None, tau: float) -> Solution:
    """Return the exact fit. Rows of no weight play no part, but get a residual."""
    if isinstance(X, np.memmap) or ("dask" in sys.modules and any(map(_is_dask, (X, y, weights)))):
        return _fit_stored(X, y, weights, tau)
    X, y = _shaped(as_floats(X, "X"), as_floats(y, "y"))
    return _fit_in_memory(X, y, None if weights is None else as_floats(weights, "weights"), tau)


def _is_dask(values: object) -> bool:
    return hasattr(values, "__dask_graph__")


def _shaped(X: Array, y: Array) -> tuple[Array, Array]:
    X, y = X[:, None] if X.ndim == 1 else X, y[:, 0] if y.shape[1:] == (1,) else y
    if X.ndim != 2 or y.shape != X.shape[:1] or not X.shape[1]:
        raise InputError(f"X must have the shape (n, p) and y the shape (n,), not {X.shape} and {y.shape}.")
    return X, y


def _fit_in_memory(X: Array, y: Array, weights: Array | None, tau: float) -> Solution:
    used = len(y)
    if weights is not None:
        if weights.shape != y.shape or not ((weights >= 0) & (weights < np.inf)).all():
            raise InputError(f"weights must be {len(y):,} finite numbers, none of them negative.")
        used = int(np.count_nonzero(weights))
    if used < X.shape[1]:
        raise InputError(f"There are fewer rows than terms: {used:,} rows for {X.shape[1]:,} columns.")
    if weights is None or used == len(y):
        solution = fit_arrays(X, y, weights, tau)
        assert solution is not None  # Only a tilt can leave no minimum.
        return solution
    check_finite(y, "y")
    check_finite(X, "X")
    rows = weights > 0
    solution = _fit_in_memory(X[rows], y[rows], weights[rows], tau)
    resid = y - X @ solution.params
    dual = tau - (resid < 0)
    resid[rows], dual[rows] = solution.resid, solution.dual
    solution.resid, solution.dual = resid, dual
    return solution


def _stored(values: Any, name: str) -> Array:
    """Return an array of real numbers without reading it. A Dask table is read once, to count its rows."""
    if not (_is_dask(values) or isinstance(values, np.memmap)):
        return as_floats(values, name)
    if hasattr(values, "to_dask_array"):
        values = values.to_dask_array(lengths=True)
    elif np.isnan(values.shape).any():
        values = values.copy().compute_chunk_sizes()
    if values.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers: it has type {values.dtype}.")
    return values


def _fit_stored(X: Any, y: Any, weights: Any, tau: float) -> Solution:
    X, y = _shaped(_stored(X, "X"), _stored(y, "y"))
    weights = None if weights is None else _stored(weights, "weights")
    if weights is not None and weights.shape != y.shape:
        raise InputError(f"weights must be {len(y):,} finite numbers, none of them negative.")
    source: Source
    if any(map(_is_dask, (X, y, weights))):
        from qreg_ts.solvers.streaming.cluster import DaskSource

        source = DaskSource(X, y, weights)
    else:
        source = ArraySource(X, y, weights, is_mapped=True)
    found = solve_in_passes(source, tau, None, fit_arrays) if source.n > source.p else None
    if found is not None:
        return found
    # The band would be most of the rows, as it is in a short design.
    require_memory(4.0 * source.n * source.p, "This fit depends on most of its rows at once, and")
    weights = None if weights is None else as_floats(weights, "weights")
    return _fit_in_memory(as_floats(X, "X"), as_floats(y, "y"), weights, tau)
