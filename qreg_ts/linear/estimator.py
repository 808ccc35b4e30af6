"""The functions that fit linear models."""

from collections.abc import Iterable, Mapping
from typing import Literal, cast, overload

import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.errors import InputError, NonUniqueWarning, warn
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.points import read_points
from qreg_ts.formula.restrictions import parse_restrictions
from qreg_ts.inference.options import (
    SCORE_KEYS,
    SERIAL,
    CovarianceOptions,
    check_cov_keys,
    covariance_options,
)
from qreg_ts.inference.panels import Panel
from qreg_ts.linear.inference import LinearInference
from qreg_ts.linear.process import QuantileProcess
from qreg_ts.linear.results import RegressionResults
from qreg_ts.losses import Huber, Loss, Quantile, check_is_loss
from qreg_ts.solvers.arrays import fit_given
from qreg_ts.solvers.estimation import Estimate, Sample
from qreg_ts.solvers.projection import check_feasible
from qreg_ts.solvers.solution import Solution
from qreg_ts.support.checks import (
    check_flag,
    check_probability,
    check_taus,
    is_scalar,
    list_some,
)
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Column, Hypothesis, Levels, Missing, Seed, Table

CovType = Literal["nid", "iid", "ker", "boot", "cluster", "hac", "block", "multiplier"]
_HUBER = Huber(1.345)


@overload
def rq(
    formula: str,
    data: Table,
    tau: float = ...,
    *,
    weights: Column | None = ...,
    constraints: Hypothesis | None = ...,
    noncrossing: bool | pd.DataFrame | Mapping[str, ArrayLike] = ...,
    cov_type: CovType | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> RegressionResults: ...
@overload
def rq(
    formula: str,
    data: Table,
    tau: Iterable[float],
    *,
    weights: Column | None = ...,
    constraints: Hypothesis | None = ...,
    noncrossing: bool | pd.DataFrame | Mapping[str, ArrayLike] = ...,
    cov_type: CovType | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> QuantileProcess: ...
@explains_arguments
def rq(
    formula: str,
    data: Table,
    tau: Levels = 0.5,
    *,
    weights: Column | None = None,
    constraints: Hypothesis | None = None,
    noncrossing: bool | pd.DataFrame | Mapping[str, ArrayLike] = False,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RegressionResults | QuantileProcess:
    """Fit a linear quantile regression, exactly.

    It minimises ``sum_i w_i e_i (tau - [e_i < 0])`` with ``e = y - X b`` (Koenker and Bassett 1978), and
    checks the answer against the dual programme. Standard errors are computed when first asked for.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ L(y, 1:2) + log(x) + factor(g)"``. Factors after a bar are absorbed, as in
        ``"y ~ x | firm + year"``. The result then has ``effects`` and ``jackknife()``, and ``cov_type`` is
        ``"cluster"`` (the default, by unit), ``"hac"``, ``"boot"`` or ``"ker"``.
    data : DataFrame
        Rows with dates may be in any order. A polars frame or a dict of columns also works.
    tau : float or sequence of float
        The quantile level, or several.
    weights : str or array, optional
        Multipliers of each row's loss. Rows of zero weight are dropped.
    constraints : str, list of str or tuple, optional
        Such as ``["a >= 0", "a + 2*b <= 1", "c = d"]``, or ``(R, r)`` for ``R b >= r``.
    noncrossing : bool or DataFrame
        Fit several levels jointly so that they do not cross (Bondell, Reich and Wang 2010): at every fitted
        row, or only at the rows of a table, which needs a column for each variable and lag.
    cov_type : str, optional
        ``"nid"`` (the default), ``"iid"``, ``"ker"`` or ``"boot"`` for independent rows; ``"cluster"``; and
        ``"hac"``, ``"block"`` or ``"multiplier"`` for serial dependence. ``"hac"`` reports the score test and
        its intervals, which hold in the tails too. With inequality constraints the default is
        ``"multiplier"``.
    cov_kwds : dict, optional
        Those of ``groups``, ``n_boot``, ``block_size``, ``bandwidth``, ``kernel``, ``density_bandwidth``
        and ``inference`` (``"score"`` or ``"wald"``) that the method uses.
    time : str, list of str or False, optional
        The column, columns or index level that date the rows. By default they are found. False trusts the
        order of the rows.
    entity : str, optional
        The column or index level that names a panel's unit. A two-level index is a panel already.
    subset : str, mask or slice, optional
        The rows to fit, chosen after the lags are built: a condition such as ``"x > 0"``, or dates.
    missing : {"drop", "raise"}
        What to do with rows that have missing values. Rows used up by lags are always dropped.
    seed : int or numpy.random.Generator, optional
        Fixes every bootstrap on this fit.
    n_jobs : int, optional
        Parallel jobs for a bootstrap. The numbers do not depend on it.
    progress : bool, optional
        By default a bar appears after two seconds, in a terminal or notebook.

    Returns
    -------
    RegressionResults or QuantileProcess
        The second if ``tau`` is a sequence.

    References
    ----------
    Koenker, R. and Bassett, G. (1978). Regression quantiles. Econometrica 46, 33-50.

    Bondell, H., Reich, B. and Wang, H. (2010). Noncrossing quantile regression curve estimation. Biometrika
    97, 825-838.

    Examples
    --------
    >>> from qreg_ts import datasets
    >>> fit = rq("foodexp ~ income", datasets.load_engel(), tau=0.5)
    >>> fit.params.round(4).to_dict()
    {'Intercept': 81.4822, 'income': 0.5602}
    """
    taus, execution = check_taus(tau), Execution(n_jobs, progress)
    has_points = not is_scalar(noncrossing)
    is_joint = has_points or check_flag(noncrossing, "noncrossing")
    if is_joint and len(taus) < 2:
        raise InputError("noncrossing=True needs at least two levels of tau.")
    design = build_design(
        formula,
        data,
        weights=weights,
        groups=groups_of(cov_kwds),
        time=time,
        entity=entity,
        subset=subset,
        missing=missing,
        absorb=True,
    )
    if design.encoder.groupings:
        from qreg_ts.absorbed.estimator import fit_absorbed

        if constraints is not None or is_joint:
            raise InputError(
                "constraints and noncrossing need the effects as terms: write C(firm), not | firm."
            )
        process = fit_absorbed(design, taus, cov_type, cov_kwds, seed, execution)
        return cast(RegressionResults, process[taus[0]]) if is_scalar(tau) else cast(QuantileProcess, process)
    sample = _sample(design, constraints)
    options = linear_options(design, sample, Quantile(taus[0]), cov_type, "nid", cov_kwds, seed, execution)
    points = None
    if has_points:
        points = design.encoder.encode_inputs(read_points(design, noncrossing, "noncrossing")).X
    if is_joint:
        from qreg_ts.linear.solver.noncrossing import fit_noncrossing

        estimates = fit_noncrossing(sample, taus, points=points)
    else:
        estimates = sample.fit_quantiles(taus)
    _warn_if_not_unique(estimates)
    uncertainty = LinearInference(estimates, options, is_joint, points)
    return RegressionResults(design, uncertainty) if is_scalar(tau) else QuantileProcess(design, uncertainty)


@explains_arguments
def mreg(
    formula: str,
    data: Table,
    loss: Loss = _HUBER,
    *,
    weights: Column | None = None,
    constraints: Hypothesis | None = None,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> RegressionResults:
    """Fit a linear model by minimising ``sum_i w_i rho(y_i - x_i b)`` for a convex loss.

    Parameters
    ----------
    formula, data, weights, constraints, cov_kwds, time, entity, subset, missing, seed, n_jobs, progress
        As in :func:`rq`.
    loss : Loss
        ``Huber(c)``, ``LeastSquares()``, ``Expectile(alpha)``, ``Lq(q)`` or ``Quantile(tau)``.
    cov_type : str, optional
        As in :func:`rq`, but the default is ``"hac"``. For a smooth loss ``"iid"`` is the classical
        covariance, and ``"nid"`` and ``"ker"`` are both the heteroscedasticity-robust sandwich.

    Returns
    -------
    RegressionResults

    References
    ----------
    Huber, P. (1964). Robust estimation of a location parameter. Annals of Mathematical Statistics 35, 73-101.

    Newey, W. and Powell, J. (1987). Asymmetric least squares estimation and testing. Econometrica 55,
    819-847.

    Examples
    --------
    >>> from qreg_ts import LeastSquares, datasets
    >>> mreg("foodexp ~ income", datasets.load_engel(), loss=LeastSquares()).params.round(4).to_dict()
    {'Intercept': 147.4754, 'income': 0.4852}
    """
    loss, execution = check_is_loss(loss), Execution(n_jobs, progress)
    design = build_design(
        formula,
        data,
        weights=weights,
        groups=groups_of(cov_kwds),
        time=time,
        entity=entity,
        subset=subset,
        missing=missing,
    )
    sample = _sample(design, constraints)
    options = linear_options(design, sample, loss, cov_type, "hac", cov_kwds, seed, execution)
    estimates = [sample.fit(loss)]
    _warn_if_not_unique(estimates)
    return RegressionResults(design, LinearInference(estimates, options))


@explains_arguments
def rq_fit(X: ArrayLike, y: ArrayLike, tau: float = 0.5, *, weights: ArrayLike | None = None) -> Solution:
    """Fit an exact quantile regression on arrays, with no formula and no inference.

    Parameters
    ----------
    X : array of shape (n, p)
        No intercept is added. A Dask array or a ``numpy.memmap`` is read in a few passes, and never held in
        one place. The result's ``resid`` and ``dual`` are then computed when they are asked for.
    y : array of shape (n,)
    tau : float
    weights : array of shape (n,), optional
        Non-negative multipliers of each row's loss.

    Returns
    -------
    Solution
        With ``params``, ``objective``, ``dual``, ``resid`` and ``unique``.

    References
    ----------
    Portnoy, S. and Koenker, R. (1997). The Gaussian hare and the Laplacian tortoise. Statistical Science 12,
    279-300.

    Examples
    --------
    >>> rq_fit([[1], [1], [1]], [1, 2, 10]).params
    array([2.])
    """
    return fit_given(X, y, weights, check_probability(tau, "tau"))


def groups_of(cov_kwds: Mapping[str, object] | None) -> object:
    return cov_kwds.get("groups") if isinstance(cov_kwds, Mapping) else None


def _sample(design: Design, constraints: Hypothesis | None) -> Sample:
    restrictions = None if constraints is None else parse_restrictions(constraints, design.names) or None
    if restrictions:
        check_feasible(restrictions)
    return Sample(design.X, design.y, design.weights, restrictions, design.names)


def linear_options(
    design: Design,
    sample: Sample,
    loss: Loss,
    cov_type: str | None,
    usual_cov_type: str,
    cov_kwds: Mapping[str, object] | None,
    seed: Seed,
    execution: Execution,
) -> CovarianceOptions:
    if cov_type is None:
        has_inequalities = sample.restrictions is not None and sample.restrictions.has_inequalities
        cov_type = "multiplier" if has_inequalities else usual_cov_type
    cov_type, settings = check_cov_keys(cov_type, cov_kwds, SCORE_KEYS)
    if cov_type in SERIAL:
        design.require_time_order(f"cov_type={cov_type!r}, unlike 'ker',")
    n, p = design.X.shape
    panel = None if design.units is None else Panel.of(design.units, design.periods)
    return covariance_options(
        cov_type, settings, loss, (n, p), design.groups, seed, execution, has_score_test=True, panel=panel
    )


def _warn_if_not_unique(estimates: list[Estimate]) -> None:
    levels = [f"{each.solution._tau:g}" for each in estimates if each.solution and not each.solution.unique]
    if levels:
        warn(
            f"The solution is non-unique at tau={list_some(levels)}: other coefficients reach the same loss.",
            NonUniqueWarning,
        )
