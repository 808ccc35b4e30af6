"""The tests for a threshold effect and for a common threshold, and what they return."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, InputError, warn
from qreg_ts.formula import Design
from qreg_ts.inference.resampling import bootstrap_pvalue, check_draws
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.support.checks import check_choice, check_count
from qreg_ts.support.parallel import Execution
from qreg_ts.support.seeds import fix_seed
from qreg_ts.support.types import Array, Seed
from qreg_ts.threshold.cautions import is_serially_correlated, tie_cautions
from qreg_ts.threshold.effect import FUNCTIONALS, ScoreProcess
from qreg_ts.threshold.intervals import LikelihoodRatio, critical_value, searches_per_batch
from qreg_ts.threshold.sampling import ConditionalLaw
from qreg_ts.threshold.solver.regimes import Split
from qreg_ts.threshold.solver.search import Profile, search
from qreg_ts.threshold.volatility import clustered_volatility

_FEWEST_BLOCKS = 10
_DRAWS_PER_THRESHOLD = 5


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdTest(TestResult):
    """A test over all the quantile levels of a threshold model, with each level's part in it.

    Attributes
    ----------
    table : DataFrame
        One row for each level. A test for a threshold effect gives its ``statistic`` and ``pvalue``. A test
        for a common threshold gives its own ``threshold``, and the ``excess`` loss at the common one.
    """

    table: pd.DataFrame = field(kw_only=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"": self.table} if len(self.table) > 1 else {}


def effect_test(
    design: Design,
    split: Split,
    profile: Profile,
    levels: pd.Index,
    functional: str,
    volatility: str,
    block_size: int | None,
    n_boot: int,
    seed: Seed,
    execution: Execution,
) -> ThresholdTest:
    """Test the linear model against the threshold model, at each level and by the maximum over them."""
    column = FUNCTIONALS.index(check_choice(functional, "functional", FUNCTIONALS))
    check_choice(volatility, "volatility", ["garch", "none"])
    n_boot, seed = check_draws(n_boot, 4 * len(levels)), fix_seed(seed)
    details: dict[str, object] = {}
    control, notes = None, []
    if block_size is not None:
        design.require_time_order("block_size")
        block_size = check_count(block_size, "block_size", 1, max(1, len(split.y) // _FEWEST_BLOCKS))
        details["Block size"] = block_size
    # The mean is linear whatever the volatility, and its test is robust to it.
    if volatility == "garch" and split.taus is not None:
        design.require_time_order("The allowance for GARCH errors")
        # Residuals from the threshold model, so that a threshold in the mean does not pass for volatility.
        control = clustered_volatility(replace(split, taus=None).by_row("resid")[:, 0])
        details["GARCH volatility"] = "none found" if control is None else "allowed for"
    process = ScoreProcess.fit(split.X, split.y, split.u, profile.candidates, split.taus, control)
    cautions = list(process.cautions)
    # A threshold alone can correlate the null's scores, and volatility alone those of the threshold model.
    both = process.scores.T[np.argsort(process.order)], split.by_row("psi")
    if block_size is None and all(is_serially_correlated(split.X, psi) for psi in both):
        cautions.append(
            "The scores are serially correlated, which can make this test reject a true null far too often. "
            "Add lags to the formula, or pass block_size."
        )
    for caution in cautions:
        warn(caution, InferenceWarning)
    if control is not None:
        notes.append(
            "The errors' volatility clusters, which alone would bend the outer quantiles. It is therefore a "
            "regressor under the null, and the test asks whether a threshold adds to it. With "
            "volatility='none' the null is that each quantile is linear in the formula's terms alone."
        )
    batch = int(np.clip(2 * 10**6 // (len(split.y) * len(levels)), 16, 128))
    shuffles = split.taus is not None and block_size is None
    draw = process.permuted if shuffles else partial(process.multiplied, block_size or 1)
    draws = execution.replicate(draw, n_boot, seed, "Threshold test", batch=batch, threads=True)
    observed, draws = process.observed()[:, column], draws[:, :, column]
    pvalues = [bootstrap_pvalue(*pair) for pair in zip(observed, draws.T, strict=True)]
    return ThresholdTest(
        float(observed.max()),
        bootstrap_pvalue(observed.max(), draws.max(axis=1)),
        "no threshold effect" + " beyond GARCH volatility" * (control is not None),
        f"{functional.capitalize()}-score test" + " (maximum over tau)" * (len(levels) > 1),
        distribution="permuted scores" if shuffles else "sign multipliers",
        details=details | {"Draws": n_boot, "Candidates": len(profile.candidates)},
        notes=(*notes, *cautions),
        table=pd.DataFrame({"statistic": observed, "pvalue": pvalues}, index=levels),
    )


def common_test(
    split: Split, profile: Profile, levels: pd.Index, n_boot: int, seed: Seed, execution: Execution
) -> ThresholdTest:
    """Test that the levels share a threshold. ``split`` is the composite fit."""
    if split.taus is None or len(split.taus) < 2:
        raise InputError(
            "A test for a common threshold needs a quantile fit with at least two levels of tau."
        )
    n_boot, seed, statistic = check_draws(n_boot), fix_seed(seed), profile.disagreement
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
