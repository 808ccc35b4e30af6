"""The conditional distributions that polynomial quantile functions define."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Legendre

from qreg_ts.errors import InputError
from qreg_ts.formula.frames import as_frame, side_column
from qreg_ts.shape.solver.loss import rank_rows
from qreg_ts.support.checks import as_floats, is_scalar
from qreg_ts.support.types import Array, Column, Table


class Quantiles(NamedTuple):
    """Each row's quantile function in the Legendre basis, NaN if missing, and whether it crosses itself."""

    coefs: Array
    crosses: Array
    labels: pd.Index

    def beside(self, values: Array) -> "Quantiles":
        """Repeat a single row for each of ``values``, which then label the results."""
        if len(self.coefs) == len(values):
            return self
        return Quantiles(
            self.coefs.repeat(len(values), 0), self.crosses.repeat(len(values)), pd.Index(values)
        )


def read_values(data: Table, given: float | Column, name: str) -> Array:
    """Return one value for each row of ``data``, or any number of them for a single row."""
    frame = as_frame(data)
    if is_scalar(given) and not isinstance(given, str):
        return np.full(len(frame), as_floats(given, name))
    if len(frame) == 1 and not isinstance(given, str) and np.ndim(given) == 1:
        return as_floats(given, name)
    try:
        return side_column(frame, given, name).to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise InputError(
            str(error) if isinstance(error, InputError) else f"{name} must hold numbers."
        ) from None


def locate(quantiles: Quantiles, y: Array) -> tuple[Array, Array]:
    """Return the distribution function and the density of each row at its ``y``."""
    cdf, pdf = np.full(len(y), np.nan), np.full(len(y), np.nan)
    known = ~np.isnan(quantiles.coefs[:, 0] + np.sign(y))
    cdf[known], pdf[known] = y[known] > 0, 0.0
    rows = np.flatnonzero(known & np.isfinite(y))
    centred = quantiles.coefs[rows]
    gaps = y[rows] - centred[:, 0]
    centred[:, 0] = 0.0
    units = np.abs(centred).max(axis=1, initial=1e-100)
    ranked = rank_rows(centred / units[:, None], (gaps / units).clip(-1e100, 1e100))
    with np.errstate(divide="ignore"):
        inside = (ranked.ranks > 0) & (ranked.ranks < 1)
        cdf[rows], pdf[rows] = ranked.ranks, np.where(inside, 1 / (ranked.slope * units), 0.0)
    for row in rows[quantiles.crosses[rows]]:
        cdf[row], pdf[row] = _rearranged(quantiles.coefs[row], y[row])
    return cdf, pdf


def _rearranged(coefs: Array, y: float) -> tuple[float, float]:
    """Return the law of Q(U) for a uniform U, which is a distribution even if Q is not increasing."""
    gap = Legendre(coefs * np.sqrt(2 * np.arange(len(coefs)) + 1), domain=[0, 1]) - y
    roots = gap.roots()
    roots = np.sort(roots.real[(roots.imag == 0) & (roots.real > 0) & (roots.real < 1)])
    edges = np.concatenate([[0.0], roots, [1.0]])
    below = gap((edges[1:] + edges[:-1]) / 2) <= 0
    return float(np.diff(edges) @ below), float(np.sum(1 / np.abs(gap.deriv()(roots))))
