"""The evidence against ever worse nulls in one direction, from which p-values and bounds both come."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc, fdtri, ndtr, ndtri, stdtrit

from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.sandwich import NoInferenceError, inverse_root
from qreg_ts.inference.score.base import ScoreTest
from qreg_ts.inference.score.null_fits import NullFits
from qreg_ts.inference.score.variance import dependence_ratio, excess_variance
from qreg_ts.support.types import Array

# The dependence is estimated where the evidence against the null is about this many normal deviates.
_RUNGS = (1.1, 2.2, 3.3)
# A score within this share of the largest that any coefficients give is treated as out of reach.
_MARGIN = 1e-6


class _Rung(NamedTuple):
    """A point on a ray: its distance, the F statistic at unit distance, and its second df."""

    distance: float
    slope: float
    df: float


@dataclass(eq=False)
class Ray:
    """The null fits whose duals sum the rows to a growing multiple, the distance, of one direction.

    A false null leaves its error in the duals, which then look persistent, and a test that trusted them would
    lose its power as the null grew worse. So the dependence is estimated at a few rungs near the fit, the
    evidence between them is interpolated and never falls, and the last rung's dependence holds beyond it.
    """

    model: NullFits
    instruments: Array
    direction: Array
    #: The distance and the duals at which the ray ends. None for a single restriction, whose ray goes on.
    end: tuple[float, Array] | None = None
    #: The ray in the opposite direction, if it is at hand: the two start from the same point.
    opposite: "Ray | None" = None

    def __post_init__(self) -> None:
        model, opposite = self.model, self.opposite
        self._evidence = [0.0]
        self._points: dict[float, Array | None] = {}
        if opposite is not None:
            self._dependence: Dependence = opposite._dependence
            self._push: Array = opposite._push
            self.rungs: list[_Rung] = opposite.rungs[:1]
            return
        z = model.rows @ self.instruments
        self._dependence = model.dependence_along(z)
        # The summed scores at unit distance, standardised as if the rows were independent.
        self._push = inverse_root(excess_variance(model.centre.dual, z, model.tau)) @ (
            self.direction @ self.instruments
        )
        self.rungs = [self._rung(0.0, model.centre.dual)]

    @cached_property
    def _surely_reached(self) -> float:
        """Up to this distance the duals ``distance * rows @ direction`` are in bounds, so a fit exists."""
        tau = self.model.tau
        return 0.9 * min(tau, 1 - tau) / float(np.abs(self.model.rows @ self.direction).max())

    @cached_property
    def _limit(self) -> float:
        if self.end is not None:
            return self.end[0]
        duals = self.model.farthest_duals(self.direction)
        return (1 - _MARGIN) * float(duals @ self.model.rows @ self.direction)

    def _within_reach(self, distance: float) -> float:
        if self.end is None and distance <= self._surely_reached:
            return distance
        return min(distance, self._limit)

    def _rung(self, distance: float, duals: Array) -> _Rung:
        count = self.instruments.shape[1]
        z = self.model.rows @ self.instruments
        ratio, df = dependence_ratio(duals[:, None] * z, self._dependence)
        if df < count:
            raise NoInferenceError(
                f"{count} restrictions are too many for the clusters or dates in the data; test fewer at once"
            )
        spare = df - count + 1
        return _Rung(
            distance, float(self._push @ np.linalg.solve(ratio, self._push)) * spare / (df * count), spare
        )

    def _evidence_from(self, rung: _Rung, distance: float) -> float:
        """Return the normal deviate with the p-value that a rung's dependence gives at a distance."""
        pvalue = fdtrc(self.instruments.shape[1], rung.df, rung.slope * distance**2)
        return float(-ndtri(max(pvalue, 1e-300) / 2))

    def _distance_from(self, rung: _Rung, evidence: float) -> float:
        return float(np.sqrt(self._statistic(2 * ndtr(-evidence), rung.df) / rung.slope))

    def _statistic(self, pvalue: float, df: float) -> float:
        count = self.instruments.shape[1]
        # From the other tail, which keeps the accuracy of a small p-value.
        return float(stdtrit(df, pvalue / 2) ** 2 if count == 1 else 1 / fdtri(df, count, pvalue))

    def _climb(self) -> bool:
        """Add the next rung, if there is one."""
        last = self.rungs[-1]
        if len(self.rungs) > len(_RUNGS):
            return False
        wanted = max(self._distance_from(last, _RUNGS[len(self.rungs) - 1]), 1.2 * last.distance)
        distance = self._within_reach(wanted)
        if distance <= last.distance:
            return False
        at_end = self.end is not None and distance == self.end[0]
        duals = self.end[1] if self.end and at_end else self.model.tilted(distance * self.direction).dual
        self.rungs.append(self._rung(distance, duals))
        self._evidence.append(max(self._evidence[-1], self._evidence_from(self.rungs[-1], distance)))
        return True

    def evidence(self, distance: float) -> tuple[float, _Rung]:
        """Return the evidence against the null at a distance, and the first rung at or past it."""
        while self.rungs[-1].distance < distance and self._climb():
            pass
        distances = [rung.distance for rung in self.rungs]
        if distance > distances[-1]:
            return max(self._evidence[-1], self._evidence_from(self.rungs[-1], distance)), self.rungs[-1]
        rung = self.rungs[int(np.searchsorted(distances, distance))]
        return float(np.interp(distance, distances, self._evidence)), rung

    def test(self, distance: float) -> ScoreTest:
        evidence, rung = self.evidence(distance)
        pvalue = float(2 * ndtr(-evidence))
        return ScoreTest(self._statistic(pvalue, rung.df), pvalue, (self.instruments.shape[1], rung.df))

    def _distance_to(self, evidence: float) -> float:
        while self._evidence[-1] < evidence and self._climb():
            pass
        if self._evidence[-1] < evidence:
            return self._distance_from(self.rungs[-1], evidence)
        above = int(np.searchsorted(self._evidence, evidence))
        pair = slice(above - 1, above + 1)
        return float(np.interp(evidence, self._evidence[pair], [rung.distance for rung in self.rungs[pair]]))

    def point(self, evidence: float) -> Array | None:
        """Return the null fit at which the evidence reaches a value, or None if it never does."""
        if evidence not in self._points:
            distance = self._distance_to(evidence)
            is_reached = self._within_reach(distance) == distance
            self._points[evidence] = (
                self.model.tilted(distance * self.direction).params if is_reached else None
            )
        return self._points[evidence]

    def farthest_point(self, evidence: float) -> tuple[Array, float]:
        """Return that fit and that evidence, or else the last fit before infinity and its own evidence."""
        point = self.point(evidence)
        if point is not None:
            return point, evidence
        return self.model.tilted(self._limit * self.direction).params, self.evidence(self._limit)[0]
