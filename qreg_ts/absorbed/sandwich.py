"""The influence of each row on the slopes, with the effects partialled out.

This is the sandwich of Kato, Galvao and Montes-Rojas (2012). Its Hessian counts the rows in a window about
the fit. Each effect draws one row into that window, and partialling it out takes one row's worth of variation
away again, so with a uniform kernel the two cancel, however few rows a unit has.
"""

from functools import cached_property

import numpy as np

from qreg_ts.absorbed.sample import AbsorbedEstimate
from qreg_ts.absorbed.solver.layout import Projection, partial_out
from qreg_ts.absorbed.solver.problem import AbsorbedProblem, AbsorbedSolution
from qreg_ts.inference.bandwidths import level_rule, residual_bandwidth
from qreg_ts.inference.sandwich import NoInferenceError, inverse_root
from qreg_ts.losses import check_loss, normal_kernel
from qreg_ts.support.types import Array

# The scores only need ratios of densities, for which a kernel this many times as wide is steadier.
_WIDER = 4.0
# The window reaches this many of Hall and Sheather's bandwidths to each side, on the scale of tau, but takes
# in no more than the second figure's share of either side's rows.
_REACH, _MOST_OF_A_SIDE = 1.5, 0.6
# Rows far from the fit keep this share of the largest weight, so that every effect stays determined.
_FLOOR = 1e-7


class AbsorbedSandwich:
    """One fit's scores and Hessian. The arrays are in the order of the problem's layout."""

    def __init__(
        self, problem: AbsorbedProblem, solution: AbsorbedSolution, density: str | float | None
    ) -> None:
        self.problem, self.layout, self.tau = problem, problem.layout, solution.tau
        self.resid, self.psi = solution.resid[self.layout.order], solution.dual[self.layout.order]
        self.weights = problem.weights / problem.weights.mean()
        errors = self.resid[self.resid != 0]
        if not errors.size:
            raise NoInferenceError("the fit is perfect, so there are no errors to measure")
        if density is None:
            self._low, self._high = _window(errors, self.tau)
        else:
            self._high = np.sqrt(3) * residual_bandwidth(errors, self.tau, density)
            self._low = -self._high
        #: The standard deviation of the uniform kernel.
        self.bandwidth = float((self._high - self._low) / np.sqrt(12))
        if not self.bandwidth > 0:
            raise NoInferenceError("most residuals are equal, so the errors have no density to estimate")

    @cached_property
    def _nearness(self) -> Array:
        return self.weights * (normal_kernel(self.resid / (_WIDER * self.bandwidth), 1.0) + _FLOOR)

    def influence(self) -> Array:
        """Return each row's share of the slopes' error, in the sample's order."""
        is_near, width = (self._low <= self.resid) & (self.resid <= self._high), self._high - self._low
        curvature = self.weights * (is_near + _FLOOR) / width
        within = partial_out(self.layout, self.problem.whitened, curvature)
        hessian = (within * curvature) @ within.T
        if np.linalg.eigvalsh(hessian)[0] < 100 * _FLOOR / width * np.median(self.weights):
            raise NoInferenceError("too few rows lie near the fit to estimate the curvature of the loss")
        root = inverse_root(hessian)
        scores = (
            partial_out(self.layout, self.problem.whitened, self._nearness) * (self.weights * self.psi)
        ).T
        return self.layout.restore(scores @ (root @ root @ self.problem.transform.T))

    def explained(self) -> list[Array]:
        """Return how each factor's effects fall as each slope rises: arrays of levels by slopes."""
        near = self._nearness
        projection = Projection(self.layout, self.problem.columns[:0], near)
        fits = [projection.fit(near * column) for column in self.problem.columns]
        by_slope = [
            self.layout.by_factor(fit.unit_effects, self.layout.all_levels(fit.free_effects)) for fit in fits
        ]
        return [np.column_stack(effects) for effects in zip(*by_slope, strict=True)]

    def effect_variances(self) -> list[Array]:
        """Return the variance of each effect at given slopes, if the rows are independent.

        A unit has too few rows for a density of its own. It gets the common one, scaled by its mean loss.
        """
        layout, weights = self.layout, self.weights
        losses, off_fit = check_loss(self.resid, self.tau), self.resid != 0
        # One row of the common size keeps a short unit's scale from vanishing.
        scale = (layout.unit_sums(losses) + losses[off_fit].mean()) / (layout.unit_sums(1.0 * off_fit) + 1)
        scale = layout.by_row(scale)
        standard = self.resid / scale
        low, high = _window(standard[off_fit], self.tau)
        near = int(np.count_nonzero((low <= standard) & (standard <= high))) - layout.rank
        density = max(near, 1) / ((high - low) * (len(scale) - layout.rank)) / scale
        units = layout.unit_sums(weights**2) / layout.unit_sums(weights * density) ** 2
        levels = layout.level_sums(weights**2) / layout.level_sums(weights * density) ** 2
        return [self.tau * (1 - self.tau) * each for each in layout.by_factor(units, levels)]


def _window(errors: Array, tau: float) -> tuple[float, float]:
    """Return bounds that hold as many rows below the fit as above it, which suits skewed and heavy tails."""
    sides = -errors[errors < 0], errors[errors > 0]
    wanted = _REACH * level_rule(len(errors), tau) * len(errors)
    count = int(min(wanted, _MOST_OF_A_SIDE * min(map(len, sides))))
    if count < 1:
        raise NoInferenceError("too few rows lie beyond the fit to estimate the curvature of the loss")
    below, above = (np.partition(side, [count - 1, count])[count - 1 : count + 1].mean() for side in sides)
    return -below, above


def persistence(psi: Array, codes: Array) -> float:
    """Return how many times as variable a level's sum of scores is as it would be for independent rows.

    It adds up the autocorrelations within levels for as long as they are positive (Geyer 1992).
    """
    ratio, size, square = 1.0, len(psi) / (codes.max() + 1), psi @ psi
    for lag in range(1, int(size) // 4 + 1):
        is_pair = codes[lag:] == codes[:-lag]
        # Each level's scores sum to zero, which takes about ratio / size from every autocorrelation.
        products = (psi[lag:] * psi[:-lag])[is_pair].sum() / square + ratio * is_pair.mean() / size
        if not products > 0:
            break
        ratio += 2 * products
    return ratio


def influence(estimate: AbsorbedEstimate, density: str | float | None) -> tuple[Array, float]:
    """Return each row's share of an estimate's error, and the bandwidth of the fit to all the rows."""
    total, bandwidths = np.zeros_like(estimate.parts[0].sample.X), []
    for part in estimate.parts:
        sandwich = AbsorbedSandwich(part.sample.problem, part.solution, density)
        total[part.rows] += part.share * sandwich.influence()
        bandwidths.append(sandwich.bandwidth)
    return total, bandwidths[0]
