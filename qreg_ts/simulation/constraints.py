"""The designs of Sun and Zhou's simulations of inference under inequality constraints."""

import numpy as np
import pandas as pd

from qreg_ts.losses import Quantile
from qreg_ts.simulation.autoregressions import centred_ar1
from qreg_ts.support.checks import check_choice, check_count, check_number
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Seed


def sun_zhou(
    setting: str, n: int, *, tau: float = 0.5, slope: float = 0.0, seed: Seed = None
) -> pd.DataFrame:
    """Simulate ``y = 1 + slope * x + e``, where the tau quantile of ``e`` is zero.

    Parameters
    ----------
    setting : {"i", "ii", "iii"}
        In i, ``x`` and ``e`` are independent AR(1) series with coefficient 0.5. In ii the coefficient of
        ``x`` jumps from -0.3 to 0.3 halfway, and that of ``e`` is ``0.7 cos(2 pi t)``. In iii that error is
        also multiplied by ``sqrt(1 + x**2) / 2``.
    n : int
    tau, slope : float
    seed : int or numpy.random.Generator, optional

    Returns
    -------
    DataFrame
        With the columns ``y`` and ``x``.
    """
    check_choice(setting, "setting", ["i", "ii", "iii"])
    n, rng = check_count(n, "n"), generator(seed)
    time, steady = np.arange(1, n + 1) / n, np.full(n, 0.5)
    x = centred_ar1(steady if setting == "i" else np.where(time <= 0.5, -0.3, 0.3), rng, Quantile(0.5))
    error = centred_ar1(steady if setting == "i" else 0.7 * np.cos(2 * np.pi * time), rng, Quantile(tau))
    if setting == "iii":
        error *= np.sqrt(1 + x**2) / 2
    return pd.DataFrame({"y": 1 + check_number(slope, "slope") * x + error, "x": x})
