"""The function that fits a non-crossing quantile process."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias

from qreg_ts.errors import InputError
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.inference.options import SERIAL, CovarianceOptions, check_cov_keys, covariance_options
from qreg_ts.inference.panels import Panel
from qreg_ts.losses import Quantile
from qreg_ts.shape.inference import COVARIANCES, ShapeInference
from qreg_ts.shape.programme import Programme, cross_validate
from qreg_ts.shape.restrictions.conditions import Translator
from qreg_ts.shape.restrictions.expressions import Q
from qreg_ts.shape.restrictions.shapes import Condition, Shape, read_shapes
from qreg_ts.shape.restrictions.support import Support, SupportChoice
from qreg_ts.shape.restrictions.surface import Surface
from qreg_ts.shape.results import ShapeResults
from qreg_ts.shape.solver.problem import ProcessProblem
from qreg_ts.support.checks import check_choice, check_count, check_number, is_scalar, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Column, Missing, Seed, Table

Degree: TypeAlias = int | Sequence[int] | Literal["cv"]
Solver: TypeAlias = Literal["newton", "lp"]

_HIGHEST_DEGREE = 24
_CANDIDATES = (2, 4, 6, 8, 10, 12)
# Each cut costs the square of this, and their number grows with it too.
_MOST_UNKNOWNS = 1500


def rq_shape(
    formula: str,
    data: Table,
    shapes: Shape | Iterable[Shape] = (),
    *,
    degree: Degree = 8,
    support: SupportChoice = "data",
    min_slope: float = 0.0,
    weights: Column | None = None,
    solver: Solver = "newton",
    cov_type: Literal["asymptotic", "cluster", "hac", "boot", "block"] = "asymptotic",
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ShapeResults:
    """Fit every quantile at once, so that none cross and all have the given shapes.

    Each coefficient is a polynomial in the level u. The fit minimises the check loss, summed over the rows
    and integrated over u, subject to restrictions that hold for every u in [0, 1] and every point of the
    support (Kono 2025, programme 10).

    Parameters
    ----------
    formula : str
        As in :func:`rq`, such as ``"y ~ poly(x, 3) + L(y)"``.
    data : DataFrame
    shapes : shape or list of shapes
        Any of :class:`Increasing`, :class:`Decreasing`, :class:`Convex`, :class:`Concave` and
        :class:`Bounded`, or your own, written with ``Q``, ``beta`` and ``u`` from :mod:`qreg_ts.shape`.
    degree : int, list of int or "cv"
        The paper's J, from 2 to 24: the number of terms in each polynomial. Given a list, five-fold
        cross-validation chooses from it; ``"cv"`` stands for 2, 4, ..., 12.
    support : {"data", "box"} or DataFrame
        Where the restrictions hold: at the observed rows, everywhere within the ranges of the raw
        variables, or at the listed points. The observed rows never cross, and a prediction outside the
        support gives a warning.
    min_slope : float
        The least derivative of a conditional quantile in u, in the units of the response. It caps the
        fitted density at ``1 / min_slope``.
    weights : str or array, optional
        Multipliers of each row's loss.
    solver : {"newton", "lp"}
        ``"lp"`` is the paper's linear programme on a grid of 65 levels: a slow, independent check.
    cov_type : {"asymptotic", "cluster", "hac", "boot", "block"}
        The first is the paper's sandwich (equations 14 and 15), for independent rows. The next two replace
        its middle, and the last two refit on resamples. In a panel, ``"hac"`` allows for shocks common to a
        date and for lasting effects of the units, and ``"block"`` resamples blocks of dates.
    cov_kwds : dict, optional
        Those of ``groups``, ``bandwidth``, ``kernel``, ``n_boot`` and ``block_size`` that the method uses.
    time, entity, subset : optional
        The column or columns that date the rows, the column that names a panel's unit, and the rows to fit
        once lags are built. See the manual's page on time.
    missing, seed, n_jobs, progress
        As in :func:`rq`.

    Returns
    -------
    ShapeResults

    Raises
    ------
    InputError
        If the restrictions contradict each other. The message names those that do.
    ConvergenceError
        If the solver does not reach the optimum.

    References
    ----------
    Kono (2025). Non-crossing quantile regression with shape constraints.

    Frumento and Bottai (2016). Parametric modeling of quantile regression coefficient functions.
    *Biometrics* 72, 74-84. It is the same estimator where no restriction binds.

    Examples
    --------
    >>> from qreg_ts import Concave, Increasing, datasets
    >>> shapes = [Increasing("income"), Concave("income")]
    >>> fit = rq_shape("foodexp ~ poly(income, 2)", datasets.load_engel(), shapes=shapes)
    >>> fit.predict({"income": 1000}, tau=[0.1, 0.9]).round().to_numpy()
    array([[527., 753.]])
    """
    method, settings = check_cov_keys(cov_type, cov_kwds, COVARIANCES)
    conditions = read_shapes(shapes)
    design = build_design(
        formula,
        data,
        weights=weights,
        groups=settings.get("groups"),
        missing=missing,
        time=time,
        entity=entity,
        subset=subset,
    )
    if method in SERIAL:
        design.require_time_order(f"cov_type={method!r}")
    execution = Execution(n_jobs, progress)
    panel = Panel.of(design.units, design.periods) if design.units is not None else None
    shared = method, settings, Quantile(), design.X.shape, design.groups, seed, execution
    # It has no score test, but takes that test's long-run variance.
    options = replace(covariance_options(*shared, has_score_test=True, panel=panel), inference="wald")
    return fit_process(design, conditions, degree, support, check_min_slope(min_slope), solver, options)


def check_min_slope(min_slope: float) -> float:
    if check_number(min_slope, "min_slope") < 0:
        raise InputError(f"min_slope must not be negative, not {min_slope!r}: the quantiles would cross.")
    return float(min_slope)


def fit_process(
    design: Design,
    conditions: list[Condition],
    degree: Degree,
    support: SupportChoice,
    min_slope: float,
    solver: Solver,
    options: CovarianceOptions,
) -> ShapeResults:
    """Fit a design under ``conditions`` and non-crossing."""
    degrees = _read_degrees(degree, *design.X.shape)
    check_choice(solver, "solver", ["newton", "lp"])
    problem = ProcessProblem(design.X, design.y, design.weights, design.names)
    translator = Translator(Support(support, Surface(design)))
    name = f"min_slope={min_slope:g}" if min_slope else "non-crossing"
    conditions = [Condition(name, Q.du() - min_slope, at_data=True), *conditions]
    stated = [each for condition in conditions for each in translator.state(condition)]
    losses = cross_validate(problem, stated, degrees, options) if len(degrees) > 1 else None
    programme = Programme.solve(
        problem, stated, degrees[0] if losses is None else int(losses.idxmin()), solver
    )
    inference, regions = ShapeInference(programme, options), translator.regions(stated)
    return ShapeResults(design, inference, str(translator.support), losses, regions)


def _read_degrees(degree: Degree, n: int, p: int) -> list[int]:
    if isinstance(degree, str):
        check_choice(degree, "degree, unless it is an integer or a list of them,", ["cv"])
        degree = _CANDIDATES
    candidates = degree if isinstance(degree, Iterable) and not is_scalar(degree) else [degree]
    name = f"degree, whose limit is {_HIGHEST_DEGREE},"
    degrees = sorted({check_count(each, name, 2, _HIGHEST_DEGREE) for each in candidates})
    if not degrees:
        raise InputError("degree is empty; give at least one.")
    if len(degrees) > 1 and n < 10:
        raise InputError(f"Cross-validation needs at least 10 rows, not {n}. Give one degree.")
    if p * degrees[-1] > _MOST_UNKNOWNS:
        raise InputError(
            f"{p:,} terms at degree {degrees[-1]} make {p * degrees[-1]:,} unknowns; the limit is "
            f"{_MOST_UNKNOWNS:,}. Lower degree, or use fewer terms."
        )
    require_memory(n * (8.0 * p + 3 * degrees[-1]), f"A quantile process for {n:,} rows and {p:,} terms")
    return degrees
