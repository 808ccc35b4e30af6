"""The function that fits a recursive quantile."""

from collections.abc import Iterable, Mapping, Sequence
from typing import overload

import numpy as np

from qreg_ts.errors import DataWarning, InputError, warn
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.inference.bandwidths import LEVEL_RULES, check_bandwidth, level_bandwidth
from qreg_ts.inference.options import check_cov_keys
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import check_choice, check_number, check_taus, is_scalar
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Missing, Seed, Table
from qreg_ts.value_at_risk.inference import CaviarInference
from qreg_ts.value_at_risk.path import FittedPath, default_initial
from qreg_ts.value_at_risk.recursion import LinkName
from qreg_ts.value_at_risk.results import OWN_LAG, CaviarProcess, CaviarResults
from qreg_ts.value_at_risk.rows import fitted_rows
from qreg_ts.value_at_risk.summary import crossing_note, doubts


@overload
def caviar(
    formula: str,
    data: Table,
    tau: float = ...,
    *,
    link: LinkName = ...,
    initial: float | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
) -> CaviarResults: ...
@overload
def caviar(
    formula: str,
    data: Table,
    tau: Iterable[float],
    *,
    link: LinkName = ...,
    initial: Sequence[float] | None = ...,
    cov_kwds: Mapping[str, object] | None = ...,
    time: Time = ...,
    entity: Entity = ...,
    subset: Subset = ...,
    missing: Missing = ...,
    seed: Seed = ...,
) -> CaviarProcess: ...
@explains_arguments
def caviar(
    formula: str,
    data: Table,
    tau: Levels = 0.05,
    *,
    link: LinkName = "linear",
    initial: float | Sequence[float] | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = None,
) -> CaviarResults | CaviarProcess:
    """Fit a quantile that follows its own recursion: conditional autoregressive value-at-risk.

    The model is ``q[t] = x[t]' b + rho q[t - 1]``, and the fit minimises the check loss over b and every rho
    in [-1, 1], with no starting values. Signs are the quantile's, so the value-at-risk is ``-q``.

    Parameters
    ----------
    formula : str
        The response and the terms x. ``"r ~ L(abs(r))"`` is the symmetric absolute value model, and
        ``"r ~ L(pmax(r, 0)) + L(pmax(-r, 0))"`` the asymmetric slope. Any other terms may be added.
    data : DataFrame
        One series. Rows with dates may be in any order.
    tau : float or sequence of float
        The quantile level, or several.
    link : {"linear", "square"}
        With ``"square"`` it is q squared that follows the recursion, and ``"r ~ L(r^2)"`` is indirect GARCH.
    initial : float or sequence of float, optional
        The quantile in the row before the first that is fitted, one for each level. By default the
        ``round(300 tau)``-th smallest of the 300 responses from that row on.
    cov_kwds : dict, optional
        ``bandwidth``, for the density in the standard errors: ``"hall-sheather"``, ``"bofinger"`` or a number
        on the scale of tau.
    time, entity, missing : optional
        As in :func:`rq`. A panel of several units is refused.
    subset : str, mask or slice, optional
        The rows whose loss counts. The recursion runs through every row from the first of them to the last.
    seed : int or numpy.random.Generator, optional
        Fixes forecasts of several steps. The fit draws nothing.

    Returns
    -------
    CaviarResults or CaviarProcess
        The second if ``tau`` is a sequence. ``params`` has the formula's terms, then ``"L(quantile, 1)"``.

    References
    ----------
    Engle, R. and Manganelli, S. (2004). CAViaR: conditional autoregressive value at risk by regression
    quantiles. Journal of Business and Economic Statistics 22, 367-381.

    Taylor, J. (2019). Forecasting value at risk and expected shortfall using a semiparametric approach based
    on the asymmetric Laplace distribution. Journal of Business and Economic Statistics 37, 121-133.

    Examples
    --------
    >>> from arch.data import sp500
    >>> returns = 100 * np.log(sp500.load()["Adj Close"]).diff().to_frame("r")
    >>> caviar("r ~ L(abs(r))", returns, tau=0.05).params.round(2).to_dict()
    {'Intercept': -0.03, 'L(abs(r), 1)': -0.16, 'L(quantile, 1)': 0.91}
    """
    taus = check_taus(tau)
    check_choice(link, "link", ["linear", "square"])
    bandwidth = check_bandwidth(check_cov_keys("ker", cov_kwds)[1].get("bandwidth"), rules=LEVEL_RULES)
    design = build_design(formula, data, time=time, entity=entity, subset=subset, missing=missing)
    design.require_one_series("caviar")
    design.require_time_order("caviar")
    _check_terms(design)
    for level in taus:
        level_bandwidth(len(design.y), level, bandwidth)
    rows, starts = fitted_rows(design), _initial_values(design, taus, initial)
    paths = [FittedPath.fit(rows, level, link, start) for level, start in zip(taus, starts, strict=True)]
    for doubt in (doubt for path in paths for doubt in doubts(design, path)):
        warn(doubt, DataWarning)
    inference = CaviarInference(paths, bandwidth)
    if is_scalar(tau):
        return CaviarResults(design, inference, 0, fix_seed(seed))
    process = CaviarProcess(design, inference, fix_seed(seed))
    for note in crossing_note(process.fittedvalues):
        warn(note, DataWarning)
    return process


def _check_terms(design: Design) -> None:
    n, p = design.X.shape
    if OWN_LAG in design.names:
        raise InputError(f"{OWN_LAG} is the name of the recursion's own term. Rename the column 'quantile'.")
    if n <= p + 1:
        raise InputError(
            f"There are too few rows: {n:,}, for {p + 1:,} coefficients with the recursion's own."
        )
    whitener(design.X, design.names)  # It names the columns that are dependent.
    if not np.ptp(design.X, axis=0).any() and design.offset is None:
        raise InputError(
            "caviar needs a term that varies, such as L(abs(r)), or the quantile has nothing to follow."
        )
    if not np.ptp(design.y):
        raise InputError(f"The response {design.encoder.response_name!r} is constant.")


def _initial_values(
    design: Design, taus: list[float], initial: float | Sequence[float] | None
) -> list[float]:
    if initial is None:
        return [default_initial(_responses(design), tau) for tau in taus]
    given = np.ravel(np.array(initial, dtype=object)).tolist()
    if len(given) != len(taus):
        raise InputError(
            f"initial must have one value for each of the {len(taus)} level(s), not {len(given)}."
        )
    return [check_number(value, "initial") for value in given]


def _responses(design: Design) -> Array:
    """Return the responses that were fitted, after the one before them unless the subset leaves it out."""
    y, before = design.y if design.offset is None else design.y + design.offset, design.rows[0] - 1
    if before < 0 or (design.selected is not None and not design.selected[before]):
        return y
    evaluator = Evaluator(design.data, design.encoder.memory, timeline=design.timeline)
    return np.append(evaluator.column(design.encoder.parsed.response)[before], y)
