"""Tests of linear hypotheses on a fit, and of equal slopes across quantiles."""

from dataclasses import replace
from typing import Any

import numpy as np

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.formula.restrictions import parse_restrictions
from qreg_ts.inference.bandwidths import RESIDUAL_RULES, check_bandwidth
from qreg_ts.inference.cosine import terms_needed
from qreg_ts.inference.covariance import Covariance, estimate_covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import check_draws
from qreg_ts.linear import scores
from qreg_ts.linear.constrained import TITLES, conditional_test, multiplier_test
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.results.testing import ContradictionError, wald_result
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.projection import InfeasibleError, check_feasible
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import check_choice, check_count
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.types import Seed


def test_hypothesis(
    design: Design,
    uncertainty: LinearInference,
    k: int,
    hypothesis: Any,
    method: str | None,
    n_boot: int | None,
    seed: Seed,
    block_size: int | None,
    bandwidth: Any,
) -> TestResult:
    is_default = method is None
    method = "wald" if method is None else check_choice(method, "method", ["score", *TITLES])
    estimate, options = uncertainty.estimates[k], uncertainty.options
    null, labels = read_null(design, uncertainty, hypothesis)
    label = ", ".join(labels)
    by_multiplier = method != "wald" or options.cov_type == "multiplier"
    changes = _changed_options(estimate, options, by_multiplier, n_boot, seed, block_size, bandwidth)
    source = replace(uncertainty, options=replace(options, **changes)) if changes else uncertainty
    if method == "wald" and by_multiplier and uncertainty.uses_scores:
        return conditional_test(source, k, null, label, by_scores=is_default)
    if not by_multiplier:
        covariance = source.covariance(k)
        if covariance.is_wishart and covariance.df < terms_needed(len(null)):
            covariance = estimate_covariance([estimate], options, tested=len(null))
        gap, root = null.slack(estimate.params), null.matrix @ covariance.root
        return wald_result(gap, root, covariance.df, label, covariance, notes=source.serial_note([k]))
    if uncertainty.noncrossing and method != "wald":
        raise InputError(
            f"method={method!r} refits one quantile alone. With noncrossing=True use method='wald'."
        )
    if options.groups is None:
        design.require_time_order(f"method={method!r}")
    if options.cov_type in ("iid", "nid"):  # Their bandwidth is on another scale.
        options = replace(options, density=None)
    return multiplier_test(estimate, replace(options, **changes), null, label, method)


def read_null(
    design: Design, uncertainty: LinearInference, hypothesis: Any
) -> tuple[Restrictions, list[str]]:
    """Return a hypothesis as rows that are independent, of the constraints too, and its stated equalities."""
    stated = parse_restrictions(hypothesis, design.names, what="hypothesis", matrix_means_equal=True)
    return _independent_rows(stated, uncertainty.estimates[0], uncertainty.restrictions), list(stated.labels)


def _changed_options(
    estimate: Estimate,
    options: CovarianceOptions,
    by_multiplier: bool,
    n_boot: int | None,
    seed: Seed,
    block_size: int | None,
    bandwidth: Any,
) -> dict[str, Any]:
    """Return the settings that this test overrides. None may be without effect."""
    changes: dict[str, Any] = {}
    is_random = by_multiplier or options.cov_type in ("boot", "block")
    if seed is not None and (fixed := fix_seed(seed)) != options.seed and is_random:
        changes["seed"] = fixed
    if n_boot is not None and is_random:
        changes["n_boot"] = check_draws(n_boot, 8 * len(estimate.params))
    elif n_boot is not None:
        warn(
            f"n_boot has no effect: a Wald test with cov_type={options.cov_type!r} draws nothing.",
            InferenceWarning,
        )
    if block_size is not None:
        if not (by_multiplier or options.cov_type == "block") or options.groups is not None:
            raise InputError(f"block_size has no effect on this test with cov_type={options.cov_type!r}.")
        changes["block_size"] = check_count(block_size, "block_size", 1, max(1, len(estimate.resid) // 2))
    if bandwidth is not None:
        if not (by_multiplier and estimate.loss.needs_bandwidth):
            raise InputError(
                "bandwidth has no effect on this test. A covariance's bandwidth goes in cov_kwds."
            )
        changes["density"] = check_bandwidth(bandwidth, "bandwidth", RESIDUAL_RULES)
    return changes


def _independent_rows(null: Restrictions, estimate: Estimate, constraints: Restrictions) -> Restrictions:
    """Return the part of a hypothesis that neither the constraints nor its own other rows imply."""
    if not null or null.has_inequalities:
        raise InputError(
            "A hypothesis is one or more equalities, such as 'x = 0'. For a one-sided test, fit with the "
            "constraint 'x >= 0' and test 'x = 0'."
        )
    try:
        check_feasible(constraints + null)
    except InfeasibleError as error:
        raise ContradictionError(
            f"The hypothesis contradicts {'the constraints' if constraints else 'itself'}. {error}"
        ) from None
    known = constraints[constraints.equal]
    rows = (known + null).matrix @ estimate.sample.transform
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    ranks = [
        np.linalg.matrix_rank(rows[:end], tol=1e-9) if end else 0 for end in range(len(known), len(rows) + 1)
    ]
    if ranks[0] == ranks[-1]:
        raise InputError("The constraints already impose the hypothesis, so there is nothing to test.")
    return null[np.diff(ranks) > 0]


def test_equal_slopes(
    uncertainty: LinearInference, columns: list[int], label: str, by_scores: bool
) -> TestResult:
    estimates, restrictions = uncertainty.estimates, uncertainty.restrictions
    if len(estimates) < 2 or not columns:
        raise InputError(
            "A test of equal slopes needs at least two levels of tau, and a term besides the intercept."
        )
    n, p = estimates[0].sample.X.shape
    # Equality constraints tie the slopes together, so only those they leave free are compared.
    slopes = np.eye(p)[columns]
    if restrictions.equal.any():
        slopes = _independent_rows(
            Restrictions(
                slopes, slopes @ estimates[0].params, np.ones(len(slopes), bool), ("",) * len(slopes)
            ),
            estimates[0],
            restrictions[restrictions.equal],
        ).matrix
    if by_scores:
        return scores.test_equal_slopes(uncertainty, slopes, label)
    contrasts = np.kron(np.diff(np.eye(len(estimates)), axis=0), slopes)
    covariance = uncertainty.covariance(None)
    notes = uncertainty.serial_note(range(len(estimates)))
    if any((uncertainty.binding(k) & ~restrictions.equal).any() for k in range(len(estimates))):
        notes.append("A constraint binds, and this test ignores that, so its p-value is not valid.")
        warn(notes[-1], InferenceWarning)
    has_own_df = uncertainty.options.groups is not None or covariance.is_wishart
    df = covariance.df if has_own_df else n * len(estimates) - len(contrasts)
    gap = contrasts @ np.concatenate([estimate.params for estimate in estimates])
    shared = replace(covariance, settings=_shared_settings(covariance, uncertainty.options))
    return wald_result(
        gap, contrasts @ covariance.root, df, label, shared, title="Test of equal slopes", notes=notes
    )


def _shared_settings(covariance: Covariance, options: CovarianceOptions) -> dict[str, Any]:
    """Leave out the density's bandwidth, which differs from one level to the next."""
    own = "density_bandwidth" if options.cov_type == "hac" else "bandwidth"
    return {key: value for key, value in covariance.settings.items() if key != own}
