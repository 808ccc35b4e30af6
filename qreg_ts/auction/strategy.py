"""The equilibrium link between bids and values, on quantile functions in the Legendre basis."""

import numpy as np

from qreg_ts.shape.solver.basis import chebyshev_nodes, legendre
from qreg_ts.support.types import Array


def shading_operator(degree: int, bidders: int) -> Array:
    """Return the map from a bid quantile function's coefficients to those of ``u Q'(u) / (I - 1)``."""
    levels = chebyshev_nodes(degree)
    shading = levels[:, None] * legendre(levels, degree, 1) / (bidders - 1)
    return np.linalg.solve(legendre(levels, degree), shading).T


def values_of(bids: Array, ranks: Array, coefs: Array, bidders: int) -> Array:
    """Return the value behind each bid, given its rank in the quantile function in its row of ``coefs``."""
    slopes = np.einsum("ij,ij->i", coefs, legendre(ranks, coefs.shape[1], 1))
    return bids + ranks * slopes / (bidders - 1)
