"""The figures that several families draw."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qreg_ts.errors import InputError
from qreg_ts.formula import Design
from qreg_ts.formula.term_names import match_term
from qreg_ts.reporting.canvas import TAU, Canvas, Labels, Panels
from qreg_ts.reporting.terms import find_terms
from qreg_ts.support.checks import is_scalar
from qreg_ts.support.types import Array, TermNames

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_BANDS = 5


def plottable(index: pd.Index) -> Array | pd.Index:
    """Return an index as values for a horizontal axis: its own if they are dates or rise, else positions."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    is_usable = index.dtype.kind == "M" or (index.dtype.kind in "iuf" and index.is_monotonic_increasing)
    return index if is_usable else np.arange(len(index))


def shorten_dates(panel: "Axes", x: Array | pd.Index) -> None:
    """Label an axis of dates briefly, so that the labels do not overlap."""
    from matplotlib.dates import ConciseDateFormatter

    if x.dtype.kind == "M":
        panel.xaxis.set_major_formatter(ConciseDateFormatter(panel.xaxis.get_major_locator()))


def choose_terms(available: Sequence[str], terms: TermNames | None) -> list[str]:
    """Return the terms that were asked for, or all of them."""
    if terms is None:
        return list(available)
    chosen = find_terms(available, [terms] if is_scalar(terms) else list(terms), "terms")
    if not chosen:
        raise InputError(f"terms is empty. It must be among {list(available)}.")
    return chosen


def band_name(alpha: float, kind: str = "pointwise") -> str:
    """Return a confidence band's entry in a legend."""
    return f"{100 * (1 - alpha):g}% {kind} band"


def shade(panel: "Axes", x: Array | pd.Index, low: Array, high: Array, **style: Any) -> None:
    """Shade a band. Where a bound is infinite, the band runs to the panel's edge."""
    low, high = np.asarray(low, float), np.asarray(high, float)
    if np.isinf(low).any() or np.isinf(high).any():
        shown = np.concatenate([low, high, panel.get_ylim()])
        bottom, top = shown[np.isfinite(shown)].min(), shown[np.isfinite(shown)].max()
        bottom, top = bottom - 0.1 * (top - bottom), top + 0.1 * (top - bottom)
        low, high = low.clip(bottom, top), high.clip(bottom, top)
        panel.set_ylim(bottom, top)
    usual: dict[str, Any] = {"alpha": 0.2, "lw": 0}
    panel.fill_between(x, low, high, **usual | style)


def plot_paths(
    tables: Mapping[str, pd.DataFrame],
    terms: TermNames | None = None,
    *,
    band: str = band_name(0.05),
    key: str = "tau",
    least_squares: pd.Series | None = None,
    ax: Panels = None,
    labels: Labels = None,
) -> "Figure":
    """Draw each term's estimate against the column ``key``, with its band. Each tidy table gives one path."""
    available = list(dict.fromkeys(next(iter(tables.values()))["term"]))
    chosen = choose_terms(available, terms)
    canvas = Canvas(len(chosen), ax, labels)
    canvas.allow(available)
    for panel, term in zip(canvas.axes, chosen, strict=True):
        paths = [table[table["term"] == term].sort_values(key) for table in tables.values()]
        for number, (name, path) in enumerate(zip(tables, paths, strict=True)):
            marker, label = "o" if len(path) < 25 else "", canvas.text(name or "Estimate")
            panel.plot(path[key], path["estimate"], color=f"C{number}", marker=marker, ms=3, label=label)
        if least_squares is not None:
            panel.axhline(least_squares[term], color="C3", ls="--", lw=1, label=canvas.text("Least squares"))
        for number, (name, path) in enumerate(zip(tables, paths, strict=True)):
            if "conf_low" in path:
                label = canvas.text(f"{name}: {band}" if len(tables) > 1 else band)
                _draw_band(panel, path[key].to_numpy(), path, f"C{number}", label)
        low, high = panel.get_ylim()
        if low < 0 < high:
            panel.axhline(0, color="0.4", lw=0.7)
        canvas.label(panel, x=TAU if key == "tau" else key.capitalize(), y="Coefficient", title=term)
    canvas.legend()
    return canvas.finish()


def _draw_band(panel: "Axes", x: Array, path: pd.DataFrame, colour: str, label: str) -> None:
    if len(x) == 1:  # A band needs a width to be seen.
        panel.vlines(x, path["conf_low"], path["conf_high"], color=colour, alpha=0.3, lw=6, label=label)
    else:
        shade(panel, x, path["conf_low"].to_numpy(), path["conf_high"].to_numpy(), color=colour, label=label)


def draw_quantiles(
    canvas: Canvas, panel: "Axes", x: Array | pd.Index, quantiles: Mapping[float, Array], *, lw: float = 1.2
) -> None:
    """Shade between pairs of levels, from the outermost inwards. A level left over is a line."""
    levels = sorted(quantiles)
    pairs = list(zip(levels[: len(levels) // 2], levels[::-1], strict=False))
    if len(pairs) > _MOST_BANDS:
        pairs = [pairs[k] for k in np.linspace(0, len(pairs) - 1, _MOST_BANDS).round().astype(int)]
    for depth, (low, high) in enumerate(pairs):
        # Opaque, so that each band looks as it does in the legend.
        strength = 0.22 + 0.45 * depth / max(len(pairs), 2)
        colour = 1 - strength * (1 - np.array([0.12, 0.47, 0.71]))
        label = canvas.text(f"{TAU} = {low:g} to {high:g}")
        panel.fill_between(x, quantiles[low], quantiles[high], color=colour, lw=0, label=label)
    if len(levels) % 2:
        middle = levels[len(levels) // 2]
        panel.plot(x, quantiles[middle], color="#0b3c5d", lw=lw, label=canvas.text(f"{TAU} = {middle:g}"))


def plot_fitted(
    design: Design,
    fitted: Mapping[float, Array] | Mapping[str, Array],
    x: str | None = None,
    *,
    ax: Panels = None,
    labels: Labels = None,
    in_time: bool = False,
) -> "Figure":
    """Draw fitted values over the data: against ``x``, the only regressor if there is one, or else time.

    ``fitted`` holds values on the design's rows, less any offset, by quantile level or by the loss's name.
    ``in_time`` is for a fit that is no function of its only regressor.
    """
    values, x_name, is_time = horizontal_axis(design, x, in_time)
    offset = 0.0 if design.offset is None else design.offset
    canvas = Canvas(1, ax, labels)
    canvas.allow(design.names)
    (panel,) = canvas.axes
    observed, width = canvas.text("Observed"), 1.2 if len(values) < 400 else 0.6
    panel.plot(
        values, design.y + offset, ".", color="0.3", ms=2.5, label=observed, rasterized=len(values) > 5000
    )
    if is_time and design.units is not None:
        stretches = np.split(np.arange(len(values)), np.flatnonzero(np.diff(design.units)) + 1)
    else:
        stretches = [np.argsort(values, kind="stable")]
    for number, rows in enumerate(stretches):
        earlier = set(panel.get_children()) if number else set()
        curves = {level: (curve + offset)[rows] for level, curve in fitted.items()}
        quantiles = {level: curve for level, curve in curves.items() if not isinstance(level, str)}
        draw_quantiles(canvas, panel, values[rows], quantiles, lw=width)
        for name, curve in curves.items():
            if isinstance(name, str):
                panel.plot(values[rows], curve, color="C0", lw=width, label=canvas.text(name))
        if number:  # The legend explains the first unit's alone.
            for artist in set(panel.get_children()) - earlier:
                artist.set_label("")
    canvas.label(panel, x=x_name, y=design.encoder.response_name)
    shorten_dates(panel, values)
    canvas.legend()
    return canvas.finish()


def horizontal_axis(
    design: Design, x: str | None, in_time: bool = False
) -> tuple[Array | pd.Index, object, bool]:
    """Return the values and name of a fitted plot's horizontal axis, and whether it is time."""
    inputs = design.encoder.inputs(design.data).iloc[design.rows]
    if x is None and inputs.shape[1] == 1 and not in_time:
        only = inputs.columns[0]
        x = only if inputs[only].dtype.kind == "f" and "trend" not in only else None
    if x is None:
        dates = plottable(design.dates)
        return dates, design.dates.name or ("Date" if dates.dtype.kind == "M" else "Row"), True
    name = match_term(x, list(inputs.columns))
    if name is None or inputs[name].dtype.kind not in "fM":
        raise InputError(f"x must be a numeric regressor among {list(inputs.columns)}, not {x!r}.")
    return inputs[name].to_numpy(), name, False
