"""Solve on a pilot, then on the band of rows near its fit, and check the rest (Portnoy and Koenker 1997).

Only the pilot and the band are ever in one place. Each has of the order of n^(2/3) rows.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import sqrt

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.solvers.solution import LazySolution, Solution
from qreg_ts.solvers.streaming import tasks
from qreg_ts.solvers.streaming.pilots import Solver, from_even_pilot, from_leverage_pilot, try_fit
from qreg_ts.solvers.streaming.sources import Rows, Source
from qreg_ts.solvers.whitening import whitener
from qreg_ts.support.types import Array

# The band is this many standard errors of the pilot's fit wide. A row that crosses beyond it costs a pass.
_BAND_WIDTH = 9.0
# Each failure makes the pilot and the band this many times as large.
_GROWTH = 3
_MOST_REPAIRS = 8


def pilot_size(n: int, p: int) -> int:
    """Return the number of rows that balances the pilot's cost against the band's."""
    return int(1.5 * (n * sqrt(p)) ** (2 / 3))


def solve_in_passes(source: Source, tau: float, tilt: Array | None, solve: Solver) -> LazySolution | None:
    """Return the exact fit, or None if it would take a band of most of the rows."""
    size, width, transform = pilot_size(source.n, source.p), _BAND_WIDTH, None
    while True:
        spread = sqrt(tau * (1 - tau) * source.p / size) + source.p / size
        if width * spread > 0.6 or 2 * size > source.n:
            return None
        if transform is None:
            splitter = from_even_pilot(source, size, width * spread, tau, tilt, solve)
        else:
            splitter = from_leverage_pilot(source, size, width * spread, tau, tilt, solve, transform)
        found = None if splitter is None else _solve_band(source, splitter, tilt, solve)
        if found is not None:
            return found
        if transform is None:
            # The likely cause is that a few rows count for much, as with a rare dummy or a heavy tail.
            transform = whitener(np.vstack(source.map(tasks.triangle)))
        else:
            size, width = _GROWTH * size, _GROWTH * width


def _solve_band(
    source: Source, splitter: tasks.Splitter, tilt: Array | None, solve: Solver
) -> LazySolution | None:
    """Solve the band, and let it take in the few rows that cross. None if they are many."""
    splits = source.map(splitter)
    band, balance = Rows.join([each.band for each in splits]), sum(each.balance for each in splits)
    outside = np.sum([each.score for each in splits], axis=0) + (0.0 if tilt is None else tilt)
    del splits
    start, joined = None, np.empty(0, np.int64)
    for _ in range(_MOST_REPAIRS):
        fit = try_fit(solve, band, splitter.tau, outside, start) if 4 * len(band.y) < 3 * source.n else None
        if fit is None:
            return None
        # The sum of all the other rows' scores adds its rounding to the duals.
        corner = replace(
            fit._corner, tolerance=np.maximum(fit._corner.tolerance, min(1e-12 * source.n, 1e-6))
        )
        fit = Solution(fit.params, fit.objective, fit.dual, fit.resid, splitter.tau, corner)
        positions, on_fit = band.positions, fit.resid == 0
        checker = tasks.Checker(
            splitter, joined, fit.params, corner.matrix, positions[on_fit], fit.dual[on_fit], not fit.unique
        )
        checks = source.map(checker)
        if sum(each.balance for each in checks) != balance:
            raise InputError("The data changed between two passes. Seed what generates it, or persist() it.")
        count = sum(len(each.wrong.y) for each in checks)
        if not count:
            return _solution(fit, positions, checks, partial(source.by_row, checker.by_row))
        if 2 * count > len(band.y):
            return None
        wrong, duals = (
            Rows.join([each.wrong for each in checks]),
            np.concatenate([each.wrong_duals for each in checks]),
        )
        outside = outside - (duals if wrong.weights is None else duals * wrong.weights) @ wrong.X
        band, joined = Rows.join([band, wrong]), np.union1d(joined, wrong.positions)
        band = band.take(band.positions.argsort(kind="stable"))
        basis = band.positions.searchsorted(positions[corner.basis])
        start = replace(fit, _corner=replace(corner, basis=basis))
    return None


def _solution(
    fit: Solution, positions: Array, checks: list[tasks.Check], by_row: Callable[[], Array]
) -> LazySolution:
    """Extend the fit to the band, whose rows are at ``positions``, to all the rows."""
    tied = np.vstack([each.tied for each in checks])
    corner = replace(
        fit._corner,
        basis=positions[fit._corner.basis],
        tied=np.vstack([fit._corner.tied, tied[:, :-1]]),
        tied_side=np.append(fit._corner.tied_side, tied[:, -1]),
    )
    objective = fit.objective + sum(each.loss for each in checks)
    return LazySolution(fit.params, objective, fit._tau, corner, by_row)
