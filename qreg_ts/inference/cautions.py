"""Signs that a fit's standard errors and p-values should not be trusted."""

import numpy as np

from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.losses import Quantile
from qreg_ts.support.types import Array

_FEWEST_IN_TAIL = 5
_FEWEST_SPARE_ROWS = 5
_FEWEST_CLUSTERS = 20
_SERIAL_LEVEL = 0.01


def cautions(sandwich: Sandwich, groups: Array | None = None, *, of_coefficients: bool = True) -> list[str]:
    """Return the reasons why inference is weak, and raise if it is impossible."""
    (n, p), loss = sandwich.rows.shape, sandwich.loss
    zeros = int((sandwich.resid == 0).sum())
    if n <= p:
        raise NoInferenceError(f"there are only {n} rows for {p} coefficients")
    if zeros == n:
        raise NoInferenceError("the fit is perfect, so there are no errors to measure")
    found = []
    if n - p < _FEWEST_SPARE_ROWS:
        found.append(
            f"There are only {n} rows for {p} coefficients: too few for standard errors to be trusted."
        )
    elif isinstance(loss, Quantile) and (tail := n * min(loss.tau, 1 - loss.tau)) < _FEWEST_IN_TAIL - 1e-9:
        found.append(
            f"At tau={loss.tau:g} only about {tail:.2g} of the {n:,} rows lie beyond the quantile: too few "
            "for standard errors to be trusted."
        )
    if isinstance(loss, Quantile) and zeros - p > max(2 * p, 0.02 * n):
        found.append(
            f"At tau={loss.tau:g}, {zeros:,} of the {n:,} rows are tied on the fit, as with a discrete "
            "response. Standard errors assume continuous errors, and mean little here."
        )
    leverage = sandwich.weights * np.einsum("ij,ij->i", sandwich.rows, sandwich.rows)
    if of_coefficients and n - p >= _FEWEST_SPARE_ROWS and leverage.max() > 1 - 1e-9:
        found.append(
            "A coefficient rests on a single row, as with a dummy for one date. Its standard error cannot be "
            "estimated, and the one shown is too small; the others are not affected."
        )
    if groups is not None and (clusters := groups.max() + 1) < _FEWEST_CLUSTERS:
        found.append(
            f"With only {clusters} clusters the standard errors are too small on average, and unreliable."
        )
    return found


def serial_note(
    pvalue: float, cov_type: str, remedy: str = 'cov_type="hac" or cov_type="block"'
) -> list[str]:
    """Say so if a test finds the scores serially correlated, which ``cov_type`` assumes them not to be."""
    if not pvalue < _SERIAL_LEVEL:
        return []
    return [
        f"The scores are serially correlated (p = {pvalue:.2g}), but cov_type={cov_type!r} assumes that they "
        f"are not. If the rows are a time series, use {remedy}."
    ]
