"""Coverage of intervals with absorbed effects, and the bias that the half-panel jackknife removes."""

import warnings
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal, stats

import qreg_ts as qr
from benchmarks.monte_carlo import options, percent, print_table, run_cell


class Law(NamedTuple):
    """``y = effect + x + (1 + spread * x) * scale * e``, where x is correlated with the effect."""

    name: str
    formula: str = "y ~ x | firm"
    cov_type: str = "cluster"
    errors: stats.rv_continuous = stats.norm()
    persistence: float = 0.0
    spread: float = 0.0
    #: The share of the variance of x, and of the errors, that is common to a date.
    common: float = 0.0
    #: Whether units differ in scale and in length.
    is_uneven: bool = False


LAWS = [
    Law("normal"),
    Law("normal, two-way", "y ~ x | firm + year"),
    Law("t(3), AR(0.6)", errors=stats.t(3), persistence=0.6),
    Law("skewed, spread rises with x", errors=stats.chi2(3), spread=0.2),
    Law("unequal scales and lengths", is_uneven=True),
    Law("common shocks, hac", cov_type="hac", persistence=0.3, common=0.3),
]
SHAPES = [(100, 50, 0.5), (100, 50, 0.1), (20, 200, 0.05)]


def series(rng: np.random.Generator, shape: tuple[int, int], law: Law) -> np.ndarray:
    """Return standard normal AR(1) series, one in each row."""
    own, shared = rng.normal(size=(shape[0], shape[1] + 30)), rng.normal(size=shape[1] + 30)
    shocks = np.sqrt(1 - law.common) * own + np.sqrt(law.common) * shared
    return signal.lfilter([np.sqrt(1 - law.persistence**2)], [1, -law.persistence], shocks)[:, 30:]


def frame(**columns: np.ndarray) -> pd.DataFrame:
    firm, year = np.indices(columns["y"].shape)
    return pd.DataFrame(
        {name: each.ravel() for name, each in {"firm": firm, "year": 1800 + year, **columns}.items()}
    )


def covers(law: Law, units: int, periods: int, tau: float, rng: np.random.Generator) -> list[float]:
    warnings.simplefilter("ignore", qr.QregWarning)
    shape, effect = (units, periods), rng.uniform(size=(units, 1))
    x = effect + 3 * stats.norm.cdf(series(rng, shape, law))
    scale = (1 + law.spread * x) * (np.exp(0.5 * rng.normal(size=(units, 1))) if law.is_uneven else 1.0)
    normal = np.linspace(-6, 6, 601)
    errors = np.interp(series(rng, shape, law), normal, law.errors.ppf(stats.norm.cdf(normal)))
    data = frame(x=x, y=3 * effect + x + scale * errors, truth=3 * effect + x + scale * law.errors.ppf(tau))
    if law.is_uneven:
        data = data[data.year >= 1800 + rng.integers(0, periods // 2, units)[data.firm]]
    fit = qr.rq(law.formula, data, tau, cov_type=law.cov_type, entity="firm", time="year")
    slope, (low, high) = 1 + law.spread * law.errors.ppf(tau), fit.conf_int().loc["x"]
    bounds = fit.get_prediction().conf_int()
    inside = data.truth.between(bounds[0], bounds[1]).mean()
    return [low <= slope <= high, fit.params["x"] - slope, fit.bse["x"], inside]


def dynamic(periods: int, tau: float, rng: np.random.Generator) -> list[float]:
    """Return the errors of a lagged response's slope, which is 0.5, and whether its intervals cover."""
    warnings.simplefilter("ignore", qr.QregWarning)
    shocks = rng.normal(size=(100, 1)) + rng.normal(size=(100, periods + 51))
    data = frame(y=signal.lfilter([1], [1, -0.5], shocks)[:, 50:])
    fit = qr.rq("y ~ L(y) | firm", data, tau, entity="firm", time="year")
    found = []
    for each in (fit, fit.jackknife()):
        low, high = each.conf_int().iloc[0]
        found += [each.params.iloc[0] - 0.5, low <= 0.5 <= high]
    return found


def main() -> None:
    args, rows = options(__doc__, 1000).parse_args(), []
    for law in LAWS:
        for units, periods, tau in SHAPES:
            draws = run_cell(partial(covers, law, units, periods, tau), f"{law.name} {units} {tau}", args)
            spread = draws[:, 1].std()
            rows.append(
                {
                    "Errors": law.name,
                    "Units x periods": f"{units} x {periods}",
                    "tau": tau,
                    "Slope covered": percent(draws[:, 0]),
                    "Bias / sd": f"{draws[:, 1].mean() / spread:.2f}",
                    "Mean error / sd": f"{draws[:, 2].mean() / spread:.2f}",
                    "Fitted quantiles covered": f"{100 * draws[:, 3].mean():.1f}",
                }
            )
    print_table(rows)
    rows = []
    for tau in (0.5, 0.25, 0.1):
        draws = run_cell(partial(dynamic, 20, tau), f"dynamic {tau}", args)
        plain = {"Bias": f"{draws[:, 0].mean():.4f}", "Covered": percent(draws[:, 1])}
        corrected = {"Jackknife's bias": f"{draws[:, 2].mean():.4f}", "Covered by it": percent(draws[:, 3])}
        rows.append({"tau": tau, **plain, **corrected})
    print_table(rows)


if __name__ == "__main__":
    main()
