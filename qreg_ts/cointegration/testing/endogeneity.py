"""Errors that are correlated with the innovations of integrated regressors: the test, and the correction.

Such errors leave the estimates consistent, but their limit is no longer mixed normal. Adding leads and lags
of the regressors' differences restores it (Saikkonen 1991; Saikkonen and Choi 2004; Xiao 2009).
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qreg_ts.cointegration.model.layout import Layout
from qreg_ts.cointegration.variance.linearisation import Linearisation
from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.evaluation import Evaluator
from qreg_ts.formula.restrictions import parse_restrictions
from qreg_ts.formula.values import Block
from qreg_ts.inference.long_run import long_run_sum
from qreg_ts.inference.sandwich import NoInferenceError, square_root
from qreg_ts.inference.wald import wald_test
from qreg_ts.solvers.whitening import DependentColumnsError, whitener
from qreg_ts.support.types import Array
from qreg_ts.unit_root.stationarity import may_be_integrated


def candidate_series(layout: Layout) -> dict[str, Array]:
    """Return the regressors that could be integrated, on every row of the data.

    Terms in the response's own past are left out: the leads of their differences would hold the response.
    """
    encoder = layout.design.encoder
    evaluator = Evaluator(layout.design.data, encoder.memory)
    own_past = {name for name in encoder.parsed.response.names() if max(encoder.lags.get(name, [0])) > 0}
    series: dict[str, Array] = {}
    for node in (*encoder.extra.values(), *encoder.parsed.factors):
        if node.names() and not node.names() & own_past:
            value, label = evaluator.column(node), evaluator.label(node)
            if isinstance(value, Block):
                series |= dict(zip(value.names(label), value.values.T, strict=True))
            elif isinstance(value, np.ndarray):
                series[label] = value
    return {name: np.where(np.isfinite(values), values, np.nan) for name, values in series.items()}


def integrated_series(layout: Layout, stated: Sequence[str] | None) -> dict[str, Array]:
    """Return the regressors that were stated to be integrated, or else those that ADF cannot clear."""
    series = candidate_series(layout)
    if stated is not None:
        return {name: series[name] for name in stated}
    return {name: values for name, values in series.items() if may_be_integrated(values[layout.design.rows])}


def check_integrated(given: Any, layout: Layout) -> list[str] | None:
    """Return the regressors that the user named, as the model spells them."""
    if given is None:
        return None
    if not isinstance(given, Iterable):
        raise InputError(f"integrated must be a list of regressors, not {given!r}.")
    names, found = list(candidate_series(layout)), []
    for name in [given] if isinstance(given, str) else given:
        try:
            (position,) = parse_restrictions(f"{name} = 0", names).matrix[0].nonzero()[0]
        except (InputError, ValueError):
            raise InputError(
                f"integrated names {name!r}, but must choose among the numeric regressors that are not lags "
                f"of the response: {names}."
            ) from None
        found.append(names[position])
    return list(dict.fromkeys(found))


def shifted_differences(design: Design, series: dict[str, Array], lags: Iterable[int]) -> dict[str, Array]:
    """Return each series' differences at each lag, on the rows used. They are NaN across a gap."""
    clock, lags = design.clock, list(lags)
    changes = {name: values - clock.shift(values, 1) for name, values in series.items()}
    return {
        f"L(d({name}), {lag})" if lag else f"d({name})": clock.shift(change, lag)[design.rows]
        for name, change in changes.items()
        for lag in lags
    }


def with_leads_and_lags(layout: Layout, series: dict[str, Array], order: int) -> Layout:
    """Add the differences from ``order`` leads to ``order`` lags, and drop the rows that lack them."""
    design = layout.design
    if not series:
        raise InputError(
            "leads_lags has nothing to correct: no regressor is integrated, by the ADF test or by "
            "`integrated`. Name the integrated ones with integrated=[...]."
        )
    added = (2 * order + 1) * len(series)
    if len(design.y) - 2 * order - 1 <= layout.n_free + added:
        raise InputError(
            f"leads_lags={order} adds {added:,} terms to {layout.n_free:,}, too many for {len(design.y):,} "
            "rows."
        )
    differences = shifted_differences(design, series, range(-order, order + 1))
    keep: Any = ~np.isnan(list(differences.values())).any(axis=0)
    if keep.sum() <= layout.n_free + added:
        raise InputError(f"Gaps leave only {keep.sum():,} rows with the differences for leads_lags={order}.")
    design = replace(
        design,
        **{name: _pick(getattr(design, name), keep) for name in ("X", "y", "offset", "weights", "rows")},
        extra={text: values[keep] for text, values in design.extra.items()},
        dropped=design.dropped._replace(lags=design.dropped.lags + int((~keep).sum())),
    )
    differences = {name: values[keep] for name, values in differences.items()}
    present = layout.linear_block(design.X, design.extra, [])
    return Layout(design, layout.terms, _new_columns(present, differences))


def _pick(values: Array | None, keep: Array) -> Any:
    return None if values is None else values[keep]


def _new_columns(present: Array, columns: dict[str, Array]) -> dict[str, Array]:
    """Leave out what is there already, as d(x) is beside x and L(x)."""
    try:
        whitener(np.column_stack([present, *columns.values()]))
    except DependentColumnsError as error:
        spanned = {group[-1] - present.shape[1] for group in error.groups}
        return {name: values for k, (name, values) in enumerate(columns.items()) if k not in spanned}
    return columns


def correlation_test(
    local: Linearisation, differences: dict[str, Array]
) -> tuple[float, float, tuple[int, float]]:
    """Return F, its p-value and its freedom, for the scores being uncorrelated with ``differences``.

    The long-run variance allows both to be serially correlated. The F law allows for its estimation (Sun
    2014).
    """
    known = ~np.isnan(list(differences.values())).any(axis=0)
    rows = local.rows[known]
    n, lags = len(rows), int(4 * (len(rows) / 100) ** (2 / 9))
    if n <= rows.shape[1] + len(differences):
        raise NoInferenceError("there are too few rows")
    new = _new_columns(
        rows, {name: (values * local.row_scale)[known] for name, values in differences.items()}
    )
    spare = 1.5 * (n - rows.shape[1]) / (lags + 1) - len(new) + 1
    if not new or spare < 3:
        raise NoInferenceError(
            "there are too few rows" if new else "the model already holds these differences"
        )
    columns = np.column_stack(list(new.values()))
    columns -= rows @ np.linalg.lstsq(rows, columns)[0]
    moments = columns @ whitener(columns) * local.signs[known, None]
    shrink = (spare + len(new) - 1) / spare
    root = square_root(shrink * long_run_sum(moments, lags))
    return *wald_test(moments.sum(axis=0), root, spare), (len(new), round(spare, 1))
