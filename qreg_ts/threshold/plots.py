"""The figures of a threshold fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from qreg_ts.reporting.escaping import escape_plot
from qreg_ts.reporting.plots import choose_terms, panels, plot_paths
from qreg_ts.threshold.intervals import critical_value
from qreg_ts.threshold.solver.regimes import REGIMES
from qreg_ts.threshold.summary import regime_labels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qreg_ts.threshold.results import ThresholdResults


def plot_profile(fit: "ThresholdResults", alpha: float) -> "Figure":
    """Draw the likelihood ratio, which is constant from each candidate to the next, or else the loss."""
    ratios, (figure, (panel,)) = fit.lr_profile, panels()
    has_ratios, candidates, u = ratios.notna().all(), fit._profile.candidates, fit._split.u
    heights = (ratios if has_ratios else fit.profile).to_numpy()
    edges = np.append(candidates, u[u > candidates[-1]].min())
    panel.step(edges, np.append(heights, heights[-1]), where="post", color="C0", lw=1)
    panel.axvline(fit.threshold, color="0.2", lw=0.8, label=f"estimate {fit.threshold:.4g}")
    if has_ratios:
        cutoff, level = critical_value(alpha), f"{100 * (1 - alpha):g}%"
        panel.axhline(cutoff, color="C3", ls="--", lw=1, label=f"{level} cut-off {cutoff:.2f}")
        bounds = fit._likelihood_ratio.interval(alpha)[0]
        panel.axvspan(*bounds, color="C0", alpha=0.12, lw=0, label=f"{level} interval")
        panel.set_ylim(bottom=0)
    ylabel = "normalised likelihood ratio" if has_ratios else "loss"
    panel.set(xlabel=f"threshold on {escape_plot(fit.threshold_variable.name)}", ylabel=ylabel)
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    return figure


def plot_coefficients(fit: "ThresholdResults", alpha: float, terms: str | Sequence[str] | None) -> "Figure":
    """Draw each regime's coefficients against tau or, for a single level, side by side."""
    table, labels = fit.tidy(alpha=alpha), regime_labels(fit)
    if len(fit.thresholds) > 1:
        return plot_paths({labels[regime]: table[table["regime"] == regime] for regime in REGIMES}, terms)
    chosen = choose_terms(fit.model.exog_names, terms)
    figure, axes = panels(len(chosen))
    for panel, term in zip(axes, chosen, strict=True):
        for position, row in enumerate(table[table["term"] == term].itertuples()):
            panel.errorbar(position, row.estimate, row.conf_high - row.estimate, fmt="o", capsize=3)
        panel.set_xticks([0, 1], REGIMES)
        panel.set(title=escape_plot(term), xlim=(-0.6, 1.6))
    figure.suptitle(escape_plot(f"lower regime: {labels['lower']}"), fontsize="medium")
    return figure
