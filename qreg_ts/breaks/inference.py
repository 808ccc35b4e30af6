"""Turn score processes into a statistic and its p-value."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from qreg_ts.breaks.gradient import PathBootstrap, persistent_block_size
from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.breaks.results import BreakTestResult
from qreg_ts.breaks.subgradient import sq_critical_value, sq_path, sq_pvalue
from qreg_ts.formula import Design
from qreg_ts.inference.blocks import minimum_volatility
from qreg_ts.inference.long_run import serial_correlation_pvalue
from qreg_ts.inference.resampling import bootstrap_critical_value, bootstrap_pvalue
from qreg_ts.losses import Quantile
from qreg_ts.reporting.summary import format_value
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array

_LEVELS = (0.1, 0.05, 0.01)
_NULL = "constant coefficients"
# Units are blamed only if one direction of the regressors outweighs another by this much.
_UNEVEN_UNITS = 5.0


@dataclass(frozen=True)
class BootstrapOptions:
    """The user's choices for the gradient test. None leaves one to its rule."""

    block_size: int | Literal["mv"] | None
    bandwidth: float | str | None
    n_boot: int
    seed: int
    execution: Execution


def _peak(design: Design, path: Array) -> dict[str, Any]:
    process = pd.Series(path, design.dates, name="process")
    return {"statistic": float(path.max()), "process": process, "location": process.index[path.argmax()]}


def sq_test(design: Design, process: ScoreProcess) -> BreakTestResult:
    """Return Qu's test of one quantile fit."""
    sandwich, p = process.sandwich, len(process.units)
    assert isinstance(sandwich.loss, Quantile)
    peak = _peak(design, sq_path(process, sandwich.loss.tau))
    notes: tuple[str, ...] = ()
    if serial_correlation_pvalue(sandwich.scores, sandwich.psi) < 0.01:
        notes += (
            "The scores are serially correlated. A break can cause that, but so can dependent errors, and "
            "then this test rejects too often. Use method='gradient'.",
        )
    return BreakTestResult(
        **peak,
        pvalue=sq_pvalue(peak["statistic"], p),
        null=_NULL,
        method="SQ test for structural change",
        distribution=f"largest of {p} Kolmogorov variables",
        details={"Peak at": peak["location"]},
        notes=notes,
        critical_values={level: sq_critical_value(level, p) for level in _LEVELS},
    )


def _block_size(processes: list[ScoreProcess], given: int | Literal["mv"] | None) -> int:
    noise = np.hstack([process.noise @ process.units for process in processes])
    if given is None:
        return persistent_block_size(noise)
    return minimum_volatility(noise) if given == "mv" else int(given)


def gradient_test(
    design: Design, processes: list[ScoreProcess], options: BootstrapOptions
) -> BreakTestResult:
    """Return Wu and Zhou's test of one process, or of several stacked."""
    if len(processes) > 1:
        processes = [process.at_unit_variance() for process in processes]
    scores = np.hstack([process.scores for process in processes])
    size = _block_size(processes, options.block_size)
    widths = tuple(process.bandwidth(options.bandwidth) for process in processes)
    draws = PathBootstrap(processes, widths, size).draw(options.n_boot, options.seed, options.execution)
    peak = _peak(design, np.linalg.norm(scores.cumsum(axis=0), axis=1))
    details = {"Peak at": peak["location"], "Block size": size, "Draws": options.n_boot}
    if any(process.stretches > 1 for process in processes):
        details["Stretches centred"] = ", ".join(str(process.stretches) for process in processes)
    if any(widths):
        details["Bandwidth"] = ", ".join(format_value(width) for width in widths if width)
    return BreakTestResult(
        **peak,
        pvalue=bootstrap_pvalue(peak["statistic"], draws),
        null=_NULL,
        method="Gradient test for structural change",
        distribution="block multiplier bootstrap",
        details=details,
        critical_values={level: bootstrap_critical_value(draws, level) for level in _LEVELS},
        block_size=size,
        bandwidth=widths if len(widths) > 1 else widths[0],
    )


def gradient_tests(
    design: Design, processes: list[ScoreProcess], options: BootstrapOptions, is_standardized: bool
) -> tuple[BreakTestResult, list[str]]:
    """Return the test with its standardised form beside it, and the signs that it has missed a break."""
    centred, hidden = [process.with_clear_stretches() for process in processes], []
    resampled = centred if options.block_size is None else processes
    test = gradient_test(design, resampled, options)
    if resampled is not centred and test.pvalue > 0.05 and any(each.stretches > 1 for each in centred):
        hidden.append(
            "The scores clearly shift between stretches of time. With block_size given, the bootstrap takes "
            "that for dependence, and can miss even a large break. Leave block_size out."
        )
    if is_standardized:
        return test, hidden
    other = gradient_test(design, [process.standardized() for process in resampled], options)
    uneven = any(np.linalg.cond(process.units) > _UNEVEN_UNITS for process in processes)
    # The factor keeps two p-values on either side of 5% from counting as a disagreement.
    if uneven and other.pvalue <= 0.05 < test.pvalue and test.pvalue > 4 * other.pvalue:
        hidden.append(
            "The regressors' units may hide a break: this statistic all but ignores a regressor that varies "
            "little beside the others or beside its own mean. The standardised test has "
            f"p = {other.pvalue:.2g}. Use standardize=True."
        )
    return replace(test, standardized=other), hidden
