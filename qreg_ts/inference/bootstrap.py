"""The covariance of any family's coefficients, from refits on resampled rows, clusters or blocks."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.inference.resampling import Resampler
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.solvers.whitening import triangular_factor
from qreg_ts.support.types import Array


class Bootstrap(NamedTuple):
    """A root of the draws' covariance, with the fields of a ``Covariance`` that describe it."""

    root: Array
    method: str
    settings: dict[str, int]
    cautions: list[str]


def bootstrap_covariance(
    refit: Callable[[Array], Array],
    n: int,
    options: CovarianceOptions,
    choose_block_size: Callable[[], int],
    default_draws: int,
    threads: bool = False,
) -> Bootstrap:
    """Run ``cov_type="boot"`` or ``"block"``. ``refit`` turns a batch of row counts into coefficients."""
    method = f"boot ({'pairs' if options.groups is None else 'cluster'} bootstrap)"
    settings = {}
    if options.cov_type == "block":
        method = "block (stationary bootstrap)"
        settings["block_size"] = options.block_size or choose_block_size()
    n_boot = settings["n_boot"] = options.n_boot or default_draws
    groups = options.groups
    if options.cov_type == "block" and options.panel is not None:
        groups, method = options.panel.periods, "block (stationary bootstrap of dates)"
    resampler = Resampler(n, groups, settings.get("block_size"))
    draws, cautions = usable_draws(resampler.run(refit, n_boot, options.seed, options.execution, threads))
    centred = (draws - draws.mean(axis=0)).reshape(len(draws), -1)
    return Bootstrap(triangular_factor(centred).T / np.sqrt(len(draws) - 1), method, settings, cautions)


def usable_draws(draws: Array) -> tuple[Array, list[str]]:
    """Return the draws that hold no NaN, and a caution if there were others."""
    usable = draws[np.isfinite(draws).reshape(len(draws), -1).all(axis=1)]
    if len(usable) < max(2, len(draws) / 10):
        raise NoInferenceError(
            "nearly every resample leaves some coefficient undetermined, as a rare dummy does"
        )
    if len(usable) == len(draws):
        return usable, []
    caution = (
        f"{len(draws) - len(usable):,} of the {len(draws):,} resamples left some coefficient undetermined, "
        "as a rare dummy does, and were not used."
    )
    return usable, [caution]
