"""The variance of the summed scores, relative to what independent rows and a true model would give."""

import numpy as np

from qreg_ts.inference.dependence import Dependence
from qreg_ts.support.types import Array

# An excess of the scores' variance over its known value counts once it passes this many standard errors.
_CLEAR_EXCESS = 1.2


def dependence_ratio(scores: Array, dependence: Dependence, tested: int | None = None) -> tuple[Array, float]:
    """Return the long-run variance of the scores relative to their plain variance, and its df.

    Few tail rows make both variances noisy in the same way, so their ratio is far steadier than either.
    """
    centred = scores - scores.mean(axis=0)
    if scores.shape[1] == 1 and (size := float(np.linalg.norm(centred))) > 1e-6:
        # One restriction is by far the commonest case, and needs none of the matrix algebra.
        long_run = dependence.long_run(centred / size, tested or 1)
        return long_run.variance + 1e-9, long_run.df
    values, axes = np.linalg.eigh(centred.T @ centred)
    # Scores that do not vary, as under a null far outside the data, show no dependence.
    varies = values > 1e-12 * max(values[-1], 1.0)
    ratio = np.eye(len(values))
    if not varies.any():
        return ratio, dependence.long_run(scores, tested).df
    standardised = centred @ (axes[:, varies] / np.sqrt(values[varies]))
    long_run = dependence.long_run(standardised, tested or len(values))
    ratio[np.ix_(varies, varies)] = long_run.variance
    return axes @ ratio @ axes.T + 1e-9 * np.eye(len(values)), long_run.df


def excess_variance(duals: Array, z: Array, tau: float) -> Array:
    """Return the variance of the summed scores if they were independent: the identity, or clearly more.

    The identity is right if the model gives the conditional quantile. If it is only the best linear
    approximation, as with GARCH returns, tail events can gather where ``z`` is large.
    """
    values, axes = np.linalg.eigh((z.T * duals**2) @ z)
    along = (z @ axes) ** 2
    along -= along.mean(axis=0)
    noise = np.sqrt(tau * (1 - tau) * np.einsum("ij,ij->j", along, along)) * abs(1 - 2 * tau)
    excess = (values - 1).clip(min=1e-12)
    excess *= (1 - np.sqrt(len(values)) * (_CLEAR_EXCESS * noise / excess) ** 2).clip(min=0)
    return (axes * (1 + excess)) @ axes.T
