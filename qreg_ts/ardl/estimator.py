"""``qardl``: from a long-run formula to a fitted quantile ARDL."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Literal, get_args, overload

import pandas as pd

from qreg_ts.ardl.cautions import cautions, shift_caution
from qreg_ts.ardl.inference import Relation
from qreg_ts.ardl.layout import Layout, read_layout
from qreg_ts.ardl.results import ARDLProcess, ARDLResults
from qreg_ts.ardl.selection import criteria, usual_max_order
from qreg_ts.ardl.spread import fit_with_steps, spread_shifts
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.frames import as_frame
from qreg_ts.linear import rq
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import check_choice, check_count, check_taus, is_scalar
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Levels, Missing, Seed, Table

CovType = Literal["hac", "nid", "iid", "ker"]
Order = int | tuple[int, int] | None
_SPARE_ROWS = 10


@overload
def qardl(
    formula: str,
    data: Table,
    order: Order = ...,
    *,
    tau: float,
    max_order: Order = ...,
    fixed: str | None = ...,
    cov_type: CovType = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    missing: Missing = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> ARDLResults: ...
@overload
def qardl(
    formula: str,
    data: Table,
    order: Order = ...,
    *,
    tau: Iterable[float] = ...,
    max_order: Order = ...,
    fixed: str | None = ...,
    cov_type: CovType = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    missing: Missing = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> ARDLProcess: ...
@explains_arguments
def qardl(
    formula: str,
    data: Table,
    order: Order = None,
    *,
    tau: Levels = (0.25, 0.5, 0.75),
    max_order: Order = None,
    fixed: str | None = None,
    cov_type: CovType = "hac",
    cov_kwds: Mapping[str, object] | None = None,
    missing: Missing = "drop",
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ARDLResults | ARDLProcess:
    """Fit a quantile autoregressive distributed lag model, and its long-run relation at each level.

    With the order (p, q), the tau-quantile of ``y[t]`` is linear in a constant, p lags of y, the regressors
    ``x[t]``, and q changes of each, starting with the current one. A regressor's long-run coefficient is its
    own over one less the sum of the lags', and the speed of adjustment is that sum less one.

    Parameters
    ----------
    formula : str
        The long-run relation, such as ``"log(cons) ~ log(income) + rate"``. The lags are added to it. Trends,
        seasons, factors and dummies enter once, without lags.
    data : DataFrame
    order : (int, int) or int, optional
        p of at least 1 and q of at least 0; one number stands for both. By default BIC chooses each from 1
        up, by least squares on common rows.
    tau : float or sequence of float
        The quantile levels.
    max_order : (int, int) or int, optional
        The largest order to try. By default 8, or less where that leaves under five rows for each term.
    fixed : str, optional
        Further terms that take no lags and stay out of the long run, such as ``"oil + L(rain)"``. They should
        be stationary.
    cov_type : {"hac", "nid", "iid", "ker"}
        As in :func:`qreg_ts.rq`. With ``"hac"``, p-values and intervals come from the score test, and
        those of the long run allow for shifts in the errors' spread.
    cov_kwds, missing, time, entity, subset : optional
        As in :func:`qreg_ts.rq`. The rows must be those of one unit.
    seed : int or Generator, optional
        For the test of no long-run relation, and for forecasts.
    n_jobs, progress : optional

    Returns
    -------
    ARDLResults or ARDLProcess
        The second if ``tau`` is a sequence.

    References
    ----------
    Cho, J. S., Kim, T. and Shin, Y. (2015). Quantile cointegration in the autoregressive distributed-lag
    modeling framework. Journal of Econometrics 188, 281-300.

    Examples
    --------
    >>> import numpy as np
    >>> steps, noise = np.random.default_rng(0).normal(size=(2, 500))
    >>> x = steps.cumsum()
    >>> fit = qardl("y ~ x", {"x": x, "y": 2 * x + noise}, tau=0.5)
    >>> fit.order, fit.long_run.params.round(1).to_dict()
    ((1, 1), {'x': 2.0})
    """
    taus, data = check_taus(tau), as_frame(data)
    check_choice(cov_type.lower() if isinstance(cov_type, str) else cov_type, "cov_type", get_args(CovType))
    if order is not None and max_order is not None:
        raise InputError("max_order bounds the search for an order, so it has no effect when order is given.")
    build = partial(build_design, data=data, missing=missing, time=time, entity=entity, subset=subset)
    static = build(formula)
    static.require_one_series("qardl")
    if static.timeline.repeats is not None:
        raise InputError(f"qardl needs one row for each date. {static.timeline.repeats}")
    static.require_time_order("qardl")
    layout, table = read_layout(static, fixed), None
    if order is None:
        table = _criteria(layout, max_order, len(static.y), build)
        p, q = table.stack().idxmin()
        order = int(p), int(q)
    layout = _with_order(layout, order, "order", 0, len(static.y))
    process = rq(
        layout.formula,
        data,
        taus,
        cov_type=cov_type,
        cov_kwds=cov_kwds,
        missing=missing,
        time=time,
        entity=entity,
        subset=subset,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    design, uncertainty = process._design, process._uncertainty
    _check_length(len(design.y), len(design.names), layout)
    columns, stepped = layout.columns(design), None
    found = cautions(design, layout, columns, uncertainty.estimates, taus)
    if any(level != 0.5 for level in taus) and (ends := spread_shifts(columns)):
        if process.cov_type == "hac":
            stepped = fit_with_steps(design, uncertainty, ends)
        found.append(shift_caution(columns, design, ends, stepped is not None))
    for caution in found:
        warn(caution, InferenceWarning)
    relation = Relation(design, layout, taus, uncertainty.options, table, found, stepped)
    return ARDLResults(relation, uncertainty) if is_scalar(tau) else ARDLProcess(relation, uncertainty)


def _with_order(layout: Layout, order: object, name: str, least_q: int, n: int) -> Layout:
    pair = (order, order) if is_scalar(order) else order
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"{name} must be a pair (p, q), or one number for both, not {order!r}.")
    p, q = check_count(pair[0], f"In {name}, p", 1), check_count(pair[1], f"In {name}, q", least_q)
    layout = replace(layout, p=p, q=q)
    _check_length(n, layout.n_dynamic, layout)
    return layout


def _check_length(n: int, n_terms: int, layout: Layout) -> None:
    if n < n_terms + _SPARE_ROWS:
        raise InputError(
            f"The series is too short: the order ({layout.p}, {layout.q}) has {n_terms:,} terms, so it "
            f"needs at least {n_terms + _SPARE_ROWS:,} rows after its lags, and there are no more than "
            f"{n:,}."
        )


def _criteria(layout: Layout, max_order: Order, n: int, build: Callable[[str], Design]) -> pd.DataFrame:
    if max_order is None:
        n_fixed = build(layout.formula).X.shape[1] - layout.n_dynamic if layout.fixed else 0
        max_order = usual_max_order(n, len(layout.regressors), 1 + n_fixed)
    widest = _with_order(layout, max_order, "max_order", 1, n)
    design = build(widest.formula)
    _check_length(len(design.y), len(design.names), widest)
    whitener(design.X, design.names)  # Names any columns that are dependent.
    return criteria(widest.columns(design))
