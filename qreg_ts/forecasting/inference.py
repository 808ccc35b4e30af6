"""The tests of one level's forecasts, as results that print."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import chdtrc

from qreg_ts.errors import InputError
from qreg_ts.forecasting import hits as simulated
from qreg_ts.forecasting import shortfall as tail
from qreg_ts.forecasting.coverage import conditional_coverage, unconditional_coverage
from qreg_ts.forecasting.hits import DQ_LAGS, HitLaw
from qreg_ts.inference.resampling import check_draws
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Array, Seed

CoverageMethod = Literal["unconditional", "conditional", "dq"]

DRAWS = 1999
_WORDING = {
    "unconditional": ("Kupiec's coverage test", "hits have probability {:g}"),
    "conditional": ("Christoffersen's coverage test", "hits are independent, with probability {:g}"),
    "dq": ("Dynamic quantile test", "hits have probability {:g}, whatever the forecast and the earlier hits"),
}


class Record(NamedTuple):
    """The rows that were scored at one level, in time order."""

    actual: Array
    quantile: Array
    tau: float
    horizon: int

    def hit_law(self, tau: float) -> HitLaw:
        return HitLaw.of(self.actual - self.quantile, tau, self.horizon)

    def rows_needed(self, method: str) -> int:
        """Return the fewest forecasts on which a simulated test means anything."""
        return 4 * self.horizon + (4 * DQ_LAGS if method == "dq" else 0)


def coverage_test(
    record: Record, method: str, n_boot: int | None, seed: Seed, notes: tuple[str, ...]
) -> TestResult:
    """Test the hits: exactly where that is possible, and otherwise by simulation."""
    title, null = _WORDING[check_choice(method, "method", _WORDING)]
    hits, tau = record.actual <= record.quantile, record.tau
    details: dict[str, float] = {
        "Forecasts": len(hits),
        "Hits": int(hits.sum()),
        "Hit rate": float(hits.mean()),
    }
    result = partial(TestResult, null=null.format(tau), method=title, details=details, notes=notes)
    if record.horizon == 1 and method != "dq":
        if n_boot is not None or seed is not None:
            raise InputError("This test is exact, so n_boot and seed have no effect.")
        exact = unconditional_coverage if method == "unconditional" else conditional_coverage
        return result(*exact(hits, tau), distribution="exact")

    if len(hits) < record.rows_needed(method):
        raise InputError(
            f"{title} needs {record.rows_needed(method)} forecasts at horizon {record.horizon}, but "
            f"{len(hits)} were scored."
        )
    statistics: dict[str, simulated.Statistic] = {
        "unconditional": simulated.rate_ratio,
        "conditional": simulated.chain_ratio,
        "dq": partial(simulated.dynamic_quantile, forecasts=record.quantile),
    }
    law = record.hit_law(tau)
    observed = float(simulated.deflated(statistics[method], law, hits[None])[0])
    if record.horizon > 1:
        details |= {
            "Horizon": record.horizon,
            "Variance inflation": float(law.inflation(1.0 * hits[None])[0]),
        }
        if method == "conditional":
            result = partial(result, null=f"hits have probability {tau:g}, whatever the last one known")
    else:
        df = DQ_LAGS + 1 + int(np.ptp(record.quantile[DQ_LAGS:]) > 0)
        limit = float(chdtrc(df, observed))
        if n_boot == 0:
            return result(observed, limit, distribution=f"chi2({df})", df=(df,))
        details["Chi-squared p-value"] = limit
    n_boot, seed = _draws(n_boot, seed)
    details["Draws"] = n_boot
    pvalue = simulated.simulated_pvalue(statistics[method], law, observed, n_boot, seed)
    return result(observed, pvalue, distribution="simulated")


def shortfall_test(record: Record, shortfall: Array, n_boot: int | None, seed: Seed) -> TestResult:
    """Test that outcomes beyond the quantile have the mean that was forecast (McNeil and Frey 2000)."""
    if wrong := int(np.sum(~(tail.side(record.tau) * (shortfall - record.quantile) < 0))):
        raise InputError(
            f"In {wrong:,} rows the shortfall does not lie beyond the quantile, so it cannot be tested."
        )
    ratios = tail.excess_ratios(record.actual, record.quantile, shortfall)
    observed, count = float(tail.t_ratio(ratios[None], record.horizon)[0]), int(np.count_nonzero(ratios))
    if np.isnan(observed):
        raise InputError(
            f"The shortfall test needs {tail.FEWEST_EXCEEDANCES} separate outcomes beyond their quantile, "
            f"but there are too few: {count} in all."
        )
    n_boot, seed = _draws(n_boot, seed)
    pvalue = tail.two_sided_pvalue(observed, record.hit_law(min(record.tau, 1 - record.tau)), n_boot, seed)
    details = {"Forecasts": len(ratios), "Exceedances": count, "Draws": n_boot}
    return TestResult(
        observed,
        pvalue,
        f"outcomes beyond the {record.tau:g} quantile have the mean that was forecast",
        "McNeil and Frey's shortfall test",
        distribution="simulated",
        details=details | {"Actual over forecast excess": float(ratios.sum() / count)},
    )


def _draws(n_boot: int | None, seed: Seed) -> tuple[int, Seed]:
    # A backtest has no seed of its own, and its summary must print the same p-values each time.
    return check_draws(DRAWS if n_boot is None else n_boot, 1.0), 0 if seed is None else seed
