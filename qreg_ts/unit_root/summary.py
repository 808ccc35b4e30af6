"""What a quantile unit-root test says about its data, and its reasons for caution."""

import numpy as np
import pandas as pd

from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array
from qreg_ts.unit_root.inference import LARGEST_ROOT, RandomWalk
from qreg_ts.unit_root.series import Stretch

READING = (
    "The overall statistic is the largest |t|, so it rejects against a root below or above one. A level's "
    "p-value is against rho < 1, and its explosive p-value against rho > 1. The half-life is that of rho "
    "alone."
)
# A walk without drift passes this t ratio in about one sample of three hundred.
_CLEAR_DRIFT = 3.0
_MOST_TIED_DRAWS = 0.02


def facts(stretch: Stretch, n: int, has_trend: bool, lags: int, chosen: bool) -> dict[str, object]:
    """Return the head of the summary."""
    return {
        "Series": stretch.name,
        "No. Observations": n,
        **stretch.design.time_facts(),
        "Trend": "constant and trend" if has_trend else "constant",
        "Lags": f"{lags} (by AIC)" if chosen else lags,
    }


def cautions(
    name: str, walk: RandomWalk, has_trend: bool, statistics: pd.Series, draws: Array, shape: tuple[int, int]
) -> list[str]:
    """Return the signs that the test's assumptions fail. ``shape`` is the regression's rows by terms."""
    (n, p), taus, found = shape, statistics.index.to_numpy(), []
    if not has_trend and abs(walk.drift_ratio) > _CLEAR_DRIFT:
        found.append(
            f"{name!r} drifts (t = {walk.drift_ratio:.1f}), and without a trend the test cannot tell a unit "
            "root from stationarity about a line. Use trend='ct'."
        )
    if walk.root > LARGEST_ROOT:
        found.append(
            f"The changes of {name!r} seem to have a unit or explosive root themselves, so the p-values are "
            "unreliable. Test the changes, or take logs."
        )
    undefined = statistics.isna().to_numpy()
    if undefined.any():
        found.append(
            f"The changes are tied at tau = {list_some(taus[undefined])}, so there is no statistic there, "
            "and the overall test leaves those levels out."
        )
    if (often := ~undefined & (np.isnan(draws).mean(axis=0) > _MOST_TIED_DRAWS)).any():
        found.append(
            f"At tau = {list_some(taus[often])} many draws have tied quantiles. They count as extreme, so "
            "the p-values there and overall are too large."
        )
    if (thin := n * np.minimum(taus, 1 - taus) < p).any():
        found.append(
            f"At tau = {list_some(taus[thin])} fewer rows lie beyond the fit than its {p} terms, so rho is "
            "barely determined. Use fewer lags, or levels nearer the median."
        )
    return found
