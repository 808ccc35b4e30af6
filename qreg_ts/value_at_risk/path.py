"""The fit at one level: its coefficients and its path of quantiles."""

from dataclasses import dataclass

import numpy as np

from qreg_ts.errors import InputError
from qreg_ts.losses import Quantile
from qreg_ts.solvers.extremes import tame_response
from qreg_ts.support.types import Array
from qreg_ts.value_at_risk.recursion import LinkName, Recursion
from qreg_ts.value_at_risk.solver import Profile, Rows, minimise

_ROWS_FOR_INITIAL = 300


@dataclass(frozen=True, eq=False)
class FittedPath:
    """``params`` ends with rho. ``y``, ``quantiles`` and ``gradient`` cover the rows that were fitted."""

    tau: float
    recursion: Recursion
    params: Array
    y: Array
    quantiles: Array
    gradient: Array

    @classmethod
    def fit(cls, rows: Rows, tau: float, link: LinkName, initial: float) -> "FittedPath":
        sign = 1.0 if link == "linear" else float(np.sign(_sample_quantile(rows.y, tau)))
        if sign == 0 or (link == "square" and sign * initial < 0):
            raise InputError(
                f"link='square' needs a quantile that keeps to one side of zero, but at tau={tau:g} the "
                f"response's is {_sample_quantile(rows.y, tau):.4g} and the initial one {initial:.4g}. Use "
                "link='linear', or a level further in the tail."
            )
        recursion = Recursion(link, sign, initial)
        # A fill value only counts by its side of the fit, but its size would swamp the losses compared.
        params = minimise(Profile(rows._replace(y=tame_response(rows.y)), recursion, tau)).params
        quantiles, gradient = recursion.path(rows.X, rows.offset, params)
        return cls(tau, recursion, params, rows.y, quantiles[rows.fitted], gradient[rows.fitted])

    @property
    def resid(self) -> Array:
        resid = self.y - self.quantiles
        return np.where(np.abs(resid) <= 1e-12 * np.abs(self.y), 0.0, resid)

    @property
    def objective(self) -> float:
        return float(Quantile(self.tau).rho(self.resid).sum())

    @property
    def gain(self) -> float:
        """How much less the loss is than the best constant's."""
        constant = _sample_quantile(self.y, self.tau)
        return float(Quantile(self.tau).rho(self.y - constant).sum()) - self.objective

    @property
    def persistence(self) -> float:
        """The slope of the state on its own lag, which adds to rho the feedback through the response.

        It is NaN unless the quantile keeps to one side of zero. Rows count in proportion to their own size.
        """
        states = self.recursion.state(self.quantiles)
        if not (states[0] * states > 0).all():
            return np.nan
        before = states[:-1]
        rows = np.column_stack([np.ones(len(before)), np.median(before) / before])
        return float(np.linalg.lstsq(rows, states[1:] / before, rcond=None)[0][0])


def _sample_quantile(y: Array, tau: float) -> float:
    return float(np.quantile(y, tau, method="inverted_cdf"))


def default_initial(responses: Array, tau: float) -> float:
    """Return Engle and Manganelli's start: the round(300 tau)-th smallest of the first 300 responses."""
    first = np.sort(responses[np.isfinite(responses)][:_ROWS_FOR_INITIAL])
    return float(first[max(int(len(first) * tau + 0.5), 1) - 1])
