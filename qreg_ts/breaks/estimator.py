"""``break_test``, as a function and as a method of linear fits."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from qreg_ts.breaks.inference import BootstrapOptions, gradient_tests, sq_test
from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.breaks.results import BreakTestResult
from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.bandwidths import RESIDUAL_RULES, check_bandwidth
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import check_draws
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.losses import LeastSquares, Quantile
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.support.checks import check_choice, check_count, check_flag, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Seed

_DRAWS = 2000
_FEWEST_ROWS = 50


class Tested(NamedTuple):
    """What a break test needs to know of one fit."""

    design: Design
    estimate: Estimate
    options: CovarianceOptions
    noncrossing: bool


@explains_arguments
def break_test(
    fits: "BreakTestable | Sequence[BreakTestable]",
    *,
    method: Literal["gradient", "sq"] = "gradient",
    block_size: int | Literal["mv"] | None = None,
    bandwidth: float | Literal["silverman", "hall-sheather", "bofinger", "cv", "mv"] | None = None,
    n_boot: int = _DRAWS,
    scores: Literal["dual", "sign"] = "dual",
    standardize: bool = False,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> BreakTestResult:
    """Test that the coefficients are constant over time, in one linear fit or jointly in several.

    The statistic is ``max_j |sum_{i <= j} psi(e_i) x_i| / sqrt(n)``. Its bootstrap (Wu and Zhou 2018) allows
    the errors and regressors to be dependent and to change their law over time.

    Parameters
    ----------
    fits : result of :func:`rq` or :func:`mreg`, or a list of them
        Several must share their rows. Their scores are stacked, each fit's scaled to unit variance.
    method : {"gradient", "sq"}
        ``"sq"`` is Qu's (2008) test for one quantile, which needs uncorrelated, stationary scores.
    block_size : int or "mv", optional
        By default the scores are first centred within each stretch of time, if their mean clearly shifts, so
        that a large break is not taken for dependence. The size is then chosen by minimum volatility. A
        number runs the paper's algorithm as it stands. So does ``"mv"``, with version 0.1.0's choice of size.
    bandwidth : float or str, optional
        In the units of the residuals, or a rule: ``"silverman"`` (the default), ``"hall-sheather"``,
        ``"bofinger"``, ``"cv"``, or the paper's ``"mv"``.
    n_boot : int
        The number of bootstrap draws.
    scores : {"dual", "sign"}
        What a quantile fit's zero residuals score: their dual values, or ``tau - 1`` as in the paper.
    standardize : bool
        Whiten the regressors first, so that their units do not matter. Without it, that test is reported
        beside the paper's, with a warning if it alone finds a break.
    seed, n_jobs, progress : optional
        By default those of the first fit.

    Returns
    -------
    BreakTestResult

    References
    ----------
    Wu, W. and Zhou, Z. (2018). Gradient-based structural change detection for nonstationary time series
    M-estimation. *Annals of Statistics* 46, 1197-1224.

    Qu, Z. (2008). Testing for structural change in regression quantiles. *Journal of Econometrics* 146,
    170-184.

    Examples
    --------
    >>> from qreg_ts import LeastSquares, datasets, mreg
    >>> data = datasets.load_hong_kong().loc["1995"]
    >>> fit = mreg("admissions ~ so2 + no2 + dust", data, loss=LeastSquares())
    >>> round(fit.break_test(block_size=20, seed=1).statistic, 2)
    10464.35
    """
    parts = _gather(fits)
    design, options = parts[0].design, parts[0].options
    signs = check_choice(scores, "scores", ["dual", "sign"]) == "sign"
    width = check_bandwidth(bandwidth, rules=(*RESIDUAL_RULES, "mv"))
    n_boot, seed = check_draws(n_boot), options.seed if seed is None else fix_seed(seed)
    inherited = options.execution
    execution = Execution(
        inherited.n_jobs if n_jobs is None else n_jobs, inherited.progress if progress is None else progress
    )
    is_sq = check_choice(method, "method", ["gradient", "sq"]) == "sq"
    _check_options(parts, is_sq, signs, check_flag(standardize, "standardize"), block_size, width)
    processes = [ScoreProcess.of(part.estimate, signs, standardize) for part in parts]
    try:
        _check_testable(processes)
        notes = _cautions(design, processes)
        if is_sq:
            if n_boot != _DRAWS:
                warn("n_boot has no effect: method='sq' draws nothing.", InferenceWarning)
            test = sq_test(design, processes[0])
        else:
            bootstrap = BootstrapOptions(block_size, width, n_boot, seed, execution)
            test, hidden = gradient_tests(design, processes, bootstrap, standardize)
            notes += hidden
    except NoInferenceError as reason:
        raise InputError(f"This fit cannot be tested for a break: {reason}.") from None
    for note in notes:
        warn(note, InferenceWarning)
    details = {**test.details, **design.time_facts()}
    return replace(test, details=details, notes=(*notes, *test.notes, *design.time_notes()))


class BreakTestable(ABC):
    """Gives a result the method ``break_test``."""

    @abstractmethod
    def _tested(self) -> list[Tested]: ...

    break_test = break_test


def _gather(fits: object) -> list[Tested]:
    given = list(fits) if isinstance(fits, list | tuple) else [fits]
    if not given or not all(isinstance(fit, BreakTestable) for fit in given):
        raise InputError("break_test takes a result of rq or mreg, or a list of them.")
    parts = [part for fit in given if isinstance(fit, BreakTestable) for part in fit._tested()]
    first = parts[0].design
    for design, estimate, _, noncrossing in parts:
        design.require_one_series("A break test")
        design.require_time_order("A break test")
        if design is not first and not design.dates.equals(first.dates):
            raise InputError(
                f"A joint break test needs fits to the same rows, but theirs differ ({len(first.y):,} and "
                f"{len(design.y):,} rows). Lags and missing values drop rows: trim the data to those they "
                "share."
            )
        given_rules = estimate.sample.restrictions
        binds = (
            given_rules
            and (given_rules.binding(estimate.params, estimate.sample.transform) & ~given_rules.equal).any()
        )
        if noncrossing or binds:
            raise InputError(
                "A break test is not valid where an inequality constraint binds, or with noncrossing=True. "
                "Test the unconstrained fit, or impose the constraint as an equality."
            )
    require_memory(9.0 * len(first.y) * sum(len(part.estimate.params) for part in parts), "This break test")
    return parts


def _check_options(
    parts: list[Tested],
    is_sq: bool,
    signs: bool,
    standardize: bool,
    block_size: int | str | None,
    bandwidth: float | str | None,
) -> None:
    losses = [part.estimate.loss for part in parts]
    quantiles = [isinstance(loss, Quantile) for loss in losses]
    if is_sq and quantiles != [True]:
        raise InputError(
            "method='sq' tests one quantile fit. For other losses or a joint test use 'gradient'."
        )
    if is_sq and (standardize or block_size is not None or bandwidth is not None):
        raise InputError("block_size, bandwidth and standardize have no effect with method='sq'.")
    if signs and not any(quantiles):
        raise InputError("scores='sign' has an effect only on a quantile fit.")
    if bandwidth is not None and all(isinstance(loss, LeastSquares) for loss in losses):
        raise InputError("bandwidth has no effect on a least-squares fit, whose curvature is constant.")
    if bandwidth == "mv" and not all(quantiles):
        raise InputError("bandwidth='mv' works on the total of the sign scores, so it needs quantile fits.")
    if isinstance(block_size, str):
        check_choice(block_size, "block_size", ["mv"])
    elif block_size is not None:
        check_count(block_size, "block_size", 1, max(1, len(parts[0].design.y) // 3))


def _check_testable(processes: list[ScoreProcess]) -> None:
    if not all(process.units.size for process in processes):
        raise NoInferenceError("the constraints fix every coefficient")


def _cautions(design: Design, processes: list[ScoreProcess]) -> list[str]:
    notes = [note for process in processes for note in cautions(process.sandwich, of_coefficients=False)]
    if len(design.y) < _FEWEST_ROWS:
        notes.append(f"With only {len(design.y)} rows the p-value of a break test is unreliable.")
    return list(dict.fromkeys(notes))
