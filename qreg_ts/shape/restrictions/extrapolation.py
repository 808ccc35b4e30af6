"""Which new rows lie outside the support on which a shape was imposed."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qreg_ts.errors import DataWarning, warn
from qreg_ts.formula import Design
from qreg_ts.support.checks import list_some
from qreg_ts.support.types import Array, Table

# A hull's facets multiply with its dimension. Beyond this one, only each variable's range is checked.
_MOST_DIMENSIONS = 4
# Shares of each variable's range.
_ROUNDING = 1e-9
_FLOATS_AT_ONCE = 2**20


@dataclass(eq=False)
class Region:
    """Where some restrictions were imposed, in the raw variables on which they depend.

    Attributes
    ----------
    restrictions : list of str
    points : DataFrame
        The region is their convex hull, within each combination of the ``categorical`` variables.
    kind : {"data", "points", "box"}
        Where the points came from. A box is the product of their ranges, for every combination.
    """

    restrictions: list[str]
    points: pd.DataFrame
    categorical: list[str]
    kind: str

    def excludes(self, inputs: pd.DataFrame) -> Array:
        """Mark the rows that lie outside it. ``inputs`` holds their raw variables."""
        numeric = [name for name in self.points if name not in self.categorical]
        own, new = (frame[numeric].to_numpy(float, na_value=np.nan) for frame in (self.points, inputs))
        if self.kind == "box":
            return _outside_ranges(own, new)
        if not self.categorical:
            return _outside_hull(own, new)
        both = pd.concat([self.points[self.categorical], inputs[self.categorical]]).astype(object)
        cells = both.groupby(self.categorical, dropna=False, sort=False).ngroup().to_numpy()
        own_cells, new_cells = np.split(cells, [len(own)])
        outside = ~np.isin(new_cells, own_cells)
        for cell in np.unique(new_cells[~outside]):
            outside[new_cells == cell] = _outside_hull(own[own_cells == cell], new[new_cells == cell])
        return outside


def warn_outside(regions: Sequence[Region], design: Design, data: Table, known: Array) -> None:
    """Warn once if any ``known`` rows of ``data``, or else of those fitted, lie outside a region."""
    if data is None:
        regions = [region for region in regions if region.kind == "points"]
    if not regions:
        return
    if data is None:
        inputs = design.encoder.inputs(design.data).iloc[design.rows]
    else:
        inputs = design.encoder.inputs(data)[known]
    outside = np.zeros(len(inputs), bool)
    left: list[str] = []
    for region in regions:
        excluded = region.excludes(inputs)
        if excluded.any():
            outside |= excluded
            left += region.restrictions
    if left:
        warn(
            f"Rows {list_some(inputs.index[outside])} lie outside the support on which the fit imposed "
            f"{list_some(list(dict.fromkeys(left)))}, so their predictions need not obey that. Refit with a "
            "support that holds them.",
            DataWarning,
        )


def _outside_ranges(own: Array, new: Array) -> Array:
    low, high = np.fmin.reduce(own), np.fmax.reduce(own)
    slack = _ROUNDING * (high - low)
    return ((new < low - slack) | (new > high + slack)).any(axis=1)


def _outside_hull(own: Array, new: Array) -> Array:
    from scipy.spatial import ConvexHull

    outside = _outside_ranges(own, new)
    if not 1 < own.shape[1] <= _MOST_DIMENSIONS or np.isnan(own).any():
        return outside
    centre, ranges = own.mean(axis=0), np.ptp(own, axis=0)
    own, new = ((rows - centre) / np.where(ranges > 0, ranges, 1.0) for rows in (own, new))
    # Few or collinear points span less than the whole space, and have a hull only within their span.
    axes = np.linalg.svd(own, full_matrices=False)[2]
    axes = axes[np.abs(own @ axes.T).max(axis=0) > _ROUNDING]
    outside |= np.linalg.norm(new - new @ axes.T @ axes, axis=1) > 10 * _ROUNDING
    own, new = own @ axes.T, new @ axes.T
    if len(axes) < 2:
        return outside | _outside_ranges(own, new)
    facets = ConvexHull(own).equations
    step = max(1, _FLOATS_AT_ONCE // len(facets))
    for first in range(0, len(new), step):
        heights = new[first : first + step] @ facets[:, :-1].T + facets[:, -1]
        outside[first : first + step] |= heights.max(axis=1) > _ROUNDING
    return outside
