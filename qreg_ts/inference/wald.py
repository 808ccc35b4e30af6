"""t ratios, their intervals, and the Wald statistic."""

import numpy as np
from scipy.special import chdtrc, fdtrc, ndtr, ndtri, stdtr, stdtrit

from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.support.types import Array


def t_ratios(params: Array, bse: Array) -> Array:
    """Return each estimate over its standard error; NaN for a coefficient that was fixed."""
    return params / np.where(bse > 0, bse, np.nan)


def t_pvalues(ratios: Array, df: float) -> Array:
    return 2 * (ndtr(-np.abs(ratios)) if np.isinf(df) else stdtr(df, -np.abs(ratios)))


def t_interval(centre: Array, bse: Array, df: float, alpha: float) -> Array:
    """Return lower and upper bounds as two columns."""
    critical = -(ndtri(alpha / 2) if np.isinf(df) else stdtrit(df, alpha / 2))
    return np.column_stack([centre - critical * bse, centre + critical * bse])


def standardiser(root: Array) -> Array:
    """Return W for which ``W @ gap`` has unit covariance, if that of ``gap`` is ``root @ root.T``."""
    lengths = np.linalg.norm(root, axis=1)
    if (lengths > 0).all():
        axes, values, _ = np.linalg.svd(root / lengths[:, None], full_matrices=False)
        if len(values) == len(root) and values[-1] > 1e-9 * values[0]:
            return (axes / values).T / lengths
    raise NoInferenceError(
        "the covariance of the tested coefficients is singular; test fewer at once, or use more data, "
        "clusters or draws"
    )


def wald_test(gap: Array, root: Array, df: float, is_wishart: bool = False) -> tuple[float, float]:
    """Return the F statistic and p-value for ``gap``, whose covariance is ``root @ root.T``."""
    if not np.isfinite(root).all():
        return np.nan, np.nan
    q, total = len(gap), float(np.sum((standardiser(root) @ gap) ** 2))
    if np.isinf(df):
        return total / q, float(chdtrc(q, total))
    spare = denominator_degrees(df, q, is_wishart)
    if spare <= 0:
        raise NoInferenceError(f"{q} restrictions are too many for the dates in the data; test fewer at once")
    statistic = total / q * (spare / df)
    return statistic, float(fdtrc(q, spare, statistic))


def denominator_degrees(df: float, count: int, is_wishart: bool) -> float:
    """Return the second degrees of freedom of the F law for ``count`` restrictions."""
    return df - count + 1 if is_wishart else df
