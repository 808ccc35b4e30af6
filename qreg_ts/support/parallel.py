"""The one map behind bootstraps, backtests and Monte Carlo studies."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.support.checks import check_flag
from qreg_ts.support.seeds import fix_seed, generator
from qreg_ts.support.types import Seed

Item = TypeVar("Item")
Output = TypeVar("Output")

_QUIET_SECONDS = 2.0


@dataclass(frozen=True)
class Execution:
    """The user's ``n_jobs`` and ``progress``, checked once and passed down together.

    ``n_jobs=None`` follows an enclosing ``joblib.parallel_config``, and is otherwise one job.
    ``progress=None`` shows a bar after two seconds, in a terminal or notebook only.
    """

    n_jobs: int | None = None
    progress: bool | None = None

    def __post_init__(self) -> None:
        jobs = self.n_jobs
        if jobs is not None and (isinstance(jobs, bool) or not isinstance(jobs, Integral) or jobs == 0):
            raise InputError(f"n_jobs must be a positive integer, -1 for all cores, or None, not {jobs!r}.")
        if self.progress is not None:
            check_flag(self.progress, "progress")

    def map(
        self, function: Callable[[Item], Output], items: Sequence[Item], label: str, *, threads: bool = False
    ) -> list[Output]:
        """Apply ``function`` to each item, in order. ``threads`` suits work that releases the GIL."""
        outputs: Iterable[Output]
        # Without joblib loaded nobody has configured a back end, and its import can be spared.
        if self.n_jobs == 1 or (self.n_jobs is None and "joblib" not in sys.modules):
            outputs = map(function, items)
        else:
            from joblib import Parallel, delayed

            pool = Parallel(self.n_jobs, prefer="threads" if threads else None, return_as="generator")
            outputs = pool(delayed(function)(item) for item in items)
        return list(self.track(outputs, len(items), label))

    def replicate(
        self,
        draw: Callable[[np.random.Generator, int], Any],
        count: int,
        seed: Seed,
        label: str,
        *,
        batch: int = 50,
        threads: bool = False,
    ) -> Any:
        """Stack ``draw(rng, size)`` over batches until there are ``count`` replicates.

        Each batch has its own stream, so the numbers depend on the seed and never on ``n_jobs``.
        """
        task = partial(_draw_batch, draw, fix_seed(seed), count, batch)
        return np.concatenate(self.map(task, range(0, count, batch), label, threads=threads))

    def track(self, items: Iterable[Item], total: int, label: str) -> Iterable[Item]:
        """Wrap a sequential loop in the progress bar."""
        if self.progress is False or (self.progress is None and not _is_interactive()):
            return items
        from tqdm import tqdm

        return tqdm(items, desc=label, total=total, delay=0 if self.progress else _QUIET_SECONDS, leave=False)


def _draw_batch(
    draw: Callable[[np.random.Generator, int], Any], seed: int, count: int, batch: int, first: int
) -> Any:
    return draw(generator(seed, first // batch), min(batch, count - first))


def _is_interactive() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
