"""``rq_segments``: a quantile regression whose coefficients break at unknown dates."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from math import ceil
from typing import overload

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.linear.estimator import CovType, groups_of, linear_options
from qreg_ts.losses import Quantile
from qreg_ts.segments.level import SegmentedFit
from qreg_ts.segments.partition import Partition
from qreg_ts.segments.regimes import fit_regime, stretch_of
from qreg_ts.segments.results import SegmentedProcess
from qreg_ts.segments.search import Search
from qreg_ts.segments.selection import Step, choose_edges
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import check_count, check_number, check_taus, is_scalar
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Levels, Missing, Seed, Table

_MAX_BREAKS = 5
_FEWEST_ROWS = 50
_FEWEST_IN_TAIL = 15


@overload
def rq_segments(
    formula: str,
    data: Table,
    tau: float = ...,
    *,
    n_breaks: int | None = ...,
    max_breaks: int = ...,
    trim: float = ...,
    cov_type: CovType | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> SegmentedFit: ...
@overload
def rq_segments(
    formula: str,
    data: Table,
    tau: Iterable[float],
    *,
    n_breaks: int | None = ...,
    max_breaks: int = ...,
    trim: float = ...,
    cov_type: CovType | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
    n_jobs: int | None = ...,
    progress: bool | None = ...,
) -> SegmentedProcess: ...
@explains_arguments
def rq_segments(
    formula: str,
    data: Table,
    tau: Levels = 0.5,
    *,
    n_breaks: int | None = None,
    max_breaks: int = _MAX_BREAKS,
    trim: float = 0.15,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SegmentedFit | SegmentedProcess:
    """Date the breaks in a quantile regression, and fit each regime.

    The dates minimise ``sum_regimes sum_tau min_b sum_t rho_tau(y_t - x_t b)`` exactly, over every partition
    that the trimming allows (Oka and Qu 2011). Every coefficient may change at every break.

    Parameters
    ----------
    formula, data, cov_kwds, time, subset, missing
        As in :func:`rq`. Lags are built first, so they reach back across a break.
    tau : float or sequence of float
        Several levels share their dates.
    n_breaks : int, optional
        By default breaks are added for as long as the standardised gradient test of :func:`break_test` finds
        one more in some regime, at 5%, or a regime's scores clearly shift between stretches.
    max_breaks : int
        The most that may be chosen. The trimming may allow fewer.
    trim : float
        The least share of the rows in a regime.
    cov_type : str, optional
        For each regime's coefficients, as in :func:`rq`, but the default is ``"hac"``.
    entity : str, optional
        The method needs one series, so choose one unit of a panel with ``subset``.
    seed : int or numpy.random.Generator, optional
        Fixes the tests that choose the number of breaks, and any bootstrap.
    n_jobs, progress : optional
        For the search, whose time grows with the square of the rows once there are two breaks.

    Returns
    -------
    SegmentedFit or SegmentedProcess
        The second if ``tau`` is a sequence. Both have ``breaks``, ``break_conf_int()``, ``regimes`` and
        ``changes``.

    References
    ----------
    Oka, T. and Qu, Z. (2011). Estimating structural changes in regression quantiles. Journal of Econometrics
    162, 248-267.

    Bai, J. and Perron, P. (2003). Computation and analysis of multiple structural change models. Journal of
    Applied Econometrics 18, 1-22.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> flow = nile.load_pandas().data.astype(int).set_index("year")
    >>> rq_segments("volume ~ 1", flow, tau=0.33, seed=0).breaks
    [1898]
    """
    taus, execution, seed = check_taus(tau), Execution(n_jobs, progress), fix_seed(seed)
    trim, max_breaks = check_number(trim, "trim", 0, 0.5), check_count(max_breaks, "max_breaks", 0)
    if (
        n_breaks is not None
        and max_breaks != _MAX_BREAKS
        and check_count(n_breaks, "n_breaks", 0) > max_breaks
    ):
        raise InputError(f"n_breaks={n_breaks} exceeds max_breaks={max_breaks}. Give one of the two.")
    design = build_design(
        formula, data, groups=groups_of(cov_kwds), time=time, entity=entity, subset=subset, missing=missing
    )
    design.require_one_series("rq_segments")
    design.require_time_order("rq_segments")
    whitener(design.X, design.names)  # Terms that are dependent on all the rows are no regime's fault.

    def options_for(rows: Design) -> CovarianceOptions:
        sample = Sample(rows.X, rows.y)
        return linear_options(rows, sample, Quantile(taus[0]), cov_type, "hac", cov_kwds, seed, execution)

    options_for(design)  # A mistake in them should not wait for the search.
    search = Search(design.X, design.y, taus, _shortest_regime(design, trim), execution)
    room = len(design.y) // search.shortest - 1
    steps, cautions = None, []
    if n_breaks is None:
        edges, steps = choose_edges(design, search, min(max_breaks, room), seed)
        cautions = _choice_cautions(len(design.y), taus, steps, len(edges) - 2)
    elif check_count(n_breaks, "n_breaks", 0) > room:
        raise InputError(
            f"With trim={trim:g} each regime needs {search.shortest:,} of the {len(design.y):,} rows, which "
            f"leaves room for {room} breaks, not {n_breaks}. Lower n_breaks or trim."
        )
    else:
        edges = search.best_edges(int(n_breaks))
    stretches = [stretch_of(design, start, stop) for start, stop in pairwise(edges)]
    regimes = [fit_regime(rows, taus, options_for(rows)) for rows in stretches]
    for caution in cautions:
        warn(caution, InferenceWarning)
    partition = Partition(design, edges, regimes, search.shortest, steps, cautions)
    return SegmentedFit(partition, 0) if is_scalar(tau) else SegmentedProcess(partition)


def _shortest_regime(design: Design, trim: float) -> int:
    n, p = design.X.shape
    shortest, needed = ceil(trim * n - 1e-9), p + 2
    if shortest < needed or 2 * shortest > n:
        remedy = f"trim={ceil(100 * needed / n) / 100:g} or more" if 3 * needed <= n else "more rows"
        raise InputError(
            f"The series is too short: with trim={trim:g} a regime may have {shortest} of the {n:,} rows, "
            f"but there must be room for two regimes of at least {needed} rows for {p} terms. Use {remedy}."
        )
    return shortest


def _choice_cautions(n: int, taus: list[float], steps: list[Step], count: int) -> list[str]:
    found = []
    if len(steps) > count and steps[-1].finds_more:
        found.append(
            f"The tests find more than the {count} breaks that max_breaks and trim allow. Allow more, or "
            "consider that the coefficients drift or that a series has a unit root."
        )
    tail = n * max(min(tau, 1 - tau) for tau in taus)
    if n < _FEWEST_ROWS:
        found.append(f"With only {n} rows the number of breaks cannot be chosen reliably.")
    elif tail < _FEWEST_IN_TAIL:
        found.append(
            f"Only about {tail:.2g} rows lie beyond the quantile, so the tests can miss even a large break. "
            "Add a level nearer the centre, or give n_breaks."
        )
    return found
