"""The figure of an ARDL's long-run and error-correction parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from qreg_ts.reporting.canvas import Labels, Panels
from qreg_ts.reporting.plots import band_name, plot_paths
from qreg_ts.results import Estimates
from qreg_ts.support.types import TermNames

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_effects(
    levels: Mapping[float, Estimates],
    terms: TermNames | None,
    alpha: float,
    ax: Panels,
    labels: Labels,
    least_squares: pd.Series | None = None,
) -> "Figure":
    """Draw each estimate against tau. It avoids ``tidy``, whose p-values may need a bootstrap."""
    tables = []
    for tau, effects in levels.items():
        bounds = effects.conf_int(alpha).set_axis(["conf_low", "conf_high"], axis=1)
        tables.append(bounds.assign(tau=tau, term=bounds.index, estimate=effects.params))
    paths = {"": pd.concat(tables)}
    return plot_paths(paths, terms, band=band_name(alpha), least_squares=least_squares, ax=ax, labels=labels)
