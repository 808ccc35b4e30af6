"""Tests on a single-index fit, and the hypotheses that a Wald test cannot be trusted with."""

from dataclasses import replace

import numpy as np

from qreg_ts.cointegration.inference import IndexInference
from qreg_ts.cointegration.model.layout import Place
from qreg_ts.cointegration.testing.presence import sup_score_test
from qreg_ts.errors import InputError
from qreg_ts.inference.resampling import check_draws
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.results.testing import (
    TestRequest,
    apply_rows,
    f_law,
    independent_rows,
    read_hypothesis,
    wald_result,
)
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import check_choice
from qreg_ts.support.types import Array, Hypothesis, Seed

_DRAWS = 4999


def presence_test(
    uncertainty: IndexInference,
    j: int,
    n_boot: int | None = None,
    seed: Seed = None,
    method: str | None = None,
) -> TestResult:
    """Test that every gamma of index ``j`` is zero."""
    layout, covariance = uncertainty.layout, uncertainty.free_covariance
    place, null = layout.places[j], ", ".join(f"{name} = 0" for name in layout.names[layout.places[j].gamma])
    if place.position is None or place.turns.start == place.turns.stop:
        _refuse_draws(n_boot)
        gap, rules = uncertainty.local.point.params[place.columns], np.eye(layout.n_free)[place.columns]
        return _local_test(uncertainty, gap, rules, null, method)
    n_boot, options = check_draws(_DRAWS if n_boot is None else n_boot), uncertainty.options
    statistic, pvalue, notes = np.nan, np.nan, uncertainty.notes()
    try:
        seed = options.seed if seed is None else seed
        if np.isfinite(covariance.root).all():
            statistic, pvalue = sup_score_test(uncertainty.local, place.position, options, n_boot, seed)
    except NoInferenceError as reason:
        notes.append(f"There is no p-value: without this index {reason}.")
    distribution = "simulated maximum over the directions"
    details = {"Draws": n_boot, "Covariance": options.cov_type}
    return TestResult(
        statistic,
        pvalue,
        null,
        "Sup-score test",
        distribution=distribution,
        details=details,
        notes=tuple(notes),
    )


def test_hypothesis(uncertainty: IndexInference, hypothesis: Hypothesis, request: TestRequest) -> TestResult:
    """Test equalities on the parameters, allowing for an index that they may remove."""
    if request.method is not None:
        check_method(uncertainty, request.method, ["wald", "lr"])
    request._replace(method=None, n_boot=None).check_is_plain_wald()
    layout, n_boot, seed = uncertainty.layout, request.n_boot, request.seed
    stated = read_hypothesis(hypothesis, layout.names)
    null, label, at_stake = independent_rows(stated), ", ".join(stated.labels), []
    turned = layout.direction_in(null.matrix)
    if request.method == "lr" or (request.method is None and turned in uncertainty.profiled):
        _refuse_draws(n_boot)
        return _profile_test(uncertainty, turned, null, label)
    for j, place in enumerate(layout.places):
        if place.theta.start == place.theta.stop:
            continue
        implied = _implied(null, place.gamma)
        if len(implied[1]) and not implied[1].any():
            if len(implied[1]) < place.gamma.stop - place.gamma.start:
                at_stake.append(j)
                _check_direction(null, place, layout.label(j))
                continue
            if len(null) > len(implied[1]):
                raise InputError(
                    f"This hypothesis removes {layout.label(j)}, whose direction then means nothing. Test "
                    "that on its own, apart from the other restrictions."
                )
            return presence_test(uncertainty, j, n_boot, seed, request.method)
        _check_direction(null, place, layout.label(j))
    if not at_stake:
        _refuse_draws(n_boot)
    gap, rules = null.slack(uncertainty.parameters[0]), apply_rows(null.matrix, uncertainty.parameters[1])
    result = _local_test(uncertainty, gap, rules, label, request.method)
    # A null about some of an index's gammas also holds if the index is absent, so that must be rejected too.
    for j in at_stake:
        absent = presence_test(uncertainty, j, n_boot, seed, request.method)
        if absent.pvalue > result.pvalue:
            note = f"The p-value is the larger one of the test that {layout.label(j)}, is absent."
            result = replace(result, pvalue=absent.pvalue, notes=(note, *result.notes))
    return result


def _profile_test(uncertainty: IndexInference, j: int | None, null: Restrictions, label: str) -> TestResult:
    if j is None or j not in uncertainty.profiles:
        raise InputError(
            "method='lr' tests the entries of one nonlinear index's theta, in a fit that has standard errors."
        )
    place, profile = uncertainty.layout.places[j], uncertainty.profiles[j]
    _check_direction(null, place, uncertainty.layout.label(j))
    return TestResult(
        *profile.test(null.matrix[:, place.theta], null.bound),
        label,
        "Likelihood-ratio test",
        distribution=f"F({len(null)}, {profile.df:g})",
        df=(len(null), profile.df),
        details={"Covariance": uncertainty.covariance.method},
        notes=tuple(uncertainty.notes()),
    )


def check_method(uncertainty: IndexInference, method: str, others: list[str]) -> None:
    """Refuse a method that is neither one of ``others`` nor the score test of a fit that has it."""
    has_scores = uncertainty.options.inference == "score"
    if method == "score" and not has_scores:
        raise InputError(
            "For this fit, method='score' needs a quantile loss, and cov_type='hac' with "
            "cov_kwds={'inference': 'score'}."
        )
    check_choice(method, "For this fit, method", others + ["score"] * has_scores)


def _local_test(
    uncertainty: IndexInference, gap: Array, rules: Array, null: str, method: str | None
) -> TestResult:
    """Test that ``gap``, whose derivatives in the Jacobian's coefficients are ``rules``, is zero."""
    covariance, scores, notes = uncertainty.free_covariance, uncertainty.scores, uncertainty.notes()
    if scores is None or method == "wald" or not all(map(scores.moves, rules)):
        root = apply_rows(rules, covariance.root)
        return wald_result(gap, root, covariance.df, null, replace(covariance, cautions=notes))
    try:
        statistic, pvalue, df = scores.test(rules, rules @ scores.params - gap)
    except NoInferenceError as reason:
        return TestResult(np.nan, np.nan, null, "Score test", notes=(*notes, f"There is no test: {reason}."))
    return TestResult(
        statistic,
        pvalue,
        null,
        "Score test",
        distribution=f_law(*df),
        df=df,
        details={"Covariance": covariance.method},
        notes=tuple(notes),
    )


def local_pvalues(uncertainty: IndexInference) -> Array:
    """Return the p-value for each parameter being zero, in the model that is linear around the fit."""
    pairs = zip(*uncertainty.parameters, strict=True)
    tests = [_local_test(uncertainty, np.array([value]), rule[None], "", None) for value, rule in pairs]
    return np.array([test.pvalue for test in tests])


def _refuse_draws(n_boot: int | None) -> None:
    if n_boot is not None:
        raise InputError(
            "n_boot has no effect here: only the test that a nonlinear index is absent draws anything."
        )


def _implied(null: Restrictions, part: slice) -> tuple[Array, Array]:
    """Return the equalities that a hypothesis implies for one part of the parameters alone."""
    from scipy.linalg import null_space

    mixes = null_space(np.delete(null.matrix, part, axis=1).T).T
    bound = mixes @ null.bound
    return mixes @ null.matrix[:, part], np.where(
        np.abs(bound) > 1e-12 * np.abs(null.bound).max(), bound, 0.0
    )


def _check_direction(null: Restrictions, place: Place, label: str) -> None:
    """Refuse a plane that misses or only touches the sphere: there the statistic is not chi-squared."""
    matrix, bound = _implied(null, place.theta)
    if len(bound) == matrix.shape[1]:
        raise InputError(
            f"The theta of {label}, has unit length, so its other entries fix the last. Leave one "
            "restriction out."
        )
    if len(bound) and np.linalg.norm(np.linalg.lstsq(matrix, bound)[0]) > 1 - 1e-9:
        raise InputError(
            f"The theta of {label}, has unit length, and this hypothesis is at or beyond the edge of what "
            "that allows. In place of 'an entry is 1', test that the other entries are 0."
        )
