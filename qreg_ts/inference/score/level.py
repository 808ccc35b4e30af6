"""The score test of linear hypotheses on a quantile fit, and the intervals that invert it.

The fit under the null has duals ``a``, and the test asks whether ``S = sum a_t z_t`` is far from zero, where
``z`` is the part of the tested regressors that the others do not explain near the quantile. It needs no
density, and the variance of one score is known. Only the dependence between rows is estimated.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.sandwich import Sandwich
from qreg_ts.inference.score.base import Scores, ScoreTest
from qreg_ts.inference.score.null_fits import NullFits
from qreg_ts.inference.score.ray import Ray
from qreg_ts.support.types import Array

_ALPHA = 0.05
_SD_PER_MAD = 1.4826
# For a standard error, the longer side of an interval counts up to this many times a usual one.
_MOST_LOPSIDED = 3.0


class LevelScores(Scores):
    """Score tests, intervals and standard errors for linear functions of one quantile fit's coefficients."""

    def __init__(
        self, params: Array, sandwich: Sandwich, dependence: Dependence, density: float | str | None = None
    ) -> None:
        self.params, self.directions = params, sandwich.directions
        self.fits = NullFits(sandwich, dependence, density)
        self._rays: dict[bytes, Ray] = {}

    def _ray(self, row: Array) -> Ray:
        """Return the nulls that put a whitened ``row @ u`` below its estimate."""
        unit = row / np.linalg.norm(row)
        key, opposite_key = ((each.round(12) + 0.0).tobytes() for each in (unit, -unit))
        if key not in self._rays:
            opposite = self._rays.get(opposite_key)
            instruments = opposite.instruments if opposite else self.fits.instruments(unit[None])
            self._rays[key] = Ray(self.fits, instruments, unit, opposite=opposite)
        return self._rays[key]

    def _test(self, rules: Array, gap: Array) -> ScoreTest:
        fits = self.fits
        duals = fits.null_duals(rules, gap)
        push = duals @ fits.rows
        distance = float(np.linalg.norm(push))
        is_estimate = np.abs(gap - rules @ fits.centre.params).max() <= 1e-10 * fits.bandwidth
        if is_estimate or distance < 1e-9:
            start = Ray(fits, fits.instruments(rules), rules[0]).rungs[0]
            return ScoreTest(0.0, 1.0, (len(rules), start.df))
        if len(rules) == 1:
            return self._ray(np.sign(push @ rules[0]) * rules[0]).test(distance)
        return Ray(fits, fits.instruments(rules), push / distance, (distance, duals)).test(distance)

    def _reach(self, rule: Array, alpha: float) -> float:
        point = self._ray(-rule).point(-ndtri(alpha / 2))
        return np.inf if point is None else float(rule @ point)

    def standard_error(self, rule: Array) -> float:
        """Return the length of the 95% interval for a whitened ``rule @ u``, over twice 1.96.

        A side that is unbounded, or nearly so, says nothing about the usual size of the error, so it is cut
        off. If neither is bounded, both are followed as far as the data allow.
        """
        evidence = -ndtri(_ALPHA / 2)
        (near, _), (far, side) = sorted((self._reach(sign * rule, _ALPHA), sign) for sign in (1, -1))
        if far > _MOST_LOPSIDED * near:
            at_one_error = self._reach(side * rule, 2 * ndtr(-1.0))
            usual = max(near, at_one_error if np.isfinite(at_one_error) else 0.0)
            if usual > 1e-9 * self.fits.bandwidth:
                far = min(far, _MOST_LOPSIDED * usual)
        if np.isfinite(far):
            return (near + far) / (2 * evidence)
        (low, below), (high, above) = (self._ray(sign * rule).farthest_point(evidence) for sign in (1, -1))
        # The rows that bear on it may be very few, and close by chance. A mean's error is the floor.
        least = _SD_PER_MAD * float(np.median(np.abs(self.fits.resid - np.median(self.fits.resid))))
        reached = float(rule @ (high - low)) / (below + above) if below + above > 0 else 0.0
        return max(reached, least * float(np.linalg.norm(rule)))
