"""``select_tqar``: the order and delay of a self-exciting threshold autoregression."""

from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd

from qreg_ts.formula import Entity, Subset, Time, build_design
from qreg_ts.reporting.summary import Summary
from qreg_ts.support.checks import check_choice, check_count, check_number
from qreg_ts.support.parallel import Execution
from qreg_ts.support.spellings import explains_arguments
from qreg_ts.support.types import Array, Levels, Seed, Table
from qreg_ts.threshold.estimator import check_levels, tqar
from qreg_ts.threshold.results import ThresholdResults
from qreg_ts.threshold.solver.search import find_candidates, search
from qreg_ts.unit_root.series import as_table


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdSelection:
    """The outcome of :func:`select_tqar`.

    Attributes
    ----------
    order, delay : int
    criterion : str
    table : DataFrame
        For each (order, delay): the ``threshold``, its ``loss``, ``bic`` and ``gaic``, all on the same rows.
    nobs : int
        The number of those rows.
    best : ThresholdResults
        The chosen model, refitted on every row that its own order allows.
    """

    order: int
    delay: int
    criterion: str
    table: pd.DataFrame
    nobs: int
    best: ThresholdResults

    def summary(self) -> Summary:
        """Return the choice and the table behind it."""
        facts = {"Order": self.order, "Delay": self.delay, "Criterion": self.criterion.upper()}
        table = self.table.set_axis([f"order {order}, delay {delay}" for order, delay in self.table.index])
        return Summary("Threshold Model Selection", facts | {"Common rows": self.nobs}, {"": table})

    def __repr__(self) -> str:
        return f"<ThresholdSelection by {self.criterion.upper()}: order={self.order}, delay={self.delay}>"


@explains_arguments
def select_tqar(
    series: Table,
    max_order: int = 5,
    *,
    criterion: Literal["bic", "gaic"] = "bic",
    tau: Levels | None = None,
    trim: float = 0.1,
    time: Time = None,
    entity: Entity = None,
    subset: Subset = None,
    seed: Seed = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> ThresholdSelection:
    """Choose the order p and the delay d <= p of ``y ~ L(y, 1:p)`` with the threshold variable ``L(y, d)``.

    Every pair is fitted by the composite estimator on the same n rows, so the choice does not depend on the
    series' units. With K levels and ``s = loss / (n K)``, BIC is ``2 n log(s) + 2 (p + 1) log(n)`` and GAIC
    is ``n K log(s) + 4 (p + 1)``.

    Parameters
    ----------
    series : Series, array or DataFrame
        A table holds one column beside its dates and units.
    max_order : int
    criterion : {"bic", "gaic"}
        GAIC is the paper's. Its penalty does not grow with K, so with many levels it picks too many lags.
    tau, trim, time, entity, subset, seed, n_jobs, progress : optional
        As in :func:`tqar`.

    Returns
    -------
    ThresholdSelection

    Examples
    --------
    >>> from qreg_ts.simulation.zhang import threshold_series
    >>> select_tqar(threshold_series(1, 300, seed=0)["y"], max_order=3)
    <ThresholdSelection by BIC: order=1, delay=1>
    """
    check_choice(criterion, "criterion", ["bic", "gaic"])
    taus = check_levels(tau, "composite")
    trim, execution = check_number(trim, "trim", 0, 0.5), Execution(n_jobs, progress)
    data, y = as_table(series, time, entity)
    max_order = check_count(max_order, "max_order", 1, max(1, len(data) - 1))
    design = build_design(f"{y} ~ L({y}, 1:{max_order})", data, time=time, entity=entity, subset=subset)
    delays = range(1, max_order + 1)
    candidates = {d: find_candidates(design.X[:, d], max_order + 1, trim, design.names[d]) for d in delays}
    pairs = [(order, delay) for order in delays for delay in delays[:order]]
    fits = execution.map(
        partial(_fit, design.X, design.y, candidates, taus), pairs, "Selection", threads=True
    )

    table = pd.DataFrame(
        fits, pd.MultiIndex.from_tuples(pairs, names=["order", "delay"]), ["threshold", "loss"]
    )
    n, levels, n_params = len(design.y), len(taus or ()), 2 * (np.array(pairs)[:, 0] + 1)
    with np.errstate(divide="ignore"):  # A perfect fit scores minus infinity, and the smallest one wins.
        fit = n * np.log(table["loss"].to_numpy() / (n * levels))
    table["bic"], table["gaic"] = 2 * fit + n_params * np.log(n), levels * fit + 2 * n_params
    order, delay = pairs[table[criterion].argmin()]
    formula = f"{y} ~ L({y}, 1:{order})" if order > 1 else f"{y} ~ L({y}, 1)"
    best = tqar(
        formula,
        data,
        threshold=f"L({y}, {delay})",
        tau=taus,
        trim=trim,
        time=time,
        entity=entity,
        subset=subset,
        seed=seed,
        n_jobs=n_jobs,
        progress=progress,
    )
    return ThresholdSelection(order, delay, criterion, table, n, best)


def _fit(
    X: Array, y: Array, candidates: dict[int, Array], taus: list[float] | None, pair: tuple[int, int]
) -> tuple[float, float]:
    order, delay = pair
    profile = search(X[:, : order + 1], y, X[:, delay], candidates[delay], taus)
    return profile.estimate("composite"), profile.composite.min()
