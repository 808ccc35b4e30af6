"""The number of breaks, chosen by testing each regime for one more."""

from itertools import pairwise
from typing import NamedTuple

from qreg_ts.breaks.inference import BootstrapOptions, gradient_test
from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.breaks.stretches import clearly_shifts
from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.inference.sandwich import NoInferenceError
from qreg_ts.segments.regimes import stretch_of
from qreg_ts.segments.search import Search
from qreg_ts.solvers.estimation import Sample
from qreg_ts.solvers.growing.prefixes import independent_columns
from qreg_ts.support.seeds import fix_seed, generator

LEVEL = 0.05
# A close call is made again with more draws, so that the number of breaks seldom depends on the seed.
_DRAWS, _CLOSE_DRAWS, _CLOSE = 999, 9999, (0.4 * LEVEL, 1.6 * LEVEL)


class Step(NamedTuple):
    """The evidence for more breaks than a partition has."""

    pvalue: float
    clearly_shifts: bool

    @property
    def finds_more(self) -> bool:
        return self.pvalue <= LEVEL or self.clearly_shifts


def choose_edges(design: Design, search: Search, most: int, seed: int) -> tuple[list[int], list[Step]]:
    """Add breaks until no regime shows another, and return the edges and the evidence at each step.

    The dates are found afresh at each step.
    """
    steps: list[Step] = []
    for count in range(most + 1):
        edges = search.best_edges(count)
        divisible = [(start, stop) for start, stop in pairwise(edges) if stop - start >= 2 * search.shortest]
        if not divisible:
            break
        try:
            steps.append(_look_for_more([stretch_of(design, *each) for each in divisible], search, seed))
        except NoInferenceError as reason:
            raise InputError(f"The number of breaks cannot be chosen: {reason}. Give n_breaks.") from None
        if not steps[-1].finds_more:
            break
    return edges, steps


def _look_for_more(regimes: list[Design], search: Search, seed: int) -> Step:
    """Run the standardised gradient test in each regime, with Sidak's correction for their number."""
    tested = [(regime, processes) for regime in regimes if (processes := _processes(regime, search.taus))]
    for draws in (_DRAWS, _CLOSE_DRAWS):
        least = 1.0
        for regime, processes in tested:
            stream = fix_seed(generator(seed, int(regime.rows[0])))
            options = BootstrapOptions(None, None, draws, stream, search.execution)
            least = min(least, gradient_test(regime, processes, options).pvalue)
        pvalue = 1 - (1 - least) ** len(tested) if tested else 1.0
        if not _CLOSE[0] < pvalue < _CLOSE[1]:
            break
    fits = [process.sandwich for _, processes in tested for process in processes]
    shifts = (clearly_shifts(fit.scores, fit.rows, fit.resid, search.shortest, len(fits)) for fit in fits)
    return Step(pvalue, any(shifts))


def _processes(regime: Design, taus: list[float]) -> list[ScoreProcess]:
    """Return each level's standardised score process, or none if the regime is fitted perfectly."""
    # A regressor may be constant in a regime on the way, though not in one of the final partition.
    sample = Sample(regime.X[:, independent_columns(regime.X)], regime.y)
    estimates = sample.fit_quantiles(taus) if sample.X.size else []
    if not any(estimate.resid.any() for estimate in estimates):
        return []
    return [ScoreProcess.of(each, signs=False, standardize=True).with_clear_stretches() for each in estimates]
