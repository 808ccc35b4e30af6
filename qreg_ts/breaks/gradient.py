"""Wu and Zhou's (2018) bootstrap for the largest norm of a score process, their Algorithm 3.1."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from qreg_ts.breaks.paths import largest_norms
from qreg_ts.breaks.process import ScoreProcess
from qreg_ts.inference.blocks import block_sums, minimum_volatility
from qreg_ts.inference.sandwich import inverse_root
from qreg_ts.support.parallel import Execution
from qreg_ts.support.types import Array, Seed

_NORMALS_AT_ONCE = 4 * 10**6
_CLEAR = 2.5  # Standard errors.


def persistent_block_size(scores: Array) -> int:
    """Return the minimum-volatility block size, or that of a clearly persistent direction if it is longer.

    Regressors that are independent over time have uncorrelated scores whatever the errors do. Among several
    of them the intercept's dependence would go unnoticed, though it dominates the statistic.
    """
    centred = scores - scores.mean(axis=0)
    lagged = centred[1:].T @ centred[:-1]
    series = centred @ np.linalg.eigh(lagged + lagged.T)[1][:, -1]
    size, products = minimum_volatility(scores), series[1:] * series[:-1]
    # The direction was picked for its correlation, so the bar rises with the number to pick from.
    if products.sum() <= (_CLEAR + np.sqrt(scores.shape[1])) * np.linalg.norm(products):
        return size
    return max(size, minimum_volatility(series[:, None]))


class PathBootstrap:
    """Draws the largest norm of the stacked processes under no change. All share their normal draws."""

    def __init__(
        self, processes: Sequence[ScoreProcess], bandwidths: Sequence[float | None], block_size: int
    ):
        self.block_size, steps = block_size, len(processes[0].scores) - block_size + 1
        sums, loads, rows, absorbers = [], [], [], []
        for process, bandwidth in zip(processes, bandwidths, strict=True):
            sandwich, curvature = process.sandwich, process.curvature(bandwidth)
            inverse_root(sandwich.hessian(curvature))  # Raises if there is no curvature to work with.
            weighted = (curvature[:, None] * sandwich.rows)[:steps]
            rows.append(sandwich.rows[:steps])
            loads.append(weighted @ process.units)
            sums.append(block_sums(process.noise, block_size))
            # A term that is zero until the last block leaves this singular, and has nothing to absorb.
            absorbers.append(np.linalg.pinv(weighted.T @ rows[-1], 1e-12, hermitian=True))
        self.edges = np.cumsum([0, *(each.shape[1] for each in rows)])
        self.loads, self.rows = np.hstack(loads), np.hstack(rows)
        self.sums = np.hstack([each @ process.units for each, process in zip(sums, processes, strict=True)])
        self.influence = np.hstack(sums) @ block_diag(*absorbers)

    def draw(self, n_boot: int, seed: Seed, execution: Execution) -> Array:
        batch = int(np.clip(_NORMALS_AT_ONCE // len(self.sums), 8, 128))
        return execution.replicate(self._batch, n_boot, seed, "break test", batch=batch, threads=True)

    def _batch(self, rng: np.random.Generator, size: int) -> Array:
        normal = rng.standard_normal((len(self.sums), size))
        shift = self.influence.T @ normal
        return largest_norms(self.sums, self.loads, self.rows, self.edges, normal, shift, self.block_size - 1)
