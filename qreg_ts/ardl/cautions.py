"""Visible failures of what long-run inference assumes. The checks use least squares, so they cost little."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from qreg_ts.ardl.layout import Columns, Layout, is_linear_trend
from qreg_ts.ardl.selection import last_t_ratio
from qreg_ts.ardl.spread import error_sizes
from qreg_ts.formula import Design
from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

#: Lag coefficients this close to a sum of one leave the long run to rounding.
UNIT_SUM = 1e-9
_DICKEY_FULLER_10_PERCENT = -2.57
# MacKinnon's response surfaces stop at this many series.
_MOST_SERIES = 6
# Two-sided 0.1%, since there is a ratio for each regressor and it ignores any change in variance.
_CLEAR_FEEDBACK = 3.3
_SERIAL_LEVEL = 0.005


def cautions(
    design: Design, layout: Layout, columns: Columns, estimates: Sequence[Estimate], taus: Sequence[float]
) -> list[str]:
    """Return the reasons not to trust the long-run coefficients."""
    names = [design.names[k] for k in layout.levels]
    follows = np.diff(design.periods) == 1
    changes = np.column_stack([columns.change[1:], np.diff(columns.levels, axis=0)])[follows]
    found = _unstable(layout, estimates, taus) + _integrated_twice([layout.response, *names], changes)
    no_relation = _no_relation(columns, bool(is_linear_trend(columns.fixed, design.periods).any()))
    found += no_relation or _feedback(columns, changes, follows, names)
    return found + _serial(estimates)


def _unstable(layout: Layout, estimates: Sequence[Estimate], taus: Sequence[float]) -> list[str]:
    roots = np.array(
        [np.abs(np.roots([1.0, *-each.params[layout.lags]])).max(initial=0) for each in estimates]
    )
    sums = np.array([each.params[layout.lags].sum() for each in estimates])
    levels, at_one, found = np.array(taus), sums >= 1 - UNIT_SUM, []
    if at_one.any():
        found.append(
            f"At tau = {list_some(levels[at_one])} the coefficients of the response's lags sum to one or "
            "more, so it returns to no equilibrium and the long-run coefficients have no meaning. Model "
            "its changes."
        )
    if (swings := ~at_one & (roots >= 1)).any():
        found.append(
            f"At tau = {list_some(levels[swings])} the lags of the response have an explosive root, so the "
            "long run is never reached."
        )
    return found


def _no_relation(columns: Columns, has_trend: bool) -> list[str]:
    """Engle and Granger's table is a little conservative for the t ratio of the adjustment."""
    from statsmodels.tsa.adfvalues import mackinnonp

    ratio = last_t_ratio(columns.regressors(), columns.change)
    n_series = min(1 + columns.levels.shape[1], _MOST_SERIES)
    if np.isnan(ratio) or mackinnonp(ratio, "ct" if has_trend else "c", n_series) <= 0.1:
        return []
    return [
        f"There is little sign of a long-run relation: by least squares the adjustment has t = {ratio:.2f}. "
        "Without one, the long-run coefficients and their tests are spurious. See test_cointegration()."
    ]


def _integrated_twice(names: list[str], changes: Array) -> list[str]:
    suspects = []
    for name, series in zip(names, changes.T, strict=True):
        steps = np.diff(series)
        X = np.column_stack([np.ones(len(steps)), steps, series[1:]])[:-1]
        if last_t_ratio(X, steps[1:]) > _DICKEY_FULLER_10_PERCENT:
            suspects.append(repr(name))
    if not suspects:
        return []
    return [
        f"The changes of {list_some(suspects)} seem to have a unit root themselves, but the theory allows a "
        "series only one. Use its changes, or take logs."
    ]


def _feedback(columns: Columns, changes: Array, follows: Array, names: list[str]) -> list[str]:
    """Ask whether last period's distance from equilibrium moves a regressor, given the past changes."""
    X, k = columns.regressors(), len(names)
    scales = np.linalg.norm(X, axis=0)
    params = np.linalg.lstsq(X / scales, columns.change)[0] / scales
    before = (columns.last + columns.change)[:-1] * params[-1] + columns.levels[:-1] @ params[-k - 1 : -1]
    # With the regressors' levels in the equation, one that is stationary does not pass for one that adjusts.
    known = [columns.fixed[1:], columns.own_changes[1:], columns.changes[:-1].reshape(len(before), -1)]
    past = np.column_stack([*known, columns.levels[:-1], before])[follows]
    moved = [
        repr(name)
        for name, series in zip(names, changes.T[1:], strict=True)
        if abs(last_t_ratio(past, series)) > _CLEAR_FEEDBACK
    ]
    if not moved:
        return []
    return [
        f"{list_some(moved)} also adjusts to the long-run relation, so it is not weakly exogenous. The "
        "long-run coefficients are then biased in samples of this size, and their intervals too narrow."
    ]


def shift_caution(columns: Columns, design: Design, ends: list[int], is_widened: bool) -> str:
    """Describe the shifts in the errors' spread, which come after the rows ``ends``."""
    ends = sorted(ends)
    sizes = [stretch.mean() for stretch in np.split(error_sizes(columns), np.add(ends, 1))]
    shifts = " and ".join(
        f"by a factor of {later / earlier:.2g} after {list_some(design.dates[[last]])}"
        for (earlier, later), last in zip(pairwise(sizes), ends, strict=True)
    )
    effect = (
        "so its error, interval and tests are widened to allow for that"
        if is_widened
        else "and its interval then misses far too often, unless cov_type='hac'"
    )
    return (
        f"The errors' spread changes {shifts}. Away from the median, a long-run coefficient can pick up a "
        f"change, {effect}. For a sharper estimate, add a dummy for the later rows to the formula."
    )


def _serial(estimates: Sequence[Estimate]) -> list[str]:
    sandwiches = [Sandwich.of(each) for each in estimates if each.resid.any()]
    pvalues = [serial_correlation_pvalue(each.scores, each.psi) for each in sandwiches]
    if len(pvalues) * min(pvalues, default=0) >= _SERIAL_LEVEL or not pvalues:
        return []
    return [
        "The scores are serially correlated, as when lags are missing or volatility clusters. Missing lags "
        "bias the speed of adjustment. Try a larger order."
    ]
