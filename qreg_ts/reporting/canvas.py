"""The axes on which a plot is drawn, and the user's labels for its texts."""

from collections.abc import Iterable, Mapping, Sequence
from math import ceil
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.formula.term_names import match_term
from qreg_ts.reporting.escaping import escape_plot
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: One set of axes, or one for each panel.
Panels: TypeAlias = "Axes | Sequence[Axes] | Array | None"
#: The user's text in place of any default one: a term, an axis label or a legend entry.
Labels: TypeAlias = Mapping[str, str] | None

TAU = "τ"
_MOST_PANELS = 48


class Canvas:
    """The panels of one plot: the user's axes, or a new figure. ``size`` is that of a panel, in inches."""

    def __init__(
        self,
        count: int = 1,
        ax: Panels = None,
        labels: Labels = None,
        *,
        columns: int = 3,
        size: tuple[float, float] | None = None,
    ) -> None:
        if labels is not None and not isinstance(labels, Mapping):
            raise InputError(f"labels must be a dict from a plot's own text to yours, not {labels!r}.")
        self._labels, self._texts = dict(labels or {}), dict.fromkeys(["tau"])
        self.owns_figure = ax is None
        self.axes = _new_axes(count, columns, size) if ax is None else _given_axes(ax, count)
        figure = self.axes[0].figure
        self.figure: Figure = figure.figure  # A subfigure's is the whole figure.

    def text(self, default: object) -> str:
        """Return the user's label for a text, which may hold mathematics, or else the text, escaped."""
        name = str(default)
        self._texts[name] = None
        for key, label in self._labels.items():
            if match_term(key, [name]) or (key == "tau" and name == TAU):
                return str(label)
        return escape_plot(name)

    def allow(self, names: Iterable[str]) -> None:
        """Accept labels for terms that this plot leaves out, so that one dict can serve a whole paper."""
        self._texts |= dict.fromkeys(names)

    def label(self, panel: "Axes", *, x: object = None, y: object = None, title: object = None) -> None:
        """Label a panel's axes, and give it a title."""
        for default, setter in ((x, panel.set_xlabel), (y, panel.set_ylabel), (title, panel.set_title)):
            if default is not None:
                setter(self.text(default))

    def legend(self, panel: "Axes | None" = None) -> None:
        """Explain a panel's labelled lines and bands: below a figure of our own, or else inside the panel."""
        panel = panel or self.axes[0]
        handles, texts = panel.get_legend_handles_labels()
        if not self.owns_figure or self.figure.legends:
            panel.legend(handles, texts, frameon=False, fontsize="small")
            return
        room = self.figure.get_figwidth() / (0.6 + 0.075 * max(map(len, texts), default=0))
        columns = max(1, min(len(texts), int(room)))
        self.figure.legend(handles, texts, loc="outside lower center", ncols=columns, frameon=False)

    def finish(self) -> "Figure":
        """Return the figure, unless a label matched nothing."""
        unused = [key for key in self._labels if match_term(key, list(self._texts)) is None]
        if unused:
            if self.owns_figure:
                from matplotlib import pyplot

                pyplot.close(self.figure)
            raise InputError(f"labels has {unused}, but this plot's texts are {list(self._texts)}.")
        return self.figure


def _new_axes(count: int, columns: int, size: tuple[float, float] | None) -> list["Axes"]:
    from matplotlib import pyplot

    if count > _MOST_PANELS:
        raise InputError(f"A figure holds up to {_MOST_PANELS} panels, not {count}. Choose some with terms=.")
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    rows = ceil(count / columns)
    width, height = size or ((7.5, 4.2) if count == 1 else (3.6, 2.7))
    figure = pyplot.figure(figsize=(width * columns, height * rows + 0.3), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return axes


def _given_axes(ax: Panels, count: int) -> list["Axes"]:
    from matplotlib.axes import Axes

    axes = list(np.ravel(np.asarray(ax, dtype=object)))
    if not all(isinstance(panel, Axes) for panel in axes):
        raise InputError(f"ax must be matplotlib axes, or a list of them, not {type(ax).__name__}.")
    if len(axes) < count:
        raise InputError(
            f"This plot has {count} panels, but ax holds {len(axes)}. Give axes for each, or draw fewer."
        )
    return axes[:count]
