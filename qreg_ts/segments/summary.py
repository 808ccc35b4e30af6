"""The summary of a fit with breaks."""

from collections.abc import Mapping, Sequence

import pandas as pd

from qreg_ts.linear.summary import notes as linear_notes
from qreg_ts.reporting.model import data_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.segments.partition import Partition, by_regime
from qreg_ts.segments.regimes import span_text
from qreg_ts.support.checks import list_some

CHANGES_NOTE = (
    "Errors and p-values treat the dates as known. The dates were chosen to make the regimes differ, so a "
    "change's p-value is no test of whether there is a break."
)


def segments_summary(
    partition: Partition, levels: Sequence[int], coefficients: Mapping[str, pd.DataFrame], alpha: float
) -> Summary:
    """Return the summary of some of the levels, given their printed coefficients."""
    design, regimes, count = partition.design, partition.regimes, len(partition.regimes) - 1
    facts = data_facts(design) | {
        "Breaks": f"{count} ({'given' if partition.steps is None else 'chosen'})",
        "Dated at tau": list_some([f"{tau:g}" for tau in partition.taus], 9),
        "Fewest rows allowed": partition.shortest,
        "Objective": sum(regime._member(level).objective for regime in regimes for level in levels),
        "Covariance": partition.covariance(levels[0]).method,
    }
    tables = {"Regimes": _regime_table(partition, alpha)}
    if partition.steps:
        rows = [(step.pvalue, "yes" if step.clearly_shifts else "no") for step in partition.steps]
        names = [f"more than {known}" for known in range(len(rows))]
        tables["Tests for more breaks"] = pd.DataFrame(rows, names, ["p-value", "clear shift"])
    notes = [*design.time_notes(), *partition.cautions, *partition.date_cautions(alpha)]
    notes += by_regime([linear_notes(regime._design, regime._uncertainty, levels) for regime in regimes])
    if count:
        notes.append(CHANGES_NOTE)
    return Summary("Quantile regression with breaks", facts, tables | dict(coefficients), notes)


def _regime_table(partition: Partition, alpha: float) -> pd.DataFrame:
    regimes = partition.regimes
    ends = [span_text(partition.design, low, high) for low, high in partition.intervals(alpha)]
    columns = {
        "rows": [str(regime.nobs) for regime in regimes],
        "span": [span_text(regime._design) for regime in regimes],
    }
    if ends:
        columns[f"{100 * (1 - alpha):g}% interval for its end"] = [*ends, ""]
    return pd.DataFrame(columns, [f"regime {number}" for number in range(len(regimes))])
