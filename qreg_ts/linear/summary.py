"""The summary of a linear fit, at one level or several."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from qreg_ts.formula import Design
from qreg_ts.linear.constrained import inequality_tests
from qreg_ts.linear.inference import LinearInference
from qreg_ts.losses import Huber, Quantile
from qreg_ts.reporting.columns import loss_name
from qreg_ts.reporting.model import data_facts, setting_facts
from qreg_ts.reporting.summary import Summary, format_value
from qreg_ts.support.checks import list_some


def constraint_table(uncertainty: LinearInference, k: int) -> pd.DataFrame:
    """Return each constraint's slack at the fit, and whether it binds."""
    restrictions, binding = uncertainty.restrictions, uncertainty.binding(k)
    slack = np.where(binding, 0.0, restrictions.slack(uncertainty.estimates[k].params))
    return pd.DataFrame(
        {"slack": slack, "binding": binding}, pd.Index(restrictions.labels, name="constraint")
    )


def printed_constraints(uncertainty: LinearInference, k: int) -> pd.DataFrame:
    table = constraint_table(uncertainty, k)
    status = np.where(uncertainty.restrictions.equal, "imposed", np.where(table["binding"], "binds", "loose"))
    return table[["slack"]].assign(status=status)


def notes(design: Design, uncertainty: LinearInference, fits: Sequence[int]) -> list[str]:
    """Return what a reader of these fits' tables must know."""
    found = design.time_notes() + [caution for k in fits for caution in uncertainty.covariance(k).cautions]
    found += uncertainty.serial_note(fits)
    solutions = [uncertainty.estimates[k].solution for k in fits]
    if flat := [f"{each._tau:g}" for each in solutions if each and not each.unique]:
        found.append(
            f"The solution is non-unique at tau={list_some(flat)}: other coefficients reach the same loss."
        )
    estimate, options = uncertainty.estimates[fits[0]], uncertainty.options
    if (
        isinstance(estimate.loss, Huber)
        and (share := np.mean(np.abs(estimate.resid) <= estimate.loss.c)) < 0.25
    ):
        found.append(
            f"Huber's c is in the units of the response, and only {share:.0%} of the residuals lie within "
            "it, so this is nearly a median regression. For the usual estimator use Huber(1.345, "
            "scale='mad')."
        )
    if options.cov_type == "multiplier" and uncertainty.restrictions.has_inequalities:
        source = "conditional likelihood ratio" if uncertainty.is_conditional else "projected draws"
        found.append(
            f"P-values and intervals come from the {source}. The standard errors ignore the "
            "inequalities. A p-value is NaN where the constraints rule out zero or impose it."
        )
    for k in fits if uncertainty.is_conditional else ():
        if tests := inequality_tests(uncertainty, k):
            found += tests.cautions()
    if not options.assumes_independence and options.groups is None and design.interior_rows_dropped:
        found.append(
            f"{design.interior_rows_dropped:,} rows were dropped inside the series. The covariance treats "
            "the rows on either side of them as neighbours."
        )
    return found


def _source_facts(uncertainty: LinearInference) -> dict[str, str]:
    source = "conditional LR" if uncertainty.is_conditional else "score test"
    return {"P-values, intervals": source} if uncertainty.uses_scores else {}


def score_notes(uncertainty: LinearInference, tables: Sequence[pd.DataFrame]) -> list[str]:
    """Return what qualifies printed coefficients whose p-values and intervals are the score test's."""
    if not uncertainty.uses_scores:
        return []
    found = []
    if uncertainty.noncrossing:
        found.append("The score test takes each level on its own, without the rule against crossing.")
    unbounded = [
        repr(term) for table in tables for term in table.index[np.isinf(table.iloc[:, -2:]).any(axis=1)]
    ]
    if unbounded:
        found.append(
            f"The data do not bound {list_some(list(dict.fromkeys(unbounded)))} on both sides: too few rows "
            "beyond the quantile bear on it. Its standard error understates the doubt."
        )
    return found


def fit_summary(
    design: Design, uncertainty: LinearInference, k: int, measures: Mapping[str, float], table: pd.DataFrame
) -> Summary:
    """Return the summary of fit ``k``, given its measures of fit and its printed coefficients."""
    loss, covariance = uncertainty.estimates[k].loss, uncertainty.covariance(k)
    facts = data_facts(design)
    facts |= {"Quantile": f"{loss.tau:g}"} if isinstance(loss, Quantile) else {"Loss": loss_name(loss)}
    facts |= {**measures, "Covariance": covariance.method, **setting_facts(covariance.settings)}
    facts |= _source_facts(uncertainty)
    tables = {"": table}
    if uncertainty.restrictions:
        tables["Constraints"] = printed_constraints(uncertainty, k)
    title = "Quantile regression" if isinstance(loss, Quantile) else "M-estimation"
    return Summary(title, facts, tables, notes(design, uncertainty, [k]) + score_notes(uncertainty, [table]))


def process_summary(
    design: Design, uncertainty: LinearInference, levels: Sequence[tuple[float, pd.DataFrame]], crossings: int
) -> Summary:
    """Return the summary of several levels, given each one's pseudo R-squared and printed coefficients."""
    tables = {}
    for k, (tau, (pseudo_r_squared, table)) in enumerate(zip(uncertainty.taus, levels, strict=True)):
        caption = [f"tau = {tau:.10g}", f"pseudo R-squared {format_value(pseudo_r_squared)}"]
        settings = setting_facts(uncertainty.covariance(k).settings)
        caption += [f"{label.lower()} {format_value(value)}" for label, value in settings.items()]
        tables[", ".join(caption)] = table
        if uncertainty.restrictions:
            tables[f"Constraints at tau = {tau:.10g}"] = printed_constraints(uncertainty, k)
    objective = sum(estimate.objective for estimate in uncertainty.estimates)
    facts = data_facts(design) | {"Objective": objective, "Covariance": uncertainty.covariance(0).method}
    facts |= _source_facts(uncertainty)
    found = notes(design, uncertainty, range(len(levels)))
    found += score_notes(uncertainty, [table for _, table in levels])
    remedy = "Use noncrossing=True, or predict(rearrange=True)."
    if uncertainty.points is not None:
        facts["Order imposed at"] = f"{len(uncertainty.points):,} given points"
        remedy = "Add those rows to the points."
    if crossings:
        found.append(
            f"Neighbouring quantiles cross in {crossings:,} places on the fitted rows: see crossings(). "
            + remedy
        )
    title = "Non-crossing quantile regression" if uncertainty.noncrossing else "Quantile regression"
    return Summary(title, facts, tables, found)
