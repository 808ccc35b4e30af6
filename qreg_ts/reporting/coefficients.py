"""The table of coefficients, in its tidy and its printed form."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qreg_ts.inference.wald import t_interval, t_pvalues, t_ratios
from qreg_ts.support.checks import check_probability
from qreg_ts.support.types import Array

_STATISTICS = ["estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]


def coefficient_table(
    terms: Sequence[str] | pd.Index,
    params: Array,
    bse: Array,
    *,
    df: float = np.inf,
    alpha: float = 0.05,
    pvalues: Array | None = None,
    bounds: Array | None = None,
) -> pd.DataFrame:
    """Return one row per term, with the columns ``term`` and those of ``_STATISTICS``.

    P-values and bounds come from Student's t with ``df``, unless they are given.
    """
    alpha = check_probability(alpha, "alpha")
    ratios = t_ratios(params, bse)
    pvalues = t_pvalues(ratios, df) if pvalues is None else pvalues
    bounds = t_interval(params, bse, df, alpha) if bounds is None else bounds
    columns = [params, bse, ratios, pvalues, bounds[:, 0], bounds[:, 1]]
    keys = {"term": list(terms)}
    if isinstance(terms, pd.MultiIndex):
        keys = {str(name): list(terms.get_level_values(name)) for name in terms.names}
    return pd.DataFrame(keys | dict(zip(_STATISTICS, columns, strict=True)))


def flat_names(terms: pd.Index) -> list[str]:
    """Return the names as a hypothesis spells them: a regime's term is ``"lower: x"``."""
    return [": ".join(map(str, term)) if isinstance(term, tuple) else term for term in terms]


def printed_form(table: pd.DataFrame, alpha: float = 0.05, statistic: str = "t") -> pd.DataFrame:
    """Return a tidy table under statsmodels' headings, with the terms as its index."""
    headings = ["coef", "std err", statistic, f"P>|{statistic}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    return table[_STATISTICS].set_axis(headings, axis=1).set_axis(list(table["term"]))
