"""The summary of a quantile ARDL: that of its regression, after the long run."""

from collections.abc import Mapping

import pandas as pd

from qreg_ts.ardl.effects import Effects
from qreg_ts.ardl.inference import Relation
from qreg_ts.reporting.coefficients import coefficient_table, printed_form
from qreg_ts.reporting.summary import Summary

_PRESUMPTION = (
    "The long-run coefficients and the adjustment presume that a long-run relation exists: use "
    "test_cointegration() to test that."
)


def ardl_summary(
    regression: Summary, relation: Relation, levels: Mapping[float, Effects], alpha: float
) -> Summary:
    """Put each level's adjustment and long-run coefficients before the regression's tables."""
    layout, chosen = relation.layout, "" if relation.criteria is None else " by BIC"
    facts = regression.facts | {"Order (p, q)": f"({layout.p}, {layout.q}){chosen}"}
    tables = {f"Long run, tau = {tau:.10g}": _long_run_table(each, alpha) for tau, each in levels.items()}
    notes = [_PRESUMPTION, *relation.cautions, *regression.notes]
    if any(table.iloc[:, -2:].isin([float("inf")]).any(axis=None) for table in tables.values()):
        notes.append("A long-run interval is infinite where the adjustment may be zero.")
    if relation.criteria is not None and any(
        order == most > 1 for order, most in zip((layout.p, layout.q), relation.criteria.shape, strict=True)
    ):
        notes.append("The chosen order is the largest that was tried. Raise max_order.")
    for caption, table in regression.tables.items():
        tables[", ".join(filter(None, ["Regression", caption]))] = table
    return Summary("Quantile ARDL", facts, tables, notes)


def _long_run_table(effects: Effects, alpha: float) -> pd.DataFrame:
    """The adjustment, which comes last, is shown without the p-value that would need a bootstrap."""
    names, params, bounds = effects._terms(), effects._estimates(), effects.conf_int(alpha).to_numpy()
    pvalues = effects._regression_pvalues()
    tidy = coefficient_table(names, params, effects.bse.to_numpy(), pvalues=pvalues, bounds=bounds)
    table = printed_form(tidy, alpha, "t" if effects.use_t else "z").astype(object)
    table.iloc[-1, 3] = ""
    return table
