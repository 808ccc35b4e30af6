"""Turn score processes into a statistic and its p-value."""

from typing import Any

import numpy as np
import pandas as pd

from qreg_ts.breaks.gradient import PathBootstrap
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


def _peak(design: Design, path: Array) -> dict[str, Any]:
    process = pd.Series(path, design.dates, name="process")
    return {"statistic": float(path.max()), "process": process, "location": process.index[path.argmax()]}


def sq_test(design: Design, process: ScoreProcess, notes: tuple[str, ...]) -> BreakTestResult:
    sandwich, p = process.sandwich, len(process.units)
    assert isinstance(sandwich.loss, Quantile)
    peak = _peak(design, sq_path(process, sandwich.loss.tau))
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


def gradient_test(
    design: Design,
    processes: list[ScoreProcess],
    block_size: int | None,
    bandwidth: float | str | None,
    n_boot: int,
    seed: int,
    execution: Execution,
    notes: tuple[str, ...],
) -> BreakTestResult:
    if len(processes) > 1:
        processes = [process.at_unit_variance() for process in processes]
    scores = np.hstack([process.scores for process in processes])
    size = int(block_size or minimum_volatility(scores))
    widths = tuple(process.bandwidth(bandwidth) for process in processes)
    draws = PathBootstrap(processes, widths, size).draw(n_boot, seed, execution)
    peak = _peak(design, np.linalg.norm(scores.cumsum(axis=0), axis=1))
    details = {"Peak at": peak["location"], "Block size": size, "Draws": n_boot}
    if any(widths):
        details["Bandwidth"] = ", ".join(format_value(width) for width in widths if width)
    return BreakTestResult(
        **peak,
        pvalue=bootstrap_pvalue(peak["statistic"], draws),
        null=_NULL,
        method="Gradient test for structural change",
        distribution="block multiplier bootstrap",
        details=details,
        notes=notes,
        critical_values={level: bootstrap_critical_value(draws, level) for level in _LEVELS},
        block_size=size,
        bandwidth=widths if len(widths) > 1 else widths[0],
    )
