"""Expected shortfall as a multiple of the quantile (Taylor 2019)."""

import numpy as np

from qreg_ts.errors import DataWarning, warn
from qreg_ts.forecasting.shortfall import FEWEST_EXCEEDANCES, side
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.path import FittedPath

# The share of the rows in which the quantile may be on the other side of zero.
_MOST_STRAYS = 0.01
_TAIL_SHARE = 0.05
_FEWEST_FOR_INDEX = 10


def usual_sign(path: FittedPath) -> float:
    """Return the side of zero on which the quantile nearly always lies, or NaN if there is none."""
    sign = np.sign(np.median(path.quantiles))
    return float(sign) if np.mean(sign * path.quantiles <= 0) <= _MOST_STRAYS else np.nan


def shortfall_ratio(path: FittedPath) -> tuple[float, str | None]:
    """Return the multiple that minimises the FZ0 loss, or NaN, and any doubt about it."""
    tau, usable = path.tau, usual_sign(path) * path.quantiles > 0
    if not usable.any():
        return np.nan, (
            f"At tau={tau:g} the quantile changes sign, so the expected shortfall is no multiple of it and "
            "does not exist in this model. Take a level further in the tail, or use local_projections."
        )
    excess = (path.resid / np.where(usable, path.quantiles, 1.0))[usable & (side(tau) * path.resid < 0)]
    if len(excess) < FEWEST_EXCEEDANCES:
        return np.nan, (
            f"At tau={tau:g} only {len(excess)} rows lie beyond the quantile: too few for a shortfall."
        )
    ratio = 1 + float(excess.sum()) / (usable.sum() * min(tau, 1 - tau))
    return ratio, _heavy_tail(1 + excess, len(usable), tau)


def _heavy_tail(multiples: Array, n: int, tau: float) -> str | None:
    """Warn if Hill's estimate of the tail's index is within two standard errors of 1, where the mean ends."""
    largest = np.sort(multiples[multiples > 1])[-max(int(_TAIL_SHARE * n), _FEWEST_FOR_INDEX) - 1 :]
    if len(largest) <= _FEWEST_FOR_INDEX:
        return None
    shape = float(np.log(largest[1:] / largest[0]).mean())
    if shape * (1 + 2 / np.sqrt(len(largest) - 1)) < 1:
        return None
    return (
        f"Beyond the quantile at tau={tau:g} the tail is so heavy, with an index of about {1 / shape:.2g}, "
        "that the expected shortfall may not exist. The figures rest on a few extreme rows."
    )


def shortfall_of(path: FittedPath, ratio: float, quantiles: Array) -> Array:
    """Return the shortfall beyond ``quantiles``, and NaN where one is on the wrong side of zero."""
    strays = usual_sign(path) * quantiles <= 0
    if strays.any():
        warn(
            f"At tau={path.tau:g} the quantile is on the other side of zero in {strays.sum():,} row(s). The "
            "expected shortfall does not exist there, and is NaN.",
            DataWarning,
        )
    return np.where(strays, np.nan, ratio * quantiles)
