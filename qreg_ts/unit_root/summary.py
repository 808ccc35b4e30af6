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
# With a constant volatility, the levels' 10% cut-offs for |t| lie about half this far apart.
_UNEVEN_CUTOFFS = 1.0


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


def masking_caution(pvalue: float, taus: Array, draws: Array) -> list[str]:
    """Say so if an overall test finds nothing, where one level's wide null law may have hidden the rest.

    ``draws`` is draws by levels. A shift in volatility puts a step in the outer quantiles, which a random
    walk can imitate, so their t ratios spread out and the most extreme ratio is nearly always theirs.
    """
    complete = draws[~np.isnan(draws).any(axis=1)]
    if not pvalue > 0.05 or len(complete) == 0:
        return []
    cutoffs = np.quantile(np.abs(complete), 0.9, axis=0)
    if np.ptp(cutoffs) <= _UNEVEN_CUTOFFS:
        return []
    return [
        f"Under the null, |t| passes {cutoffs.max():.1f} at tau = {taus[cutoffs.argmax()]:g} as often as it "
        f"passes {cutoffs.min():.1f} at tau = {taus[cutoffs.argmin()]:g}, as when the volatility shifts. The "
        "overall test then has little power: read each level's own p-value."
    ]
