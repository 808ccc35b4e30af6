"""What the tests of a threshold model return, and the test for a common threshold."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.inference.resampling import bootstrap_pvalue, check_draws
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.threshold.cautions import is_serially_correlated, tie_cautions
from qreg_ts.threshold.intervals import LikelihoodRatio, critical_value, searches_per_batch
from qreg_ts.threshold.sampling import ConditionalLaw
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import Profile, search

_DRAWS_PER_THRESHOLD = 5


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdTest(TestResult):
    """A test over all the quantile levels of a threshold model, with each level's part in it.

    Attributes
    ----------
    table : DataFrame
        One row for each level. A test for a threshold effect gives its ``statistic`` and ``pvalue``. A test
        for a common threshold gives its own ``threshold``, and the ``excess`` loss at the common one.
    functionals : DataFrame or None
        For a threshold effect, the ``statistic`` and ``pvalue`` of both ``"ave"`` and ``"sup"``, from the
        same draws.
    """

    table: pd.DataFrame = field(kw_only=True)
    functionals: pd.DataFrame | None = field(default=None, kw_only=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {} if self.functionals is None else {"Both functionals": self.functionals}
        if len(self.table) > 1:
            tables["By level"] = self.table
        return tables


def common_test(
    split: Split, profile: Profile, levels: pd.Index, n_boot: int, seed: int, execution: Execution
) -> ThresholdTest:
    """Test that the levels share a threshold. ``split`` is the composite fit."""
    if split.taus is None or len(split.taus) < 2:
        raise InputError(
            "A test for a common threshold needs a quantile fit with at least two levels of tau."
        )
    n_boot, statistic = check_draws(n_boot), profile.disagreement
    cautions = tie_cautions([regime.estimates for regime in split.regimes])
    if is_serially_correlated(split.X, split.by_row("psi")):
        cautions.append(
            "The scores are serially correlated, as when lags are missing or volatility clusters. The "
            "bootstrap assumes that they are not, so its p-value may be too small."
        )
    for caution in cautions:
        warn(caution, InferenceWarning)
    pvalue = 1.0  # No draw can fall below a statistic of zero.
    if statistic > 0:
        # The jump is largest at the estimate, by construction. Draws from there alone would pin the
        # threshold down better than the data does, and the test would reject too often.
        kept = profile.candidates[LikelihoodRatio.of(split, profile).ratios <= critical_value(0.05)]
        plausible = kept if kept.size else np.array([split.threshold])
        draw = partial(_null_disagreements, split, split.taus, profile.candidates, plausible)
        batch = min(searches_per_batch(split), _DRAWS_PER_THRESHOLD)
        draws = execution.replicate(draw, n_boot, seed, "Common-threshold test", batch=batch, threads=True)
        pvalue = bootstrap_pvalue(statistic, draws)
    excess = profile.losses[profile.composite.argmin()] - profile.losses.min(axis=0)
    return ThresholdTest(
        statistic,
        pvalue,
        "one threshold at every tau",
        "Likelihood-ratio test",
        distribution="bootstrap under the null",
        details={"Common threshold": split.threshold, "Draws": n_boot},
        notes=tuple(cautions),
        table=pd.DataFrame({"threshold": profile.thresholds, "excess": excess}, index=levels),
    )


def _null_disagreements(
    split: Split,
    taus: Sequence[float],
    candidates: Array,
    plausible: Array,
    rng: np.random.Generator,
    size: int,
) -> Array:
    X, u, law = split.X, split.u, ConditionalLaw.of(replace(split, threshold=float(rng.choice(plausible))))
    return np.array([search(X, law.draw(X, u, rng), u, candidates, taus).disagreement for _ in range(size)])
