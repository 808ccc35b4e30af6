"""The function that fits a quantile regression for each horizon."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from qreg_ts.errors import InferenceWarning, InputError, Warned, collect_warnings, warn
from qreg_ts.formula import Entity, Subset, Time
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.terms import split_formula
from qreg_ts.linear.estimator import CovType, rq
from qreg_ts.projections.fits import HorizonFit, WithBands, options_of
from qreg_ts.projections.responses import cells_of
from qreg_ts.projections.results import LocalProjections
from qreg_ts.projections.targets import Target, TargetKind, ending_within
from qreg_ts.results import Fit, LevelFits
from qreg_ts.support.checks import check_taus, is_scalar, list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Column, Levels, Missing, Seed, Table


@explains_arguments
def local_projections(
    formula: str,
    data: Table,
    horizons: int | Iterable[int] = range(1, 13),
    tau: Levels = 0.5,
    *,
    target: TargetKind = "level",
    estimator: Callable[..., HorizonFit] = rq,
    weights: Column | None = None,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> LocalProjections:
    """Regress the quantiles of a later outcome on today's variables, one horizon at a time.

    For each horizon h it fits ``Q_tau(y[t+h] | x[t]) = x[t] b(h, tau)``. The path of a coefficient over h is
    the quantile's response to that variable (Jorda 2005), and the fit at the last row is a direct forecast,
    as in growth-at-risk (Adrian, Boyarchenko and Giannone 2019).

    Parameters
    ----------
    formula : str
        The right side is dated t and the response t + h, so ``"g ~ g + nfci"`` uses today's ``g``. A panel's
        effects can be absorbed, as in ``"g ~ g + nfci | country"``.
    data : DataFrame
        One series or a panel. Each horizon uses every row that has its outcome.
    horizons : int or sequence of int
        In periods of the data. One number is that horizon alone. Horizon 0 is the effect on impact.
    tau : float or sequence of float
    target : {"level", "mean", "sum", "change"}
        The outcome: the response at t + h; its mean or its sum over t + 1 to t + h; or its change from t - 1
        to t + h.
    estimator : callable
        What fits each horizon: :func:`rq` or :func:`rq_lasso`. Give either its own options with
        ``functools.partial``, as in ``partial(qr.rq, noncrossing=True)``.
    cov_type : str, optional
        As in :func:`rq`, but by default ``"hac"``, because outcomes that overlap are serially dependent.
    subset : str, mask or slice, optional
        A condition or a mask chooses the dates t, wherever their outcomes lie. A slice of dates must hold
        the outcomes too, and forecasts start from its end.
    weights, cov_kwds, time, entity, missing, seed, n_jobs, progress : optional
        As in :func:`rq`.

    Returns
    -------
    LocalProjections

    References
    ----------
    Jorda, O. (2005). Estimation and inference of impulse responses by local projections. American Economic
    Review 95, 161-182.

    Adrian, T., Boyarchenko, N. and Giannone, D. (2019). Vulnerable growth. American Economic Review 109,
    1263-1289.

    Examples
    --------
    >>> from qreg_ts import datasets
    >>> lp = local_projections("admissions ~ admissions + no2", datasets.load_hong_kong(), [1, 7], [0.5, 0.9])
    >>> lp.response("no2").shape
    (2, 2)
    """
    response, terms = split_formula(formula)
    outcome, data, taus = Target.of(response, target), as_frame(data), check_taus(tau)
    horizons, execution = outcome.check_horizons(horizons, len(data)), Execution(n_jobs, progress)
    if not callable(estimator):
        raise InputError(f"estimator must be a function such as qr.rq or qr.rq_lasso, not {estimator!r}.")
    cov_type = cov_type or _usual_cov_type(estimator)
    options: dict[str, object] = {"weights": weights, "cov_type": cov_type, "cov_kwds": cov_kwds}
    options |= {"time": time, "entity": entity, "missing": None if missing == "drop" else missing}
    options |= {"seed": seed, "n_jobs": n_jobs, "progress": progress}
    # Only what was asked for is passed on, so that an estimator need not take the rest.
    given = {name: value for name, value in options.items() if value is not None}
    warned: dict[int, Warned] = {}

    def fit_horizon(horizon: int, rows: Subset) -> HorizonFit:
        text, levels = f"{outcome.expression(horizon)} ~ {terms.strip()}", taus[0] if is_scalar(tau) else taus
        with collect_warnings() as warned[horizon]:
            try:
                fit = estimator(text, data, tau=levels, **given, **({} if rows is None else {"subset": rows}))
            except InputError as error:
                raise InputError(f"At horizon {horizon}: {error}") from error
        if not isinstance(fit, Fit | LevelFits):
            raise InputError(f"estimator must return a fit, as qr.rq does, not {type(fit).__name__}.")
        fit._design.encoder.response_name = outcome.name(horizon)
        return fit

    span = fit_horizon(horizons[0], subset)._design if isinstance(subset, slice) else None
    fits = [
        fit_horizon(horizon, subset if span is None else ending_within(span, horizon))
        for horizon in execution.track(horizons, len(horizons), "Horizons")
    ]
    _check_same_terms(horizons, fits)
    overlap = _overlap_note(fits[-1], horizons[-1])
    for category, message in _gather(warned):
        warn(message, category)
    for note in overlap:
        warn(note, InferenceWarning)
    selected = (span or fits[0]._design).selected
    return LocalProjections(formula, outcome, horizons, fits, selected, span is not None, overlap)


def _usual_cov_type(estimator: Callable[..., HorizonFit]) -> CovType | None:
    if isinstance(estimator, partial):
        return None if "cov_type" in estimator.keywords else _usual_cov_type(estimator.func)
    return "hac" if estimator is rq else None


def _check_same_terms(horizons: list[int], fits: list[HorizonFit]) -> None:
    first = fits[0]._design.names
    for horizon, fit in zip(horizons, fits, strict=True):
        if differing := sorted(set(first) ^ set(fit._design.names)):
            raise InputError(
                f"Horizons {horizons[0]} and {horizon} do not have the same terms, for one has no rows with "
                f"{list_some(differing)}. Absorb that factor, as in 'y ~ x | year', or give subset= the rows "
                "that have an outcome at every horizon."
            )


def _overlap_note(fit: HorizonFit, horizon: int) -> list[str]:
    first = cells_of(fit)[0]
    if horizon < 2 or not isinstance(first, WithBands) or not options_of(first).assumes_independence:
        return []
    return [
        f"Outcomes more than one period ahead overlap, but cov_type={first.cov_type!r} assumes independent "
        "rows, so its bands are likely to be too narrow. Use cov_type='hac'."
    ]


def _gather(warned: Mapping[int, Warned]) -> Warned:
    """Return each warning once, with the horizons that raised it unless all did."""
    raised: dict[tuple[type[Warning], str], list[int]] = {}
    for horizon, warnings in warned.items():
        for warning in dict.fromkeys(warnings):
            raised.setdefault(warning, []).append(horizon)
    return [
        (category, message if len(where) == len(warned) else f"At horizon {list_some(where)}: {message}")
        for (category, message), where in raised.items()
    ]
