"""A lasso's coefficients, and the criterion that chose among them, against the penalty."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.lasso.fitting import Chosen
from qreg_ts.lasso.solver.problem import spreads
from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.plots import choose_terms
from qreg_ts.support.types import TermNames

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ["C0", "C1", "C2", "C3", "C4", "C5", "C6", "C8", "C9"]  # All but the grey.
_CRITERIA = {"bic": "BIC", "cv": "Mean check loss of the forecasts"}


def plot_penalties(
    levels: Sequence[Chosen], kind: str, terms: TermNames | None, ax: Panels, labels: Labels
) -> "Figure":
    """Draw the ``"path"`` or the ``"criterion"``, with a panel for each level."""
    model = levels[0].model
    if kind == "criterion" and levels[0].criterion is None:
        raise InputError("No criterion chose this fit's penalty. Leave alpha out, with select='bic' or 'cv'.")
    named = _named(levels, terms)
    canvas = Canvas(len(levels), ax, labels)
    canvas.allow(model.design.names)
    for panel, level in zip(canvas.axes, levels, strict=True):
        if level.criterion is not None and kind == "criterion":
            panel.plot(level.path.alphas, level.criterion, marker="o", ms=3)
        else:
            _draw_path(canvas, panel, level, named, with_others=terms is None)
        panel.axvline(level.solution.alpha, color="0.2", ls="--", lw=1, label=canvas.text("This fit"))
        panel.set_xscale("log")
        if not panel.xaxis_inverted():
            panel.invert_xaxis()
        height = "Effect of one s.d." if kind == "path" else _CRITERIA[model.select]
        canvas.label(panel, x="Penalty alpha", y=height, title=f"{TAU} = {level.tau:g}")
    canvas.legend()
    return canvas.finish()


def _named(levels: Sequence[Chosen], terms: TermNames | None) -> list[int]:
    """Return the terms that get a colour: those asked for, or else the largest that were selected."""
    model, names = levels[0].model, levels[0].model.design.names
    if terms is not None:
        return [names.index(name) for name in choose_terms(names, terms)]
    sizes = np.max([np.abs(level.solution.params) for level in levels], axis=0)
    sizes *= spreads(model.design.X, model.design.weights) * ~model.free
    return [j for j in np.argsort(-sizes)[: len(_COLOURS)].tolist() if sizes[j] > 0]


def _draw_path(canvas: Canvas, panel: "Axes", level: Chosen, named: list[int], with_others: bool) -> None:
    design, path = level.model.design, level.path
    effects = path.params * spreads(design.X, design.weights)
    others = np.setdiff1d(np.flatnonzero(effects.any(axis=0) & ~level.model.free), named)
    panel.axhline(0, color="0.4", lw=0.7)
    for k, j in enumerate(named):
        colour, label = _COLOURS[k % len(_COLOURS)], canvas.text(design.names[j])
        panel.plot(path.alphas, effects[:, j], color=colour, zorder=3, label=label)
    if with_others and others.size:
        lines = panel.plot(path.alphas, effects[:, others], color="0.75", lw=0.7)
        lines[0].set_label(canvas.text("Other penalised terms"))
