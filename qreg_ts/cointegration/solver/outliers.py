"""Responses so far out that their loss would swamp the differences on which a search relies.

Where the loss is linear, only the side on which a row lies matters. So such a response is moved nearer, and
is left there if the fit stays on the same side of it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qreg_ts.cointegration.solver.descent import Descent
from qreg_ts.cointegration.solver.model import IndexModel
from qreg_ts.cointegration.solver.search import Search
from qreg_ts.losses import Huber, Quantile
from qreg_ts.support.types import Array

_FAR = 1e4  # Median absolute deviations of the response.


def search_robustly(
    search: Search, model: IndexModel, start: Sequence[Array] | None
) -> tuple[IndexModel, list[Descent]]:
    """Return the model with its far responses moved nearer, which has the same fit, and its descents."""
    centre = np.median(model.y)
    distances = np.abs(model.y - centre)
    cutoff = model.loss.c if isinstance(model.loss, Huber) else 0.0
    reach = _FAR * max(float(np.median(distances)), cutoff)
    while isinstance(model.loss, Quantile | Huber) and 0 < reach < distances.max():
        is_far, sides = distances > reach, np.sign(model.y - centre)
        nearer = replace(model, y=np.where(is_far, centre + sides * reach, model.y))
        descents = search.run(nearer, start)
        if (sides * descents[0].point.resid)[is_far].min() > reach / 2:
            return nearer, descents
        reach *= _FAR
    return model, search.run(model, start)
