"""How the estimates at different horizons move together, and the bands and tests that hold over all of them.

Each fit keeps its own test, which in the tails is far better than a t ratio. Only the level at which it is
read comes from the joint normal law of the estimates, as in the sup-t band of Montiel Olea and
Plagborg-Moller (2019). Where that law is unknown the estimates are taken to be independent, which errs on the
safe side (Sidak 1967).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr, ndtri

from qreg_ts.inference.covariance import Covariance
from qreg_ts.inference.dependence import Dependence
from qreg_ts.inference.panels import Panel
from qreg_ts.inference.sandwich import NoInferenceError, square_root
from qreg_ts.projections.fits import WithBands, influence, options_of
from qreg_ts.results import Estimates
from qreg_ts.support.checks import require_memory
from qreg_ts.support.seeds import generator
from qreg_ts.support.types import Array

_DRAWS = 40_000
_FEWEST_ROWS = 20
# With fewer draws than this beyond a value, its tail probability is left to the bound.
_FEWEST_BEYOND = 100


@dataclass(frozen=True, eq=False)
class Influence:
    """Each row's effect on each fit's estimates, on the rows that all fits use: fits by rows by terms."""

    values: Array
    dependence: Dependence

    @classmethod
    def of(cls, fits: Sequence[Estimates]) -> "Influence | None":
        """Return None unless the fits are linear, and have enough rows in common."""
        linear = [fit for fit in fits if isinstance(fit, WithBands)]
        if len(linear) < len(fits):
            return None
        first = linear[0]._design
        common = np.flatnonzero(
            np.bincount(np.concatenate([fit._design.rows for fit in linear])) == len(fits)
        )
        if len(common) < max(_FEWEST_ROWS, 2 * len(first.names)):
            return None
        require_memory(3.0 * len(fits) * len(common) * len(first.names), "The joint law of these fits")
        try:
            values = np.array([influence(fit)[fit._design.rows.searchsorted(common)] for fit in linear])
        except NoInferenceError:
            return None
        own, groups = first.rows.searchsorted(common), options_of(linear[0]).groups
        if groups is not None:
            return cls(values, Dependence(groups=np.unique(groups[own], return_inverse=True)[1]))
        units = None if first.units is None else np.unique(first.units[own], return_inverse=True)[1]
        return cls(values, Dependence(panel=Panel.of(units, first.periods[own])))

    def of_functions(self, gradients: Sequence[Array]) -> "Influence":
        """Return the influence on functions of each fit's estimates."""
        return replace(self, values=self.values @ np.array(gradients).swapaxes(1, 2))

    def correlation(self, fits: slice, rows: Array) -> Array:
        """Return the long-run correlation, between some fits, of one combination of the terms."""
        return self._correlation((self.values[fits] @ rows).T, tested=1)

    def _correlation(self, columns: Array, tested: int) -> Array:
        sizes = columns.std(axis=0)
        variance = self.dependence.long_run(columns / np.where(sizes > 0, sizes, 1.0), tested).variance
        errors = np.sqrt(np.diag(variance))
        errors[errors == 0] = np.inf
        return variance / np.outer(errors, errors)

    def joint_covariance(self, own: Sequence[Covariance]) -> Covariance:
        """Join the fits' covariances, each unchanged, by the correlation between their influences."""
        count, _, width = self.values.shape
        require_memory(4.0 * (count * width) ** 2, "The joint covariance of these fits")
        linked = square_root(self._correlation(np.hstack(list(self.values)), tested=width))
        roots = []
        for block, covariance in zip(np.split(linked, count), own, strict=True):
            left, _, right = np.linalg.svd(block, full_matrices=False)
            roots.append(_scaled_root(covariance) @ left @ right)
        cautions = list(dict.fromkeys(caution for each in own for caution in each.cautions))
        return Covariance(np.vstack(roots), min(each.df for each in own), own[0].method, cautions=cautions)


def unknown_links(own: Sequence[Covariance]) -> Covariance:
    """Return a joint covariance that is NaN, for fits whose influences are unknown."""
    root = block_diag(*(each.root[:, :1] for each in own)) * np.nan
    return Covariance(root, np.inf, own[0].method, cautions=["These fits have no joint covariance."])


def _scaled_root(covariance: Covariance) -> Array:
    """Return the square root that does not depend on the units of the terms."""
    errors = covariance.bse
    if np.isnan(errors).any():
        return np.full((len(errors), len(errors)), np.nan)
    standard = covariance.root / np.where(errors > 0, errors, 1.0)[:, None]
    return errors[:, None] * square_root(standard @ standard.T)


def _largest_deviates(correlation: Array) -> Array:
    # The draws only integrate a known law, so they are the same each time.
    rng, root = generator(0), square_root(correlation)
    batches = (rng.standard_normal((_DRAWS // 10, len(root))) @ root for _ in range(10))
    return np.concatenate([np.abs(batch).max(axis=1) for batch in batches])


def pointwise_level(alpha: float, count: int, correlation: Array | None) -> float:
    """Return the level at which ``count`` intervals all cover with probability ``1 - alpha``."""
    independent = -float(np.expm1(np.log1p(-alpha) / count))
    if correlation is None or count == 1 or alpha * _DRAWS < _FEWEST_BEYOND:
        return independent
    return float(
        np.clip(2 * ndtr(-np.quantile(_largest_deviates(correlation), 1 - alpha)), independent, alpha)
    )


def overall_pvalue(smallest: float, count: int, correlation: Array | None) -> float:
    """Return the chance that the least of ``count`` p-values is so small."""
    if not smallest < 1:
        return smallest
    independent = -float(np.expm1(count * np.log1p(-smallest)))
    if correlation is None or smallest * _DRAWS < _FEWEST_BEYOND:
        return independent
    return float(
        np.clip(np.mean(_largest_deviates(correlation) >= -ndtri(smallest / 2)), smallest, independent)
    )
