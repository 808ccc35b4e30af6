"""The summary of a backtest."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_HEADINGS = {
    "loss": "mean loss",
    "constant_loss": "constant's",
    "pseudo_r2": "pseudo R2",
    "hit_rate": "hit rate",
    "kupiec_pvalue": "p-value rate",
    "christoffersen_pvalue": "p-value joint",
}
_SHORTFALL = {"joint_loss": "FZ0 loss", "shortfall_pvalue": "p-value"}


def window_name(window: int, expanding: bool) -> str:
    """Describe the windows, as a fact of a summary."""
    return f"{'expanding from' if expanding else 'rolling,'} {window:,} rows"


def model_facts(formulas: Sequence[str], window: int, expanding: bool, n_fits: int) -> dict[str, object]:
    """Return the facts about the model that was refitted."""
    formula = formulas[0] if len(formulas) == 1 else f"{formulas[0]} and {len(formulas) - 1} more"
    return {"Formula": formula, "Window": window_name(window, expanding), "Fits": n_fits}


def look_ahead_note(unlagged: Sequence[str]) -> list[str]:
    """Point out the regressors that a forecast reads at its own date."""
    if not unlagged:
        return []
    return [
        f"The formula uses {list_some(unlagged)} unlagged, so each forecast reads its own date's "
        "value. Unless that is known beforehand, as a calendar dummy or a column that is already "
        f"lagged is, these are not forecasts: use L({unlagged[0]})."
    ]


def tie_note(actual: Array, forecasts: Array, nobs: int) -> list[str]:
    """Point out a response so discrete that it often equals its quantile forecast."""
    ties = int(np.isclose(actual[:, None], forecasts, rtol=1e-12, atol=0).sum(axis=0).max())
    if ties <= max(1, 0.01 * nobs):
        return []
    return [
        f"{ties:,} responses equal their forecast. A discrete response is hit more often than tau even "
        "by its true quantile, so the coverage tests are not valid."
    ]


def backtest_summary(
    facts: Mapping[str, object],
    scores: pd.DataFrame,
    response: str,
    horizon: int,
    unscored: int,
    notes: list[str],
) -> Summary:
    """Lay out the tidy table of scores."""
    has_levels, notes = "tau" in scores, list(notes)
    scores = scores.set_axis([f"tau={tau:g}" for tau in scores["tau"]] if has_levels else [response])
    tables = {"": scores.filter(list(_HEADINGS)).rename(columns=_HEADINGS)}
    if unscored:
        notes.append(f"{unscored:,} rows lack the response or a forecast, and are not scored.")
    if has_levels:
        source = "are exact" if horizon == 1 else "are simulated, and allow for the overlap of the forecasts"
        notes.append(
            f"The p-values {source}: Kupiec's for the hit rate, and Christoffersen's jointly for the rate "
            "and for hits that follow hits."
        )
    if "joint_loss" in scores:
        tables["Expected shortfall"] = scores[list(_SHORTFALL)].rename(columns=_SHORTFALL)
        notes.append("The shortfall's p-value is McNeil and Frey's, for the mean beyond the quantile.")
        if scores["joint_loss"].isna().any():
            notes.append("The FZ0 loss is missing where a shortfall lies on the wrong side of zero.")
    if scores.filter(like="pvalue").isna().any(axis=None):
        notes.append("A p-value is missing where its test cannot be made, as with too few forecasts or hits.")
    return Summary("Backtest", facts, tables, notes)
