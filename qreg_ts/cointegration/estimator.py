"""The function that fits an additive single-index model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from qreg_ts.cointegration.inference import IndexInference
from qreg_ts.cointegration.links import Link
from qreg_ts.cointegration.model.layout import Layout
from qreg_ts.cointegration.model.terms import IndexTerm, split_indices
from qreg_ts.cointegration.results import SingleIndexResults
from qreg_ts.cointegration.solver.model import IndexModel
from qreg_ts.cointegration.solver.outliers import search_robustly
from qreg_ts.cointegration.solver.search import Search
from qreg_ts.cointegration.testing.endogeneity import check_integrated, integrated_series, with_leads_and_lags
from qreg_ts.cointegration.testing.identification import examine
from qreg_ts.cointegration.variance.linearisation import Linearisation
from qreg_ts.errors import InputError, warn
from qreg_ts.formula import Entity, Subset, Time, build_design
from qreg_ts.inference.options import CovarianceOptions, check_cov_keys, covariance_options
from qreg_ts.losses import Huber, Loss, Quantile, check_is_loss
from qreg_ts.solvers.estimation import Sample
from qreg_ts.support.checks import as_floats, check_choice, check_count, is_scalar
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Column, Missing, Seed, Table

_MEDIAN = Quantile(0.5)
_MOST_DIRECTIONS = 100_000
_COV_KEYS = {
    "iid": ("bandwidth", "inference"),
    "ker": ("bandwidth", "inference"),
    "hac": ("bandwidth", "kernel", "density_bandwidth", "inference"),
}

Start = SingleIndexResults | Sequence[ArrayLike | None] | ArrayLike | None


@explains_arguments
def single_index(
    formula: str,
    data: Table,
    loss: Loss = _MEDIAN,
    *,
    links: Mapping[str, Link] | None = None,
    leads_lags: int | None = None,
    integrated: Sequence[str] | None = None,
    weights: Column | None = None,
    cov_type: Literal["iid", "ker", "hac"] | None = None,
    cov_kwds: Mapping[str, object] | None = None,
    start: Start = None,
    n_starts: int = 5,
    n_directions: int | None = None,
    max_steps: int = 200,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    missing: Missing = "drop",
    seed: Seed = 0,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> SingleIndexResults:
    """Fit ``y = x'b + sum_j gamma_j g_j(v_j' theta_j) + e`` with known links (Dong, Zhou and Tu 2025).

    An index's regressors may be integrated or trend-stationary. Each theta has unit length and a positive
    first entry. The search for the directions needs no starting values, and nothing in it is random.

    Parameters
    ----------
    formula : str
        Plain terms and indices, as in ``"y ~ L(y) + index(x1, x2, link='square') + index(z1, z2)"``. The
        links are ``"linear"`` (the default), ``"square"``, ``"cube"``, ``"normal_pdf"``, ``"hermite"`` (both
        ``exp(-u^2)`` and ``u exp(-u^2)``), a key of ``links``, or a variable that holds a :class:`Link`.
    data : DataFrame
        One series. Rows with dates may be in any order.
    loss : Loss
        ``Quantile(tau)``, ``Huber(c)``, ``LeastSquares()``, ``Expectile(alpha)`` or ``Lq(q)``.
    links : dict, optional
        Your own links, by the names that the formula gives them.
    leads_lags : int, optional
        Add the integrated regressors' differences, with this many leads and lags. That makes inference valid
        when their innovations are correlated with the errors.
    integrated : list of str, optional
        The regressors that have a unit root. By default, those for which ADF with a trend does not reject one
        at the 1% level.
    weights, time, entity, subset, missing : optional
        As in :func:`rq`. A panel is refused, unless ``subset`` leaves one unit.
    cov_type : {"iid", "ker", "hac"}, optional
        The paper's covariance, a sandwich for heteroscedastic errors, or one for serially correlated errors.
        The default is ``"iid"``, or ``"hac"`` with ``leads_lags``.
    cov_kwds : dict, optional
        The density's ``bandwidth``, or for ``"hac"`` its ``density_bandwidth``. ``"hac"`` fits an
        autoregression to the errors; a ``kernel`` or a ``bandwidth`` in lags selects :func:`rq`'s estimator.
        Under an integrable link, theta's p-values and intervals come from the profile loss, unless
        ``{"inference": "wald"}`` asks for those of the standard errors. With ``"hac"`` and a quantile loss,
        ``{"inference": "score"}`` gives :func:`rq`'s score test on the linearised model: use it in the tails.
    start : list or SingleIndexResults, optional
        A direction for each index, like a fit's ``theta``, to try beside the search's own. A linear index
        needs none, and may have None.
    n_starts : int
        The most directions from which to descend. With 0, only ``start`` is used.
    n_directions : int, optional
        How many directions to screen for those starts. By default it depends on the links and the data.
    max_steps : int
        The most Gauss-Newton steps in a descent.
    seed : int or numpy.random.Generator
        Fixes the draws behind the p-value of a nonlinear index. The estimates do not depend on it.
    n_jobs, progress : optional
        Parallel jobs and a progress bar for the search. The numbers do not depend on them.

    Returns
    -------
    SingleIndexResults

    References
    ----------
    Dong, C., Zhou, C. and Tu, Y. (2025). Robust M estimation for additive single-index cointegrating time
    series models. Scientia Sinica Mathematica 55. doi:10.1360/SSM-2024-0187.

    Examples
    --------
    >>> from qreg_ts.simulation import dong
    >>> formula = "y ~ 0 + index(x1, x2) + index(x1, x2, link='square') + index(z1, z2)"
    >>> single_index(formula, dong.homogeneous(2000, seed=0)).gamma.round(1).to_dict()
    {'gamma1': 2.0, 'gamma2': 2.0, 'gamma3': 1.0}
    """
    loss, execution = check_is_loss(loss), Execution(n_jobs, progress)
    if n_directions is not None:
        n_directions = check_count(n_directions, "n_directions", 1, _MOST_DIRECTIONS)
    n_starts = check_count(n_starts, "n_starts", int(start is None))
    search = Search(n_starts, n_directions, check_count(max_steps, "max_steps"), execution)
    order = None if leads_lags is None else check_count(leads_lags, "leads_lags", 0)

    plain, terms = split_indices(formula, links)
    regressors = [expression for term in terms for expression in term.expressions]
    design = build_design(
        plain,
        data,
        weights=weights,
        extra=regressors,
        missing=missing,
        time=time,
        entity=entity,
        subset=subset,
    )
    design.encoder.formula = formula
    design.require_one_series("single_index")
    design.require_time_order("single_index")
    if any(name == design.encoder.response_name for term in terms for name in term.names):
        raise InputError(
            f"The response {design.encoder.response_name!r} is also in an index. For its past use L()."
        )
    layout = Layout(design, terms)
    stated = check_integrated(integrated, layout)
    if order is not None:
        series = integrated_series(layout, stated)
        layout, stated = with_leads_and_lags(layout, series, order), list(series)
    usual = "iid" if order is None else "hac"
    options, settings = _options(
        usual if cov_type is None else cov_type, cov_kwds, loss, layout, seed, execution
    )
    by_profile = settings.get("inference") != "wald"

    model, thetas = layout.checked_model(loss), _check_start(start, terms)
    model, descents = search_robustly(search, _calibrated(model, search, thetas), thetas)
    local = Linearisation(model, descents[0].point, options.density, layout.column_names)
    findings = examine(layout, local, descents)
    for message, category in findings:
        warn(message, category)
    by_kernel = options.cov_type == "hac" and not {"bandwidth", "kernel"}.isdisjoint(settings)
    uncertainty = IndexInference(
        layout, local, options, by_kernel, stated, order, [message for message, _ in findings], by_profile
    )
    return SingleIndexResults(uncertainty, descents)


def _options(
    cov_type: str,
    cov_kwds: Mapping[str, object] | None,
    loss: Loss,
    layout: Layout,
    seed: Seed,
    execution: Execution,
) -> tuple[CovarianceOptions, Mapping[str, object]]:
    if not isinstance(cov_type, str) or cov_type.lower() not in _COV_KEYS:
        raise InputError(
            f"cov_type must be 'iid', 'ker' or 'hac', not {cov_type!r}. There is no bootstrap, because "
            "resampling rows would destroy the regressors' trends."
        )
    cov_type, settings = check_cov_keys(cov_type, cov_kwds, _COV_KEYS)
    shape = len(layout.design.y), layout.n_free
    # The paper's iid covariance estimates the density by a kernel, so it takes the kernel's bandwidths.
    like = "ker" if cov_type == "iid" else cov_type
    inference = check_choice(settings.get("inference", "profile"), "inference", ["profile", "wald", "score"])
    by_scores = inference == "score"
    if by_scores and not (cov_type == "hac" and isinstance(loss, Quantile)):
        raise InputError("In cov_kwds, inference='score' needs cov_type='hac' and a quantile loss.")
    shared = {key: value for key, value in settings.items() if key != "inference"}
    options = covariance_options(like, shared, loss, shape, None, seed, execution, has_score_test=by_scores)
    return replace(options, cov_type=cov_type), settings


def _calibrated(model: IndexModel, search: Search, start: list[Array] | None) -> IndexModel:
    """Put a Huber loss that is stated in robust standard deviations into the units of the response."""
    if not (isinstance(model.loss, Huber) and model.loss.scale):
        return model
    nearer, descents = search_robustly(search, replace(model, loss=_MEDIAN), start)
    median = descents[0].point
    used = median.columns[:, median.params != 0] if median.params.any() else np.ones((len(model.y), 1))
    return replace(model, loss=Sample(used, nearer.y, model.weights).calibrate(model.loss))


def _check_start(start: Start, terms: Sequence[IndexTerm]) -> list[Array] | None:
    """Return unit directions for the nonlinear indices."""
    if start is None:
        return None
    start = start.theta if isinstance(start, SingleIndexResults) else start
    given: list[object] = []
    if isinstance(start, Iterable) and not is_scalar(start) and not isinstance(start, Mapping):
        given = list(start)
    if len(terms) == 1 and given and all(map(is_scalar, given)):
        given = [start]
    if len(given) != len(terms):
        raise InputError(
            f"start must be a fit, or a list with a direction for each of the {len(terms)} indices."
        )
    thetas = []
    for term, theta in zip(terms, given, strict=True):
        if theta is None and term.is_linear:
            continue
        if isinstance(theta, pd.Series) and set(theta.index) == set(term.names):
            theta = theta[list(term.names)]
        theta = np.atleast_1d(as_floats(theta, "start"))
        if theta.shape != (len(term.names),) or not np.isfinite(theta).all() or not theta.any():
            raise InputError(f"start for {term} must be {len(term.names)} finite numbers, not all zero.")
        if theta[0] < 0 and not term.link._is_symmetric:
            raise InputError(f"start for {term} must have a positive first entry.")
        if not term.is_linear:
            thetas.append(theta / np.hypot.reduce(np.append(0.0, theta)) * (-1.0 if theta[0] < 0 else 1.0))
    return thetas
