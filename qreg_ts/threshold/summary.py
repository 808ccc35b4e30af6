"""The summary of a threshold fit."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.reporting.coefficients import printed_form
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.support.checks import check_taus, list_some
from qreg_ts.threshold.cautions import is_serially_correlated
from qreg_ts.threshold.solver.regimes import REGIMES, Split

if TYPE_CHECKING:
    from qreg_ts.threshold.results import ThresholdResults

_MOST_FULL_TABLES = 3


def regime_labels(fit: "ThresholdResults") -> dict[str, str]:
    """Return each regime's condition in words."""
    name, value = fit.threshold_variable.name, f"{fit.threshold:.6g}"
    return {"lower": f"{name} <= {value}", "upper": f"{name} > {value}"}


def unidentified_notes(split: Split, names: list[str]) -> list[str]:
    return [
        f"In the {label} regime the other terms determine {list_some(list(map(repr, left_out)))}, as when "
        "a dummy is constant there. Such a coefficient is NaN, and the others absorb its effect."
        for label, regime in zip(REGIMES, split.regimes, strict=True)
        if (left_out := [name for k, name in enumerate(names) if k not in regime.columns])
    ]


def summarise(fit: "ThresholdResults", alpha: float, tau: Any) -> Summary:
    levels = _chosen_levels(fit, tau)
    (low, high), interval_cautions = fit._likelihood_ratio.interval(alpha)
    sizes = [f"{np.count_nonzero(regime.rows):,}" for regime in fit._split.regimes]
    covariance = fit._errors.covariances[0][0]
    facts = data_facts(fit._design) | {
        "Threshold variable": fit.threshold_variable.name,
        "Estimator": "single quantile" if fit.tau and len(fit.tau) == 1 else fit.method.replace("_", " "),
        "Threshold": f"{fit.threshold:.6g}",
        f"{100 * (1 - alpha):g}% LR interval": f"[{low:.4g}, {high:.4g}]",
        "Rows (lower, upper)": ", ".join(sizes),
        "Candidates": f"{len(fit.profile):,} (trim {fit.trim:g})",
        "Objective": fit.objective,
        "Covariance": covariance.method,
    }
    table = fit._errors.table(fit._design.names, fit._levels, alpha)
    tables = {}
    for regime, condition in regime_labels(fit).items():
        own, caption = table[table["regime"] == regime], f"{regime.capitalize()} regime: {condition}"
        if tau is None and len(levels) > _MOST_FULL_TABLES:
            tables[f"{caption} (standard errors in brackets)"] = _compact(own, fit._levels, fit._design.names)
            continue
        for level in levels:
            suffix = "" if fit.tau is None else f", tau = {level:g}"
            tables[caption + suffix] = printed_form(own[own["tau"] == level], alpha)
    notes = [
        "Standard errors treat the threshold as known. They and the interval presume that a threshold "
        "exists, which test_threshold() tests. The interval also presumes that the fit jumps there."
    ]
    if len(fit._levels) > 1:
        notes.append(
            f"The levels' own thresholds run from {fit.thresholds.min():.4g} to {fit.thresholds.max():.4g}; "
            "test_common_threshold() tests whether they differ."
        )
    if fit.method == "average" and len(fit._levels) > 1:
        notes.append(
            "The LR interval is built about the composite estimate. For one about the average, use "
            "threshold_conf_int(method='bootstrap')."
        )
    if is_serially_correlated(fit._split.X, fit._split.by_row("psi")):
        notes.append(
            "The scores are serially correlated, as when lags are missing or volatility clusters. The "
            "interval for the threshold assumes that they are not."
            + ' So do the standard errors: use cov_type="hac" or "block".'
            * fit._options.assumes_independence
        )
    notes += unidentified_notes(fit._split, fit._design.names) + interval_cautions + fit._errors.cautions
    title = "Threshold Regression" if fit.tau is None else "Threshold Quantile Regression"
    return Summary(f"{title} Results", facts, tables, notes)


def _chosen_levels(fit: "ThresholdResults", tau: Any) -> list[Any]:
    if tau is None:
        return list(fit._levels)
    wanted = check_taus(tau)
    found = [level for each in wanted for level in fit.tau or () if abs(level - each) < 1e-12]
    if len(found) < len(wanted):
        raise InputError(f"tau must be among the levels that were fitted, {list(fit._levels)}, not {tau!r}.")
    return found


def _compact(table: pd.DataFrame, levels: pd.Index, names: list[str]) -> pd.DataFrame:
    pairs = zip(table["estimate"], table["std_error"], strict=True)
    cells = [f"{format_value(estimate)} ({format_value(error)})" for estimate, error in pairs]
    return pd.DataFrame(np.reshape(cells, (len(levels), -1)), levels, names)
