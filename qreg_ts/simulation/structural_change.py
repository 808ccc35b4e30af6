"""The designs of Wu and Zhou's (2018) simulations of tests for structural change."""

from functools import lru_cache
from typing import Literal

import numpy as np
import pandas as pd

from qreg_ts.losses import Expectile, Loss, Quantile, check_is_loss
from qreg_ts.simulation.autoregressions import MEMORY, centred_ar1, local_ar1, normal_centre
from qreg_ts.support.checks import check_choice, check_count, check_number
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array, Seed

_MEDIAN = Quantile(0.5)
_DEGREES = 12


def wu_zhou(
    model: Literal["I", "II", "II'", "II*", "III", "IV", "AR"],
    n: int,
    *,
    loss: Loss = _MEDIAN,
    jump: float = 0.0,
    seed: Seed = None,
) -> pd.DataFrame:
    """Simulate a regression with non-stationary errors, centred so that ``loss`` has constant coefficients.

    Parameters
    ----------
    model : {"I", "II", "II'", "II*", "III", "IV", "AR"}
        I and II have an iid regressor and heteroscedastic AR(1) errors, whose coefficient changes smoothly
        (I) or also abruptly (II). II' has t(12) shocks, and II* a t(5) regressor as well. III is dynamic,
        with a changing variance. IV has two non-stationary regressors. AR is a stationary Gaussian
        autoregression with the coefficient 0.5.
    n : int
        The number of rows.
    loss : Loss
        The loss that will be fitted.
    jump : float
        Added to the first regressor's coefficient from the middle of the sample on; zero under the null.
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame
        With the columns ``y`` and ``x``, or ``y``, ``x1`` and ``x2`` for model IV. Fit ``"y ~ ."``.
    """
    check_choice(model, "model", ["I", "II", "II'", "II*", "III", "IV", "AR"])
    n, loss, rng = check_count(n, "n"), check_is_loss(loss), generator(seed)
    time = np.arange(1, n + 1) / n
    change, wave = check_number(jump, "jump") * (np.arange(1, n + 1) >= n // 2), np.cos(2 * np.pi * time)
    if model == "III":
        scale = np.where(time <= 0.5, 1 + (time - 1) ** 2 / 3, 1 + 0.5 * wave)
        errors = scale * (rng.standard_normal(n) - normal_centre(loss)) / 3
        return _dynamic(0.3 + change, errors, 1 + rng.chisquare(1, n), rng.standard_normal())
    if model == "AR":
        return _dynamic(0.5 + change, rng.standard_normal(n), np.ones(n), rng.normal(scale=np.sqrt(4 / 3)))
    coefficients = 0.75 * wave if model == "I" else np.where(time <= 0.8, 0.6 * wave, 0.5 - time)
    if model in ("II'", "II*"):
        noise = local_ar1(coefficients, rng.standard_t(_DEGREES, n + MEMORY))
        noise -= np.interp(np.abs(coefficients), *_student_centres(loss))
    else:
        noise = centred_ar1(coefficients, rng, loss)
    if model != "IV":
        x = 1 + rng.standard_t(5, n) / np.sqrt(5 / 3) if model == "II*" else rng.chisquare(5, n) / 5
        return pd.DataFrame({"y": 1 + (1 + change) * x + (1 + 0.1 * x) * noise / 2, "x": x})
    own, shared = rng.standard_normal((2, n + MEMORY))
    x1, x2 = local_ar1(0.5 - 0.5 * time, (own + shared) / np.sqrt(2)), local_ar1(0.25 + 0.5 * time, shared)
    # The paper prints the regressors unsquared under the root, where their sum can be negative.
    error = np.sqrt(1 + x1**2 + x2**2) * noise / 4
    return pd.DataFrame({"y": 1 + (1 + change) * x1 + x2 + error, "x1": x1, "x2": x2})


def _dynamic(slopes: Array, errors: Array, damping: Array, last: float) -> pd.DataFrame:
    rows = []
    for slope, error, divisor in zip(slopes.tolist(), errors.tolist(), damping.tolist(), strict=True):
        x = last / divisor
        last = slope * x + error
        rows.append((last, x))
    return pd.DataFrame(rows, columns=["y", "x"])


@lru_cache(maxsize=32)
def _student_centres(loss: Loss) -> tuple[Array, Array]:
    """Return AR(1) coefficients, and the location that ``loss`` estimates at each when the shocks are t(12).

    The stationary density is the Fourier transform of the product of the shocks' characteristic functions.
    """
    coefficients = np.linspace(0.0, 0.6, 25)
    if not isinstance(loss, Quantile | Expectile):
        return coefficients, np.zeros(len(coefficients))
    from scipy.optimize import brentq
    from scipy.special import gamma, kv

    points, frequencies, half = np.linspace(-15, 15, 15_001), np.arange(0.05, 12, 0.1), _DEGREES / 2
    waves, centres = np.cos(np.outer(points, frequencies)), []
    for coefficient in coefficients:
        scaled = (np.sqrt(_DEGREES) * np.outer(coefficient ** np.arange(20), frequencies)).clip(min=1e-8)
        factors = kv(half, scaled) * scaled**half / (gamma(half) * 2 ** (half - 1))
        density = waves @ factors.prod(axis=0)
        centres.append(brentq(lambda centre, mass: loss.psi(points - centre) @ mass, -10, 10, (density,)))
    return coefficients, np.array(centres)
