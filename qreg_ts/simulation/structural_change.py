"""The designs of Wu and Zhou's (2018) simulations of tests for structural change."""

import numpy as np
import pandas as pd

from qreg_ts.losses import Loss, Quantile, check_is_loss
from qreg_ts.simulation.autoregressions import MEMORY, centred_ar1, local_ar1, normal_centre
from qreg_ts.support.checks import check_choice, check_count, check_number
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array, Seed

_MEDIAN = Quantile(0.5)


def wu_zhou(
    model: str, n: int, *, loss: Loss = _MEDIAN, jump: float = 0.0, seed: Seed = None
) -> pd.DataFrame:
    """Simulate a regression with non-stationary errors, centred so that ``loss`` has constant coefficients.

    Parameters
    ----------
    model : {"I", "II", "III", "IV"}
        I and II have an iid regressor and heteroscedastic AR(1) errors, whose coefficient changes smoothly
        (I) or also abruptly (II). III is dynamic, with a changing variance. IV has two non-stationary
        regressors.
    n : int
    loss : Loss
    jump : float
        Added to the first regressor's coefficient from the middle of the sample on; zero under the null.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame
        With the columns ``y`` and ``x``, or ``y``, ``x1`` and ``x2`` for model IV. Fit ``"y ~ ."``.
    """
    check_choice(model, "model", ["I", "II", "III", "IV"])
    n, loss, rng = check_count(n, "n"), check_is_loss(loss), generator(seed)
    time = np.arange(1, n + 1) / n
    change, wave = check_number(jump, "jump") * (np.arange(1, n + 1) >= n // 2), np.cos(2 * np.pi * time)
    if model == "III":
        scale = np.where(time <= 0.5, 1 + (time - 1) ** 2 / 3, 1 + 0.5 * wave)
        return _dynamic(0.3 + change, scale * (rng.standard_normal(n) - normal_centre(loss)) / 3, rng)
    noise = centred_ar1(
        0.75 * wave if model == "I" else np.where(time <= 0.8, 0.6 * wave, 0.5 - time), rng, loss
    )
    if model != "IV":
        x = rng.chisquare(5, n) / 5
        return pd.DataFrame({"y": 1 + (1 + change) * x + (1 + 0.1 * x) * noise / 2, "x": x})
    own, shared = rng.standard_normal((2, n + MEMORY))
    x1, x2 = local_ar1(0.5 - 0.5 * time, (own + shared) / np.sqrt(2)), local_ar1(0.25 + 0.5 * time, shared)
    # The paper prints the regressors unsquared under the root, where their sum can be negative.
    error = np.sqrt(1 + x1**2 + x2**2) * noise / 4
    return pd.DataFrame({"y": 1 + (1 + change) * x1 + x2 + error, "x1": x1, "x2": x2})


def _dynamic(slopes: Array, errors: Array, rng: np.random.Generator) -> pd.DataFrame:
    damping, last, rows = 1 + rng.chisquare(1, len(errors)), rng.standard_normal(), []
    for slope, error, divisor in zip(slopes.tolist(), errors.tolist(), damping.tolist(), strict=True):
        x = last / divisor
        last = slope * x + error
        rows.append((last, x))
    return pd.DataFrame(rows, columns=["y", "x"])
