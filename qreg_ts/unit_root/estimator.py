"""``quantile_unit_root``: from a series to its tests at each level."""

from typing import Literal

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Entity, Subset, Time
from qreg_ts.inference.resampling import bootstrap_pvalue, check_draws
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import check_choice, check_count, check_taus, list_some, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Seed, Table
from qreg_ts.unit_root.inference import RandomWalk, null_statistics
from qreg_ts.unit_root.results import UnitRootResults
from qreg_ts.unit_root.series import Stretch, read_stretch
from qreg_ts.unit_root.stationarity import check_testable
from qreg_ts.unit_root.statistic import choose_lags, dickey_fuller_design, most_lags, t_ratios
from qreg_ts.unit_root.summary import cautions, facts, masking_caution

DECILES = tuple(k / 10 for k in range(1, 10))


@explains_arguments
def quantile_unit_root(
    series: Table,
    tau: Levels = DECILES,
    *,
    lags: int | None = None,
    trend: Literal["c", "ct"] = "c",
    volatility: Literal["changing", "constant"] = "changing",
    n_boot: int = 999,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> UnitRootResults:
    """Test for a unit root at each quantile of a series, and at all of them together.

    The tau-quantile of ``y[t]`` is regressed on a constant, any trend, ``lags`` past changes and ``y[t-1]``,
    whose coefficient is rho(tau). A level's statistic is the t ratio of ``rho(tau) - 1``, and the overall one
    is the largest in absolute value. P-values come from a bootstrap under the null, which keeps the
    autocorrelation of the changes, the shocks' distribution and the path of their volatility.

    Parameters
    ----------
    series : Series, array or DataFrame
        Consecutive values; missing ones at either end are left out. A table holds one column beside its
        dates.
    tau : float or sequence of float
        The quantile levels, by default 0.1, 0.2, ..., 0.9.
    lags : int, optional
        The number of past changes. By default AIC chooses it in the least-squares regression, up to
        ``12 (n / 100) ** 0.25`` and a tenth of the rows.
    trend : {"c", "ct"}
        Allow for a constant, or for a constant and a linear trend. A series that drifts needs ``"ct"``.
    volatility : {"changing", "constant"}
        ``"constant"`` resamples the shocks as they are, as Koenker and Xiao do. A variance that moves over
        time or with the level then counts as evidence against a unit root.
    n_boot : int
        The number of draws from the null.
    time, entity, subset : optional
        The dates, a panel's unit and the rows to test, as in :func:`qreg_ts.rq`. The rows must be one
        unbroken stretch of one unit. Lags may reach back before it.
    seed : int or Generator, optional
    n_jobs : int, optional
        Threads for the bootstrap. The numbers do not depend on it.
    progress : bool, optional

    Returns
    -------
    UnitRootResults

    References
    ----------
    Koenker, R. and Xiao, Z. (2004). Unit root quantile autoregression inference. Journal of the American
    Statistical Association 99, 775-787.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=300)
    >>> quantile_unit_root(noise, tau=[0.25, 0.75], n_boot=99, seed=0).pvalues.tolist()
    [0.01, 0.01]
    >>> quantile_unit_root(noise.cumsum(), n_boot=99, seed=0).pvalue > 0.05
    True
    """
    taus, has_trend = check_taus(tau), check_choice(trend, "trend", ["c", "ct"]) == "ct"
    check_choice(volatility, "volatility", ["changing", "constant"])
    lags = None if lags is None else check_count(lags, "lags", 0)
    n_boot, seed, execution = check_draws(n_boot, 3 * len(taus)), fix_seed(seed), Execution(n_jobs, progress)
    stretch = read_stretch(series, time, entity, subset)
    check_testable(stretch.values(lags or 0), stretch.name, lags)
    most = most_lags(len(stretch.values(0)))
    require_memory(8.0 * len(stretch.history) * ((most if lags is None else lags) + 4), "A test of this size")
    chosen = choose_lags(stretch.values(most), most, has_trend) if lags is None else lags

    values = stretch.values(chosen)
    params, statistics, errors = _regressions(stretch, chosen, has_trend, taus)
    if np.isnan(statistics).all():
        raise InputError(
            f"The changes of {stretch.name!r} are tied at tau = {list_some(taus)}, as when it often stays "
            "as it is. The test needs a density there: choose other levels, or take the series less often."
        )
    walk = RandomWalk.fit(values, chosen, volatility == "changing")
    draws = null_statistics(walk, has_trend, taus, n_boot, seed, execution)
    n, defined, levels = len(values) - chosen - 1, ~np.isnan(statistics), pd.Index(taus, name="tau")
    largest = float(np.abs(statistics[defined]).max())
    pvalue = bootstrap_pvalue(largest, np.abs(draws[:, defined]).max(axis=1))
    found = cautions(stretch.name, walk, has_trend, pd.Series(statistics, levels), draws, (n, len(params)))
    found += masking_caution(pvalue, np.array(taus)[defined], draws[:, defined])
    for caution in found:
        warn(caution, InferenceWarning)
    return UnitRootResults(
        largest,
        pvalue,
        "a unit root at every tau" if len(taus) > 1 else f"a unit root at tau = {taus[0]:g}",
        "Quantile Unit-Root Test",
        distribution=f"bootstrap, {volatility} volatility",
        details=facts(stretch, n, has_trend, chosen, lags is None) | {"Draws": n_boot},
        notes=(*stretch.design.time_notes(), *found),
        params=params,
        statistics=pd.Series(statistics, levels, name="t"),
        lags=chosen,
        trend=trend,
        nobs=n,
        _errors=errors,
        _draws=draws,
    )


def _regressions(
    stretch: Stretch, lags: int, has_trend: bool, taus: list[float]
) -> tuple[pd.DataFrame, Array, Array]:
    """Return the coefficients of the regression in levels, the t ratios, and the standard errors of rho."""
    values, name = stretch.values(lags), stretch.name
    past = [f"L(d({name}), {lag})" for lag in range(1, lags + 1)]
    names = ["Intercept", *(["trend()"] if has_trend else []), *past, f"L({name}, 1)"]
    centre = np.median(values)  # A level far from zero would cost digits.
    X, changes = dickey_fuller_design(values[None] - centre, lags, has_trend)
    sample = Sample(X[0], changes[0], names=names)
    params = np.column_stack([fit.params for fit in sample.fit_quantiles(taus)])
    params[0] -= centre * params[-1]
    params[-1] += 1
    ratios, scale = t_ratios(X, changes, taus)
    errors = scale[0] * abs(sample.transform[-1, -1])
    return pd.DataFrame(params, names, pd.Index(taus, name="tau")), ratios[0], errors
