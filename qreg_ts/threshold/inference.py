"""Standard errors within each regime, as if the threshold were known."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qreg_ts.inference.covariance import Covariance, estimate_covariance
from qreg_ts.inference.options import CovarianceOptions
from qreg_ts.reporting.coefficients import coefficient_table
from qreg_ts.support.seeds import fix_seed, generator
from qreg_ts.support.types import Array
from qreg_ts.threshold.solver.regimes import REGIMES, Regime, Split


def by_term(regime: Regime, values: Array) -> Array:
    """Spread values for the regime's columns over all the terms, with NaN for those that it leaves out."""
    spread = np.full((regime.null_space.shape[1], *values.shape[1:]), np.nan)
    spread[regime.columns] = values
    return spread


@dataclass(frozen=True, eq=False)
class RegimeErrors:
    """The covariance of each regime's coefficients at each level."""

    split: Split
    covariances: list[list[Covariance]]

    @classmethod
    def estimate(cls, split: Split, options: CovarianceOptions) -> "RegimeErrors":
        covariances = []
        for number, regime in enumerate(split.regimes):
            own = replace(options, seed=fix_seed(generator(options.seed, number)))
            covariances.append([estimate_covariance([estimate], own) for estimate in regime.estimates])
        return cls(split, covariances)

    @property
    def cautions(self) -> list[str]:
        """The reasons for caution. Where they run to many levels, a few stand for the rest."""
        found = []
        for name, covariances in zip(REGIMES, self.covariances, strict=True):
            own = list(dict.fromkeys(caution for each in covariances for caution in each.cautions))
            if own:
                rest = f" There are {len(own) - 2} more such cautions." if len(own) > 3 else ""
                found.append(f"In the {name} regime: {' '.join(own[:2] if rest else own)}{rest}")
        return found

    def table(self, names: list[str], levels: pd.Index, alpha: float) -> pd.DataFrame:
        """Return one row for each level, regime and term."""
        tables = []
        for k, level in enumerate(levels):
            for name, regime, covariances in zip(REGIMES, self.split.regimes, self.covariances, strict=True):
                params, bse = by_term(regime, regime.estimates[k].params), by_term(regime, covariances[k].bse)
                table = coefficient_table(names, params, bse, df=covariances[k].df, alpha=alpha)
                table.insert(0, "regime", name)
                table.insert(0, "tau", level)
                tables.append(table)
        return pd.concat(tables, ignore_index=True)
