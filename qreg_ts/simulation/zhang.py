"""The designs of Zhang, Cheng, Xue and Yang (2022), and the linear autoregressions that are their null."""

import numpy as np
import pandas as pd

from qreg_ts.support.checks import check_count
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Seed

_BURN_IN = 200


def threshold_series(model: int, n: int, *, spread: float | None = None, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``n`` values ``y`` of one of the paper's five models. The threshold is 0, on ``L(y, 1)``.

    Models 1 to 3 are ``2 + 0.3 y + e`` below the threshold and ``-2 + 0.7 y - e`` above it, with normal,
    logistic and log-normal ``e``. Models 4 and 5 are ``0.5 y + (1 + spread |y|) e``, with normal and uniform
    ``e``. Their ``spread`` defaults to the printed 1.65 and 2.65, at which they take enormous values.
    """
    model, total = check_count(model, "model", 1, 5), check_count(n, "n") + _BURN_IN
    rng = generator(seed)
    draw = getattr(rng, {2: "logistic", 3: "lognormal"}.get(model, "normal"))
    errors = rng.uniform(-1, 1, total) if model == 5 else draw(size=total)
    if spread is None:
        spread = 2.65 if model == 5 else 1.65
    y, last = np.empty(total), 0.0
    for t, error in enumerate(errors.tolist()):
        if model > 3:
            last = 0.5 * last + (1 + spread * abs(last)) * error
        else:
            last = 2 + 0.3 * last + error if last <= 0 else -2 + 0.7 * last - error
        y[t] = last
    return pd.DataFrame({"y": y[_BURN_IN:]})


def linear_series(n: int, *, garch: tuple[float, float] = (0.0, 0.0), seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y = 0.5 L(y) + e``, where ``e`` has unit variance and GARCH(1, 1) weights ``garch``."""
    (alpha, beta), total = garch, check_count(n, "n") + _BURN_IN
    y, last, variance = np.empty(total), 0.0, 1.0
    for t, shock in enumerate(generator(seed).normal(size=total).tolist()):
        error = variance**0.5 * shock
        y[t] = last = 0.5 * last + error
        variance = 1 - alpha - beta + alpha * error**2 + beta * variance
    return pd.DataFrame({"y": y[_BURN_IN:]})


def jump_series(n: int, *, jump: float, order: int = 1, delay: int = 1, seed: Seed = None) -> pd.DataFrame:
    """Simulate ``y = 0.3 L(y, order) + e`` with normal ``e`` and an intercept that falls by ``jump``.

    It falls where ``L(y, delay)`` passes 0. The paper's jump is 4, which is easy to find.
    """
    y = generator(seed).normal(size=check_count(n, "n") + _BURN_IN)
    for t in range(max(order, delay), len(y)):
        y[t] += 0.3 * y[t - order] + (jump if y[t - delay] <= 0 else -jump) / 2
    return pd.DataFrame({"y": y[_BURN_IN:]})
