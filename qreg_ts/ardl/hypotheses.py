"""The test of no long-run relation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from qreg_ts.ardl.layout import Layout
from qreg_ts.ardl.null import NoRelation
from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.formula import Design
from qreg_ts.inference.resampling import bootstrap_critical_value, bootstrap_pvalue, check_draws
from qreg_ts.reporting.hypothesis import TestResult
from qreg_ts.support.checks import list_some
from qreg_ts.support.parallel import Execution
from qreg_ts.unit_root.inference import batch_size
from qreg_ts.unit_root.statistic import t_ratios
from qreg_ts.unit_root.summary import masking_caution

_READING = (
    "The statistic is the t ratio of the speed of adjustment; over several levels, the most negative. A "
    "response that is stationary by itself rejects too, so a relation also needs a long-run coefficient that "
    "is not zero."
)


@dataclass(frozen=True, eq=False, repr=False)
class CointegrationTest(TestResult):
    """A test of no long-run relation at any level, with each level's own.

    Attributes
    ----------
    table : DataFrame
        For each level: the ``statistic``, its ``critical`` value at 5%, and its ``pvalue``.
    """

    table: pd.DataFrame = field(kw_only=True)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"By tau": self.table}


def cointegration_test(
    design: Design,
    layout: Layout,
    taus: Sequence[float],
    n_boot: int,
    seed: int,
    execution: Execution,
    *,
    shows_overall: bool = True,
) -> CointegrationTest:
    """Compare the adjustment's t ratio at each level with its draws under the null.

    A caller that reads only the levels' own tests passes ``shows_overall=False``, and gets no warning that
    the overall one is weak.
    """
    n_boot, columns = check_draws(n_boot, len(taus)), layout.columns(design)
    X, null = columns.regressors(), NoRelation.fit(columns, design.periods)
    observed = t_ratios(X[None], columns.change[None], taus)[0][0]
    draw, batch = partial(null.statistics, taus), batch_size(X.size)
    draws = execution.replicate(draw, n_boot, seed, "Cointegration test", batch=batch, threads=True)
    # A draw whose quantiles are tied counts as extreme.
    evidence, defined, notes = np.where(np.isnan(draws), np.inf, -draws), ~np.isnan(observed), [_READING]
    if not defined.all():
        notes.append(
            f"The residuals are tied at tau = {list_some(np.array(taus)[~defined])}, so there is no "
            "statistic there, and the overall test leaves those levels out."
        )
        warn(notes[-1], InferenceWarning)
    table = {
        "statistic": observed,
        "critical": [-bootstrap_critical_value(each, 0.05) for each in evidence.T],
        "pvalue": [
            bootstrap_pvalue(-each, column) for each, column in zip(observed, evidence.T, strict=True)
        ],
    }
    least = float(observed[defined].min()) if defined.any() else np.nan
    pvalue = bootstrap_pvalue(-least, evidence[:, defined].max(axis=1, initial=-np.inf))
    if shows_overall:
        for caution in masking_caution(pvalue, np.array(taus)[defined], draws[:, defined]):
            notes.append(caution)
            warn(caution, InferenceWarning)
    return CointegrationTest(
        least,
        pvalue,
        "no long-run relation",
        "Quantile Cointegration Test",
        distribution="bootstrap",
        details={"Order (p, q)": f"({layout.p}, {layout.q})", "Draws": n_boot},
        notes=tuple(notes),
        table=pd.DataFrame(table, pd.Index(taus, name="tau")),
    )
