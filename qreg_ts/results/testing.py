"""What the bases share in testing linear hypotheses."""

import re
from collections.abc import Sequence
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula.restrictions import parse_restrictions
from qreg_ts.formula.term_names import split_outside_brackets
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.inference.wald import denominator_degrees, wald_test
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.reporting.model import setting_facts
from qreg_ts.solvers.restrictions import Restrictions
from qreg_ts.support.checks import check_choice, list_some
from qreg_ts.support.types import Array, Hypothesis, Seed

TestMethod = Literal["score", "wald", "lr", "rank"]
IntervalMethod = Literal["score", "wald", "rank", "projected"]


class ContradictionError(InputError):
    """A hypothesis that no parameters within the fit's constraints can satisfy."""


class TestRequest(NamedTuple):
    """The options of a call to ``test``. None leaves the choice to the fit."""

    method: str | None = None
    n_boot: int | None = None
    seed: Seed = None
    block_size: int | None = None
    bandwidth: float | str | None = None

    def check_is_plain_wald(self) -> None:
        """Refuse the options that a Wald test from a finished covariance would ignore."""
        if self.method is not None:
            check_choice(self.method, "For this fit, method", ["wald"])
        idle = [name for name in ("n_boot", "block_size", "bandwidth") if getattr(self, name) is not None]
        if idle:
            raise InputError(f"{idle[0]} has no effect on a Wald test. Give it to the fit, in cov_kwds.")


def read_hypothesis(hypothesis: Hypothesis, names: Sequence[str]) -> Restrictions:
    """Return a hypothesis as equalities on the parameters ``names``."""
    null = parse_restrictions(hypothesis, names, what="hypothesis", matrix_means_equal=True)
    if not null or null.has_inequalities:
        raise InputError("A hypothesis is one or more equalities, such as 'x = 0'.")
    return null


def from_statsmodels(r_matrix: Hypothesis) -> Hypothesis:
    """Accept statsmodels' short forms: text without ``= 0``, and a matrix as nested lists."""
    if isinstance(r_matrix, str):
        r_matrix = split_outside_brackets(r_matrix, ",")
    if isinstance(r_matrix, list) and r_matrix:
        if all(isinstance(each, str) for each in r_matrix):
            return [each if re.search("[=<>≤≥]", each) else f"{each} = 0" for each in r_matrix]
        if all(isinstance(each, Real) for each in r_matrix) or len(set(map(np.shape, r_matrix))) == 1:
            return np.array(r_matrix)
    return r_matrix.to_numpy() if isinstance(r_matrix, pd.DataFrame | pd.Series) else r_matrix


def independent_rows(null: Restrictions) -> Restrictions:
    """Leave out the rows of a hypothesis that its earlier rows imply, and refuse one that they contradict."""
    sizes = np.abs(null.matrix).max(axis=0)
    rows = null.matrix / np.where(sizes > 0, sizes, 1.0)
    kept: list[int] = []
    for k, row in enumerate(rows):
        weights = np.linalg.lstsq(rows[kept].T, row, rcond=None)[0]
        if np.linalg.norm(row - weights @ rows[kept]) > 1e-9 * np.linalg.norm(row):
            kept.append(k)
        elif abs(weights @ null.bound[kept] - null.bound[k]) > 1e-9 * np.abs(null.bound).max():
            raise ContradictionError(f"The hypothesis contradicts itself: {list_some(null.labels)}.")
    return null[np.array(kept)]


def apply_rows(matrix: Array, values: Array) -> Array:
    """Return ``matrix @ values``, where a value that is NaN spoils only the rows that use it."""
    unknown = np.isnan(values)
    if not unknown.any():
        return matrix @ values
    product = matrix @ np.where(unknown, 0.0, values)
    return np.where((matrix != 0) @ unknown, np.nan, product)


def f_law(count: float, df: float) -> str:
    """Name an F distribution, whose degrees of freedom need not be whole."""
    return f"F({round(count, 1):.10g}, {round(df, 1):.10g})"


def wald_result(
    gap: Array,
    root: Array,
    df: float,
    null: str,
    covariance: Covariance,
    *,
    title: str = "Wald test",
    notes: Sequence[str] = (),
) -> TestResult:
    """Test that ``gap``, whose covariance is ``root @ root.T``, is zero.

    The statistic is F with ``df`` degrees of freedom in its denominator, or chi-squared if that is infinite.
    """
    notes = [*covariance.cautions, *notes]
    try:
        statistic, pvalue = wald_test(gap, root, df, covariance.is_wishart)
    except NoInferenceError as reason:
        statistic, pvalue = np.nan, np.nan
        notes.append(f"There is no p-value: {reason}.")
        warn(notes[-1], InferenceWarning)
    count = len(gap)
    df = denominator_degrees(df, count, covariance.is_wishart)
    degrees: tuple[float, ...] = (count, df)
    distribution = f_law(count, df)
    if np.isinf(df):
        statistic, degrees, distribution = count * statistic, (count,), f"chi2({count})"
    details = {"Covariance": covariance.method} | setting_facts(covariance.settings)
    return TestResult(
        statistic,
        pvalue,
        null,
        title,
        distribution=distribution,
        df=degrees,
        details=details,
        notes=tuple(notes),
    )
