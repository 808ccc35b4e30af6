"""The function that fits a lasso quantile regression."""

from collections.abc import Iterable
from typing import Literal, TypeAlias, get_args, overload

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.lasso.fitting import LassoModel
from qreg_ts.lasso.process import LassoProcess, fit_levels
from qreg_ts.lasso.results import LassoResults
from qreg_ts.reporting.terms import find_terms
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import (
    check_choice,
    check_flag,
    check_number,
    check_taus,
    is_scalar,
    require_memory,
)
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Column, Levels, Missing, Seed, Table, TermNames

Alpha: TypeAlias = float | Iterable[float] | None
Rule: TypeAlias = Literal["bic", "pivotal", "cv"]


@overload
def rq_lasso(
    formula: str,
    data: Table,
    tau: float = ...,
    *,
    alpha: Alpha = ...,
    select: Rule = ...,
    adaptive: bool = ...,
    standardize: bool = ...,
    unpenalized: TermNames = ...,
    weights: Column | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> LassoResults: ...
@overload
def rq_lasso(
    formula: str,
    data: Table,
    tau: Iterable[float],
    *,
    alpha: Alpha = ...,
    select: Rule = ...,
    adaptive: bool = ...,
    standardize: bool = ...,
    unpenalized: TermNames = ...,
    weights: Column | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> LassoProcess: ...
@explains_arguments
def rq_lasso(
    formula: str,
    data: Table,
    tau: Levels = 0.5,
    *,
    alpha: Alpha = None,
    select: Rule = "bic",
    adaptive: bool = False,
    standardize: bool = True,
    unpenalized: TermNames = (),
    weights: Column | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LassoResults | LassoProcess:
    """Select and fit a quantile regression's terms by the lasso, exactly, even with more terms than rows.

    It minimises ``mean check loss + alpha * sum_j s_j |b_j|``, and checks the answer against the dual
    programme. A term that is not selected has a coefficient of exactly zero. There are no p-values, because
    the usual ones would ignore the selection.

    Parameters
    ----------
    formula, data, tau
        As in :func:`rq`. ``"y ~ ."`` takes every other column. Each level has its own penalty and terms.
    alpha : float or sequence of float, optional
        The size of the penalty, or several for ``select`` to choose among. By default it chooses among up to
        50. With ``standardize=False`` it is scikit-learn's ``alpha``, and quantreg's ``lambda`` over ``2 n``.
    select : {"bic", "pivotal", "cv"}
        The BIC of Lee, Noh and Park (2014); the rule of Belloni and Chernozhukov (2011); or the loss in
        forecasting five blocks of later dates, each from the rows that were known when it began.
    adaptive : bool
        Fit twice. The first fit's penalty is chosen by ``select``, and in the second ``s_j`` is one over the
        size of the first coefficient (Zou 2006). ``alpha`` belongs to the second.
    standardize : bool
        Whether ``s_j`` is the term's standard deviation, so that its units do not matter, or else one. The
        coefficients are always in the units of the data.
    unpenalized : str or list of str
        Terms that are always kept, such as ``"L(y, 1:2)"``. The intercept always is.
    seed : int or numpy.random.Generator, optional
        Fixes the draws of the pivotal rule.
    weights, time, entity, subset, missing, n_jobs, progress : optional
        As in :func:`rq`. The mean loss and the standard deviations are weighted.

    Returns
    -------
    LassoResults or LassoProcess
        The second if ``tau`` is a sequence.

    References
    ----------
    Belloni, A. and Chernozhukov, V. (2011). L1-penalized quantile regression in high-dimensional sparse
    models. Annals of Statistics 39, 82-130.

    Lee, E., Noh, H. and Park, B. (2014). Model selection via Bayesian information criterion for quantile
    regression models. Journal of the American Statistical Association 109, 216-229.

    Zou, H. (2006). The adaptive lasso and its oracle properties. Journal of the American Statistical
    Association 101, 1418-1429.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.random.default_rng(0).normal(size=(100, 201))
    >>> data = {f"x{j}": X[:, j] for j in range(1, 201)} | {"y": 3 * X[:, 1] - 2 * X[:, 2] + X[:, 0]}
    >>> rq_lasso("y ~ .", data).selected
    ['x1', 'x2']
    """
    taus, alphas, execution = check_taus(tau), _read_alphas(alpha), Execution(n_jobs, progress)
    is_given = alpha is not None and is_scalar(alpha)
    adaptive, standardize = check_flag(adaptive, "adaptive"), check_flag(standardize, "standardize")
    _check_rule(select, alpha is not None, is_given, adaptive)
    design = build_design(
        formula, data, weights=weights, time=time, entity=entity, subset=subset, missing=missing, wide=True
    )
    n, p = design.X.shape
    require_memory(6.0 * n * p, f"A lasso on {n:,} rows and {p:,} terms")
    free = _read_unpenalized(design, unpenalized)
    model = LassoModel(
        design, free, alphas, is_given, select, adaptive, standardize, fix_seed(seed), execution
    )
    process = fit_levels(model, taus)
    return process[taus[0]] if is_scalar(tau) else process


def _read_alphas(alpha: Alpha) -> list[float] | None:
    if alpha is None:
        return None
    given = alpha if isinstance(alpha, Iterable) and not is_scalar(alpha) else [alpha]
    alphas = {check_number(each, "alpha, the penalty (for none, use rq),", 0) for each in given}
    if not alphas:
        raise InputError("alpha is empty; give at least one penalty, or leave it out.")
    return sorted(alphas, reverse=True)


def _check_rule(select: str, has_alpha: bool, is_given: bool, adaptive: bool) -> None:
    check_choice(select, "select", get_args(Rule))
    if is_given and select != "bic" and not adaptive:
        raise InputError(
            f"With one alpha there is nothing for select={select!r} to choose. Give one of them."
        )
    if select == "pivotal" and has_alpha and not is_given:
        raise InputError(
            "select='pivotal' computes its own penalty, so a list in alpha would have no effect."
        )
    if select == "pivotal" and adaptive and not is_given:
        raise InputError(
            "The pivotal rule does not apply to an adaptive lasso's second fit. Give alpha for that fit, or "
            "use select='bic' or 'cv'."
        )


def _read_unpenalized(design: Design, terms: TermNames) -> Array:
    """Mark the unpenalised terms, which the rows must determine on their own."""
    wanted = [] if terms is None else [terms] if is_scalar(terms) else list(terms)
    free = design.columns.isin(["Intercept", *find_terms(design.names, wanted, "unpenalized")])
    if free.all():
        raise InputError("No term is penalised, so there is nothing to select. Use rq.")
    if free.sum() >= len(design.y):
        raise InputError(f"The {len(design.y):,} rows are too few for {free.sum():,} unpenalised terms.")
    if free.any():
        whitener(design.X[:, free], list(design.columns[free]))
    return np.asarray(free)
