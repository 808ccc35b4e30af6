"""Score tests and intervals on linear fits, with their cautions."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.inference.cautions import cautions, dependence_cautions
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.inference.score.base import ScoreTest
from qreg_ts.inference.score.covariance import level_correlation
from qreg_ts.inference.score.process import adjusted_pvalue, equal_slopes_test
from qreg_ts.linear.inference import LinearInference
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.results.testing import TestRequest, f_law
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.types import Array

Outcome = TypeVar("Outcome")
_NO_TEST = ScoreTest(np.nan, np.nan, (np.nan, np.nan))


def wants_scores(design: Design, uncertainty: LinearInference, request: TestRequest) -> bool:
    """Tell whether a request is for the score test, and if so refuse what that would ignore."""
    if request.method != "score" and not (request.method is None and uncertainty.uses_scores):
        return False
    for name in ("n_boot", "block_size", "bandwidth"):
        if getattr(request, name) is not None and request.method is None:
            return False  # The settings of the Wald test, which was the default in release 0.1.0.
        if getattr(request, name) is not None:
            raise InputError(f"{name} has no effect on a score test. Its settings go in the fit's cov_kwds.")
    if uncertainty.options.groups is None:
        design.require_time_order("method='score'")
    return True


def _cautions(uncertainty: LinearInference, fits: Sequence[int]) -> list[str]:
    """Return the reasons to doubt a score test, and raise NoInferenceError if there can be none."""
    options, restrictions, found = uncertainty.options, uncertainty.restrictions, []
    if options.groups is None:
        options = replace(options, cov_type="hac")
    for k in fits:
        sandwich = Sandwich.of(uncertainty.estimates[k])
        found += cautions(sandwich, options.groups) + dependence_cautions(sandwich, options)
        if (uncertainty.binding(k) & ~restrictions.equal).any():
            found.append("A constraint binds. The score test and its intervals ignore the inequalities.")
    return list(dict.fromkeys(found))


def _guarded(
    uncertainty: LinearInference, fits: Sequence[int], compute: Callable[[], Outcome], failed: Outcome
) -> tuple[Outcome, list[str]]:
    try:
        notes, outcome = _cautions(uncertainty, fits), compute()
    except NoInferenceError as reason:
        notes, outcome = [f"There is no score test: {reason}."], failed
    uncertainty.raise_once(notes)
    return outcome, notes


def pvalues(uncertainty: LinearInference, k: int) -> Array:
    """Return the p-value for each coefficient of fit ``k`` being zero."""
    rows = np.eye(len(uncertainty.estimates[k].params))

    def compute() -> Array:
        scores = uncertainty.scores[k]
        return np.array([scores.pvalue(row) for row in rows])

    is_fixed = not uncertainty.restrictions.free_directions(uncertainty.estimates[k].sample.transform).size
    unknown = np.full(len(rows), np.nan)
    return unknown if is_fixed else _guarded(uncertainty, [k], compute, unknown)[0]


def bounds(uncertainty: LinearInference, k: int, matrix: Array, alpha: float) -> Array:
    """Return the values of each row of ``matrix @ params`` that the test accepts, as two columns."""
    estimate = uncertainty.estimates[k]
    if not uncertainty.restrictions.free_directions(estimate.sample.transform).size:
        return np.repeat(matrix @ estimate.params[:, None], 2, axis=1)

    def compute() -> Array:
        scores = uncertainty.scores[k]
        return np.array([scores.bounds(row, alpha) for row in matrix])

    return _guarded(uncertainty, [k], compute, np.full((len(matrix), 2), np.nan))[0]


def _result(
    uncertainty: LinearInference, found: ScoreTest, null: str, title: str, notes: list[str]
) -> TestResult:
    options = uncertainty.options
    kernel = options.dependence.kernel
    variance = "cosine terms" if kernel == "cosine" else f"{kernel} kernel"
    if options.groups is not None:
        variance = f"{options.groups.max() + 1:,} clusters"
    elif options.panel is not None:
        variance += " over dates, and lasting unit effects"
    return TestResult(
        found.statistic,
        found.pvalue,
        null,
        title,
        distribution="" if np.isnan(found.pvalue) else f_law(*found.df),
        df=found.df,
        details={"Long-run variance": variance},
        notes=tuple(notes),
    )


def test_level(uncertainty: LinearInference, k: int, null: Restrictions, label: str) -> TestResult:
    """Test independent equalities on fit ``k``."""
    found, notes = _guarded(
        uncertainty, [k], lambda: uncertainty.scores[k].test(null.matrix, null.bound), _NO_TEST
    )
    return _result(uncertainty, found, label, "Score test", notes)


def test_all_levels(uncertainty: LinearInference, null: Restrictions, label: str) -> TestResult:
    """Test independent equalities at every level, by the level that speaks most against them."""
    fits = range(len(uncertainty.estimates))
    details: dict[str, object] = {}

    def compute() -> ScoreTest:
        levels = [uncertainty.scores.level(k) for k in fits]
        tests = [level.test(null.matrix, null.bound) for level in levels]
        worst = int(np.argmin([each.pvalue for each in tests]))
        details.update({"Strongest at tau": uncertainty.taus[worst], "P-value there": tests[worst].pvalue})
        correlation = level_correlation(levels, null.matrix @ levels[0].directions)
        return tests[worst]._replace(pvalue=adjusted_pvalue(tests[worst].pvalue, correlation, len(null)))

    found, notes = _guarded(uncertainty, fits, compute, _NO_TEST)
    result = _result(uncertainty, found, label, "Score test over levels", notes)
    law = f"{result.distribution}, adjusted for {len(fits)} correlated levels" if result.distribution else ""
    return replace(result, distribution=law, details={**result.details, **details})


def test_equal_slopes(uncertainty: LinearInference, slopes: Array, label: str) -> TestResult:
    """Test that the independent combinations ``slopes @ params`` are the same at every level."""
    fits = range(len(uncertainty.estimates))

    def compute() -> ScoreTest:
        return equal_slopes_test([uncertainty.scores.level(k) for k in fits], slopes)

    found, notes = _guarded(uncertainty, fits, compute, _NO_TEST)
    return _result(uncertainty, found, label, "Score test of equal slopes", notes)
