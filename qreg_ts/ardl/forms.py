"""The error-correction parameters as ratios of linear forms in the regression's coefficients.

A form has an entry for each coefficient, and a constant last. Since the ratios share their denominators, a
linear hypothesis on them is linear in the coefficients too, and the fit's own test applies.
"""

from collections.abc import Sequence

import numpy as np

from qreg_ts.ardl.layout import Layout
from qreg_ts.support.types import Array

ADJUSTMENT = "adjustment"
#: A numerator and a denominator.
Ratio = tuple[Array, Array]


def long_run_forms(layout: Layout, names: Sequence[str]) -> dict[str, Ratio]:
    """Return each regressor's coefficient over one less the sum of the lags'."""
    unit = np.eye(len(names) + 1)
    return {names[k]: (unit[k], unit[-1] - unit[layout.lags].sum(axis=0)) for k in layout.levels}


def adjustment_forms(layout: Layout, names: Sequence[str]) -> dict[str, Ratio]:
    """Return the sum of the lags' coefficients, less one."""
    unit = np.eye(len(names) + 1)
    return {ADJUSTMENT: (unit[layout.lags].sum(axis=0) - unit[-1], unit[-1])}


def error_correction_forms(layout: Layout, names: Sequence[str]) -> dict[str, Ratio]:
    """Return the parameters of the response's change, with last period's distance from equilibrium in it."""
    unit = np.eye(len(names) + 1)
    short_run = {
        f"L(d({layout.response}), {lag})": -unit[layout.lags[lag:]].sum(axis=0) for lag in range(1, layout.p)
    }
    for text, level, changes in zip(layout.regressors, layout.levels, layout.changes, strict=True):
        # The current level is last period's, which the equilibrium holds, plus the current change.
        short_run[names[changes[0]] if layout.q else f"d({text})"] = unit[level] + unit[changes[:1]].sum(
            axis=0
        )
        short_run |= {names[k]: unit[k] for k in changes[1:]}
    short_run |= {names[k]: unit[k] for k in [0, *range(layout.n_dynamic, len(names))]}
    long_run = {f"long run: {name}": ratio for name, ratio in long_run_forms(layout, names).items()}
    linear = {name: (form, unit[-1]) for name, form in short_run.items()}
    return adjustment_forms(layout, names) | long_run | linear


def as_linear(ratios: Sequence[Ratio], matrix: Array, bound: Array) -> tuple[Array, Array] | None:
    """Restate ``matrix @ ratios = bound`` on the coefficients. None if a row mixes denominators."""
    tops, bottoms = (np.array(part) for part in zip(*ratios, strict=True))
    forms = []
    for row, value in zip(matrix, bound, strict=True):
        involved = bottoms[row != 0]
        if (involved != involved[0]).any():
            return None
        forms.append(row @ tops - value * involved[0])
    return np.array(forms)[:, :-1], -np.array(forms)[:, -1]
