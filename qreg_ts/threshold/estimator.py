"""``tqar``: from a formula to a fitted threshold model."""

from collections.abc import Mapping
from typing import Literal, get_args

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, NonUniqueWarning, warn
from qreg_ts.formula import Design, Entity, Subset, Time, build_design
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.frames import as_frame
from qreg_ts.formula.terms import split_formula
from qreg_ts.inference.options import SCORE_KEYS, check_cov_keys, covariance_options
from qreg_ts.losses import LeastSquares, Quantile
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.checks import check_choice, check_number, check_taus
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Levels, Missing, Seed, Table
from qreg_ts.threshold.results import ThresholdResults
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import DEFAULT_TAUS, find_candidates, search
from qreg_ts.threshold.summary import unidentified_notes

CovType = Literal["nid", "iid", "ker", "boot", "hac", "block"]


@explains_arguments
def tqar(
    formula: str,
    data: Table,
    *,
    threshold: str | None = None,
    tau: Levels | None = None,
    method: Literal["composite", "average", "least_squares"] = "composite",
    trim: float = 0.1,
    cov_type: CovType | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    missing: Missing = "drop",
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ThresholdResults:
    """Fit a quantile regression whose coefficients switch where a variable crosses an unknown threshold.

    The tau-quantile of the response is ``x' lower(tau)`` if ``u <= c`` and ``x' upper(tau)`` otherwise, with
    one c for all levels. Both regimes are fitted exactly at every candidate for c.

    Parameters
    ----------
    formula : str
        Such as ``"y ~ L(y, 1:3)"``. Every term switches.
    data : DataFrame
    threshold : str, optional
        The variable u: a column or an expression, such as ``"L(y, 2)"``. By default the response's first lag.
    tau : float or sequence of float, optional
        The quantile levels, by default 0.05, 0.10, ..., 0.95. One level gives the single-quantile estimator.
    method : {"composite", "average", "least_squares"}
        The c that minimises the check loss summed over the levels; the mean of each level's own best c; or
        Hansen's (2000) model of the mean, which takes no ``tau``.
    trim : float
        The candidates are the distinct values of u between its ``trim`` and ``1 - trim`` quantiles.
    cov_type : {"nid", "iid", "ker", "boot", "hac", "block"}, optional
        The standard errors within each regime, as in :func:`qreg_ts.rq`. By default ``"nid"``. With
        ``"hac"``, p-values and intervals come from the score test, which holds its size in the tails.
    cov_kwds : dict, optional
        The settings of ``cov_type``.
    missing : {"drop", "raise"}
    time, entity, subset : optional
        The dates, a panel's unit, and the rows to fit, as in :func:`qreg_ts.rq`. The units of a panel share
        the threshold and the coefficients.
    seed : int or Generator, optional
        For bootstrap standard errors, and for the fit's tests, intervals and forecasts.
    n_jobs : int, optional
    progress : bool, optional
        By default a search shows a bar once it has run for two seconds.

    Returns
    -------
    ThresholdResults

    References
    ----------
    Zhang, Cheng, Xue and Yang (2022). Combined change point estimation in threshold quantile autoregressive
    models. Scientia Sinica Mathematica 52, 63-84.

    Examples
    --------
    >>> from qreg_ts.datasets import load_sse
    >>> fit = tqar("ret ~ L(ret, 1:3)", load_sse(), threshold="L(ret, 1)")
    >>> round(fit.threshold, 6)
    0.006722
    """
    check_choice(method, "method", ["composite", "average", "least_squares"])
    taus = check_levels(tau, method)
    trim, execution = check_number(trim, "trim", 0, 0.5), Execution(n_jobs, progress)
    kind = check_choice("nid" if cov_type is None else str(cov_type).lower(), "cov_type", get_args(CovType))
    kind, settings = check_cov_keys(kind, cov_kwds, SCORE_KEYS)
    if "groups" in settings:
        raise InputError("tqar has no clustered standard errors, so cov_kwds takes no 'groups'.")
    data = as_frame(data)
    name = _threshold_expression(threshold, formula, data.columns)
    design = build_design(
        formula, data, extra=[name], missing=missing, time=time, entity=entity, subset=subset
    )
    X, y, u = design.X, design.y, design.extra[name]
    if not X.shape[1]:
        raise InputError(f"The formula {formula!r} has no terms to fit.")
    _check_predetermined(design, name)
    candidates = find_candidates(u, X.shape[1], trim, name)
    whitener(X, design.names)  # Names any columns that are dependent on all the rows.
    loss = LeastSquares() if taus is None else Quantile()
    options = covariance_options(kind, settings, loss, X.shape, None, seed, execution, has_score_test=True)
    if not options.assumes_independence:
        design.require_one_series(f"tqar with cov_type={kind!r}")
        design.require_time_order(f"cov_type={kind!r}")

    profile = search(X, y, u, candidates, taus, execution=execution)
    split = Split(X, y, u, profile.estimate(method), taus)
    if method != "average" and (best := np.count_nonzero(profile.composite == profile.composite.min())) > 1:
        warn(
            f"{best:,} candidate thresholds share the least loss; the smallest is reported.", NonUniqueWarning
        )
    for note in unidentified_notes(split, design.names):
        warn(note, InferenceWarning)
    return ThresholdResults(design, split, profile, method, trim, options)


def check_levels(tau: Levels | None, method: str) -> list[float] | None:
    """Return the quantile levels, or None for least squares."""
    if method != "least_squares":
        return list(DEFAULT_TAUS) if tau is None else check_taus(tau)
    if tau is not None:
        raise InputError("method='least_squares' models the mean, so it takes no tau.")
    return None


def _threshold_expression(threshold: object, formula: str, columns: pd.Index) -> str:
    if threshold is None:
        return f"L({split_formula(formula)[0].strip()}, 1)"
    if not isinstance(threshold, str):
        raise InputError(
            "threshold must name the threshold variable, as a column or an expression such as 'L(y, 1)'; it "
            f"cannot be a {type(threshold).__name__}."
        )
    return f"`{threshold}`" if threshold in columns and not threshold.isidentifier() else threshold


def _check_predetermined(design: Design, name: str) -> None:
    """Refuse to split on the response itself, which always finds a large and meaningless threshold."""
    encoder = design.encoder
    evaluator = Evaluator(design.data, encoder.memory)
    evaluator.column(*encoder.extra.values())
    read = encoder.parsed.response.names() & set(design.data.columns)
    # pandas' shift() lags a series without the formula knowing.
    is_current = "shift" not in name and all(min(evaluator.lags.get(column, [1])) <= 0 for column in read)
    if is_current:
        raise InputError(
            f"The threshold variable {name!r} depends on the current value of the response. It must be known "
            f"beforehand: use a lag, such as L({name}, 1)."
        )
