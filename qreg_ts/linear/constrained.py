"""Tests and p-values that allow for inequality constraints."""

import numpy as np

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.inference.cautions import cautions, tail_cautions
from qreg_ts.inference.inequalities import InequalityTests
from qreg_ts.inference.multiplier import DEFAULT_DRAWS, Multiplier
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.inference.score.smooth import SmoothScores
from qreg_ts.linear.inference import LinearInference
from qreg_ts.losses import Quantile
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import setting_facts
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array

TITLES = {"wald": "Wald test", "lr": "Likelihood-ratio test", "rank": "Rank test"}
_TAIL_REMEDY = "The score test holds there: leave method and inference at their defaults."


def inequality_tests(uncertainty: LinearInference, k: int) -> InequalityTests | None:
    """Return the conditional tests of fit ``k``. None if its covariance has said why there can be none."""
    estimate, options, rules = uncertainty.estimates[k], uncertainty.options, uncertainty.restrictions
    root = uncertainty.covariance(k).root
    if not (np.isfinite(root).all() and root.any()):
        return None
    if isinstance(estimate.loss, Quantile):
        level = uncertainty.scores.level(k)
        free = level.params + level.directions @ level.fits.centre.params
        return InequalityTests(estimate.params, free, root, rules[~rules.equal], level)
    loose = estimate.without_inequalities()
    scores = SmoothScores(loose, options.dependence, options.density)
    return InequalityTests(estimate.params, loose.params, root, rules[~rules.equal], scores)


def conditional_pvalues(uncertainty: LinearInference, k: int) -> Array:
    """Return the p-value for each coefficient of fit ``k`` being zero."""
    tests, rows = inequality_tests(uncertainty, k), np.eye(len(uncertainty.estimates[k].params))
    return np.array([np.nan if tests is None else tests.pvalue(row) for row in rows])


def conditional_test(
    uncertainty: LinearInference, k: int, null: Restrictions, label: str, *, by_scores: bool
) -> TestResult:
    """Test independent equalities by the conditional likelihood ratio."""
    options, tests, covariance = (
        uncertainty.options,
        inequality_tests(uncertainty, k),
        uncertainty.covariance(k),
    )
    statistic, pvalue, notes = np.nan, np.nan, list(covariance.cautions)
    try:
        if tests is not None:
            n_boot = options.n_boot or DEFAULT_DRAWS
            statistic, pvalue = tests.test(null.matrix, null.bound, n_boot, options.seed, by_scores=by_scores)
            notes += tests.cautions()
    except NoInferenceError as reason:
        notes.append(f"There is no p-value: {reason}.")
        warn(notes[-1], InferenceWarning)
    settings = {key: value for key, value in covariance.settings.items() if key != "inference"}
    if len(null) == 1:
        settings["n_boot"] = "none needed"
    return TestResult(
        statistic,
        pvalue,
        label,
        f"Conditional {'score' if by_scores else 'Wald'} test",
        distribution="conditional on the constraints' slack",
        details=setting_facts(settings),
        notes=tuple(notes),
    )


def multiplier_test(
    estimate: Estimate, options: CovarianceOptions, null: Restrictions, label: str, method: str
) -> TestResult:
    restricted = estimate.sample.restricted(null).fit(estimate.loss)
    statistic, pvalue, details = np.nan, np.nan, {}
    try:
        sandwich = Sandwich.of(estimate)
        notes = cautions(sandwich, options.groups)
        notes += tail_cautions(estimate, sandwich.rows.shape[1], "multiplier", _TAIL_REMEDY)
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
