"""The covariance of a recursive quantile's coefficients: the usual sandwich, on the path's gradient."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag
from scipy.special import bdtrc

from qreg_ts.errors import InferenceWarning, warn
from qreg_ts.forecasting.shortfall import side
from qreg_ts.inference.bandwidths import level_bandwidth
from qreg_ts.inference.cautions import cautions
from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.sandwich import NoInferenceError, Sandwich, square_root
from qreg_ts.losses import Quantile
from qreg_ts.solvers.whitening import DependentColumnsError, whitener
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.path import FittedPath

_FEWEST_NEAR_PER_TERM = 4
_FEW_HITS = 20
_CLUSTER_ROWS = 5
# The 99.9% point of chi-squared with one degree of freedom. It is this high because rho was searched for.
_WEAK_GAIN = 10.83


@dataclass(eq=False)
class CaviarInference:
    """Each level's covariance, and their joint one. Every caution is raised once, and then kept."""

    paths: Sequence[FittedPath]
    bandwidth: str | float | None
    _covariances: dict[int | None, Covariance] = field(default_factory=dict, init=False)

    def covariance(self, k: int | None) -> Covariance:
        """Return the covariance of level ``k``, or with None that of all the levels, stacked."""
        if k not in self._covariances:
            found = self._joint() if k is None else _single(self.paths[k], self.bandwidth)
            for caution in [] if k is None else found.cautions:
                warn(caution, InferenceWarning)
            self._covariances[k] = found
        return self._covariances[k]

    def _joint(self) -> Covariance:
        parts = [self.covariance(k) for k in range(len(self.paths))]
        found = [caution for part in parts for caution in part.cautions]
        root = block_diag(*(part.root for part in parts))
        if not np.isnan(root).any():
            taus, size = np.array([path.tau for path in self.paths]), len(parts[0].root)
            spreads = np.sqrt(taus * (1 - taus))
            correlation = (np.minimum.outer(taus, taus) - np.outer(taus, taus)) / np.outer(spreads, spreads)
            rows = np.hstack([_sandwich(path).rows for path in self.paths])
            root = root @ square_root(np.kron(correlation, np.ones((size, size))) * (rows.T @ rows))
        return Covariance(root, min(part.df for part in parts), "ker", cautions=found)


def _sandwich(path: FittedPath) -> Sandwich:
    try:
        directions = whitener(path.gradient)
    except DependentColumnsError:
        raise NoInferenceError("the quantile does not move, so rho is not identified") from None
    loss = Quantile(path.tau)
    return Sandwich(loss, directions, path.gradient @ directions, path.resid, loss.psi(path.resid))


def _single(path: FittedPath, bandwidth: str | float | None) -> Covariance:
    tau, (n, size) = path.tau, path.gradient.shape
    h = level_bandwidth(n, tau, bandwidth)
    covariance = Covariance(np.full((size, size), np.nan), n - size, "ker", {"bandwidth": h})
    try:
        sandwich = _sandwich(path)
        covariance.cautions += cautions(sandwich)
        densities = _densities(path, h)
        covariance.root = np.sqrt(tau * (1 - tau)) * sandwich.directions @ sandwich.bread(densities)
    except NoInferenceError as reason:
        covariance.cautions.append(f"There are no standard errors at tau={tau:g}: {reason}.")
        return covariance
    # A density counted from m rows is as uncertain as a standard error with m / 2 degrees of freedom.
    covariance.df = int(np.count_nonzero(densities)) // 2
    if 2 * path.gain * densities.mean() < (_WEAK_GAIN + 2 * (size - 3)) * tau * (1 - tau):
        covariance.cautions.append(
            f"At tau={tau:g} the fit is hardly better than a constant quantile, so rho is barely identified "
            "and the standard errors are unreliable."
        )
    elif (hits := n * min(tau, 1 - tau)) < _FEW_HITS:
        covariance.cautions.append(
            f"At tau={tau:g} only about {hits:.0f} rows lie beyond the quantile. With fewer than "
            f"{_FEW_HITS}, a recursion's intervals are unreliable."
        )
    return covariance


def _densities(path: FittedPath, h: float) -> Array:
    """Return Powell's estimate of each row's density, from the residuals between levels tau - h and tau + h.

    The window widens with the quantile's distance from the median, as the errors do. The residuals that the
    fit made zero are left out, for they would crowd it.
    """
    distance = np.abs(path.quantiles - np.median(path.y))
    scale = (
        np.maximum(distance, 0.5 * np.median(distance)) if np.median(distance) > 0 else np.ones(len(distance))
    )
    scaled, size = path.resid / scale, path.gradient.shape[1]
    free = np.argsort(np.abs(scaled))[size:]
    free = free[np.argsort(scaled[free])]
    reach = max(round(h * len(scaled)), _FEWEST_NEAR_PER_TERM * size // 2)
    middle = int(scaled[free].searchsorted(0.0))
    near = free[max(middle - reach, 0) : middle + reach]
    if len(near) <= size or not (width := np.ptp(scaled[near])) > 1e-8 * np.abs(scaled).mean():
        raise NoInferenceError(
            "the residuals near zero are too few or tied, so they have no density to estimate"
        )
    densities = np.zeros(len(scaled))
    densities[near] = (1 - 1 / len(near)) / (width * scale[near])
    return densities


def serial_note(path: FittedPath) -> list[str]:
    """Say so if hits follow hits more often than chance allows, which they do not if the recursion is right.

    Hits are counted, because tests on autocorrelations reject too often when they are rare.
    """
    hits = np.flatnonzero(side(path.tau) * path.resid < 0)
    if len(hits) < 2:
        return []
    rate = len(hits) / len(path.y)
    reach = int(np.clip(0.25 / rate, 1, _CLUSTER_ROWS))
    n_soon = np.count_nonzero(np.diff(hits) <= reach)
    pvalue = bdtrc(n_soon - 1, len(hits) - 1, 1 - (1 - rate) ** reach)
    if not pvalue < 0.01:
        return []
    return [
        f"At tau={path.tau:g} the rows beyond the quantile come in clusters (p = {pvalue:.2g}), so the "
        "recursion misses something and the standard errors may be too small. Add terms."
    ]
