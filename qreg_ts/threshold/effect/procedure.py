"""The test for a threshold effect, from its options to its result."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.formula import Design
from qreg_ts.inference.resampling import bootstrap_pvalue, check_draws
from qreg_ts.solvers.growing.outliers import is_remote
from qreg_ts.support.checks import check_choice, check_count
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array
from qreg_ts.threshold.cautions import is_serially_correlated, tie_cautions
from qreg_ts.threshold.effect.process import FUNCTIONALS, EffectProcess, NullModel
from qreg_ts.threshold.effect.volatility import clustered_volatility
from qreg_ts.threshold.hypotheses import ThresholdTest
from qreg_ts.threshold.solver.regimes import Split

_FEWEST_BLOCKS = 10
_FUNCTIONALS_NOTE = (
    "The supremum has more power against a jump at one threshold, and the average against a gradual change. "
    "Choose one beforehand: taking the smaller p-value rejects too often."
)
_GARCH_NOTE = (
    "The errors' volatility clusters, which alone would bend the outer quantiles. It is therefore a "
    "regressor under the null, and the test asks whether a threshold adds to it. With volatility='none' the "
    "null is that each quantile is linear in the formula's terms alone."
)


def effect_test(
    design: Design,
    split: Split,
    candidates: Array,
    levels: pd.Index,
    *,
    method: str,
    functional: str,
    volatility: str,
    block_size: int | None,
    n_boot: int,
    seed: int,
    execution: Execution,
) -> ThresholdTest:
    """Test the linear model against the threshold model, at each level and by the maximum over them."""
    check_choice(method, "method", ["score", "wald"])
    chosen = FUNCTIONALS.index(check_choice(functional, "functional", FUNCTIONALS))
    check_choice(volatility, "volatility", ["garch", "none"])
    n_boot = check_draws(n_boot, 4 * len(levels))
    details: dict[str, object] = {}
    if block_size is not None:
        design.require_one_series("block_size")
        design.require_time_order("block_size")
        block_size = check_count(block_size, "block_size", 1, max(1, len(split.y) // _FEWEST_BLOCKS))
        details["Block size"] = block_size
    control = None
    # The mean is linear whatever the volatility, and its test is robust to it.
    if volatility == "garch" and split.taus is not None:
        design.require_one_series("The allowance for GARCH errors, which volatility='none' leaves out,")
        design.require_time_order("The allowance for GARCH errors")
        control = clustered_volatility(_mean_residuals(split))
        details["GARCH volatility"] = "none found" if control is None else "allowed for"

    null = NullModel.fit(split.X, split.y, split.u, candidates, split.taus, control)
    process = EffectProcess.score(null) if method == "score" else EffectProcess.wald(null, execution)
    cautions = _cautions(null, split, allows_for_dependence=block_size is not None)
    for caution in cautions:
        warn(caution, InferenceWarning)
    shuffles = split.taus is not None and block_size is None
    draw = process.permuted if shuffles else partial(process.multiplied, block_size or 1)
    batch = int(np.clip(2 * 10**6 // (len(split.y) * len(levels)), 16, 128))
    draws = execution.replicate(draw, n_boot, seed, "Threshold test", batch=batch, threads=True)

    overall = _with_pvalues(process.observed.max(axis=0), draws.max(axis=1), pd.Index(FUNCTIONALS))
    title = f"{functional.capitalize()}-{'Wald' if method == 'wald' else 'score'} test"
    return ThresholdTest(
        float(overall["statistic"].iloc[chosen]),
        float(overall["pvalue"].iloc[chosen]),
        "no threshold effect" if control is None else "no threshold effect beyond GARCH volatility",
        f"{title} (maximum over tau)" if len(levels) > 1 else title,
        distribution="permuted scores" if shuffles else "sign multipliers",
        details=details | {"Draws": n_boot, "Candidates": len(candidates)},
        notes=(_FUNCTIONALS_NOTE, *([] if control is None else [_GARCH_NOTE]), *cautions),
        table=_with_pvalues(process.observed[:, chosen], draws[:, :, chosen], levels),
        functionals=overall.rename_axis("functional"),
    )


def _with_pvalues(statistics: Array, draws: Array, index: pd.Index) -> pd.DataFrame:
    pvalues = [bootstrap_pvalue(*pair) for pair in zip(statistics, draws.T, strict=True)]
    return pd.DataFrame({"statistic": statistics, "pvalue": pvalues}, index)


def _mean_residuals(split: Split) -> Array:
    """Return residuals from the threshold model, so that a threshold does not pass for volatility.

    A remote value, such as a fill value, would be all that least squares and GARCH could see.
    """
    remote = is_remote(split.y) | np.any([is_remote(column) for column in split.X.T], axis=0)
    kept, resid = ~remote, np.zeros(len(split.y))
    resid[kept] = replace(split, X=split.X[kept], y=split.y[kept], u=split.u[kept], taus=None).by_row(
        "resid"
    )[:, 0]
    return resid


def _cautions(null: NullModel, split: Split, allows_for_dependence: bool) -> list[str]:
    cautions = tie_cautions([null.fits])
    # A threshold alone can correlate the null's scores, and volatility alone those of the threshold model.
    both = np.column_stack([fit.psi for fit in null.fits])[np.argsort(null.order)], split.by_row("psi")
    if not allows_for_dependence and all(is_serially_correlated(split.X, psi) for psi in both):
        cautions.append(
            "The scores are serially correlated, which can make this test reject a true null far too often. "
            "Add lags to the formula, or pass block_size."
        )
    return cautions
