"""The figures that several families draw."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula.restrictions import match_term
from qreg_ts.reporting.escaping import escape_plot
from qreg_ts.support.types import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 48


def panels(
    count: int = 1, *, columns: int = 3, size: tuple[float, float] | None = None
) -> tuple["Figure", list[Any]]:
    """Return a new figure and its ``count`` axes. ``size`` is that of one panel, in inches."""
    from matplotlib import pyplot

    if count > _MOST_PANELS:
        raise InputError(f"A figure holds up to {_MOST_PANELS} panels, not {count}. Choose some with terms=.")
    columns = 2 if count == 4 and columns == 3 else min(columns, count)
    rows = ceil(count / columns)
    width, height = size or ((7.5, 4.2) if count == 1 else (3.6, 2.7))
    figure = pyplot.figure(figsize=(width * columns, height * rows), layout="constrained")
    axes = [figure.add_subplot(rows, columns, k + 1) for k in range(count)]
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plottable(index: pd.Index) -> Any:
    """Return an index as values for a horizontal axis: its own if they are dates or rise, else positions."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    is_usable = index.dtype.kind == "M" or (index.dtype.kind in "iuf" and index.is_monotonic_increasing)
    return index if is_usable else np.arange(len(index))


def shorten_dates(panel: Any, x: Any) -> None:
    """Label an axis of dates briefly, so that the labels do not overlap."""
    from matplotlib.dates import ConciseDateFormatter

    if x.dtype.kind == "M":
        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))


def choose_terms(available: Sequence[str], terms: str | Sequence[str] | None) -> list[str]:
    """Return the terms that were asked for, or all of them."""
    chosen = list(available) if terms is None else [terms] if isinstance(terms, str) else list(terms)
    unknown = [term for term in chosen if match_term(term, available) is None]
    if unknown or not chosen:
        raise InputError(f"terms must be among {list(available)}, not {unknown}.")
    return [match_term(term, available) or term for term in chosen]


def plot_paths(tables: Mapping[str, pd.DataFrame], terms: str | Sequence[str] | None = None) -> "Figure":
    """Draw each term's coefficient against tau, with its band. Each tidy table gives one labelled path."""
    chosen = choose_terms(list(dict.fromkeys(next(iter(tables.values()))["term"])), terms)
    figure, axes = panels(len(chosen))
    for panel, term in zip(axes, chosen, strict=True):
        for number, (label, table) in enumerate(tables.items()):
            path = table[table["term"] == term].sort_values("tau")
            style = {"color": f"C{number}", "marker": "o" if len(path) < 25 else "", "markersize": 3}
            panel.plot(path["tau"], path["estimate"], label=escape_plot(label), **style)
            if "conf_low" in path:
                panel.fill_between(
                    path["tau"], path["conf_low"], path["conf_high"], color=f"C{number}", alpha=0.2, lw=0
                )
        low, high = panel.get_ylim()
        if low < 0 < high:
            panel.axhline(0, color="0.4", lw=0.7)
        panel.set(title=escape_plot(term), xlabel=r"$\tau$")
    if len(tables) > 1:
        axes[0].legend(frameon=False)
    return figure


def plot_fitted(x: Any, y: Array, fitted: Mapping[str, Array], x_label: object, y_label: object) -> "Figure":
    """Draw labelled fitted values over the data."""
    from matplotlib import colormaps

    figure, (panel,) = panels()
    order = np.argsort(x, kind="stable")
    panel.plot(x, y, ".", color="0.45", markersize=2.5, zorder=3, rasterized=len(y) > 5000)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(fitted))) if len(fitted) > 1 else ["C0"]
    for number, ((label, values), colour) in enumerate(zip(fitted.items(), colours, strict=True)):
        in_legend = number % ceil(len(fitted) / 9) == 0
        panel.plot(
            x[order],
            values[order],
            color=colour,
            lw=1 if len(y) < 400 else 0.6,
            label=escape_plot(label) if in_legend else None,
        )
    panel.set(xlabel=escape_plot(x_label), ylabel=escape_plot(y_label))
    shorten_dates(panel, x)
    figure.legend(loc="outside right upper", frameon=False, reverse=True)
    return figure
