"""The summary of a threshold fit."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.inference.cautions import serial_note
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array
from qreg_ts.threshold.cautions import serial_pvalue
from qreg_ts.threshold.inference import RegimeErrors
from qreg_ts.threshold.intervals import LikelihoodRatio
from qreg_ts.threshold.solver.regimes import REGIMES, Split
from qreg_ts.threshold.solver.search import Profile


def variable_name(design: Design) -> str:
    """Return the threshold variable as a table spells it."""
    (name,) = (node.label for node in design.encoder.extra.values())
    return name


def regime_conditions(design: Design, threshold: float) -> dict[str, str]:
    """Return each regime's condition in words."""
    name = variable_name(design)
    return {"lower": f"{name} <= {threshold:.6g}", "upper": f"{name} > {threshold:.6g}"}


def unidentified_notes(split: Split, names: list[str]) -> list[str]:
    return [
        f"In the {label} regime the other terms determine {list_some(list(map(repr, left_out)))}, as when "
        "a dummy is constant there. Such a coefficient is NaN, and the others absorb its effect."
        for label, regime in zip(REGIMES, split.regimes, strict=True)
        if (left_out := [name for k, name in enumerate(names) if k not in regime.columns])
    ]


def regime_tables(
    design: Design, threshold: float, printed: Mapping[Hashable, pd.DataFrame]
) -> dict[str, pd.DataFrame]:
    """Part each level's printed coefficients by regime."""
    tables, p = {}, len(design.names)
    for number, caption in enumerate(_captions(design, threshold)):
        for level, table in printed.items():
            suffix = "" if isinstance(level, str) else f", tau = {level:g}"
            tables[caption + suffix] = table.iloc[number * p : (number + 1) * p].set_axis(design.names)
    return tables


def compact_tables(
    design: Design, threshold: float, params: pd.DataFrame, bse: pd.DataFrame
) -> dict[str, pd.DataFrame]:
    """Return for each regime a row for each level, with the standard errors in brackets."""
    cells = params.map(format_value) + " (" + bse.map(format_value) + ")"
    return {
        f"{caption} (standard errors in brackets)": cells.loc[regime].T.rename_axis(columns=None)
        for regime, caption in zip(REGIMES, _captions(design, threshold), strict=True)
    }


def _captions(design: Design, threshold: float) -> list[str]:
    conditions = regime_conditions(design, threshold)
    return [f"{regime.capitalize()} regime: {condition}" for regime, condition in conditions.items()]


def threshold_summary(
    design: Design,
    errors: RegimeErrors,
    profile: Profile,
    ratio: LikelihoodRatio,
    tables: dict[str, pd.DataFrame],
    *,
    shown: list[int],
    method: str,
    trim: float,
    alpha: float,
) -> Summary:
    """Return the summary around the ``tables`` of the levels whose positions are ``shown``."""
    split = errors.split
    (low, high), interval_cautions = ratio.interval(alpha)
    is_single = split.taus is not None and len(split.taus) == 1
    facts = data_facts(design) | {
        "Threshold variable": variable_name(design),
        "Estimator": "single quantile" if is_single else method.replace("_", " "),
        "Threshold": f"{split.threshold:.6g}",
        f"{100 * (1 - alpha):g}% LR interval": f"[{low:.4g}, {high:.4g}]",
        "Rows (lower, upper)": ", ".join(f"{np.count_nonzero(each.rows):,}" for each in split.regimes),
        "Candidates": f"{len(profile.candidates):,} (trim {trim:g})",
        "Objective": split.objective,
        "Covariance": errors.covariance(shown[:1]).method,
    }
    notes = design.time_notes() + _threshold_notes(profile.thresholds, method) + _serial_notes(errors)
    notes += unidentified_notes(split, design.names) + interval_cautions + errors.cautions(shown)
    title = "Threshold Regression" if split.taus is None else "Threshold Quantile Regression"
    return Summary(f"{title} Results", facts, tables, notes)


def _threshold_notes(thresholds: Array, method: str) -> list[str]:
    notes = [
        "Standard errors treat the threshold as known. They and the interval presume that a threshold "
        "exists: use test_threshold() to test that. The interval also presumes that the fit jumps there."
    ]
    if len(thresholds) > 1:
        notes.append(
            f"The levels' own thresholds run from {thresholds.min():.4g} to {thresholds.max():.4g}; "
            "test_common_threshold() tests whether they differ."
        )
    if len(thresholds) > 1 and method == "average":
        notes.append(
            "The LR interval is built about the composite estimate. For one about the average, use "
            "threshold_conf_int(method='bootstrap')."
        )
    return notes


def _serial_notes(errors: RegimeErrors) -> list[str]:
    notes = serial_note(serial_pvalue(errors.split.X, errors.split.by_row("psi")), errors.options.cov_type)
    if not notes:
        return []
    about_threshold = (
        "The interval for the threshold assumes scores without serial correlation. These have some, as when "
        "lags are missing or volatility clusters."
    )
    return [*notes, about_threshold] if errors.options.assumes_independence else [about_threshold]
