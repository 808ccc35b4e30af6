"""The summary of a recursive quantile, at one level or several, and what its reader must know."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.reporting.model import data_facts, setting_facts
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.value_at_risk.inference import CaviarInference, serial_note
from qreg_ts.value_at_risk.path import FittedPath

_TITLE = "Conditional autoregressive quantile (CAViaR)"


def doubts(design: Design, path: FittedPath) -> list[str]:
    """Return what is wrong with a fitted recursion, if anything."""
    tau, rho, found = path.tau, path.params[-1], []
    has_feedback = bool(design.encoder.parsed.response.names() & set(design.encoder.lags))
    if abs(rho) == 1:
        found.append(
            f"At tau={tau:g} the loss is least at the limit rho = {rho:g}, beyond which the recursion is "
            "explosive. The quantile never forgets its initial value, and the standard errors do not hold. "
            "Use fewer terms, or more rows."
        )
    elif has_feedback and path.persistence > 1:
        found.append(
            f"At tau={tau:g} the recursion is explosive: with the feedback through the response its "
            f"persistence is {path.persistence:.4f}, so forecasts far ahead diverge."
        )
    if path.recursion.link == "square" and (n_negative := np.sum(path.recursion.sign * path.quantiles < 0)):
        found.append(
            f"At tau={tau:g} the squared quantile is negative in {n_negative:,} row(s), where the quantile "
            "is put on the other side of zero. Use terms that are never negative, or link='linear'."
        )
    return found


def crossing_note(quantiles: pd.DataFrame) -> list[str]:
    """Say in how many rows the levels, which are the columns, are out of order."""
    values = quantiles.sort_index(axis=1).to_numpy()
    n_crossed = int((np.diff(values) < -1e-9 * np.abs(values[:, 1:])).any(axis=1).sum())
    if not n_crossed:
        return []
    return [f"The quantiles cross in {n_crossed:,} row(s). Sort them with predict(rearrange=True)."]


def _notes(design: Design, inference: CaviarInference, k: int) -> list[str]:
    path = inference.paths[k]
    return [*doubts(design, path), *inference.covariance(k).cautions, *serial_note(path)]


def _common_notes(design: Design, path: FittedPath) -> list[str]:
    squared = (
        ["The coefficients are those of the squared quantile."] if path.recursion.link == "square" else []
    )
    return squared + design.time_notes()


def _level_facts(inference: CaviarInference, k: int, pseudo_r_squared: float) -> dict[str, object]:
    path = inference.paths[k]
    return {
        "Objective": path.objective,
        "Pseudo R-squared": pseudo_r_squared,
        "Initial quantile": path.recursion.initial,
        "Share at or below": float(np.mean(path.resid <= 0)),
    } | setting_facts(inference.covariance(k).settings)


def fit_summary(
    design: Design, inference: CaviarInference, k: int, pseudo_r_squared: float, table: pd.DataFrame
) -> Summary:
    path = inference.paths[k]
    facts = data_facts(design) | {"Quantile": f"{path.tau:g}", "Link": path.recursion.link}
    facts |= {"Covariance": "ker"} | _level_facts(inference, k, pseudo_r_squared)
    return Summary(_TITLE, facts, {"": table}, _common_notes(design, path) + _notes(design, inference, k))


def process_summary(
    design: Design,
    inference: CaviarInference,
    levels: Sequence[tuple[float, pd.DataFrame]],
    quantiles: pd.DataFrame,
) -> Summary:
    """Return the summary of several levels, given each one's pseudo R-squared and printed coefficients."""
    first, tables = inference.paths[0], {}
    notes = _common_notes(design, first) + crossing_note(quantiles)
    for k, (pseudo_r_squared, table) in enumerate(levels):
        path = inference.paths[k]
        measures = (
            f"objective {format_value(path.objective)}, pseudo R-squared {format_value(pseudo_r_squared)}"
        )
        tables[f"tau = {path.tau:.10g}, {measures}"] = table
        notes += _notes(design, inference, k)
    facts = data_facts(design) | {"Link": first.recursion.link, "Covariance": "ker"}
    return Summary(_TITLE, facts, tables, notes)
