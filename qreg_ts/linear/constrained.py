"""Tests and p-values from the multiplier bootstrap, which allows for inequality constraints."""

import numpy as np

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.multiplier import Multiplier
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import setting_facts
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array

TITLES = {"wald": "Wald test", "lr": "Likelihood-ratio test", "rank": "Rank test"}


def multiplier_test(
    estimate: Estimate, options: CovarianceOptions, null: Restrictions, label: str, method: str
) -> TestResult:
    restricted = estimate.sample.restricted(null).fit(estimate.loss)
    statistic, pvalue, details = np.nan, np.nan, {}
    try:
        notes = cautions(Sandwich.of(estimate), options.groups)
        draws = Multiplier.around(estimate, options)
        details = setting_facts(draws.settings)
        if method == "wald":
            statistic, pvalue = draws.wald_test(null, restricted.params)
        else:
            statistic, pvalue = (draws.likelihood_ratio_test if method == "lr" else draws.rank_test)(
                null, restricted
            )
    except NoInferenceError as reason:
        notes = [f"There is no p-value: {reason}."]
    for note in notes:
        warn(note, InferenceWarning)
    distribution = "projected multiplier bootstrap"
    return TestResult(
        statistic,
        pvalue,
        label,
        TITLES[method],
        distribution=distribution,
        details=details,
        notes=tuple(notes),
    )


def projected_pvalue(draws: Multiplier, row: Array) -> float:
    null = Restrictions(row, np.zeros(1), np.ones(1, bool), ("",))
    centre = draws.nearest_null(null) if (row @ draws.free_root).any() else None
    return np.nan if centre is None else draws.wald_test(null, centre)[1]
