"""Signs that a fit's standard errors and p-values should not be trusted."""

import numpy as np
from scipy.special import ndtri

from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.long_run import is_too_persistent
from qreg_ts.inference.options import SERIAL, CovarianceOptions
from qreg_ts.inference.panels import Panel, by_date, group_sums
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich
from qreg_ts.losses import Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array

_FEWEST_IN_TAIL = 5
_FEWEST_SPARE_ROWS = 5
_FEWEST_CLUSTERS = 20
_SERIAL_LEVEL = 0.01
_FEWEST_DATES = 20
# A Wald test can reject over 15% at 5% unless each slope has this many rows beyond the quantile, times
# -log(tau): the further out, the faster the density changes.
_TAIL_ROWS_PER_SLOPE = 6.0
_BY_UNIT = "use cov_type='cluster' with the units as groups"
FEWER_TERMS = "Use fewer terms, or a level nearer the median."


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


def tail_cautions(estimate: Estimate, free: int, cov_type: str, remedy: str = FEWER_TERMS) -> list[str]:
    """Say so if a covariance has too few rows in the tail, in all or on one side of a dummy."""
    if not isinstance(estimate.loss, Quantile) or not free:
        return []
    tau, X = estimate.loss.tau, estimate.sample.X
    share = min(tau, 1 - tau)
    ending = f"Tests with cov_type={cov_type!r} can then reject far too often. {remedy}"
    # Only iid and nid hold up with very few terms. For the others the intercept counts as half a slope.
    slopes = free - (1.0 if cov_type in ("iid", "nid") else 0.5)
    weights = estimate.sample.weights
    rows, counted = float(len(X)), f"the {len(X):,} rows"
    if weights is not None:
        relative = weights / weights.max()
        rows = float(relative.sum() ** 2 / (relative @ relative))  # Kish's effective number.
        counted = f"the {rows:,.0f} rows that the weights amount to"
    if share * rows < -np.log(share) * _TAIL_ROWS_PER_SLOPE * slopes:
        return [
            f"At tau={tau:g} about {share * rows:.3g} of {counted} lie beyond the quantile: too "
            f"few for {free} term{'s' if free > 1 else ''}. {ending}"
        ]
    names = estimate.sample.names or [f"column {j}" for j in range(X.shape[1])]
    ones = np.count_nonzero(X, axis=0)
    rarer = np.minimum(ones, len(X) - ones)
    sparse = []
    for j in np.flatnonzero((rarer > 1) & (share * rarer < _FEWEST_IN_TAIL - 1e-9)).tolist():
        # A continuous regressor that is zero in a few rows is no dummy.
        if ones[j] == rarer[j] or len(np.unique(X[:, j])) == 2:
            sparse.append(repr(names[j]))
    if not sparse:
        return []
    return [
        f"At tau={tau:g} fewer than {_FEWEST_IN_TAIL} rows beyond the quantile bear on {list_some(sparse)}. "
        + ending
    ]


def dependence_cautions(sandwich: Sandwich, options: CovarianceOptions) -> list[str]:
    """Return the reasons why a correction for serial dependence may not be enough."""
    if options.cov_type not in SERIAL:
        return []
    panel = options.panel
    if panel is None:
        if not is_too_persistent(sandwich.psi):
            return []
        return [
            "The residuals are so persistent that no correction for serial correlation is reliable, and "
            "these standard errors are likely to be too small. Add lags or take differences, and check for "
            "unit roots."
        ]
    if panel.length < 3:
        raise NoInferenceError(
            f"{panel.length} dates are too few for cov_type={options.cov_type!r}; {_BY_UNIT}"
        )
    found = []
    if panel.length < _FEWEST_DATES:
        found.append(
            f"With only {panel.length} dates, errors that allow for shocks common to a date are unreliable. "
            f"If the units are independent, {_BY_UNIT}."
        )
    if options.cov_type != "hac" and _has_lasting_effects(sandwich.scores, panel):
        found.append(
            f"The units have lasting effects that cov_type={options.cov_type!r} misses, so its errors are "
            "too small. Use cov_type='hac', or absorb the units' effects."
        )
    return found


def _has_lasting_effects(scores: Array, panel: Panel) -> bool:
    with_units = Dependence(panel=panel).long_run(scores, 1).variance
    dates_alone = Dependence().long_run(by_date(scores, panel), 1).variance
    return bool(np.trace(with_units) > 1.5 * np.trace(dates_alone)) and panel.units.max() >= 4


def common_shock_note(sandwich: Sandwich, options: CovarianceOptions) -> list[str]:
    """Say so if a panel's units move together, and the covariance assumes that they do not."""
    panel, groups = options.panel, options.groups
    if panel is None or options.cov_type in SERIAL or not sandwich.rows.size:
        return []
    if groups is not None and len(np.unique(groups * panel.length + panel.periods)) == panel.length:
        return []  # Each date lies within one cluster.
    scores = sandwich.scores
    own = group_sums(np.einsum("ij,ij->i", scores, scores)[:, None], panel.periods)[:, 0]
    sums = by_date(scores, panel)
    shared = np.einsum("ij,ij->i", sums, sums) - own
    is_clear = shared.sum() > -ndtri(_SERIAL_LEVEL) * np.linalg.norm(shared)
    if not (is_clear and shared.sum() > 0.25 * own.sum()):
        return []
    return [
        f"The units' scores move together, but cov_type={options.cov_type!r} assumes that they do not. To "
        "allow for shocks common to a date, use cov_type='hac'."
    ]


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
