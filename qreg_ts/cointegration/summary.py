"""The summary of a single-index fit."""

from collections.abc import Sequence

import pandas as pd

from qreg_ts.cointegration.inference import IndexInference
from qreg_ts.errors import InputError
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import data_facts, setting_facts
from qreg_ts.reporting.summary import Summary
from qreg_ts.unit_root.stationarity import run_tests

_RESIDUALS = "(residuals)"
_COLUMNS = ["nobs", "adf", "adf_pvalue", "pp", "pp_pvalue", "kpss", "kpss_pvalue", "verdict"]


def index_summary(
    uncertainty: IndexInference, facts: dict[str, object], table: pd.DataFrame, presence: Sequence[TestResult]
) -> Summary:
    """Put together the fit's own ``facts``, its coefficients, and the tests that each index is absent."""
    layout, covariance, roots = uncertainty.layout, uncertainty.covariance, unit_root_table(uncertainty)
    facts = data_facts(layout.design) | facts | {"Covariance": covariance.method}
    facts |= setting_facts(covariance.settings) | _integration_facts(uncertainty)
    indices = pd.DataFrame(
        {
            "link and regressors": [str(term) for term in layout.terms],
            "test of no effect": [test.method for test in presence],
            "p-value": [test.pvalue for test in presence],
        },
        index=range(1, len(presence) + 1),
    )
    tables = {"": table, "Indices": indices, "Unit roots": _printed_unit_roots(roots)}
    return Summary("Additive single-index model", facts, tables, _notes(uncertainty, roots))


def unit_root_table(uncertainty: IndexInference) -> pd.DataFrame:
    """Test each index's regressors, allowing for a trend, and the residuals. A row is NaN if it cannot be."""
    layout, rows = uncertainty.layout, {}
    series = {
        name: layout.design.extra[expression]
        for term in layout.terms
        for expression, name in zip(term.expressions, term.names, strict=True)
    }
    for name, values in (series | {_RESIDUALS: uncertainty.local.point.resid}).items():
        try:
            rows[name] = run_tests(values, name, "c" if name == _RESIDUALS else "ct", None, 0.05)
        except InputError:
            rows[name] = {"nobs": len(values), "verdict": "not testable"}
    return pd.DataFrame(list(rows.values()), list(rows), _COLUMNS)


def _printed_unit_roots(table: pd.DataFrame) -> pd.DataFrame:
    headings = ["ADF", "p-value (ADF)", "p-value (PP)", "p-value (KPSS)", "verdict"]
    return table[["adf", "adf_pvalue", "pp_pvalue", "kpss_pvalue", "verdict"]].set_axis(headings, axis=1)


def _integration_facts(uncertainty: IndexInference) -> dict[str, object]:
    """Return what the summary says about the integrated regressors."""
    found: dict[str, object] = {"Integrated": ", ".join(uncertainty.integrated) or "none"}
    if uncertainty.order is not None:
        found["Leads and lags"] = uncertainty.order
    if uncertainty.endogeneity_pvalue is not None:
        found["Endogeneity p-value"] = f"{uncertainty.endogeneity_pvalue:.3f}"
    return found


def _notes(uncertainty: IndexInference, roots: pd.DataFrame) -> list[str]:
    """Return what a reader of the tables must know."""
    layout, covariance = uncertainty.layout, uncertainty.covariance
    params, bse = uncertainty.parameters[0], covariance.bse
    found = [*uncertainty.notes(), *layout.design.time_notes()]
    if uncertainty.integrated and roots.loc[_RESIDUALS, "adf_pvalue"] > 0.05:
        found.append(
            "The residuals may have a unit root. If they do there is no cointegration, the regression is "
            "spurious, and none of its p-values is valid."
        )
    integrable = 0
    for j, (term, place) in enumerate(zip(layout.terms, layout.places, strict=True)):
        integrable += term.link._is_integrable and bool(set(term.names) & set(uncertainty.integrated))
        first = place.theta.start
        if len(term.names) > 1 and term.link._is_symmetric and params[first] < 2 * bse[first]:
            found.append(
                f"The signs in {layout.label(j)}, hang on {term.names[0]}, whose entry may be zero. For "
                "intervals that can be trusted, put first a regressor that clearly belongs."
            )
    if integrable > 1:
        found.append(
            "Several indices of integrated regressors have integrable links. The theory covers only one such "
            "index, which may have several functions."
        )
    if any(len(term.names) > 1 for term in layout.terms):
        found.append(
            "A gamma of zero removes its index, and leaves theta undefined. The p-value for that allows "
            "for the search over theta, so it does not follow from the t ratio."
        )
    if uncertainty.profiled:
        found.append(
            "Under an integrable link, theta's p-values and intervals come from the profile loss, and not "
            "from its standard errors. An interval spans all the values that fit well, and may hold some "
            "that do not."
        )
    if layout.design.interior_rows_dropped:
        found.append(
            f"{layout.design.interior_rows_dropped:,} rows were dropped inside the series. Tests and "
            "long-run variances treat the rows on either side of them as neighbours."
        )
    return [*found, "The residuals' unit-root tests are descriptive: their p-values ignore the estimation."]
