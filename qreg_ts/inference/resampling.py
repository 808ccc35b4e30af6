"""Bootstrap resamples as counts of each row, which lets every refit start from the full fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from qreg_ts.inference.long_run import varying_columns
from qreg_ts.solvers.estimation import Estimate
from qreg_ts.solvers.resamples import refit_batch, tally
from qreg_ts.support.checks import check_count, require_memory
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

MOST_DRAWS = 10**7


@dataclass(frozen=True, eq=False)
class Resampler:
    """Draws rows in pairs, whole ``groups``, or stationary-bootstrap blocks of mean length ``block_size``."""

    n: int
    groups: Array | None = None
    block_size: int | None = None

    def counts(self, rng: np.random.Generator, size: int) -> Array:
        """Return how often each row (across) occurs in each of ``size`` resamples (down)."""
        units = self.n if self.groups is None else int(self.groups.max()) + 1
        if self.block_size is None:
            draws = rng.integers(0, units, (size, units))
        else:
            from arch.bootstrap import StationaryBootstrap

            blocks = StationaryBootstrap(self.block_size, np.empty(units), seed=rng)
            draws = np.array([blocks.update_indices() for _ in range(size)], np.int64)
        counts = tally(draws)
        return counts if self.groups is None else counts.take(self.groups, axis=1)

    def run(
        self,
        refit: Callable[[Array], Array],
        n_boot: int,
        seed: Seed,
        execution: Execution,
        threads: bool = False,
    ) -> Array:
        """Return one row for each of ``n_boot`` resamples. ``refit`` takes a batch of counts, a row each.

        ``threads`` suits refits that run in compiled code, and spares them the start of new processes.
        """
        batch = int(np.clip(10**6 // self.n, 1, 50))  # Small enough to show progress and to stop promptly.
        return execution.replicate(
            partial(self._batch, refit), n_boot, seed, "bootstrap", batch=batch, threads=threads
        )

    def _batch(self, refit: Callable[[Array], Array], rng: np.random.Generator, size: int) -> Array:
        return refit(self.counts(rng, size))


def one_by_one(refit: Callable[[Array], Array], batch: Array) -> Array:
    """Apply a refit of one resample to each of a batch."""
    return np.array([refit(counts) for counts in batch])


def check_draws(n_boot: object, floats_per_draw: float = 1.0) -> int:
    """Return ``n_boot`` if that many draws are enough to mean something, and few enough to hold."""
    count = check_count(n_boot, "n_boot", 2)
    require_memory(float(count) * floats_per_draw, f"n_boot={count:,}")
    return check_count(count, f"n_boot, whose limit is {MOST_DRAWS:,},", 2, MOST_DRAWS)


def stationary_block_size(influence: Array) -> int:
    """Return Politis and White's (2004) mean block length for whichever column needs the longest."""
    from arch.bootstrap import optimal_block_length

    columns = varying_columns(influence)
    if len(columns) < 16 or not columns.size:  # Too short for the rule's pilot lags.
        return 2
    with np.errstate(all="ignore"):
        return int(np.ceil(np.nanmax([1.0, *optimal_block_length(columns)["stationary"]])))


def refit_each(estimates: Sequence[Estimate], batch: Array) -> Array:
    """Return the stacked coefficients on each resample; NaN where it leaves a fit undetermined."""
    return np.hstack([_refit(estimate, batch) for estimate in estimates])


def _refit(estimate: Estimate, batch: Array) -> Array:
    sample, solution = estimate.sample, estimate.solution
    if solution is None:
        draws = np.full((len(batch), len(estimate.params)), np.nan)
    else:
        draws = refit_batch(sample.quantile_problem, solution, batch)
    for k in np.flatnonzero(np.isnan(draws[:, 0])):
        if solution is not None or spans_design(estimate, batch[k]):
            refit = sample.fit(estimate.loss, start=estimate, counts=batch[k])
            if refit.solution is None or refit.solution._corner.identified:
                draws[k] = refit.params
    return draws


def spans_design(estimate: Estimate, counts: Array) -> bool:
    """Tell whether the rows of a resample determine every coefficient."""
    rows = estimate.sample.X[counts > 0] @ estimate.sample.transform
    return bool(np.linalg.eigvalsh(rows.T @ rows)[0] > 1e-12)


def bootstrap_pvalue(statistic: float, draws: Array, tolerance: float = 0.0) -> float:
    """Return the share of draws at or above the statistic, which counts as one of them.

    ``tolerance`` absorbs rounding where the null law has an atom. A draw that is NaN counts as above.
    """
    if np.isnan(statistic):
        return np.nan
    below = draws < statistic - tolerance - 1e-12 * abs(statistic)
    return float((1 + len(draws) - below.sum()) / (1 + len(draws)))


def bootstrap_critical_value(draws: Array, level: float) -> float:
    """Return the value above which :func:`bootstrap_pvalue` is at most ``level``; inf with too few draws."""
    allowed = int(level * (len(draws) + 1) + 1e-9)
    return float(np.partition(draws, -allowed)[-allowed]) if allowed else np.inf
